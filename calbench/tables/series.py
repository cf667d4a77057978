"""One column of a log as a series of numbers, among its comments, totals and repeated headers."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calbench.tables.cells import (
    EXCLUDED,
    POINT,
    Content,
    content_of,
    filled_width,
    is_all_text,
    is_bare_number,
    is_comment,
    is_label,
    is_number,
    is_reason,
    is_summary,
    titles_in,
)
from calbench.tables.delimited import BLANKS
from calbench.tables.grid import Lines, joined
from calbench.tables.layout import FIGURES
from calbench.tables.log import Log
from calbench.tables.numbers import NoNumber, Numbers, numbers_in
from calbench.tables.sections import TableSection, has_slipped, sections, totals
from calbench.tables.units import unit_column_of, without_remark
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import (
    Kind,
    QuantityError,
    converter,
    temperature_converter,
    temperature_scale,
)

#: Up to this many rows at the end without a time or number of their own are taken for totals.
_MOST_TOTALS = 6
_CHANNEL = ("ch", "chan", "channel", "kanal", "канал")


@dataclass(frozen=True)
class Series:
    values: NDArray[np.float64]
    #: How many rows held an overload marker, a placeholder or nothing in place of a reading.
    skipped: int
    name: str
    #: As the file has it; empty if it names none.
    unit: str
    #: The line of the file that each value is on.
    lines: Lines
    #: What was assumed or passed over, for the user.
    notes: tuple[Notice, ...] = ()


def read_series(path: Path, column: str | None, encoding: str | None = None) -> Series:
    """Read the column with this name, or this number counted from 1, or else the only plausible one."""
    log = Log(path, column, encoding)
    return series_in(log, log.chosen_column())


def series_in(log: Log, index: int) -> Series:
    return _Column(log, index).read()


class _Column:
    def __init__(self, log: Log, index: int) -> None:
        self._log, self._table, self._layout, self._index = log, log.table, log.layout, index
        self._title = log.layout.title(index)
        self._unit_index = unit_column_of(index, log.layout.titles, log.layout.rows)
        self._above = log.table.sample[: log.layout.start]
        self._passed_over: list[Lines] = []
        self._numbers: list[Numbers] = []
        self._others: list[NoNumber] = []

    def read(self) -> Series:
        table, layout = self._table, self._layout
        lines = table.lines[layout.start :]
        self._count_rows_taken_for_header()
        headers = self._headers_among(lines)
        body = TableSection(layout.header_line, layout.titles, self._without_other_tables(lines, headers))
        for section in sections(table, body, headers):
            self._read_section(section)
        for other in self._others:
            if not other.is_placeholder:
                raise self._error(other.cause, other.lines[0])
        if not self._numbers:
            raise table.error("there are no readings in this column", layout.header_line, self._title.name)
        self._numbers.sort(key=lambda part: part.lines[0])
        unit = self._title.unit or self._numbers[0].unit
        values = np.empty(table.lines[-1] + 1)
        for part in self._numbers:
            values[part.lines] = part.values(self._converter(part, unit))
        lines = self._without_last_totals(joined([part.lines for part in self._numbers]))
        notes = list(table.notes)
        if len(passed := joined(self._passed_over)):
            notes.append(Notice.of("log.rows_passed_over", count=len(passed), line=int(passed[0])))
        self._refuse_several_channels(lines)
        skipped = sum(len(other.lines) for other in self._others)
        in_file = np.full_like(lines, table.only_line) if table.only_line else lines
        return Series(values[lines], skipped, self._title.name, unit, in_file, tuple(notes))

    def _count_rows_taken_for_header(self) -> None:
        """Count damaged first rows as passed over. They can pass for the header, or for a part of it."""
        header, above = self._layout.header_line or np.inf, self._table.lines[: self._layout.start]
        for text, lines in self._table.by_cell(above[above >= header], self._index).items():
            if is_number(text) and (lines[0] > header or "." in text or "," in text):
                self._passed_over.append(lines)

    def _headers_among(self, lines: Lines) -> Lines:
        """Return the rows that have the column's title again, and no more numbers than the first header."""
        table, layout = self._table, self._layout
        if layout.header_line is None or is_bare_number(self._title.name):
            return lines[:0]
        most = _figures_in(table.cells(layout.header_line))
        lines = lines[
            table.where(lines, lambda x: _figures_in(x) <= most and not all(map(is_bare_number, x)))
        ]
        titles = map(titles_in, table.rows(lines))
        least = min(2, len(layout.titles))
        return lines[[len(row) >= least and self._title.key in (x.key for x in row) for row in titles]]

    def _without_other_tables(self, lines: Lines, headers: Lines) -> Lines:
        """Leave out the tables that lack the column. Each begins with an empty line and a row of text."""
        table, width = self._table, self._layout.width
        after_gap = lines[np.diff(lines, prepend=0) > 1]
        is_kept = np.ones(len(lines), dtype=bool)
        for line in np.setdiff1d(
            after_gap[table.where(after_gap, lambda cells: is_all_text(cells, 2))], headers
        ):
            cells, start = table.cells(line), np.searchsorted(lines, line)
            is_narrower = filled_width(cells) < width
            if cells in self._above or not is_kept[start] or (is_narrower and not self._log.is_by_name):
                continue
            other = lines[start : np.searchsorted(lines, headers[headers > line].min(initial=lines[-1] + 1))]
            if is_narrower:
                other = other[~np.logical_or.accumulate(table.where(other, self._is_usual))]
            elif not any(map(is_summary, cells)) and not table.where(other[1:], self._is_no_data).all():
                raise table.error(
                    "a table with other columns begins here; keep each in a file of its own", line
                )
            self._passed_over.append(other)
            is_kept[start : start + len(other)] = False
        return lines[is_kept]

    def _read_section(self, section: TableSection) -> None:
        table, layout, index, lines = self._table, self._layout, self._index, section.lines
        keys = [title.key for title in section.titles]
        if self._title.key in keys and keys[index : index + 1] != [self._title.key]:
            index = keys.index(self._title.key)
        is_silent = table.where(lines, lambda cells: is_comment(cells) and not any(map(is_number, cells)))
        is_passed = table.where(lines, lambda cells: self._is_no_data(cells, index)) | totals(
            table, lines, {index}
        )
        if EXCLUDED in keys and keys.index(EXCLUDED) != index:
            marks = table.by_cell(lines, keys.index(EXCLUDED))
            is_passed |= np.isin(lines, joined([x for text, x in marks.items() if is_reason(text)]))
        self._passed_over.append(lines[is_passed & ~is_silent])
        lines, width = lines[~is_passed], max(layout.width, len(layout.titles))

        def is_misaligned(cells: list[str]) -> bool:
            is_short = table.separator == BLANKS and index < filled_width(cells) < layout.width
            return is_short or has_slipped(cells, width)

        for line in lines[table.where(lines, is_misaligned)]:
            raise table.error(f"{filled_width(table.cells(line))} cells in a table of {width} columns", line)
        unit_index = None if self._unit_index is None else self._unit_index + index - self._index
        numbers, others = numbers_in(table, lines, index, unit_index)
        in_header = without_remark(section.titles[index]).unit if index < len(keys) else ""
        self._numbers += [
            x._replace(unit=x.unit or x.beside or in_header or self._title.unit) for x in numbers
        ]
        self._others += others

    def _is_usual(self, cells: list[str]) -> bool:
        layout = self._layout
        is_as_wide = len(cells) in map(len, layout.rows[:2]) and filled_width(cells) > min(
            self._index, layout.width - 3
        )
        return is_as_wide and Content.TEXT not in map(content_of, cells[self._index : self._index + 1])

    def _is_no_data(self, cells: list[str], index: int | None = None) -> bool:
        """Return whether the row is a comment, a remark or a setting. `index` is where the column now is."""
        index = self._index if index is None else index
        usual, width = self._layout.contents[0], self._layout.width
        if is_comment(cells):
            return True
        if content_of(cells[0]) is not Content.TEXT:
            return not cells[0] and any(map(is_label, cells[:index]))
        if cells[0] in self._layout.settings:
            return True
        if usual is Content.EMPTY and any(cells[0] == setting[0] for setting in self._above):
            return True
        if index == 0 and filled_width(cells) == width:
            return width == 1 and len(cells[0].split()) > 2
        return is_label(cells[0]) or usual in FIGURES or filled_width(cells) == 1 < width

    def _without_last_totals(self, lines: Lines) -> Lines:
        """Leave out a few last rows, if only they lack the time or number that the others begin with."""
        is_unlabelled = self._table.where(lines, lambda cells: not cells[0])
        count = int(is_unlabelled.sum())
        if not (0 < count <= min(_MOST_TOTALS, len(lines) - 3) and is_unlabelled[-count:].all()):
            return lines
        self._passed_over.append(lines[-count:])
        return lines[:-count]

    def _refuse_several_channels(self, lines: Lines) -> None:
        """A scanner may write its channels one under the other, and a readings table has its points so."""
        for index, title in enumerate(self._layout.titles):
            is_point = title.key == POINT and self._layout.contents[index : index + 1] == [Content.TEXT]
            if index != self._index and (is_point or title.key in _CHANNEL):
                found = {name: x for name, x in self._table.by_cell(lines, index).items() if name}
                if len(found) > 1 and (not is_point or len(found) < len(lines)):
                    names = ", ".join(list(found)[:5]) + (", …" if len(found) > 5 else "")
                    cause = f"{names} are no single series; keep each in a column or a file of its own"
                    raise self._table.error(cause, list(found.values())[1][0], title.name)

    def _converter(self, part: Numbers, unit: str) -> Callable[[Decimal], float]:
        """Return what takes these numbers to the unit of the series."""
        if part.unit == unit:
            return float
        if not part.unit or not unit:
            cell = self._table.cells(part.lines[0])[part.column]
            cause = f"'{cell}' has {'a' if part.unit else 'no'} unit, unlike the readings above it"
            raise self._error(cause, part.lines[0])
        scales = {temperature_scale(part.unit), temperature_scale(unit)}
        try:
            if len(scales) == 2 and None not in scales:
                return temperature_converter(part.unit, unit)
            return converter(part.unit, Kind("this column's quantity", unit))
        except QuantityError as error:
            raise self._error(str(error), part.lines[0]) from None

    def _error(self, cause: str, line: int) -> Exception:
        return self._table.error(cause, line, self._title.name.removeprefix("column "))


def _figures_in(cells: list[str]) -> int:
    return sum(content_of(cell) in FIGURES for cell in cells)
