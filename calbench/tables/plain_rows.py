"""The short way through a long readings table, for rows of plain numbers under a point's exact name."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from calbench.tables.gaps import Gap
from calbench.tables.header import Header
from calbench.tables.totals import Totals
from calbench_analysis.quantities.parsing import plain_text

#: Narrow enough that no such number is an overload marker or out of bounds, in any unit.
_LINES = r"(?: ?+[-+]?+[0-9]{{1,9}}+(?:{}[0-9]{{1,20}}+)?+(?:[eE](?:-[01]?|\+?0?)[0-9])?\n)++"
_WITH_POINTS, _WITH_COMMAS = (re.compile(_LINES.format(mark)).fullmatch for mark in (r"\.", ","))
_AFTER_THE_DIGITS = re.compile(r".*\d(\D*)", re.DOTALL)

Values = dict[str, float | str]


def suffix_of(cell: str, unit: str) -> str | None:
    """How `cell` writes its `unit`; None if not simply after the number's last digit."""
    match = _AFTER_THE_DIGITS.fullmatch(cell)
    return match[1] if match and plain_text(match[1]) == unit else None


class Numbers(NamedTuple):
    convert: Callable[[Decimal], float]
    decimal_comma: bool
    #: What follows the number in every cell: its unit.
    suffix: str

    def read(self, cells: Sequence[str]) -> Iterable[float] | None:
        text = "\n".join(cells) + "\n"
        # A quoted cell may hold a line end of its own.
        if text.count("\n") > len(cells):
            return None
        if self.suffix:
            if text.count(f"{self.suffix}\n") < len(cells):
                return None
            text = text.replace(f"{self.suffix}\n", "\n")
        if not (_WITH_COMMAS if self.decimal_comma else _WITH_POINTS)(text):
            return None
        numbers = text.replace(",", ".").split() if self.decimal_comma or self.suffix else cells
        return map(float, numbers) if self.convert is float else map(self.convert, map(Decimal, numbers))


class Words(NamedTuple):
    choices: tuple[str, ...]

    def read(self, cells: Sequence[str]) -> Iterable[str] | None:
        return cells if set(cells).issubset(self.choices) else None


class Field(NamedTuple):
    name: str
    position: int
    #: Its `read` gives None unless it is sure of every cell.
    holds: Numbers | Words


class _Form(NamedTuple):
    length: int
    fields: tuple[Field, ...]
    #: By position, whatever else could have a meaning. It must be as in the row that was learnt.
    same: tuple[tuple[int, str], ...]
    gaps: tuple[Gap, ...]


class Batch(NamedTuple):
    points: list[str]
    values: list[Values]
    #: Every row has these.
    gaps: tuple[Gap, ...]


class PlainRows:
    """Reads rows a column at a time, if each has the form of the one from which it `learn`ed its point."""

    def __init__(self, header: Header, totals: Totals) -> None:
        self._header, self._totals = header, totals
        #: Both by the text in the column of points.
        self._points: dict[str, str] = {}
        self._forms: dict[str, _Form] = {}

    def learn(self, point: str, cells: list[str], fields: Sequence[Field], gaps: Mapping[int, Gap]) -> None:
        """`gaps` are by position."""
        header = self._header
        if len(cells) > header.length:
            return
        units = (place.unit_index for place in header.places)
        watched = [header.excluded, header.simulated, *gaps, *units, *range(header.width, len(cells))]
        same = tuple((index, cells[index]) for index in watched if index is not None and index < len(cells))
        name = "" if header.point is None else cells[header.point]
        self._points[name] = point
        self._forms[name] = _Form(len(cells), tuple(fields), same, tuple(gaps.values()))

    def read(self, rows: Sequence[list[str]]) -> Batch | None:
        """None, where any row needs the full reader."""
        at = self._header.point
        if not self._forms or len(set(map(len, rows))) > 1 or len(rows[0]) <= (at or 0):
            return None
        columns = list(zip(*rows, strict=True))
        names = [""] * len(rows) if at is None else columns[at]
        form, *others = {self._forms.get(name) for name in set(names)}
        if (
            form is None
            or others
            or len(columns) != form.length
            or any(set(columns[index]) != {text} for index, text in form.same)
            or (at != 0 and not all(cell[:1].isalnum() for cell in columns[0]))
            or not all(map(self._totals.is_plain, rows))
        ):
            return None
        found: list[Values] = [{} for _ in rows]
        for name, position, holds in form.fields:
            column: Iterable[float | str] | None = holds.read(columns[position])
            if column is None:
                return None
            for values, value in zip(found, column, strict=True):
                values[name] = value
        return Batch([self._points[name] for name in names], found, form.gaps)
