"""The cells of a table, held by pyarrow so that a million rows are handled at once.

A rule about rows is written for one row, and `Grid.where` asks it once for each form of row. Two rows have
the same form if they differ only in their digits and signs.

Arrays pass between numpy and pyarrow as buffers, because pyarrow's own conversions import pandas if it is
installed, which takes longer than reading the table.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

#: Line numbers, counted from 1, in rising order.
Lines = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: An array of strings in pyarrow.
Texts = Any

_ALIKE = bytes.maketrans(b"123456789+", b"000000000-")
#: So much stays in the processor's cache.
_BYTES_AT_ONCE = 100_000


class Grid:
    def __init__(self, data: bytes, cell_end: str, row_end: str) -> None:
        """Split UTF-8 that begins and ends with a `row_end`.

        Row 0 is thus empty, so that a row's index is its line number and cell 0 is an empty cell.
        """
        self._cell_end, self._rows = cell_end, _split(data, row_end)
        forms = _split(b"".join(_without_digits(data)), row_end)
        self._form_of = as_numpy(forms.dictionary_encode().indices)
        cells = pc.split_pattern(self._rows, cell_end)
        self._cells, self._starts = cells.values, as_numpy(cells.offsets)
        #: The lines that are not empty.
        self.lines: Lines = np.flatnonzero(self.where(np.arange(len(forms)), any))

    def cells(self, line: int) -> list[str]:
        return [cell.strip() for cell in self._rows[line].as_py().split(self._cell_end)]

    def where(self, lines: Lines, rule: Callable[[list[str]], object]) -> Mask:
        """Return which of `lines` meet the `rule`, which must not depend on the values of numbers."""
        forms, unused = self._form_of[lines], len(self._rows)
        examples = np.full(forms.max(initial=0) + 1, unused)
        np.minimum.at(examples, forms, lines)
        used = examples < unused
        verdicts = np.zeros(len(examples), dtype=bool)
        verdicts[used] = [bool(rule(self.cells(line))) for line in examples[used].tolist()]
        return verdicts.take(forms)

    def repeats(self, lines: Lines, originals: Lines) -> Mask:
        """Return which of `lines` have exactly the text of one of the `originals`."""
        found = np.isin(self._form_of[lines], self._form_of[originals])
        found[found] = as_mask(pc.is_in(take(self._rows, lines[found]), take(self._rows, originals)))
        return found

    def column(self, lines: Lines, index: int) -> Texts:
        """Return the cells of one column. They are empty where a row is too short."""
        places = self._starts[lines] + np.int64(index)
        places[places >= self._starts[lines + 1]] = 0
        return pc.utf8_trim_whitespace(take(self._cells, places))

    def by_cell(self, lines: Lines, index: int | None) -> dict[str, Lines]:
        """Group `lines` by the text that they have in one column. A column that is not there is empty."""
        if index is None:
            return {"": lines} if len(lines) else {}
        return {text: lines[places] for text, places in groups(self.column(lines, index)).items()}


def groups(texts: Texts) -> dict[str, NDArray[np.int64]]:
    """Return the places of each distinct text, in the order in which the texts first appear."""
    encoded = texts.dictionary_encode()
    codes = as_numpy(encoded.indices)
    places = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
    return dict(zip(encoded.dictionary.to_pylist(), places, strict=False))


def joined(parts: list[Lines]) -> Lines:
    return np.sort(np.concatenate([np.empty(0, np.int64), *parts]), kind="stable")


def texts_of(strings: list[str]) -> Texts:
    return _split("\n".join(strings).encode(), "\n")


def take(texts: Texts, places: NDArray[np.int64]) -> Texts:
    buffer = pa.py_buffer(np.ascontiguousarray(places, np.int64))
    return texts.take(pa.Array.from_buffers(pa.int64(), len(places), [None, buffer]))


def as_numpy(numbers: Any) -> NDArray[Any]:
    return np.from_dlpack(numbers)


def as_mask(booleans: Any) -> Mask:
    return np.from_dlpack(booleans.cast(pa.uint8())).astype(bool)


def _split(data: bytes, separator: str) -> Texts:
    buffers = [None, pa.py_buffer(np.array([0, len(data)], np.int32)), pa.py_buffer(data)]
    return pc.split_pattern(pa.Array.from_buffers(pa.string(), 1, buffers), separator).values


def _without_digits(data: bytes) -> Iterator[bytes]:
    """Replace each run of digits, with the sign before it, by one zero. The last byte is left out."""
    for start in range(0, len(data), _BYTES_AT_ONCE):
        codes = np.frombuffer(data[start : start + _BYTES_AT_ONCE + 1].translate(_ALIKE), np.uint8)
        is_digit = codes == ord("0")
        yield codes[:-1][~((is_digit | (codes == ord("-")))[:-1] & is_digit[1:])].tobytes()
