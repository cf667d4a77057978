"""What moves more slowly than a series lasts, and so is neither averaged down nor seen in s/√n.

1/f noise is as strong in one octave of time as in the next, so the slowest octaves that the series does
show stand for those beyond it. A few readings cannot tell such noise from white noise, so none is taken off.
"""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.readings import Row, is_from_run
from calbench_analysis.notices import Notice
from calbench_analysis.series.statistics import mean, standard_deviation
from calbench_analysis.uncertainty.drift_rows import with_drift_rows
from calbench_analysis.uncertainty.model import Distribution, Input, Model
from calbench_analysis.uncertainty.propagation import Term, propagate

_KEY = "Slow noise"
#: Of the rest of u. A scatter below this leaves no room for slow noise that would matter.
_SMALL = 0.2
_PARTS = 4
#: The variance between the quarters of a series holds about so many octaves of 1/f noise.
_OCTAVES_SEEN = 3
#: The weight of a series that is too short to have quarters.
_LEAST_IF_SHORT = 2.0

WEIGHS_MOST = Notice.of("series.slow_noise_weighs_most")


class Allowance(NamedTuple):
    model: Model
    notes: tuple[Notice, ...] = ()
    #: A series whose scatter is not small has no row, and nobody has said that it needs none.
    is_open: bool = False


def allowed_for(model: Model, job: Job, rows: Sequence[Row]) -> Allowance:
    """Return the model with the rows that its job asks for, or else with those that a run's series need."""
    if job.allows_for_slow_noise:
        return Allowance(with_rows(model))
    if not (wide := _not_small(model)):
        return Allowance(model)
    if job.slow_noise is None and is_from_run(rows):
        return Allowance(with_rows(model, wide), (Notice.of("note.slow_noise"),))
    return Allowance(model, (Notice.of("note.one_series"),), is_open=job.slow_noise is None)


def with_rows(model: Model, keys: Container[str] | None = None) -> Model:
    """Each follows the row of its series' scatter, and has that row's sensitivity."""
    wanted = {x.key for x in _lacking_a_row(model) if keys is None or x.key in keys}
    inputs = tuple(replace(x, drift=_slow_noise(x)) if x.key in wanted else x for x in model.inputs)
    return with_drift_rows(replace(model, inputs=inputs))


def _lacking_a_row(model: Model) -> list[Input]:
    """Return the series that may have slow noise, unless the laboratory has a row of its own for that."""
    taken = {x.key.casefold() for x in model.inputs}
    if _KEY.casefold() in taken:
        return []
    return [x for x in model.inputs if _weight(x) and _key_for(x).casefold() not in taken]


def _not_small(model: Model) -> set[str]:
    """Return the keys of the series whose s is above a fifth of the rest of u."""
    keys = {x.key for x in _lacking_a_row(model) if x.standard_uncertainty and not x.is_pooled}
    if not keys:
        return keys
    budget = propagate(model)
    return {
        x.input.key
        for x in budget.terms
        if x.input.key in keys
        and x.contribution * standard_deviation(x.input.series) / x.input.standard_uncertainty
        > _SMALL * budget.standard_uncertainty * math.sqrt(max(0.0, 1 - x.share))
    }


def over_scatter(scatter: Input) -> float:
    """The variance of its row over s²/n, as expected of independent readings."""
    return _PARTS * _weight(scatter)


def is_its_row(row: Input) -> bool:
    return row.evaluation == "A" and row.key.partition(",")[0] == _KEY


def weighs_most(terms: Iterable[Term]) -> bool:
    return sum(x.share for x in terms if is_its_row(x.input)) > 0.5


def _weight(each: Input) -> float:
    if len(each.series) < 2 or not each.octaves_unseen:
        return 0.0
    # Welch–Satterthwaite counts a short series twice. With a light row, k would fall by more than u grows.
    return max(each.octaves_unseen / _OCTAVES_SEEN, _LEAST_IF_SHORT if len(each.series) < _PARTS else 0.0)


def _slow_noise(scatter: Input) -> Input:
    means = _means_of_parts(scatter.series)
    u = standard_deviation(means) * math.sqrt(_weight(scatter))
    return Input(_key_for(scatter), u, scatter.unit, Distribution.T, len(means) - 1, evaluation="A")


def _key_for(scatter: Input) -> str:
    _, comma, of_what = scatter.key.partition(",")
    return _KEY + comma + of_what


def _means_of_parts(series: Sequence[float]) -> list[float]:
    parts = min(_PARTS, len(series))
    ends = [len(series) * n // parts for n in range(parts + 1)]
    return [mean(series[start:end]) for start, end in pairwise(ends)]
