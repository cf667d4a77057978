"""The readings table: what a run produces and what `analyse` takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Final

from calbench_analysis.quantities.parsing import Kind

#: The mark on every table and certificate whose readings come from a simulated bench.
SIMULATED = "SIMULATED"
#: The cell that marks a row as one of a run's own, wherever it is copied or exported to.
FROM_RUN = "from_run"
FROM_RUN_CELL: Final[Mapping[str, float | str]] = {FROM_RUN: "yes"}

#: A number with fewer counts than this may have lost its trailing zeros.
LEAST_COUNTS = 100
#: More digits than this come from a number format, which pads with zeros, and not from a display.
_MOST_DIGITS_SHOWN = 7


@dataclass(frozen=True)
class Column:
    """Numbers of one `kind`, or else one of the words in `choices`."""

    name: str
    kind: Kind | None = None
    #: The unit in the header of an exported table, where that is not the kind's own.
    unit: str | None = None
    choices: tuple[str, ...] = ()
    required: bool = True
    #: Where the kind depends on the row's point. A bare number is then in that kind's unit.
    kind_at: Callable[[Any], Kind] | None = None
    #: It holds what the item shows, so a cell may name a fault in place of a number.
    of_item: bool = False
    #: False where another instrument counts for the item, so that an overload would be that one's.
    overloads: bool = True
    #: For a display's readings: whether a job leaves its step open at a point, so that trailing zeros count.
    lacks_step: Callable[[Any, Any], bool] | None = None

    @property
    def shown_unit(self) -> str:
        return self.unit or (self.kind.unit if self.kind else "")

    @property
    def header(self) -> str:
        return f"{self.name} [{self.shown_unit}]" if self.shown_unit else self.name


def step_column(column: str) -> str:
    """Return the name of the column that keeps the last digit written, which a number alone forgets."""
    return f"{column}_step"


def with_step_columns(*columns: Column) -> tuple[Column, ...]:
    displays = (x for x in columns if x.lacks_step)
    return *columns, *(
        replace(x, name=step_column(x.name), required=False, of_item=False, lacks_step=None) for x in displays
    )


def last_digit(readings: Iterable[float]) -> float:
    """Return the place of the last digit that is not zero in any of them, or 0 if all are zero."""
    exponents = [int(Decimal(f"{x:.12g}").normalize().as_tuple().exponent) for x in readings if x]
    return float(f"1e{min(exponents)}") if exponents else 0.0


def last_digit_written(number: Decimal) -> Decimal | None:
    """Return the place of a number's last digit, where its value would not tell: in 10.00 or 0.05.

    A bare 10 may have lost its zeros, so it tells nothing.
    """
    _, digits, exponent = number.as_tuple()
    step = Decimal(1).scaleb(int(exponent))
    keeps_zeros = abs(number) >= LEAST_COUNTS * step or int(exponent) < -1
    is_plain = digits[-1] != 0 and abs(number) >= LEAST_COUNTS * step
    return step if keeps_zeros and not is_plain and len(digits) <= _MOST_DIGITS_SHOWN else None


# `Final` in place of `frozen`, which takes three times as long to make each of a long table's rows.
@dataclass(slots=True)
class Row:
    """One row of a point, counted from 1. Numbers are in the unit of their column's kind.

    During a run a row fills up in parts, as the blocks of its point go by.
    """

    point: Final[str]
    number: Final[int]
    values: Final[Mapping[str, float | str]]
    #: Why the operator left this row out of the results.
    excluded: Final[str | None] = None

    def __getitem__(self, column: str) -> float:
        return float(self.values[column])


def is_from_run(rows: Iterable[Row]) -> bool:
    return any(FROM_RUN in row.values for row in rows)


class ReadingsError(ValueError):
    """Readings that give no result. `row` is the one at fault, where there is one."""

    def __init__(self, cause: str, row: Row | None = None) -> None:
        super().__init__(cause)
        self.row = row


class TooFewReadingsError(ReadingsError):
    """Normal while a run is under way; an error in a finished table."""


def rows_with(rows: Sequence[Row], *columns: str, at_least: int = 2) -> list[Row]:
    """The rows that hold all of `columns`."""
    found = list(rows)
    for column in columns:
        found = [row for row in found if column in row.values]
    if len(found) < at_least:
        reason = " for a standard deviation" if at_least == 2 else ""
        cause = f"{len(found)} row(s) with {', '.join(columns)}; at least {at_least} needed{reason}"
        raise TooFewReadingsError(cause, found[0] if found else None)
    return found


def require_whole(rows: Sequence[Row], columns: Sequence[str]) -> None:
    """A row holds all of `columns`, or none."""
    whole = set(columns)
    for row in rows:
        names = row.values.keys()
        if not (names >= whole or names.isdisjoint(whole)):
            missing = next(column for column in columns if column not in names)
            raise ReadingsError(f"{missing} is missing: {', '.join(columns)} go together", row)
