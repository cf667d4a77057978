"""Which cell of a readings table holds which of a method's columns."""

import difflib
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from calbench.tables.cells import (
    EXCLUDED,
    POINT,
    SIMULATED_COLUMN,
    Title,
    filled_width,
    is_bare_number,
    is_comment,
    is_number,
    name_key,
    titles_in,
)
from calbench.tables.grid import Lines
from calbench.tables.sections import TableSection, sections
from calbench.tables.table import CellTable
from calbench.tables.units import are_units, is_unit_title
from calbench_analysis.jobs.readings import FROM_RUN, Column
from calbench_analysis.jobs.set_up import SET_UP
from calbench_analysis.quantities.parsing import Kind, QuantityError, converter, is_everyday_unit

#: The columns that every method's table may have, in the order of their fields in `TableHeader`.
_MARKS = (POINT, EXCLUDED, SIMULATED_COLUMN, FROM_RUN, SET_UP)


@dataclass(frozen=True)
class Place:
    column: Column
    index: int
    #: The unit in the header.
    unit: str
    #: A column that gives each row's unit.
    unit_index: int | None = None
    #: That column is this one's own, and not the whole row's.
    owns_units: bool = False

    def unit_beside(self, cell: str, kind: Kind) -> str:
        """Return the unit of a bare number, in a row that has `cell` in the column of units."""
        if self.unit_index is None or (self.unit and not (self.owns_units and cell)):
            return self.unit or (kind.unit if self.column.kind_at else "")
        # The table's one column of units may stand beside several kinds of reading.
        return cell if self.owns_units or self.column.kind_at or not _refusal_of(cell, kind) else ""


@dataclass(frozen=True)
class TableHeader:
    #: None where the table has no header.
    line: int | None
    #: The number of its titles, and of its cells with any empty ones at the end.
    width: int
    length: int
    places: list[Place]
    #: Optional columns of which each row needs one.
    alternatives: list[str]
    point: int | None
    excluded: int | None = None
    simulated: int | None = None
    from_run: int | None = None
    set_up: int | None = None


class HeaderReader:
    def __init__(self, table: CellTable, columns: Sequence[Column], *, has_one_point: bool) -> None:
        self._table, self._columns, self._has_one_point = table, columns, has_one_point
        self._names = {name_key(name): name for name in (*_MARKS, *(c.name for c in columns))}
        self._usual = [c for c in columns if c.required or c is columns[0]]
        # A method whose first column is optional offers a choice: an error, or the counts behind it.
        self._alternatives = [] if columns[0].required else [c.name for c in columns if not c.required]

    def headers(
        self, point_named: Callable[[str], str | None], points: Container[str]
    ) -> list[tuple[TableHeader, Lines]]:
        """Return each of the table's headers, with the lines under it."""
        table = self._table
        start, first = self._first(point_named)

        def is_header(cells: list[str]) -> bool:
            if any(is_bare_number(cells[place.index]) for place in first.places if place.index < len(cells)):
                return False
            return self._names_in(cells) >= (
                len(first.places) + 1 if is_comment(cells) else min(2, first.width)
            )

        lines = table.lines[start:]
        body = TableSection(first.line, self._titles(table.sample[start - 1]) if first.line else [], lines)
        return [
            (self._bind(part.line, part.titles) if part.line else first, part.lines)
            for part in sections(table, body, lines[table.where(lines, is_header)], self._titles, points)
        ]

    def _first(self, point_named: Callable[[str], str | None]) -> tuple[int, TableHeader]:
        """Return the index of the sample's row after the first header, and that header."""
        table, sample = self._table, self._table.sample
        # A line about the point, such as `Point,P1,120 V`, can stand above the header.
        counts: list[int] = []
        first = None
        for n, cells in enumerate(sample):
            if _is_reading(cells, point_named) and (point_named(cells[0]) or max(counts, default=0) >= 2):
                first = n
                break
            counts.append(self._names_in(cells))
        width = filled_width(sample[-1 if first is None else first])
        if any(counts):
            best = counts.index(max(counts))
            if counts[best] >= 2 or (not is_comment(sample[best]) and filled_width(sample[best]) == width):
                return best + 1, self._bind(table.line_of(best), self._titles(sample[best]))
        if first is None:
            raise table.error(
                f"found no header with '{POINT}' in it, and no row that begins with a point of the job; "
                f"the columns are {_listing(self._usual)}",
                table.line_of(next((n for n, cells in enumerate(sample) if any(map(is_number, cells))), 0)),
            )
        # Rows of the same form above the first known point are readings of an unknown one.
        start = first
        while start and filled_width(cells := sample[start - 1]) == width and not is_comment(cells):
            if not any(map(is_number, cells[1:])):
                if width > 2 or any(title.unit for title in titles_in(cells)):
                    return start, self._bind(table.line_of(start - 1), self._titles(cells))
                break
            start -= 1
        return start, self._by_position(table.line_of(first), sample[first])

    def _titles(self, cells: list[str]) -> list[Title]:
        """Return a row's titles. `error %` and `v_ac1_mV` can also be a column's name and its unit."""
        titles = titles_in(cells)
        for index, title in enumerate(titles):
            match = None if title.unit else re.fullmatch(r"(.+?)(?:[ _]|(?=[%°]))([^ _]+)", title.name)
            if match and is_everyday_unit(match[2]) and name_key(match[1]) not in (x.key for x in titles):
                for column in self._columns:
                    is_named = column.kind and name_key(match[1]) == name_key(column.name)
                    if is_named and not _wrong_unit(match[2], column):
                        titles[index] = Title(match[1], match[2])
        return titles

    def _names_in(self, cells: list[str]) -> int:
        if sum(map(is_bare_number, cells)) * 2 > len(cells):
            return 0
        return len({title.key for title in self._titles(cells)} & self._names.keys())

    def _bind(self, line: int, titles: list[Title]) -> TableHeader:
        found: dict[str, int] = {}
        for index, title in enumerate(titles):
            if (name := self._names.get(title.key)) and found.setdefault(name, index) != index:
                raise self._table.error(f"the column '{name}' is there twice", line)
        self._check_complete(line, found, {t.key: t.name for t in titles if t.key not in self._names})
        places = [self._place(line, c, found[c.name], titles) for c in self._columns if c.name in found]
        alternatives = [name for name in self._alternatives if name in found]
        marks = map(found.get, _MARKS)
        return TableHeader(line, len(titles), len(self._table.cells(line)), places, alternatives, *marks)

    def _check_complete(self, line: int, found: dict[str, int], others: dict[str, str]) -> None:
        """Refuse a header that lacks a column. `others` are its unknown titles, by their keys."""
        needed = [c.name for c in self._columns if c.required]
        if not self._has_one_point:
            needed.append(POINT)
        if found.keys().isdisjoint(self._alternatives):
            needed += self._alternatives[:1]
        for key, name in self._names.items():
            if name in found:
                continue
            close = difflib.get_close_matches(key, others, n=1, cutoff=0.7 if name in needed else 0.8)
            if name in needed:
                hint = (
                    f"is '{others[close[0]]}' meant to be it?"
                    if close
                    else f"the columns are {_listing(self._usual)}"
                )
                raise self._table.error(f"the column '{name}' is missing; {hint}", line)
            close += [x for x in others if x in (key[:3], f"{key}value", f"{key}reading") and "_" not in name]
            if close:
                cause = (
                    f"is '{others[close[0]]}' meant to be the column '{name}'? Name it so, or quite otherwise"
                )
                raise self._table.error(cause, line)

    def _place(self, line: int, column: Column, index: int, titles: list[Title]) -> Place:
        name, unit = titles[index].name, titles[index].unit
        if column.kind and re.fullmatch("M[A-Z]+", unit) and name.isupper():
            cause = f"'{unit}' among capitals could be milli or mega; write '{column.name}' in small letters"
            raise self._table.error(cause, line, column.name)
        if unit and (cause := _wrong_unit(unit, column)):
            raise self._table.error(cause, line, column.name)
        units = self._unit_columns(titles)
        named = [
            x
            for x in units
            if _unit_is_of(titles, x) and titles[index].key.startswith(_unit_is_of(titles, x))
        ]
        named = [x for x in named if _unit_is_of(titles, x) == titles[index].key] or named
        plain = [x for x in units if not _unit_is_of(titles, x)]
        # Units stand after their readings, unless each of several stands before one.
        is_before = len(plain) > 1 and all(
            x + 1 < len(titles) and titles[x + 1].key in self._names for x in plain
        )
        if own := named or [x for x in units if x == (index - 1 if is_before else index + 1)]:
            return Place(column, index, unit, own[0], owns_units=True)
        if units and len(plain) != 1 and column.kind_at and not unit and self._has_bare_numbers(index):
            cause = f"no column of units is this column's; give its unit in the header, like '{name} [mV]'"
            raise self._table.error(cause, line, column.name)
        return Place(column, index, unit, plain[0] if len(plain) == 1 else None)

    def _unit_columns(self, titles: list[Title]) -> list[int]:
        """Return the columns of units, titled so or not at all. `Unit` may also be the unit under test."""
        rows = [cells for cells in self._table.sample if any(map(is_number, cells))]
        return [
            index
            for index, title in enumerate([*titles, Title("")])
            if (not title.name or is_unit_title(title) or _unit_is_of(titles, index))
            and are_units({cells[index] for cells in rows if index < len(cells)} - {""}, bool(title.name))
        ]

    def _has_bare_numbers(self, index: int) -> bool:
        return any(is_bare_number(cell) for cells in self._table.sample for cell in cells[index : index + 1])

    def _by_position(self, line: int, cells: list[str]) -> TableHeader:
        width = filled_width(cells)
        columns: Sequence[Column] = self._usual
        if width > len(columns) + 1:
            # Optional columns may be left off the end, but which of several alternatives is meant is unknown.
            columns = self._columns[: width - 1]
            if len(columns) < width - 1 or (self._alternatives and len(columns) < len(self._columns)):
                cause = f"{width} cells, but without a header the columns are {_listing(self._usual)}"
                raise self._table.error(cause, line)
        self._table.note("table.no_header", columns=_listing(columns))
        places = [Place(column, index, column.shown_unit) for index, column in enumerate(columns, 1)]
        alternatives = [c.name for c in columns if c.name in self._alternatives]
        return TableHeader(None, len(columns) + 1, len(cells), places, alternatives, point=0)


def _unit_is_of(titles: list[Title], index: int) -> str:
    """Return `item` for a title such as `Item unit` or `unit_item`."""
    match = index < len(titles) and re.fullmatch(
        r"(\w{3,}?)units?|units?(?:of)?([^\W\d]{3,})", titles[index].key
    )
    return (match[1] or match[2]) if match else ""


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join([POINT, *(column.header for column in columns)])


def _wrong_unit(unit: str, column: Column) -> str:
    return _refusal_of(unit, column.kind) if column.kind and not column.kind_at else ""


def _refusal_of(unit: str, kind: Kind) -> str:
    """Return why `unit` is not one of this kind, or nothing if it is."""
    try:
        converter(unit, kind)
    except QuantityError as error:
        return str(error)
    return ""


def _is_reading(cells: list[str], point_named: Callable[[str], str | None]) -> bool:
    named = next((index for index, cell in enumerate(cells) if point_named(cell)), None)
    if named is None or (named and is_comment(cells)):
        return False
    return any(map(is_number, cells[:named] + cells[named + 1 :]))
