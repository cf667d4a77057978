"""Whether a warm-up is over, from readings taken while it goes on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from calbench_analysis.series.statistics import mean

#: Fewer readings say too little about their own noise.
LEAST_LOOKS = 12
#: The most that the drift may still add up to, as a share of the type B uncertainty.
_DRIFT_ALLOWED = 0.5
_BEYOND_CHANCE = 3.0


class Slope(NamedTuple):
    value: float
    standard_error: float

    @classmethod
    def of(cls, times: Sequence[float], values: Sequence[float]) -> "Slope":
        """Return the slope of the least-squares line through three or more values."""
        middle, centre = mean(times), mean(values)
        pairs = [(t - middle, y - centre) for t, y in zip(times, values, strict=True)]
        spread = math.fsum(t * t for t, _ in pairs)
        slope = math.fsum(t * y for t, y in pairs) / spread
        residue = math.fsum((y - slope * t) ** 2 for t, y in pairs)
        return cls(slope, math.sqrt(residue / (len(pairs) - 2) / spread))

    @property
    def most(self) -> float:
        """Noise makes this larger, so it never passes for calm."""
        return abs(self.value) + self.standard_error

    @property
    def least(self) -> float:
        return max(0.0, abs(self.value) - _BEYOND_CHANCE * self.standard_error)


class Warming(NamedTuple):
    """Relative drifts a second. That of the item shows in both; a source's or a standard's, only in one."""

    of_item: Slope
    against_standard: Slope

    @classmethod
    def of(cls, times_s: Sequence[float], item: Sequence[float], standard: Sequence[float]) -> "Warming":
        """Fit the drifts to the last two thirds of the readings, which are relative to any one level."""
        first = max(0, min(len(times_s) // 3, len(times_s) - LEAST_LOOKS))
        apart = [x - y for x, y in zip(item, standard, strict=True)]
        return cls(*(Slope.of(times_s[first:], values[first:]) for values in (item, apart)))

    def left(self, skipped_s: float) -> float:
        """The most that the item would still move in that time, since a warm-up only ever slows down."""
        return min(self.of_item.most, self.against_standard.most) * max(0.0, skipped_s)

    def is_over(self, uncertainty: float, skipped_s: float, curve_s: float) -> bool:
        """`curve_s` is the length of a settling curve, which a drift must not spoil."""
        worst = max(self.left(skipped_s), self.against_standard.most * curve_s)
        return worst <= _DRIFT_ALLOWED * uncertainty

    def surely_moves(self, within_s: float) -> float:
        return min(self.of_item.least, self.against_standard.least) * within_s
