"""Statistics of one series of observations."""

import math
from collections.abc import Sequence
from itertools import repeat
from operator import sub


def mean(series: Sequence[float]) -> float:
    # Summing about the first value makes the mean of identical readings exactly that reading.
    first = series[0]
    return first + math.fsum(map(sub, series, repeat(first))) / len(series)


def standard_deviation(series: Sequence[float]) -> float:
    """The experimental standard deviation, with divisor n − 1 (GUM 4.2.2)."""
    centre = mean(series)
    return math.sqrt(math.fsum(map(pow, map(sub, series, repeat(centre)), repeat(2.0))) / (len(series) - 1))


def mean_angle_deg(series_deg: Sequence[float]) -> float:
    """The direction of the summed unit vectors, so that 179.9° and −179.9° give 180°."""
    angles = [math.radians(angle) for angle in series_deg]
    return math.degrees(math.atan2(math.fsum(map(math.sin, angles)), math.fsum(map(math.cos, angles))))


def angle_difference_deg(a_deg: float, b_deg: float) -> float:
    """a − b, the short way round."""
    return math.remainder(a_deg - b_deg, 360)
