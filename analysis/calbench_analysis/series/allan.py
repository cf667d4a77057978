"""The overlapping Allan deviation of evenly spaced readings."""

import math
from typing import NamedTuple

import numpy

from calbench_analysis.series.arrays import Array


class AllanPoint(NamedTuple):
    #: How many readings each average takes.
    readings: int
    deviation: float


def allan_deviations(values: Array) -> list[AllanPoint]:
    """Return the Allan deviation for averages of 1, 2, 4, … readings.

    It ends where the series holds fewer than three such averages, but always has the first.
    """
    centred = values - values[0]
    sums = numpy.concatenate(([0.0], numpy.cumsum(centred - centred.mean())))
    points, size = [], 1
    while size == 1 or 3 * size <= len(values):
        steps = (sums[2 * size :] - 2 * sums[size:-size] + sums[: -2 * size]) / size
        points.append(AllanPoint(size, math.sqrt(float(numpy.square(steps).mean()) / 2)))
        size *= 2
    return points
