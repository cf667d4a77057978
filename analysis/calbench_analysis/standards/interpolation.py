"""Values between the rows of a certificate's table. Nothing is extrapolated."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from calbench_analysis.schema import RefusalError

AnyRow = TypeVar("AnyRow")


class Axis(NamedTuple):
    """`key` is the attribute of a row, and of a point."""

    key: str
    unit: str


class OutsideTableError(ValueError):
    def __init__(self, axis: Axis, wanted: float, listed: Sequence[float], standard: str) -> None:
        span = " to ".join(f"{end:g} {axis.unit}" for end in sorted({min(listed), max(listed)}))
        super().__init__(
            f"{wanted:g} {axis.unit} is outside the certificate of {standard} ({span}), "
            "and a certificate is never extrapolated"
        )
        self.key = axis.key


def check_table(rows: Sequence[object], axes: Sequence[Axis]) -> None:
    """All rows are listed by the same axes, and no two at the same place."""
    seen = set()
    for index, row in enumerate(rows):
        place = tuple(getattr(row, axis.key) for axis in axes)
        if not any(place):
            raise RefusalError(("table", index), f"give its {' or '.join(axis.key for axis in axes)}")
        for axis in axes:
            if (getattr(row, axis.key) is None) != (getattr(rows[0], axis.key) is None):
                raise RefusalError(("table", index), f"give the {axis.key} in every row or in none")
        if place in seen:
            raise RefusalError(("table", index), "an earlier row is for the same conditions")
        seen.add(place)


def weights(
    rows: Sequence[AnyRow], axes: Sequence[Axis], point: object, standard: str
) -> list[tuple[float, AnyRow]]:
    """The rows around `point`, with their weights for linear interpolation along one axis after another."""
    if not axes:
        return [(1.0, rows[0])]
    axis, *others = axes
    listed = [getattr(row, axis.key) for row in rows]
    if listed[0] is None:
        return weights(rows, others, point, standard)
    wanted = getattr(point, axis.key)
    if exact := [x for x in listed if math.isclose(x, wanted)]:
        shares = {exact[0]: 1.0}
    elif min(listed) < wanted < max(listed):
        low, high = max(x for x in listed if x < wanted), min(x for x in listed if x > wanted)
        shares = {low: (high - wanted) / (high - low), high: (wanted - low) / (high - low)}
    else:
        raise OutsideTableError(axis, wanted, listed, standard)
    return [
        (share * weight, row)
        for place, share in shares.items()
        for weight, row in weights(
            [r for r in rows if getattr(r, axis.key) == place], others, point, standard
        )
    ]
