"""Which cell of a readings table holds which of a method's columns."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from calbench.tables.cells import Title, is_bare_number, is_comment, is_number, name_key
from calbench.tables.table import Table, filled_width, titles_in
from calbench.tables.unit_columns import is_unit_title
from calbench_analysis.jobs.readings import Column
from calbench_analysis.quantities.parsing import QuantityError, converter, is_everyday_unit

POINT = "point"
EXCLUDED = "excluded"
SIMULATED_COLUMN = "simulated"


@dataclass(frozen=True)
class Place:
    column: Column
    index: int
    #: The unit of the cells that have none of their own.
    unit: str
    #: A column that gives each row's unit.
    unit_index: int | None = None


@dataclass(frozen=True)
class Header:
    #: None where the table has no header.
    line: int | None
    #: The number of its titles, and of its cells with any empty ones at the end.
    width: int
    length: int
    point: int | None
    excluded: int | None
    places: tuple[Place, ...]
    #: Optional columns of which each row needs one.
    alternatives: tuple[str, ...]
    simulated: int | None = None

    def with_units(self, units: list[str]) -> "Header":
        padded = [*units, *[""] * self.width]
        return replace(self, places=tuple(replace(p, unit=padded[p.index] or p.unit) for p in self.places))


class HeaderReader:
    def __init__(self, table: Table, columns: Sequence[Column], *, has_one_point: bool) -> None:
        self._table = table
        self._columns = columns
        self._has_one_point = has_one_point
        self._names = {
            name_key(name): name for name in (POINT, EXCLUDED, SIMULATED_COLUMN, *(c.name for c in columns))
        }
        # A method whose first column is optional offers a choice: an error, or the counts behind it.
        self._alternatives = () if columns[0].required else tuple(c.name for c in columns if not c.required)

    def first(self, point_named: Callable[[str], str | None]) -> tuple[int, Header]:
        """The table's header, and the index of the sample's row after it."""
        sample = self._table.sample
        # A line about the point, such as `Point,P1,120 V`, can stand above the header and is passed.
        counts: list[int] = []
        first = None
        for n, (_, cells) in enumerate(sample):
            if _is_reading(cells, point_named) and (point_named(cells[0]) or max(counts, default=0) >= 2):
                first = n
                break
            counts.append(self._names_in(cells))
        if any(counts):
            best = counts.index(max(counts))
            line, cells = sample[best]
            width = filled_width(sample[-1 if first is None else first][1])
            if counts[best] >= 2 or (not is_comment(cells) and filled_width(cells) == width):
                return best + 1, self.bind(line, cells)
        if first is not None:
            return self._without_header(first)
        raise self._table.error(
            f"found no header with '{POINT}' in it, and no row that begins with a point of the job; "
            f"the columns are {self._listing(self._columns)}",
            next((line for line, cells in sample if any(map(is_number, cells))), sample[0][0]),
        )

    def _without_header(self, start: int) -> tuple[int, Header]:
        sample = self._table.sample
        width = filled_width(sample[start][1])
        first = sample[start]
        # Rows of the same form above the first known point are readings of an unknown one.
        while start and filled_width(cells := sample[start - 1][1]) == width and not is_comment(cells):
            if not any(map(is_number, cells[1:])):
                if width > 2 or any(title.unit for title in titles_in(cells)):
                    return start, self.bind(*sample[start - 1])
                break
            start -= 1
        return start, self._by_position(*first)

    def is_header(self, cells: list[str], present: Header) -> bool:
        """Whether a row further down is a header too."""
        for place in present.places:
            if (
                place.index < len(cells)
                and cells[place.index].strip()[-1:].isdigit()
                and is_bare_number(cells[place.index])
            ):
                return False
        least = len(present.places) + 1 if is_comment(cells) else min(2, present.width)
        return self._names_in(cells) >= least

    def bind(self, line: int, cells: list[str], earlier: Header | None = None) -> Header:
        """The header in `cells`. One that is repeated without units keeps those of the `earlier`."""
        titles = titles_in(cells)
        found: dict[str, tuple[int, str]] = {}
        for index, title in enumerate(titles):
            if name := self._names.get(title.key):
                if name in found:
                    raise self._table.error(f"the column '{name}' is there twice", line)
                found[name] = (index, title.unit)
        for index, title in enumerate(titles):
            if (split := self._with_unit_apart(title)) and split.name not in found:
                found[split.name] = (index, split.unit)
        others = [t.name for index, t in enumerate(titles) if index not in {i for i, _ in found.values()}]
        self._check_complete(line, set(found), others)
        units = (
            {place.column.name: place.unit for place in earlier.places} if earlier and earlier.line else {}
        )
        places = []
        for column in self._columns:
            if column.name in found:
                index, unit = found[column.name]
                self._check_unit(line, column, unit, titles[index])
                places.append(
                    Place(column, index, unit or units.get(column.name, ""), _unit_index(index, titles))
                )
        point, excluded, simulated = (
            found[name][0] if name in found else None for name in (POINT, EXCLUDED, SIMULATED_COLUMN)
        )
        alternatives = tuple(name for name in self._alternatives if name in found)
        return Header(line, len(titles), len(cells), point, excluded, tuple(places), alternatives, simulated)

    def _names_in(self, cells: list[str]) -> int:
        if sum(map(is_bare_number, cells)) * 2 > len(cells):
            return 0
        titles = [self._with_unit_apart(title) or title for title in titles_in(cells)]
        return len({title.key for title in titles} & self._names.keys())

    def _with_unit_apart(self, title: Title) -> Title | None:
        """`error %` and `v_ac1_mV`, where what follows the name is a unit of that column."""
        match = None if title.unit else re.fullmatch(r"(.+?)(?:[ _]|(?=[%°]))([^ _]+)", title.name)
        for column in self._columns:
            if (
                match
                and column.kind
                and name_key(match[1]) == name_key(column.name)
                and is_everyday_unit(match[2])
            ):
                try:
                    if not column.kind_at:
                        converter(match[2], column.kind)
                except QuantityError:
                    return None
                return Title(column.name, match[2])
        return None

    def _check_complete(self, line: int, found: set[str], others: list[str]) -> None:
        needed = [POINT] * (not self._has_one_point) + [c.name for c in self._columns if c.required]
        if found.isdisjoint(self._alternatives):
            needed += self._alternatives[:1]
        by_key = {name_key(other): other for other in others}
        for name in needed:
            if name not in found:
                close = difflib.get_close_matches(name_key(name), by_key, n=1, cutoff=0.7)
                hint = (
                    f"is '{by_key[close[0]]}' meant to be it?"
                    if close
                    else f"the columns are {self._listing(self._columns)}"
                )
                raise self._table.error(f"the column '{name}' is missing; {hint}", line)
        for key, name in self._names.items():
            if name not in found and (close := difflib.get_close_matches(key, by_key, n=1, cutoff=0.8)):
                self._table.notes.append(
                    f"the column '{by_key[close[0]]}' was not read; did you mean '{name}'?"
                )

    def _check_unit(self, line: int, column: Column, unit: str, title: Title) -> None:
        if not (unit and column.kind):
            return
        if re.fullmatch("M[A-Z]+", unit) and title.name.isupper():
            cause = f"'{unit}' among capitals could be milli or mega; write '{column.name}' in small letters"
            raise self._table.error(cause, line, column.name)
        try:
            if not column.kind_at:
                converter(unit, column.kind)
        except QuantityError as error:
            raise self._table.error(str(error), line, column.name) from None

    def _by_position(self, line: int, cells: list[str]) -> Header:
        usual = [c for c in self._columns if c.required or c is self._columns[0]]
        width = filled_width(cells)
        columns: Sequence[Column] = usual
        if width > len(usual) + 1:
            # Optional columns may be left off the end, but which of several alternatives is meant is unknown.
            columns = self._columns[: width - 1]
            if len(columns) < width - 1 or (self._alternatives and len(columns) < len(self._columns)):
                cause = f"{width} cells, but without a header the columns are {self._listing(usual)}"
                raise self._table.error(cause, line)
        self._table.notes.append(
            f"there is no header, so the columns were taken as {self._listing(columns, every=True)}"
        )
        places = tuple(Place(column, index, column.shown_unit) for index, column in enumerate(columns, 1))
        alternatives = tuple(c.name for c in columns if c.name in self._alternatives)
        return Header(None, len(columns) + 1, len(cells), 0, None, places, alternatives)

    def _listing(self, columns: Sequence[Column], *, every: bool = False) -> str:
        shown = [c for c in columns if every or c.required or c is self._columns[0]]
        return ", ".join([POINT, *(column.header for column in shown)])


def _unit_index(index: int, titles: list[Title]) -> int | None:
    """The column of units straight after this one, or else the table's only one."""
    found = [other for other, title in enumerate(titles) if is_unit_title(title)]
    return index + 1 if index + 1 in found else found[0] if len(found) == 1 else None


def _is_reading(cells: list[str], point_named: Callable[[str], str | None]) -> bool:
    named = next((index for index, cell in enumerate(cells) if point_named(cell)), None)
    if named is None or (named and is_comment(cells)):
        return False
    return any(map(is_number, cells[:named] + cells[named + 1 :]))
