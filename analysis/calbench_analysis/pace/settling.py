"""How long a step must wait, from curves of what the result would be after each time."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from calbench_analysis.series.statistics import mean

#: The most that may be left unsettled, as a share of the type B uncertainty. As a rectangular limit, it adds
#: 3 % to U.
_LEFT_ALLOWED = 0.45
#: In standard deviations of the noise, which is itself an estimate, and is tried some forty times a curve.
_BEYOND_CHANCE, _WELL_RESOLVED = 4.0, 5.0
#: So many readings are averaged in the search for a remainder: a quick one shows in few, a faint one in many.
_WINDOWS = (1, 2, 4)
_SAME_TIME_S = 1e-6


class Curve:
    """Relative values after one change, at even steps to twice the longest wait. No shape is assumed.

    `calm` are more such values from a time without a change, which tell the noise better.
    """

    def __init__(self, times_s: Sequence[float], values: Sequence[float], calm: Sequence[float] = ()) -> None:
        self.times_s = times_s
        self._third = max(1, len(values) // 3)
        final = mean(values[-self._third :])
        self._left = [value - final for value in values]
        # Second differences, so that what is left of the settling does not count as noise.
        late = values[-max(3, len(values) // 2) :]
        bends = [a - 2 * b + c for x in (late, calm) for a, b, c in zip(x, x[1:], x[2:], strict=False)]
        self._noise = math.sqrt(mean([bend**2 for bend in bends]) / 6)

    def seen(self, wait_s: float) -> float:
        """What is left beyond doubt, with its sign."""
        index = self._index(wait_s)
        windows = (self._window(index, length) for length in (*_WINDOWS, self._third))
        clear = (value for value, noise in windows if abs(value) > _BEYOND_CHANCE * noise)
        return max((*clear, self._continued(index)), key=abs)

    def possible(self, wait_s: float) -> float:
        """The same, or what the noise could hide, if that is more."""
        value, noise = self._window(self._index(wait_s), self._third)
        return max(self.seen(wait_s), value + math.copysign(noise, value), key=abs)

    def _index(self, wait_s: float) -> int:
        return max(0, bisect_right(self.times_s, wait_s + _SAME_TIME_S) - 1)

    def _window(self, index: int, length: int) -> tuple[float, float]:
        values = self._left[index : max(index + 1, min(index + length, len(self._left) - self._third))]
        return mean(values), self._noise * math.sqrt(1 / len(values) + 1 / self._third)

    def _continued(self, index: int) -> float:
        """The first decay, carried on below the noise at the rate at which it went in."""
        left, last = self._left, 0
        while (
            last < index
            and abs(left[last + 1]) > _WELL_RESOLVED * self._noise
            and left[last]
            and 0 < left[last + 1] / left[last] < 1
        ):
            last += 1
        return left[last] * (left[last] / left[last - 1]) ** (index - last) if last else 0.0


class Settling(NamedTuple):
    wait_s: float
    #: The limit of the relative error that the wait leaves in a result.
    left: float


def shortest_wait(curves: Sequence[Curve], uncertainty: float, longest_s: float) -> Settling:
    """One wait for all steps, which keeps them evenly spaced. A result is a difference between two curves."""
    # At the longest wait, trust the job's `settling_time` unless a remainder exceeds the noise.
    chosen = Settling(longest_s, _apart(curve.seen(longest_s) for curve in curves))
    allowed, earliest_s = _LEFT_ALLOWED * uncertainty, max(curve.times_s[0] for curve in curves)
    if chosen.left > allowed:
        return chosen
    waits_s = {t for curve in curves for t in curve.times_s if earliest_s <= t < longest_s}
    # Backwards, so that a curve which only passes through its final value is not taken to have settled.
    seen = chosen.left
    for wait_s in sorted(waits_s, reverse=True):
        seen = max(seen, _apart(curve.seen(wait_s) for curve in curves))
        if seen > allowed:
            break
        if (left := max(seen, _apart(curve.possible(wait_s) for curve in curves))) <= allowed:
            chosen = Settling(wait_s, left)
    return chosen


def _apart(remainders: Iterable[float]) -> float:
    """A step that repeats the one before has nothing left, so remainders of one sign need not cancel."""
    ends = (0.0, *remainders)
    return max(ends) - min(ends)
