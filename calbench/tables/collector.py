"""The values of one column of a log, among its comments, totals and repeated headers."""

import re
from array import array
from collections.abc import Callable
from decimal import Decimal

from calbench.tables.cells import (
    OVERLOAD,
    Content,
    Title,
    content_of,
    is_bare_number,
    is_comment,
    is_summary,
)
from calbench.tables.delimited import BLANKS, Record
from calbench.tables.layout import Layout, is_all_text, is_label
from calbench.tables.row_shortcut import RowShortcut
from calbench.tables.table import Table, filled_width, titles_in, units_in
from calbench.tables.totals import Totals
from calbench.tables.unit_columns import unit_column_of, without_remark
from calbench_analysis.quantities.parsing import (
    Kind,
    QuantityError,
    converter,
    temperature_converter,
    temperature_scale,
)

_DIGITS = frozenset("0123456789")
#: Up to this many rows at the end without a time or number of their own are taken for totals.
_MOST_TOTALS = 6


class Collector:
    """Gathers one column."""

    def __init__(self, table: Table, layout: Layout, index: int, title: Title, *, by_name: bool) -> None:
        self._table, self._layout, self._index = table, layout, index
        self._title, self._by_name = title, by_name
        self.unit = self._header_unit = self._title.unit
        self._width = max(len(layout.contents), len(layout.titles))
        rows = [cells for _, cells in table.sample[layout.start : layout.end]]
        self._unit_column = unit_column_of(index, layout.titles, rows)
        self._totals = Totals(rows, {index})
        self._head = {tuple(cells) for _, cells in table.sample[: layout.start]}
        #: The names of the settings above the table, which come again above each segment.
        self._settings = {cells[0].strip() for cells in self._head} - {""}
        self._usual_lengths = {len(cells) for cells in rows[:2]}
        #: Under the header of a narrower table, which lacks the column.
        self._is_aside = False
        self.values, self.lines = array("d"), array("q")
        self.skipped = 0
        self._passed_over: list[int] = []
        #: Lines of values whose rows lack the time or number that the others begin with.
        self._unlabelled: list[int] = []
        #: The line and cells of another table's header, while under it.
        self._other_table: Record | None = None
        self._after_header = False
        self._new_shortcut()

    def collect(self) -> None:
        table = self._table
        add_value, add_line = self.values.append, self.lines.append
        shortcut, previous = self._shortcut, 0
        for line, cells in table.records(self._layout.start):
            value = shortcut.value_in(cells)
            if value is None:
                if not filled_width(cells):
                    continue
                self._take(line, cells, after_gap=line > previous + 1)
                shortcut = self._shortcut
            elif -OVERLOAD < value < OVERLOAD:
                add_value(value)
                add_line(line)
            else:
                self.skipped += 1
            previous = line
        self._drop_unlabelled_totals()
        if not self.values:
            raise table.error(
                "there are no readings in this column", self._layout.header_line, self._title.name
            )
        if lines := self._passed_over:
            table.notes.append(
                f"{len(lines)} row(s) of text or totals were passed over, the first on line {min(lines)}"
            )

    def _take(self, line: int, cells: list[str], *, after_gap: bool) -> None:
        """Deal with a row of any form."""
        cell = cells[self._index].strip() if self._index < len(cells) else ""
        width = filled_width(cells)
        if self._is_header(cells) or is_comment(cells) or tuple(cells) in self._head:
            return
        if (
            self._is_in_other_table(line, cells, after_gap=after_gap)
            or self._is_remark(cells, width)
            or self._totals.is_total(cells)
        ):
            self._passed_over.append(line)
            return
        shifted = self._table.separator == BLANKS and cell and width < len(self._layout.contents)
        if shifted or self._table.has_slipped(cells, self._width):
            raise self._table.error(f"{width} cells in a table of {self._width} columns", line)
        if not re.search(r"\d", cell) or content_of(cell) is Content.MARKER:
            self.skipped += 1
            self._shortcut.learn_placeholder(cells)
            return
        try:
            number, unit = self._table.number(cell, self._index)
            if abs(number) >= OVERLOAD:
                self.skipped += 1
                self._shortcut.learn_placeholder(cells)
                return
            convert = self._converter(unit, cell, cells)
        except QuantityError as error:
            raise self._table.error(str(error), line, self._title.name.removeprefix("column ")) from None
        self.values.append(convert(number))
        self.lines.append(line)
        if not cells[0].strip() and self._layout.contents[0] is not Content.EMPTY:
            self._unlabelled.append(line)
            if len(self._unlabelled) <= _MOST_TOTALS:
                return
        self._shortcut.learn(cells, convert)

    def _drop_unlabelled_totals(self) -> None:
        count = len(self._unlabelled)
        if (
            0 < count <= min(_MOST_TOTALS, len(self.lines) - 3)
            and list(self.lines[-count:]) == self._unlabelled
        ):
            del self.values[-count:], self.lines[-count:]
            self._passed_over += self._unlabelled

    def _is_in_other_table(self, line: int, cells: list[str], *, after_gap: bool) -> bool:
        """Rows under another header are passed over if it names totals, and else refused."""
        width = len(self._layout.contents)
        if self._by_name and after_gap and is_all_text(cells, 2) and filled_width(cells) < width:
            self._is_aside = True
            self._new_shortcut()
        elif self._is_aside:
            is_usual = len(cells) in self._usual_lengths and filled_width(cells) > min(self._index, width - 3)
            self._is_aside = not (is_usual and content_of(cells[self._index]) is not Content.TEXT)
        if self._is_aside:
            return True
        if after_gap and is_all_text(cells, width):
            self._other_table = (line, cells)
            self._new_shortcut()
        elif self._other_table and not self._is_remark(cells, filled_width(cells)):
            header_line, header = self._other_table
            if not any(map(is_summary, header)):
                cause = "a table with other columns begins here; keep each in a file of its own"
                raise self._table.error(cause, header_line)
        return self._other_table is not None

    def _new_shortcut(self) -> None:
        commas = self._table.has_decimal_commas(self._index)
        self._shortcut = RowShortcut(
            self._index, self._unit_column, self._width, self._totals, decimal_commas=commas
        )

    def _is_header(self, cells: list[str]) -> bool:
        """A header that comes again may have the column elsewhere, or in another unit."""
        after_header, self._after_header = self._after_header, False
        if not self._layout.titles or (
            self._index < len(cells)
            and cells[self._index][:1] in _DIGITS
            and not cells[self._index].rstrip()[-1].isupper()
        ):
            return False
        if self._is_aside and any(map(is_bare_number, cells)):
            return False
        titles = titles_in(cells)
        places = [index for index, title in enumerate(titles) if title.key == self._title.key]
        if places and len(titles) >= min(2, len(self._layout.titles)):
            if self._index not in places:
                if self._unit_column is not None:
                    self._unit_column += places[0] - self._index
                self._index, self._totals = places[0], Totals([], ())
            self._header_unit = without_remark(titles[self._index]).unit or self._header_unit
            self._after_header = True
        elif after_header and len(units := units_in(cells) or []) > self._index:
            self._header_unit = units[self._index] or self._header_unit
            self._after_header = True
        if self._after_header:
            self._other_table, self._is_aside = None, False
            self._new_shortcut()
        return self._after_header

    def _is_remark(self, cells: list[str], width: int) -> bool:
        contents, first = self._layout.contents, content_of(cells[0])
        if first is not Content.TEXT:
            return not cells[0].strip() and any(map(is_label, cells[: self._index]))
        if contents[0] is Content.EMPTY and cells[0].strip() in self._settings:
            return True
        if self._index == 0 and width == len(contents):
            return len(contents) == 1 and len(cells[0].split()) > 2
        return (
            is_label(cells[0]) or contents[0] in (Content.NUMBER, Content.TIME) or width == 1 < len(contents)
        )

    def _converter(self, unit: str, cell: str, cells: list[str]) -> Callable[[Decimal], float]:
        """Takes the number in `cell` to the series' unit, that of the header or the first reading."""
        if not unit and self._unit_column is not None and self._unit_column < len(cells):
            unit = cells[self._unit_column].strip()
        unit = unit or self._header_unit
        if not self.unit and not self.values:
            self.unit = unit
        if unit == self.unit:
            return float
        if not unit or not self.unit:
            raise QuantityError(f"'{cell}' has {'a' if unit else 'no'} unit, unlike the readings above it")
        scales = {temperature_scale(unit), temperature_scale(self.unit)}
        if len(scales) == 2 and None not in scales:
            return temperature_converter(unit, self.unit)
        return converter(unit, Kind("this column's quantity", self.unit))
