"""One column of any log, as a series of numbers."""

import difflib
import re
from array import array
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.quantities import TEMPERATURE, Kind, QuantityError, converter
from analysis.units import spell
from calbench.tables.cells import OVERLOAD, Content, Title, content_of, is_comment, is_number, name_key
from calbench.tables.delimited import BLANKS
from calbench.tables.layout import Layout, find_layout, is_label
from calbench.tables.table import Limits, Table, filled_width, read_table, titles_in, units_in

LOG_LIMITS = Limits(size_mb=500, lines=10_000_000)

_BOOKKEEPING = re.compile(
    r"(?:rel(?:ative)?|elapsed|unix|utc)?(?:time|date|datetime|timestamp|epoch|mjd|elapsed|seconds|время|дата|zeit|时间)\w{0,3}"
    r"|t|n|no|nr|index|idx|row|point|sample|count|序号|.*(?:#|number)"
)
_READING = re.compile(r"readings?|values?|measurement|measured(?:value)?")
_DIGITS = frozenset("0123456789")


@dataclass(frozen=True)
class Series:
    values: NDArray[np.float64]
    #: How many rows held an overload marker, a placeholder or nothing in place of a reading.
    skipped: int
    name: str
    #: As the file has it; empty if it names none.
    unit: str
    #: The line of the file that each value is on.
    lines: NDArray[np.int64]
    #: What was assumed or passed over, for the user.
    notes: tuple[str, ...] = ()


def read_series(path: Path, column: str | None) -> Series:
    """The column with this name, or this number counted from 1. Without one, the only plausible column."""
    number = int(column) if column and re.fullmatch(r"\s*[0-9]{1,9}\s*", column) else None
    table = read_table(path, LOG_LIMITS, words=[column or ""], least_columns=number or 1)
    if column is None and len(table.sample) == 1 and all(map(is_number, filter(None, table.sample[0][1]))):
        # A meter sends its memory as one line.
        line, cells = table.sample[0]
        table.sample[:] = [(line, [cell]) for cell in cells]
    layout = find_layout(table, column or "")
    _check_width(table, layout)
    index = _only_plausible(table, layout) if column is None else _index_of(column, number, table, layout)
    return _Collector(table, layout, index).collect()


def _check_width(table: Table, layout: Layout) -> None:
    named, width = len(layout.titles), len(layout.contents)
    if not named or Content.NUMBER not in layout.contents[named:]:
        return
    line, cells = table.sample[layout.start]
    if table.separator == "," and re.search(
        r"(?:^|,)\s*[-+−]?\d+,\d+(?:[eE][-+]?\d+)?\s*(?:,|$)", ",".join(cells)
    ):
        raise table.error(
            f"{width} cells under {named} titles; are commas both separators and decimal signs?", line
        )
    table.notes.append(f"the header names only {named} of {width} columns; they were counted from the left")


def _title(layout: Layout, index: int) -> Title:
    title = layout.titles[index] if index < len(layout.titles) else Title("")
    return Title(title.name or f"column {index + 1}", title.unit)


def _listing(layout: Layout, indices: list[int]) -> str:
    named = [
        f"{i + 1} ({layout.titles[i].name})" if i < len(layout.titles) else str(i + 1) for i in indices[:60]
    ]
    return ", ".join(named) + (", …" if len(indices) > len(named) else "")


def _index_of(column: str, number: int | None, table: Table, layout: Layout) -> int:
    everything = list(range(max(len(layout.contents), len(layout.titles))))
    if number and number <= len(everything):
        return number - 1
    wanted = Title.parse(column)
    for same in (
        lambda title: title == wanted,
        lambda title: title.key == wanted.key and name_key(wanted.unit) in ("", name_key(title.unit)),
    ):
        found = [index for index, title in enumerate(layout.titles) if same(title)]
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"several columns are named '{column}'; choose by number: {_listing(layout, found)}"
            raise table.error(cause, layout.header_line)
    names = {title.key: title.name for title in layout.titles}
    close = [] if number is not None else difflib.get_close_matches(wanted.key, names, n=1)
    hint = f"did you mean '{names[close[0]]}'? The" if close else "the"
    raise table.error(
        f"there is no column '{column}'; {hint} columns are {_listing(layout, everything)}",
        layout.header_line,
    )


def _only_plausible(table: Table, layout: Layout) -> int:
    numeric = [index for index, content in enumerate(layout.contents) if content is Content.NUMBER]
    unnamed = [index for index in numeric if not _BOOKKEEPING.fullmatch(_title(layout, index).key)] or numeric
    plausible = [index for index in unnamed if index or not _counts_up(table, layout)] or unnamed
    if len(plausible) > 1:
        plausible = [
            index for index in plausible if _READING.fullmatch(_title(layout, index).key)
        ] or plausible
    if len(plausible) != 1:
        listing = _listing(layout, numeric or list(range(len(layout.contents))))
        raise table.error(f"choose a column with --column, by name or number: {listing}", layout.header_line)
    return plausible[0]


def _counts_up(table: Table, layout: Layout) -> bool:
    """Whether the first column is a row number or a clock: it rises in even steps, or is Unix time."""
    cells = [cells[0].replace(",", ".") for _, cells in table.sample[layout.start :] if is_number(cells[0])]
    try:
        steps = [float(later) - float(earlier) for earlier, later in pairwise(cells)]
    except ValueError:
        return False
    return len(steps) > 1 and min(steps) > 0 and (max(steps) < 1.1 * min(steps) or float(cells[0]) > 1e9)


class _Collector:
    """Gathers one column. Ordinary rows take a short way, since there may be millions."""

    def __init__(self, table: Table, layout: Layout, index: int) -> None:
        self._table, self._layout, self._index = table, layout, index
        self._title = _title(layout, index)
        self._unit = self._header_unit = self._title.unit
        self._width = max(len(layout.contents), len(layout.titles))
        self._unit_column = next(
            (i for i, t in enumerate(layout.titles) if i == index + 1 and t.key in ("unit", "units")), None
        )
        self._head = {tuple(cells) for _, cells in table.sample[: layout.start]}
        self._values, self._lines = array("d"), array("q")
        self._skipped = 0
        self._passed_over: list[int] = []
        self._after_header = False

    def collect(self) -> Series:
        table, layout = self._table, self._layout
        add_value, add_line = self._values.append, self._lines.append
        commas = table.has_decimal_commas(self._index)
        usual_length, usual_start, index = -1, None, self._index
        for line, cells in table.records(layout.start):
            if len(cells) == usual_length and (
                cells[0].lstrip(" +-")[:1] in _DIGITS or cells[0] == usual_start
            ):
                cell = cells[index]
                try:
                    value = float(
                        cell.replace(",", ".") if commas and "." not in cell else "" if commas else cell
                    )
                except ValueError:
                    pass
                else:
                    if -OVERLOAD < value < OVERLOAD and "_" not in cell:
                        add_value(value)
                        add_line(line)
                        continue
            if self._take(line, cells):
                plain = self._unit_column is None and self._unit == self._header_unit
                usual_length, usual_start, index = len(cells) if plain else -1, cells[0], self._index
            elif self._after_header:
                usual_length = -1
        if not self._values:
            raise table.error("there are no readings in this column", layout.header_line, self._title.name)
        if lines := self._passed_over:
            table.notes.append(
                f"{len(lines)} row(s) of text or totals were passed over, the first on line {lines[0]}"
            )
        values, value_lines = np.frombuffer(self._values), np.frombuffer(self._lines, dtype=np.int64)
        return Series(values, self._skipped, self._title.name, self._unit, value_lines, tuple(table.notes))

    def _take(self, line: int, cells: list[str]) -> bool:
        """Deal with any row. True if it gave a value."""
        cell = cells[self._index].strip() if self._index < len(cells) else ""
        width = filled_width(cells)
        if not width or self._is_header(cells) or is_comment(cells) or tuple(cells) in self._head:
            return False
        if self._is_remark(cells, width):
            self._passed_over.append(line)
            return False
        shifted = self._table.separator == BLANKS and cell and width < len(self._layout.contents)
        if shifted or any(map(is_number, cells[self._width :])):
            raise self._table.error(f"{width} cells in a table of {self._width} columns", line)
        try:
            value = self._value(cell, cells) if re.search(r"\d", cell) and not _is_marker(cell) else None
        except QuantityError as error:
            raise self._table.error(str(error), line, self._title.name.removeprefix("column ")) from None
        if value is None:
            self._skipped += 1
            return False
        self._values.append(value)
        self._lines.append(line)
        return True

    def _is_header(self, cells: list[str]) -> bool:
        """A header that comes again may have the column elsewhere, or in another unit."""
        after_header, self._after_header = self._after_header, False
        if not self._layout.titles or (
            self._index < len(cells)
            and cells[self._index][:1] in _DIGITS
            and not cells[self._index].rstrip()[-1].isupper()
        ):
            return False
        titles = titles_in(cells)
        places = [index for index, title in enumerate(titles) if title.key == self._title.key]
        if places and len(titles) >= min(2, len(self._layout.titles)):
            self._index = self._index if self._index in places else places[0]
            self._header_unit = titles[self._index].unit or self._header_unit
            self._after_header = True
        elif after_header and len(units := units_in(cells) or []) > self._index:
            self._header_unit = units[self._index] or self._header_unit
            self._after_header = True
        return self._after_header

    def _is_remark(self, cells: list[str], width: int) -> bool:
        contents, first = self._layout.contents, content_of(cells[0])
        if first is not Content.TEXT:
            return not cells[0].strip() and any(map(is_label, cells[: self._index]))
        if self._index == 0 and width >= len(contents):
            return len(contents) == 1 and len(cells[0].split()) > 2
        return (
            is_label(cells[0]) or contents[0] in (Content.NUMBER, Content.TIME) or width == 1 < len(contents)
        )

    def _value(self, cell: str, cells: list[str]) -> float | None:
        number, unit = self._table.number(cell, self._index)
        if abs(number) >= OVERLOAD:
            return None
        if not unit and self._unit_column is not None and self._unit_column < len(cells):
            unit = cells[self._unit_column].strip()
        unit = unit or self._header_unit
        if not self._unit and not self._values:
            self._unit = unit
        return float(number) if unit == self._unit else self._converted(number, unit, cell)

    def _converted(self, number: Decimal, unit: str, cell: str) -> float:
        if not unit or not self._unit:
            raise QuantityError(f"'{cell}' has {'a' if unit else 'no'} unit, unlike the readings above it")
        on_scales = {spell(unit), spell(self._unit)} <= {"degC", "degF", "K"} and spell(unit) != spell(
            self._unit
        )
        if on_scales and spell(self._unit) != "degC":
            raise QuantityError(f"'{cell}' is on another temperature scale than {self._unit}")
        return converter(unit, TEMPERATURE if on_scales else Kind("the readings above", self._unit))(number)


def _is_marker(cell: str) -> bool:
    return content_of(cell) is Content.MARKER
