"""A log as a file: its table, its layout, and which of its columns is meant."""

import difflib
import re
from collections.abc import Container, Iterable
from itertools import pairwise
from pathlib import Path

from calbench.tables.cells import (
    Content,
    Title,
    is_bare_number,
    is_number,
    name_key,
    titles_in,
    units_in,
    with_units,
)
from calbench.tables.delimited import words_with_units
from calbench.tables.layout import Layout
from calbench.tables.table import CellTable, FileLimits, read_table
from calbench_analysis.quantities.parsing import TIME, QuantityError, is_everyday_unit, parse_quantity

LOG_LIMITS = FileLimits(size_mb=500, lines=10_000_000)

_BOOKKEEPING = re.compile(
    r"(?:rel(?:ative)?|elapsed|unix|utc)?(?:time|date|datetime|timestamp|epoch|mjd|elapsed|seconds|время|дата|zeit|时间)\w{0,3}"
    r"|t|n|no|nr|index|idx|row|point|sample|count|序号|.*(?:#|number)"
)
_READING = re.compile(r"readings?|values?|measurement|measured(?:value)?")


class Log:
    def __init__(self, path: Path, column: str | None, encoding: str | None) -> None:
        """Open a log for one column: a title, a position counted from 1, or None for the obvious one."""
        stated = re.fullmatch(r"(title|position)=(.+)", column or "")
        self._way = stated[1] if stated else None
        self._column = stated[2] if stated else column
        is_whole = self._way != "title" and re.fullmatch(r"\s*[0-9]{1,9}\s*", self._column or "")
        self._position = int(is_whole[0]) if is_whole else None
        self.is_by_name = column is not None and not self._position
        table = read_table(path, LOG_LIMITS, encoding, least_columns=self._position or 1)
        if column is None and len(table.lines) == 1 and all(map(is_number, filter(None, table.sample[0]))):
            # A meter sends its memory as one line.
            table = CellTable(
                ([cell] for cell in table.sample[0]), path, table.separator, only_line=table.line_of(0)
            )
        self.table, self.layout = table, Layout(table, self._column or "")
        self.numeric = [i for i, content in enumerate(self.layout.contents) if content is Content.NUMBER]
        self._check_width()
        self._check_single_title()

    def chosen_column(self) -> int:
        column, position, layout = self._column, self._position, self.layout
        if column is None:
            return self._only_plausible()
        everything = range(max(layout.width, len(layout.titles)))
        # A scanner's channel is titled `101`, or `101 <Cell A>`.
        channel = rf"{re.escape(column.strip())}(?: ?[<(].*)?"
        channels = [index for index, title in enumerate(layout.titles) if re.fullmatch(channel, title.name)]
        if position and position <= len(everything):
            if not self._way and channels and position - 1 not in channels and position <= layout.width:
                raise self._error(
                    f"'{position}' is the title of column {channels[0] + 1}, and the position of "
                    f"'{layout.title(position - 1).name}'; "
                    f"write --column title={position} or --column position={position}"
                )
            return position - 1
        wanted, titles = Title.parse(column), list(enumerate(layout.titles))
        exact = [index for index, title in titles if title == wanted]
        alike = [
            i for i, t in titles if t.key == wanted.key and name_key(wanted.unit) in ("", name_key(t.unit))
        ]
        found = (
            exact
            or [index for index in alike if layout.titles[index].name == wanted.name]
            or alike
            or channels
        )
        if len(found) > 1:
            raise self._error(
                f"several columns are named '{column}'; choose by number: {self._listing(found)}"
            )
        if found:
            return found[0]
        names = {title.key: title.name for title in layout.titles}
        close = [] if position is not None else difflib.get_close_matches(wanted.key, names, n=1)
        hint = f"did you mean '{names[close[0]]}'? The" if close else "the"
        raise self._error(f"there is no column '{column}'; {hint} columns are {self._listing(everything)}")

    def measured_columns(self, most: int, axes: Container[int]) -> list[int]:
        """Return the columns that hold neither a time nor a row number, as the `axes` do."""
        if len(self.numeric) == 1 and self.numeric[0] not in axes:
            return [self._only_plausible()]
        found = [i for i in self.numeric if not self.is_bookkeeping(i) and i not in axes]
        if not 1 <= len(found) <= most:
            listing = self._listing(self.numeric if found else range(self.layout.width))
            raise self._error(f"choose up to {most} columns with --column, by name or number: {listing}")
        return found

    def is_bookkeeping(self, index: int) -> bool:
        return bool(_BOOKKEEPING.fullmatch(self.layout.title(index).key))

    def _only_plausible(self) -> int:
        layout, numeric = self.layout, self.numeric
        cells = {
            i: [row[i] for row in layout.rows[:200] if i < len(row) and is_number(row[i])] for i in numeric
        }
        measured = [index for index in numeric if _has_readings_unit(layout.title(index), cells[index])]
        unnamed = [
            index for index in numeric if index in measured or not self.is_bookkeeping(index)
        ] or numeric
        # Rows may have been deleted, so that a counter has gaps. But whole readings can rise too.
        counters = [
            index for index in unnamed if index not in measured and _rises_in_whole_numbers(cells[index])
        ]
        if measured:
            unnamed = [index for index in unnamed if index not in counters]
        found = [index for index in unnamed if index or not self._counts_up()] or unnamed
        found = [index for index in found if _READING.fullmatch(layout.title(index).key)] or found
        if len(found) != 1 or (found[0] in counters and found[0] != numeric[-1]):
            listing = self._listing(numeric or range(layout.width))
            raise self._error(f"choose a column with --column, by name or number: {listing}")
        return found[0]

    def _counts_up(self) -> bool:
        """Return whether the first column rises in even steps or is Unix time, as a row number or a clock."""
        try:
            values = [float(cells[0].replace(",", ".")) for cells in self.layout.rows if is_number(cells[0])]
        except ValueError:
            return False
        steps = [later - earlier for earlier, later in pairwise(values)]
        return len(steps) > 1 and min(steps) > 0 and (max(steps) < 1.1 * min(steps) or values[0] > 1e9)

    def _check_width(self) -> None:
        table, layout, named = self.table, self.layout, len(self.layout.titles)
        if not named or not layout.rows or Content.NUMBER not in layout.contents[named:]:
            return
        split_number = r"(?:^|,)[-+−]?\d+,\d+(?:[eE][-+]?\d+)?(?:,|$)"
        if table.separator == "," and re.search(split_number, ",".join(layout.rows[0])):
            cause = (
                f"{layout.width} cells under {named} titles; are commas both separators and decimal signs?"
            )
            raise table.error(cause, table.line_of(layout.start))
        is_indexed = layout.contents[0] is Content.TIME or self._counts_up()
        if is_indexed and not (self.is_bookkeeping(0) or self._position or layout.title(0).unit == "s"):
            cause = (
                f"{layout.width} cells under {named} titles, and the first column seems to hold times or row "
                "numbers; give each column a title, or choose one by its number"
            )
            raise table.error(cause, layout.header_line)
        table.note("log.titles_missing", named=named, width=layout.width)

    def _check_single_title(self) -> None:
        """Refuse a header with several units over single numbers. They would take the last unit."""
        table, layout = self.table, self.layout
        if layout.width != 1 or len(layout.titles) != 1 or not layout.header_line:
            return
        title = layout.titles[0]
        rows = table.rows(table.lines[table.lines <= layout.header_line][-2:])
        *above, header = (_titles_apart(" ".join(cells)) for cells in rows)
        if above and len(above[0]) == len(header) and (units := units_in([x.unit or x.name for x in header])):
            header = with_units(above[0], units)
        others = {x.unit for x in header if is_everyday_unit(x.unit) and not _BOOKKEEPING.fullmatch(x.key)}
        if title.unit and others - {title.unit}:
            raise self._error(
                "the header names several columns, but each row holds one number; keep only its title"
            )
        if len(header) > 1 and re.search(r'\S(?:[;|]\s*|,)"?\w', title.name):
            table.note("log.several_titles" if title.unit else "log.several_titles_no_unit", unit=title.unit)

    def _listing(self, indices: Iterable[int]) -> str:
        titles = self.layout.titles
        named = [f"{i + 1} ({titles[i].name})" if i < len(titles) else str(i + 1) for i in indices]
        return ", ".join(named[:60]) + (", …" if len(named) > 60 else "")

    def _error(self, cause: str) -> Exception:
        return self.table.error(cause, self.layout.header_line)


def _titles_apart(line: str) -> list[Title]:
    words = titles_in(words_with_units(line))
    if len(words) > 1 and all(word.unit for word in words) and not re.search("[,;|]", line):
        return words
    return titles_in(re.split(r"\s*[,;|]\s*", line))


def _has_readings_unit(title: Title, cells: list[str]) -> bool:
    """Return whether the column has a unit, and not one of time."""
    if not cells or (is_bare_number(cells[0]) and not is_everyday_unit(title.unit)):
        return False
    try:
        parse_quantity(f"1 {title.unit}" if is_bare_number(cells[0]) else cells[0].replace(",", "."), TIME)
    except QuantityError:
        return True
    return False


def _rises_in_whole_numbers(cells: list[str]) -> bool:
    is_whole = len(cells) > 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    return is_whole and all(int(earlier) < int(later) for earlier, later in pairwise(cells))
