"""Whether a series behaves as s/√n assumes: no drift, no memory from reading to reading, no outliers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import NormalDist

import numpy

from calbench_analysis.notices import Notice
from calbench_analysis.series.arrays import Array

#: How often each of the three tests raises an alarm on independent normal readings. It is this low
#: because one run has dozens of series, and warnings that are usually false go unread.
FALSE_ALARM_RATE = 0.003

_LEAST_READINGS = 4
#: In a long log even a harmless autocorrelation is significant; this one changes u by a tenth.
_LEAST_AUTOCORRELATION = 0.1
#: In standard deviations. A warm-up or a step is this large, and its residuals are correlated too.
_PLAIN_DRIFT = 1.5
_MOST_OUTLIERS = 20
#: Beyond this, Student's quantiles are the normal ones to 1 in 10⁴, and scipy need not be loaded for them.
_MANY_DOF = 100_000
#: A display that flickers by so many counts is not jumping.
_FLICKER_COUNTS = 2.5


@dataclass(frozen=True)
class Health:
    count: int
    standard_deviation: float = 0.0
    #: The change along the least-squares line from the first reading to the last.
    drift: float = 0.0
    drifts: bool = False
    #: At lag 1. None for readings that do not vary.
    autocorrelation: float | None = None
    is_autocorrelated: bool = False
    #: Places in the series, counted from 0.
    outliers: tuple[int, ...] = ()

    def warnings(self, name_of: Callable[[int], str]) -> list[Notice]:
        """`name_of` says where to find the reading at a place: `row 3`."""
        found = []
        if self.drifts:
            deviations = abs(self.drift) / self.standard_deviation
            found.append(
                Notice.of("series.rises" if self.drift > 0 else "series.falls", deviations=deviations)
            )
        if self.is_autocorrelated and self.autocorrelation is not None:
            r = self.autocorrelation
            factor = math.sqrt(min((1 + r) / (1 - r), self.count))
            found.append(Notice.of("series.autocorrelated", lag_1=r, factor=factor))
        if count := len(self.outliers):
            code = {1: "series.outlier", _MOST_OUTLIERS: "series.many_outliers"}.get(count, "series.outliers")
            found.append(Notice.of(code, count=count, places=[name_of(x) for x in self.outliers]))
        return found


def examine(series: Sequence[float] | Array, *, least_jump: float | None = None, step: float = 0.0) -> Health:
    """The three tests, on readings in the order taken.

    Where all the other readings are identical, Grubbs' test rejects any that differs, even by one count.
    Such a reading is an outlier only beyond `least_jump`: by default, a few units of the last decimal.
    `step` is one count of a coarse display, for a series in which finer noise hides it.
    """
    values = numpy.asarray(series, dtype=float)
    count, deviations = len(values), values - values[0]
    deviations -= deviations.mean()
    scale = float(numpy.abs(deviations).max())
    if scale <= math.ulp(values[0]):
        return Health(count)
    deviations /= scale
    squares = float(deviations @ deviations)
    places = numpy.linspace(-0.5, 0.5, count)
    slope = float(places @ deviations / (places @ places))
    autocorrelation = float(deviations[1:] @ deviations[:-1]) / squares
    # A display that only flickers between two counts shows nothing but its resolution.
    enough = count >= _LEAST_READINGS and float(numpy.ptp(values)) > 1.5 * step
    return Health(
        count,
        scale * math.sqrt(squares / (count - 1)),
        scale * slope,
        enough and _drifts(slope, places, deviations),
        autocorrelation,
        enough and autocorrelation > _LEAST_AUTOCORRELATION and _steps_are_too_small(deviations, squares),
        _outliers(values, deviations, scale, least_jump, step) if enough else (),
    )


def _critical_t(dof: int, tail: float) -> float:
    if dof > _MANY_DOF:
        return -NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit

    return float(-stdtrit(dof, tail))


def _drifts(slope: float, places: Array, deviations: Array) -> bool:
    """Student's test of the slope. A slight one must also exceed what correlated readings wander anyway."""
    residuals = deviations - slope * places
    dof, squares = len(places) - 2, float(residuals @ residuals)
    variance = squares / dof / float(places @ places)
    if squares and abs(slope) < _PLAIN_DRIFT * deviations.std():
        r = max(0.0, float(residuals[1:] @ residuals[:-1]) / squares)
        variance *= (1 + r) / (1 - r)
    return bool(abs(slope) > _critical_t(dof, FALSE_ALARM_RATE / 2) * math.sqrt(variance))


def _steps_are_too_small(deviations: Array, squares: float) -> bool:
    """Von Neumann's test, one-sided, with the beta distribution that has the statistic's variance."""
    from scipy.special import betaincinv

    count, steps = len(deviations), numpy.diff(deviations)
    shape = ((count**2 - 1) / (count - 2) - 1) / 2
    return bool(steps @ steps / squares < 4 * betaincinv(shape, shape, FALSE_ALARM_RATE))


def _outliers(
    values: Array, deviations: Array, scale: float, least_jump: float | None, step: float
) -> tuple[int, ...]:
    """Grubbs' two-sided test, repeated in Rosner's way so that one outlier cannot hide another."""
    ranked, low, high, centre = numpy.sort(deviations), 0, len(values), deviations.mean()
    suspects: list[int] = []
    confirmed = 0
    while ranked[low] < ranked[high - 1] and len(suspects) < min(_MOST_OUTLIERS, max(1, len(values) // 5)):
        count = high - low
        if centre - ranked[low] > ranked[high - 1] - centre:
            rank, low = low, low + 1
        else:
            rank = high = high - 1
        suspects.append(rank)
        rest = ranked[low:high]
        centre = rest.mean()
        distance = abs(ranked[rank] - centre)
        # Grubbs' G in the form of a t statistic against the other readings.
        critical = _critical_t(count - 2, FALSE_ALARM_RATE / (2 * count)) * math.sqrt(count / (count - 1))
        if distance > critical * rest.std(ddof=1):
            gaps = numpy.diff(rest)
            if gaps.any():
                jump = _FLICKER_COUNTS * gaps[gaps > 0].min() * scale
            else:
                jump = _FLICKER_COUNTS * _last_decimal(values) if least_jump is None else least_jump
            confirmed = len(suspects) if distance * scale > max(jump, _FLICKER_COUNTS * step) else confirmed
    return tuple(sorted(numpy.argsort(deviations)[suspects[:confirmed]].tolist())) if confirmed else ()


def _last_decimal(values: Array) -> float:
    exponents = (Decimal(f"{x:.14g}").as_tuple().exponent for x in numpy.unique(values))
    return float(10.0 ** min(0, *map(int, exponents)))
