"""The short way through a long readings table, for rows of plain numbers under a point's exact name."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from calbench.tables.header import Header
from calbench.tables.totals import Totals

#: Narrow enough that no such number is an overload marker or out of bounds, in any unit.
_NUMBER = r" ?[-+]?[0-9]{{1,9}}(?:{}[0-9]{{1,20}})?(?:[eE](?:-[01]?|\+?0?)[0-9])?"
_WITH_POINT, _WITH_COMMA = (re.compile(_NUMBER.format(mark)).fullmatch for mark in (r"\.", ","))
_REMEMBERED = 2048

Values = dict[str, float | str]


class Field(NamedTuple):
    name: str
    position: int
    #: None for a cell that the full reader has to judge.
    read: Callable[[str], float | str | None]


def number_reader(
    convert: Callable[[Decimal], float], *, decimal_comma: bool
) -> Callable[[str], float | None]:
    is_plain = _WITH_COMMA if decimal_comma else _WITH_POINT

    # A display has few values about a steady reading, and they come again and again.
    @lru_cache(maxsize=_REMEMBERED)
    def read(cell: str) -> float | None:
        if not is_plain(cell):
            return None
        number = cell.replace(",", ".")
        return float(number) if convert is float else convert(Decimal(number))

    return read


class PlainRows:
    """Reads a row at once if it has the form of the one from which it `learn`ed its point."""

    def __init__(self, header: Header, totals: Totals) -> None:
        self._header, self._totals = header, totals
        self._by_point: dict[str, tuple[str, int, Sequence[Field], list[tuple[int, str]]]] = {}

    def learn(self, point: str, cells: list[str], fields: Sequence[Field]) -> None:
        header = self._header
        if len(cells) > header.length:
            return
        # Whatever else could have a meaning must be as it is in this row.
        watched = [header.excluded, header.simulated, *range(header.width, len(cells))]
        same = [(index, cells[index]) for index in watched if index is not None and index < len(cells)]
        self._by_point["" if header.point is None else cells[header.point]] = (
            point,
            len(cells),
            fields,
            same,
        )

    def read(self, cells: list[str]) -> tuple[str, Values] | None:
        at = self._header.point
        form = self._by_point.get("" if at is None or at >= len(cells) else cells[at])
        if form is None or len(cells) != form[1] or not self._totals.is_plain(cells):
            return None
        if at != 0 and not cells[0][:1].isalnum():
            return None
        values: Values = {}
        for name, position, read in form[2]:
            if (value := read(cells[position])) is None:
                return None
            values[name] = value
        for index, text in form[3]:
            if cells[index] != text:
                return None
        return form[0], values
