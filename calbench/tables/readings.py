"""A method's readings table, from a file."""

import difflib
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from calbench.methods import method_named
from calbench.tables.cells import (
    OVERLOAD,
    Content,
    as_typed,
    content_of,
    is_bare_number,
    is_comment,
    is_number,
    is_rule,
    is_summary,
    name_key,
)
from calbench.tables.delimited import BLANKS, Record
from calbench.tables.gaps import NOT_MEASURED, Gap, Gaps
from calbench.tables.header import POINT, Header, HeaderReader, Place
from calbench.tables.plain_rows import Field, Numbers, PlainRows, Values, Words, suffix_of
from calbench.tables.table import Limits, Table, filled_width, read_table, units_in
from calbench.tables.totals import Totals
from calbench_analysis.jobs.job import Job, Point
from calbench_analysis.jobs.readings import Column, Row
from calbench_analysis.quantities.parsing import (
    Kind,
    QuantityError,
    converter,
    is_everyday_unit,
    plain_text,
    within_bounds,
)

READINGS_LIMITS = Limits(size_mb=200, lines=2_000_000)

#: Fewer rows of a point are not worth preparing the short way for.
_ROWS_BEFORE_SHORTCUT = 20
#: A batch with a row that is not plain is split, and its parts again, down to single rows.
_SPLIT_INTO = 4
_ROWS_AT_ONCE = _SPLIT_INTO**4
_NOT_A_REASON = frozenset(("", "-", "—", "0", "no", "n", "false", "none", "нет", "ложь", "nein", "否"))


@dataclass
class ReadingsTable:
    rows: list[Row] = field(default_factory=list)
    #: By point, the line of each of its rows.
    lines: dict[str, "array[int]"] = field(default_factory=lambda: defaultdict(lambda: array("q")))
    #: What was assumed or passed over, for the user.
    warnings: list[str] = field(default_factory=list)
    #: One row that is marked so makes the whole table simulated.
    simulated: bool = False

    def line_of(self, row: Row | None) -> int | None:
        return self.lines[row.point][row.number - 1] if row else None


def read_readings(path: Path, job: Job) -> ReadingsTable:
    columns = method_named(job.method).analysis.columns
    points = [point.name for point in job.points]
    names = [name_key(name) for name in (POINT, *(column.name for column in columns))]
    table = read_table(path, READINGS_LIMITS, names=names, words=points, least_columns=2)
    return _Reader(table, columns, job.points, job.least_repeats if job.is_adaptive else None).read()


def is_reason(text: str) -> bool:
    """Whether this, in the column `excluded`, excludes its row. `no` and `FALSE` do not."""
    return text.strip().casefold() not in _NOT_A_REASON


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class _Reader:
    def __init__(
        self, table: Table, columns: Sequence[Column], of_job: Sequence[Point], least: int | None
    ) -> None:
        self._table = table
        self._by_name = {point.name: point for point in of_job}
        points = list(self._by_name)
        self._headers = HeaderReader(table, columns, has_one_point=len(points) == 1)
        self._points = points
        alike = Counter(map(_loosely, points))
        self._spellings = {_loosely(name): name for name in points if alike[_loosely(name)] == 1}
        self._spellings |= {name: name for name in points}
        self._found = ReadingsTable()
        self._passed_over: list[int] = []
        #: By point, the number of its last row that took the long way and was not learnt from.
        self._last_slow: dict[str, int] = {}
        self._gaps = Gaps(self._found.rows, self._found.lines, least)

    def read(self) -> ReadingsTable:
        table = self._table
        start, header = self._headers.first(self._point_named)
        above = {tuple(cells) for _, cells in table.sample[:start]}
        follows_header = True
        totals = self._totals(start, header)
        self._plain = PlainRows(header, totals)
        for line, cells in self._not_plain(row for row in table.records(start) if any(row[1])):
            if not filled_width(cells):
                continue
            if self._headers.is_header(cells, header):
                header, follows_header = self._headers.bind(line, cells, header), True
                totals = self._totals(sum(earlier <= line for earlier, _ in table.sample), header)
                self._plain = PlainRows(header, totals)
                continue
            point = self._point_of(cells, header)
            if point and totals.is_total(cells):
                self._passed_over.append(line)
            elif point:
                self._add(point, line, cells, header)
                number = len(self._found.lines[point])
                # A single odd row does not displace the form of the usual ones.
                if number > _ROWS_BEFORE_SHORTCUT and self._last_slow.get(point) == number - 1:
                    self._learn(cells, header)
                else:
                    self._last_slow[point] = number
            elif follows_header and (units := units_in(cells)):
                header = header.with_units(units)
            elif tuple(cells) not in above and not is_rule(cells):
                self._pass_over(line, cells, header)
            follows_header = False
        if not self._found.rows:
            raise table.error("there are no readings under the header", header.line)
        if gaps := self._gaps.news(""):
            table.notes.append(
                f"{len(gaps)} cell(s) are empty, the first on line {gaps[0][0]} in column {gaps[0][1]}"
            )
        unmeasured = {line for line, _ in self._gaps.news(NOT_MEASURED)}
        for lines, what in (
            (self._passed_over, "of totals, comments or text with numbers in them were passed over"),
            (sorted(unmeasured), "were not measured to the end"),
        ):
            if lines:
                table.notes.append(f"{len(lines)} row(s) {what}, the first on line {lines[0]}")
        self._found.warnings = [f"{table.path.name}: {note}" for note in table.notes]
        return self._found

    def _not_plain(self, records: Iterator[Record], at_once: int = _ROWS_AT_ONCE) -> Iterator[Record]:
        """Keeps the plain rows, and gives each of the others in its turn."""
        while batch := list(islice(records, at_once)):
            lines, rows = zip(*batch, strict=True)
            if found := self._plain.read(rows):
                self._keep(found.points, found.values, lines)
                for gap in found.gaps:
                    self._gaps.add(gap, found.points, lines)
            elif len(batch) == 1:
                yield batch[0]
            else:
                yield from self._not_plain(iter(batch), at_once // _SPLIT_INTO)

    def _totals(self, start: int, header: Header) -> Totals:
        read = {header.point, header.excluded, *(place.index for place in header.places)}
        rows = (cells for _, cells in self._table.sample[start:])
        return Totals(rows, {index for index in read if index is not None})

    def _point_named(self, text: str) -> str | None:
        spellings = self._spellings
        return (
            spellings.get(text.strip())
            or spellings.get(_loosely(text))
            or spellings.get(as_typed(text.strip()))
        )

    def _point_of(self, cells: list[str], header: Header) -> str | None:
        if header.point is None:
            has_number = any(is_number(_cell(cells, place.index)) for place in header.places)
            is_data = has_number or (filled_width(cells) >= header.width and not units_in(cells))
            is_other = is_comment(cells) or is_rule(cells) or any(map(is_summary, cells))
            return self._points[0] if is_data and not is_other else None
        # Only a point's own name may begin with a comment mark; elsewhere `#` takes the row out.
        if header.point and is_comment(cells) and cells[0].lstrip().startswith(("# ", "//")):
            return None
        return self._point_named(_cell(cells, header.point))

    def _pass_over(self, line: int, cells: list[str], header: Header) -> None:
        """A row without a point's name is refused if it could be a reading."""
        name = _cell(cells, header.point or 0)
        numbers = any(is_number(_cell(cells, place.index)) for place in header.places)
        is_label = is_summary(name) or name.endswith(":") or (not name and any(map(is_summary, cells)))
        if is_comment(cells) or is_label:
            self._passed_over += [line] if any(map(is_number, cells)) else []
        elif numbers and (self._table.separator != BLANKS or filled_width(cells) <= header.width):
            cause = (
                f"the job has no point '{name}'; {_hint(name, self._points)}"
                if name
                else "this cell is empty"
            )
            raise self._table.error(cause, line, POINT)
        elif self._point_named(re.split(r"[,;\t| ]", cells[0].strip())[0]) and re.search(
            r"[,;\t| ][-+]?\d", cells[0]
        ):
            raise self._table.error("this row is not divided into cells the way the header is", line)
        elif re.search(r"\d", "".join(cells)):
            self._passed_over.append(line)

    def _add(self, point: str, line: int, cells: list[str], header: Header) -> None:
        self._check_width(line, cells, header)
        reason = "" if header.excluded is None else _cell(cells, header.excluded)
        excluded = as_typed(reason) if is_reason(reason) else None
        self._found.simulated |= header.simulated is not None and is_reason(_cell(cells, header.simulated))
        values: Values = {}
        is_unmeasured = False
        for place in self._places_at(point, header):
            column, text = place.column, _cell(cells, place.index)
            if text == NOT_MEASURED or not (text or column.required):
                is_unmeasured |= bool(text)
                if text or not excluded:
                    self._gaps.add(Gap(column.name, text), [point], [line])
                continue
            try:
                if column.kind:
                    values[column.name] = self._number(
                        text, place.index, _unit_at(place, cells, column.kind), column, column.kind
                    )
                else:
                    values[column.name] = _choice(text, column.choices)
            except QuantityError as error:
                # An overload is a good reason to exclude a row.
                if not excluded:
                    raise self._table.error(str(error), line, column.name) from None
        is_needed = header.alternatives and not (excluded or is_unmeasured)
        if is_needed and values.keys().isdisjoint(header.alternatives):
            raise self._table.error("this cell is empty", line, header.alternatives[0])
        self._keep([point], [values], [line], excluded)

    def _places_at(self, point: str, header: Header) -> Iterator[Place]:
        for place in header.places:
            if kind_at := place.column.kind_at:
                kind = kind_at(self._by_name[point])
                yield replace(place, column=replace(place.column, kind=kind), unit=place.unit or kind.unit)
            else:
                yield place

    def _keep(
        self, points: list[str], rows: list[Values], lines: Sequence[int], excluded: str | None = None
    ) -> None:
        found = self._found
        for point, values, line in zip(points, rows, lines, strict=True):
            of_point = found.lines[point]
            of_point.append(line)
            found.rows.append(Row(point, len(of_point), values, excluded))

    def _learn(self, cells: list[str], header: Header) -> None:
        """Prepare the short way for more rows like the last, if that was a plain one."""
        row, fields, gaps = self._found.rows[-1], [], {}
        if row.excluded or (self._table.separator == BLANKS and len(cells) != header.width):
            return
        for place in self._places_at(row.point, header):
            column, text = place.column, _cell(cells, place.index)
            if column.name not in row.values:
                gaps[place.index] = Gap(column.name, text)
            elif not column.kind:
                fields.append(Field(column.name, place.index, Words(column.choices)))
            else:
                unit = "" if is_bare_number(text) else self._table.number(text, place.index)[1]
                if (suffix := suffix_of(text, unit)) is None:
                    return
                convert = converter(unit or _unit_at(place, cells, column.kind), column.kind)
                numbers = Numbers(convert, self._table.has_decimal_commas(place.index), suffix)
                fields.append(Field(column.name, place.index, numbers))
        if fields:
            self._plain.learn(row.point, cells, fields, gaps)

    def _check_width(self, line: int, cells: list[str], header: Header) -> None:
        """Cells that have slipped sideways would be read under the wrong title."""
        width, separator = filled_width(cells), self._table.separator
        if separator == BLANKS and header.excluded == header.width - 1 and width >= header.width - 1:
            cells[header.excluded :] = [" ".join(cells[header.excluded :])]
        elif self._table.has_slipped(cells, header.width) or (
            len(cells) > header.length and self._has_split_number(cells, header)
        ):
            hint = "; are commas both separators and decimal signs?" if separator == "," else ""
            raise self._table.error(
                f"{max(width, len(cells))} cells under {header.width} columns{hint}", line
            )
        elif separator == BLANKS and width < header.width and any(map(is_number, cells[-1:])):
            raise self._table.error(f"{width} cells under {header.width} columns", line)

    def _has_split_number(self, cells: list[str], header: Header) -> bool:
        """`0,02` as two cells, with the second under a column that is not read."""
        pairs = (",".join(cells[place.index : place.index + 2]) for place in header.places)
        return self._table.separator == "," and any(re.fullmatch(r" *[-+−]?\d+,\d+", pair) for pair in pairs)

    def _number(self, text: str, index: int, header_unit: str, column: Column, kind: Kind) -> float:
        try:
            number, unit = self._table.number(text, index)
        except QuantityError:
            if content_of(text) in (Content.EMPTY, Content.MARKER):
                raise QuantityError(f"'{text}' is not a reading" if text else "this cell is empty") from None
            raise
        if abs(number) >= OVERLOAD:
            raise QuantityError(f"'{text}' is a meter's overload marker, not a reading")
        unit = unit or header_unit
        if not unit and column.shown_unit:
            raise QuantityError(f"'{text}' has no unit; give it in the header, like '{column.header}'")
        return within_bounds(converter(unit, kind)(number), text)


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _unit_at(place: Place, cells: list[str], kind: Kind) -> str:
    """The unit of a bare number: that in the row's column of units, or else the header's."""
    unit = "" if place.unit_index is None else _cell(cells, place.unit_index)
    # `Unit` may also be the unit under test, or stand beside one of several kinds of reading.
    if not is_everyday_unit(unit):
        return place.unit
    if place.unit_index != place.index + 1:
        if place.unit:
            return place.unit
        try:
            converter(unit, kind)
        except QuantityError:
            return ""
    return unit


def _choice(text: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if name_key(plain_text(text)) == name_key(choice):
            return choice
    found = f"found '{text}'" if text else "this cell is empty"
    raise QuantityError(f"{found}; expected {' or '.join(choices)}")


def _hint(name: str, points: Iterable[str]) -> str:
    names = list(points)
    close = difflib.get_close_matches(name[:200], names, n=1, cutoff=0.7)
    listed = ", ".join(names[:12]) + (", …" if len(names) > 12 else "")
    return f"did you mean '{close[0]}'?" if close else f"it has {listed}"
