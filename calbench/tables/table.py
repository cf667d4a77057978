"""The one reader of tables: any supported file to rows of text, and where its header and data are."""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

from calbench.tables import delimited
from calbench.tables.cells import (
    Title,
    is_comment,
    is_number,
)
from calbench.tables.delimited import Record
from calbench.tables.workbook import workbook_records
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.text_files import encoding_of, read_bytes
from calbench_analysis.quantities.parsing import (
    AmbiguousNumberError,
    QuantityError,
    is_everyday_unit,
    split_quantity,
)

MAX_COLUMNS = 2000
MAX_LINE_LENGTH = 100_000

_MOST_STRAYS = 3
_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 20_000
_SAMPLE_CHARACTERS = 300_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DECIMAL_COMMA = re.compile(r"[-+−]?(?:(?![1-9]\d{0,2},\d{3}(?![\deE]))\d*|[\d. \u00a0\u202f]{5,}),\d+[^.,]*")
_DECIMAL_POINT = re.compile(r"[-+−]?[\d,]*\.\d+[^.,]*")
_POINT_OR_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}\.\d{3}(?![\d,eE]).*")


@dataclass(frozen=True)
class Limits:
    size_mb: int
    lines: int


@dataclass
class Table:
    path: Path
    #: The first rows that are not empty. The layout is worked out from them.
    sample: list[Record]
    _rest: Iterator[Record]
    #: Empty for a workbook.
    separator: str
    #: What was assumed or passed over, for the user.
    notes: list[str]
    _comma_columns: dict[int, bool | None] = field(default_factory=dict)

    def records(self, start: int) -> Iterator[Record]:
        """The rows from `sample[start]` to the end of the file. Can be gone through once."""
        return chain(self.sample[start:], self._rest)

    def error(self, cause: str, line: int | None = None, column: str = "") -> InputError:
        return InputError(cause, self.path, line, column and f"column {column}")

    def has_slipped(self, cells: list[str], width: int) -> bool:
        """Whether a number lies beyond the last column. One far out is a stray, and no slip."""
        beyond = cells[width:]
        return "".join(beyond[:2]).strip() != "" and any(map(is_number, beyond))

    def number(self, cell: str, index: int) -> tuple[Decimal, str]:
        """The number and the unit in a cell of column `index`. Other cells tell what `1,000` means."""
        try:
            found = split_quantity(cell)
        except AmbiguousNumberError:
            if not self.has_decimal_commas(index):
                raise
            return split_quantity(cell, decimal_comma=True)
        if self.has_decimal_commas(index) and _POINT_OR_THOUSANDS.fullmatch(cell.strip()):
            raise QuantityError(f"'{cell.strip()}' is ambiguous among numbers with a decimal comma")
        return found

    def has_decimal_commas(self, index: int) -> bool:
        if index not in self._comma_columns:
            rows = [cells for _, cells in self.sample if not is_comment(cells)]
            own = [cells[index].strip() for cells in rows if index < len(cells) and is_number(cells[index])]
            verdict = _decimal_commas(own)
            if verdict is None and any("," in cell for cell in own) and not any("." in cell for cell in own):
                verdict = _decimal_commas(
                    [cell.strip() for cells in rows for cell in cells if is_number(cell)]
                )
                # Semicolons are what spreadsheets write where the comma is the decimal sign.
                verdict = self.separator == ";" if verdict is None else verdict
            self._comma_columns[index] = verdict
        return bool(self._comma_columns[index])


def _decimal_commas(numbers: list[str]) -> bool | None:
    """Whether the numbers that can be read in only one way have commas, or None if there are none."""
    if any(_DECIMAL_POINT.fullmatch(n) and not _POINT_OR_THOUSANDS.fullmatch(n) for n in numbers):
        return False
    return True if any(map(_DECIMAL_COMMA.fullmatch, numbers)) else None


def read_table(
    path: Path,
    limits: Limits,
    *,
    names: Collection[str] = (),
    words: Collection[str] = (),
    least_columns: int = 1,
) -> Table:
    """Open a table. What the caller expects helps where a file could be read in two ways.

    `names` are keys of titles, and `words` are texts of cells.
    """
    data = read_bytes(path, limits.size_mb)
    notes: list[str] = []
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an xls workbook, or one with a password; save it as xlsx or CSV", path)
    if data.startswith(b"PK\x03\x04"):
        separator, records = "", workbook_records(data, path, notes)
    else:
        lines = _lines(data, path, limits, words)
        head = _first_lines(lines, path)
        try:
            separator = delimited.choose_separator(head, names, least_columns)
        except delimited.AmbiguousCommaError as error:
            cause = f"'{error}' is ambiguous: one number or two? Add a header, or write decimal points"
            raise InputError(cause, path, [line.strip() for line in head].index(str(error)) + 1) from None
        records = delimited.split_lines(chain(head, lines), separator, head)
    sample, cell_count = [], 0
    for line, cells in records:
        if len(cells) > MAX_COLUMNS:
            _drop_strays(cells, path, line, notes)
        if "".join(cells).strip():
            sample.append((line, cells))
            cell_count += len(cells)
            if len(sample) >= _SAMPLE_ROWS or (cell_count > _SAMPLE_CELLS and len(sample) > 50):
                break
    if not sample:
        raise InputError("the file is empty", path)
    return Table(path, sample, records, separator, notes)


def _drop_strays(cells: list[str], path: Path, line: int, notes: list[str]) -> None:
    """Something typed by mistake at the far edge of a sheet makes every row that wide."""
    strays = sum(bool(cell.strip()) for cell in cells[MAX_COLUMNS // 2 :])
    if strays > _MOST_STRAYS:
        raise InputError(f"more than the limit of {MAX_COLUMNS} columns", path, line)
    if strays and len(notes) < _MOST_STRAYS:
        notes.append(f"a stray cell on line {line}, in column {filled_width(cells)}, was passed over")
    del cells[filled_width(cells[: MAX_COLUMNS // 2]) :]


def _lines(data: bytes, path: Path, limits: Limits, words: Collection[str]) -> Iterator[str]:
    if max(data.count(b"\n"), data.count(b"\r")) > limits.lines:
        raise InputError(f"more than the limit of {limits.lines} lines", path)
    encoding = encoding_of(data, path, words).name
    # A garbled letter is harmless here: in a number, a unit or a point's name it is refused further on.
    lines = io.TextIOWrapper(io.BytesIO(data), encoding=encoding, errors="replace")
    if encoding in ("utf-16", "utf-32") or any(
        data.find(stray, 1) > 0 for stray in (b"\0", b"\x1a", b"\xef\xbb\xbf")
    ):
        # Padding, end-of-file marks, and the byte-order marks of files that were joined.
        return (line.replace("\0", "").replace("\x1a", "").replace("\ufeff", "") for line in lines)
    return lines


def _first_lines(lines: Iterator[str], path: Path) -> list[str]:
    head, size = [], 0
    for line in islice(lines, _SAMPLE_ROWS):
        head.append(line)
        size += len(line)
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"the line is longer than the limit of {MAX_LINE_LENGTH} characters", path, len(head)
            )
        if size > _SAMPLE_CHARACTERS:
            break
    return head


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one with something in it."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def titles_in(cells: list[str]) -> list[Title]:
    """A row as a header, which may be marked as a comment."""
    if is_comment(cells) and len(cells[0].strip()) > 1:
        cells = [cells[0].lstrip("#/%;! "), *cells[1:]]
    return [Title.parse(cell) for cell in cells[: filled_width(cells)]]


def units_in(cells: list[str]) -> list[str] | None:
    """The units in a row that holds nothing else, as some files have under the header."""
    titles = titles_in(cells)
    units = [title.unit if not title.name else title.name.strip("-") for title in titles]
    known = [not t.name or is_everyday_unit(t.name) for t, unit in zip(titles, units, strict=True) if unit]
    plain = not any(map(is_number, cells)) and not any(title.name and title.unit for title in titles)
    return units if plain and sum(known) * 2 > len(known) else None


def with_units(titles: list[Title], units: list[str]) -> list[Title]:
    padded = [*units, *[""] * len(titles)]
    return [Title(title.name, title.unit or unit) for title, unit in zip(titles, padded, strict=False)]
