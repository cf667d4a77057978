"""The numbers in one column of a table, with their units."""

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from calbench.tables.cells import OVERLOAD, Content, content_of, is_comment, is_number
from calbench.tables.grid import Lines, Texts, as_mask, as_numpy, groups, take, texts_of
from calbench.tables.table import CellTable
from calbench_analysis.quantities.parsing import QuantityError, split_quantity

#: A decimal that is too small for an overload marker, and whatever follows it without a digit.
_PLAIN = r"^[-+]?[0-9]{{1,15}}(?:{}[0-9]{{1,40}})?(?:[eE](?:-[0-9]?|\+?0?[01]?)[0-9])?(?:[^\pN.,eE+-]\PN*)?$"
_DECIMAL_COMMA = re.compile(r"[-+−]?(?:(?![1-9]\d{0,2},\d{3}(?![\deE]))\d*|[\d. \u00a0\u202f]{5,}),\d+[^.,]*")
_DECIMAL_POINT = re.compile(r"[-+−]?[\d,]*\.\d+[^.,]*")
_POINT_OR_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}\.\d{3}(?![\d,eE]).*")


class Numbers(NamedTuple):
    """Cells that have the same unit, or that have none and the same text in the column of units."""

    lines: Lines
    column: int
    unit: str
    beside: str
    decimals: Texts

    def values(self, convert: Callable[[Decimal], float] = float) -> NDArray[np.float64]:
        """Return the float nearest to each number. Units are converted in decimal, before that rounding."""
        if convert is float:
            return as_numpy(self.decimals.cast(pa.float64()))
        return np.array([convert(Decimal(text)) for text in self.decimals.to_pylist()])


class NoNumber(NamedTuple):
    """Cells that hold the same text, which is no reading."""

    lines: Lines
    cause: str
    #: True for an empty cell, a word or an overload marker, and False for a damaged number.
    is_placeholder: bool


class _PlaceholderError(QuantityError):
    """A cell holds something in place of a reading."""


def numbers_in(
    table: CellTable, lines: Lines, index: int, unit_index: int | None = None
) -> tuple[list[Numbers], list[NoNumber]]:
    """Read a column. Each of `lines` is in one of the two lists."""
    commas = _has_decimal_commas(table, index)
    cells = table.column(lines, index)
    is_plain = as_mask(pc.match_substring_regex(cells, _PLAIN.format("," if commas else r"\.")))
    plain = np.flatnonzero(is_plain)
    found, others = [], []
    for suffix, places in groups(pc.ascii_ltrim(_part(cells, plain), "0123456789+-.,eE")).items():
        try:
            _, unit = split_quantity(f"0{suffix}")
        except QuantityError:
            is_plain[plain[places]] = False
            continue
        decimals = pc.utf8_rtrim(_part(cells, plain[places]), suffix)
        found.append(
            (lines[plain[places]], unit, pc.replace_substring(decimals, ",", ".") if commas else decimals)
        )
    # What is left has groups of digits, typographic signs or minutes of arc, or is no number at all.
    by_unit: dict[str, dict[int, str]] = defaultdict(dict)
    for text, alike in table.by_cell(lines[~is_plain], index).items():
        try:
            number, unit = _number(text, decimal_commas=commas)
            by_unit[unit] |= dict.fromkeys(alike.tolist(), str(number))
        except QuantityError as error:
            others.append(NoNumber(alike, str(error), isinstance(error, _PlaceholderError)))
    for unit, by_line in by_unit.items():
        found.append((np.sort(list(by_line)), unit, texts_of([by_line[line] for line in sorted(by_line)])))
    numbers = [
        Numbers(part, index, unit, beside, _part(decimals, np.searchsorted(alike, part)))
        for alike, unit, decimals in found
        for beside, part in table.by_cell(alike, None if unit else unit_index).items()
    ]
    return numbers, others


def _part(texts: Texts, places: NDArray[np.int64]) -> Texts:
    return texts if len(places) == len(texts) else take(texts, places)


def _number(text: str, *, decimal_commas: bool) -> tuple[Decimal, str]:
    if decimal_commas and _POINT_OR_THOUSANDS.fullmatch(text):
        raise QuantityError(f"'{text}' is ambiguous among numbers with a decimal comma")
    if not re.search(r"\d", text) or content_of(text) is Content.MARKER:
        raise _PlaceholderError(f"'{text}' is not a reading" if text else "this cell is empty")
    number, unit = split_quantity(text, decimal_comma=decimal_commas)
    if abs(number) >= OVERLOAD:
        raise _PlaceholderError(f"'{text}' is a meter's overload marker, not a reading")
    return number, unit


def _has_decimal_commas(table: CellTable, index: int) -> bool:
    """Return whether `1,000` means one in this column. Its own numbers decide, or else the table's."""
    rows = [cells for cells in table.sample if not is_comment(cells)]
    own = [cells[index] for cells in rows if index < len(cells) and is_number(cells[index])]
    if not any("," in cell for cell in own):
        return False
    verdict = _shows_decimal_commas(own)
    if verdict is None and not any("." in cell for cell in own):
        verdict = _shows_decimal_commas([cell for cells in rows for cell in cells if is_number(cell)])
        # Spreadsheets write semicolons where the comma is the decimal sign.
        verdict = table.separator == ";" if verdict is None else verdict
    return bool(verdict)


def _shows_decimal_commas(numbers: list[str]) -> bool | None:
    """Return whether the numbers that can be read in only one way have commas, or None if there are none."""
    if any(_DECIMAL_POINT.fullmatch(n) and not _POINT_OR_THOUSANDS.fullmatch(n) for n in numbers):
        return False
    return True if any(map(_DECIMAL_COMMA.fullmatch, numbers)) else None
