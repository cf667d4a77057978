"""The short way through a long log, for rows of a form that the full reader has met."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from calbench.tables.cells import OVERLOAD
from calbench.tables.totals import Totals

_REMEMBERED = 10_000
_NUMBER_START = frozenset("0123456789+-−.")


class RowShortcut:
    """Reads a row at once if it has the form of one that the full reader has dealt with before."""

    def __init__(
        self, index: int, unit_column: int | None, width: int, totals: Totals, *, decimal_commas: bool
    ) -> None:
        self._is_plain = totals.is_plain
        self._index, self._unit_column, self._width = index, unit_column, width
        self._mark = mark = "," if decimal_commas else "."
        self._split = re.compile(
            rf"\s*([-+−]?[0-9]{{1,40}}(?:[{mark}][0-9]{{1,40}})?(?:[eE][-+]?[0-9]{{1,2}})?)(\D*)"
        ).fullmatch
        self._length = -1
        self._starts: set[str] = set()
        self._numbered_start = -1
        #: By the text after the number.
        self._converters: dict[str, Callable[[Decimal], float]] = {}
        self._placeholders: set[str] = set()

    def value_in(self, cells: list[str]) -> float | None:
        """NaN for a placeholder, an overload as it is, and None for a row that needs the full reader."""
        if len(cells) != self._length or not self._is_plain(cells):
            return None
        start = cells[0]
        if not (
            start in self._starts
            or (start.lstrip()[:1] in _NUMBER_START and start[-1] not in ":-")
            or (len(start) == self._numbered_start and start[-1].isdigit() and start[0].isalpha())
        ):
            return None
        cell = cells[self._index]
        match = self._split(cell)
        if match is None:
            # A row of bare separators is no skipped reading.
            return math.nan if cell in self._placeholders and (cell.strip() or start.strip()) else None
        number, unit = match.groups()
        convert = self._converters.get(unit if self._unit_column is None else unit + cells[self._unit_column])
        if convert is None:
            return math.nan if cell in self._placeholders else None
        number = number.replace(self._mark, ".").replace("−", "-")
        value = float(number)
        # An overload marker is the same in any unit.
        return value if convert is float or abs(value) >= OVERLOAD else convert(Decimal(number))

    def learn(self, cells: list[str], convert: Callable[[Decimal], float]) -> None:
        if self._learn_form(cells) and (match := self._split(cells[self._index])):
            unit = "" if self._unit_column is None else cells[self._unit_column]
            self._converters[match[2] + unit] = convert

    def learn_placeholder(self, cells: list[str]) -> None:
        if self._learn_form(cells) and len(self._placeholders) < _REMEMBERED:
            self._placeholders.add(cells[self._index])

    def _learn_form(self, cells: list[str]) -> bool:
        # A row with a remark beyond the last column must not excuse one with a number there.
        if len(cells) <= max(self._index, self._unit_column or 0) or "".join(cells[self._width :]).strip():
            return False
        self._length = len(cells)
        start = cells[0]
        if self._index and start[-1:].isdigit():
            self._numbered_start = len(start)
        if len(self._starts) < _REMEMBERED:
            self._starts.add(start)
        return True
