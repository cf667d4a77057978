"""What moves more slowly than a series lasts, and so is neither averaged down nor seen in s/√n.

1/f noise is as strong in one octave of time as in the next, so the slowest octaves that the series does
show stand for those beyond it. A few readings cannot tell such noise from white noise, so none is taken off.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from calbench_analysis.notices import Notice
from calbench_analysis.series.statistics import mean, standard_deviation
from calbench_analysis.uncertainty.drift_rows import with_drift_rows
from calbench_analysis.uncertainty.model import Distribution, Input, Model
from calbench_analysis.uncertainty.propagation import Term

_KEY = "Slow noise"
_PARTS = 4
#: The variance between the quarters of a series holds about so many octaves of 1/f noise.
_OCTAVES_SEEN = 3
#: The weight of a series that is too short to have quarters.
_LEAST_IF_SHORT = 2.0

WEIGHS_MOST = Notice.of("series.slow_noise_weighs_most")


def with_rows(model: Model) -> Model:
    """Each follows the row of its series' scatter, and has that row's sensitivity."""
    inputs = tuple(replace(each, drift=_slow_noise(each)) if _weight(each) else each for each in model.inputs)
    return with_drift_rows(replace(model, inputs=inputs))


def over_scatter(scatter: Input) -> float:
    """The variance of its row over s²/n, as expected of independent readings."""
    return _PARTS * _weight(scatter)


def weighs_most(terms: Iterable[Term]) -> bool:
    return (
        sum(x.share for x in terms if x.input.evaluation == "A" and x.input.key.partition(",")[0] == _KEY)
        > 0.5
    )


def _weight(each: Input) -> float:
    if len(each.series) < 2 or not each.octaves_unseen:
        return 0.0
    # Welch–Satterthwaite counts a short series twice. With a light row, k would fall by more than u grows.
    return max(each.octaves_unseen / _OCTAVES_SEEN, _LEAST_IF_SHORT if len(each.series) < _PARTS else 0.0)


def _slow_noise(scatter: Input) -> Input:
    means = _means_of_parts(scatter.series)
    u = standard_deviation(means) * math.sqrt(_weight(scatter))
    _, comma, of_what = scatter.key.partition(",")
    return Input(_KEY + comma + of_what, u, scatter.unit, Distribution.T, len(means) - 1, evaluation="A")


def _means_of_parts(series: Sequence[float]) -> list[float]:
    parts = min(_PARTS, len(series))
    ends = [len(series) * n // parts for n in range(parts + 1)]
    return [mean(series[start:end]) for start, end in pairwise(ends)]
