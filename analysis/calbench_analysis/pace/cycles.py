"""When more cycles would no longer lower U.

Stopping because s happens to be small would make U too small. So the rule takes the scatter at its upper
confidence bound, and stops only where even that is a small part of the budget.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from calbench_analysis.jobs.extra_budget import extended, own_effects
from calbench_analysis.jobs.job import Job, Point
from calbench_analysis.jobs.readings import ReadingsError, Row
from calbench_analysis.pace.drift import Slope
from calbench_analysis.pace.slow_noise import over_scatter
from calbench_analysis.uncertainty.drift_rows import with_drift_rows
from calbench_analysis.uncertainty.model import Model, ModelError
from calbench_analysis.uncertainty.propagation import propagate

_CONFIDENCE = 0.95
#: What the cycles that are left out could have taken off u.
_GAIN_FORGONE = 0.03
#: Of u: how far they could have moved the mean, had the series' trend gone on.
_SHIFT_FORGONE = 1 / 3

Models = Callable[[Any, Any, Sequence[Row]], Iterator[Model]]
#: The number of the cycle just done, and what gives the point's rows with it -> whether it was the last.
IsEnough = Callable[[int, Callable[[], Sequence[Row]]], bool]


def stopping_rule(job: Job, point: Point, models: Models, most: int, *scatter: str) -> IsEnough | None:
    """Return the rule for cycles that average down the rows with the keys `scatter`, or None to take all."""
    if not job.is_adaptive or most <= job.least_repeats:
        return None
    return _Rule(job, point, models, most, scatter)


@dataclass(frozen=True)
class _Rule:
    job: Job
    point: Point
    models: Models
    most: int
    scatter: Collection[str]

    def __call__(self, taken: int, rows_so_far: Callable[[], Sequence[Row]]) -> bool:
        if taken >= self.most or not self._is_due(taken):
            return False
        rows = rows_so_far()
        used = taken - sum(bool(row.excluded) and row.number <= taken for row in rows)
        if used < self.job.least_repeats:
            return False
        verdicts = []
        # A point's later results may still lack their readings.
        with suppress(ReadingsError):
            for model in self.models(self.job, self.point, [row for row in rows if not row.excluded]):
                if any(x.key in self.scatter for x in model.inputs):
                    verdicts.append(self._is_enough_for(model, used, self.most - taken))
        return bool(verdicts) and all(verdicts)

    @staticmethod
    def _is_due(taken: int) -> bool:
        """Each look goes through all rows, so a long series gets about 16 of them in each doubling."""
        return taken % (1 << max(0, taken.bit_length() - 5)) == 0

    def _is_enough_for(self, model: Model, used: int, more: int) -> bool:
        name, measurand = self.point.name, self.job.measurand_at(self.point, model.quantity)
        extra_rows = own_effects(self.job.extra_budget, name, model, measurand)
        try:
            budget = propagate(extended(with_drift_rows(model), extra_rows))
        except ModelError:
            return False
        terms = [term for term in budget.terms if term.input.key in self.scatter]
        if not model.series_step and not any(term.input.standard_uncertainty for term in terms):
            return False  # The display hides the scatter, and nothing says how coarse it is.
        rest = budget.standard_uncertainty**2 - sum(term.contribution**2 for term in terms)
        at_most = sum(term.contribution**2 * variance_bound(term.input.dof) for term in terms)
        if self.job.allows_for_slow_noise:  # More cycles may lower that row too.
            at_most += sum(term.contribution**2 * over_scatter(term.input) for term in terms)
        slopes = (Slope.of(range(len(x)), x).value for x in model.series.values() if len(x) > 2)
        shift = max(map(abs, slopes), default=0.0) / model.unit.size * more / 2
        gains_little = at_most * more / (used + more) <= ((1 + _GAIN_FORGONE) ** 2 - 1) * rest
        return gains_little and shift**2 <= _SHIFT_FORGONE**2 * rest


def variance_bound(dof: float) -> float:
    """σ²/s² at its upper confidence bound."""
    from scipy.special import chdtri

    return dof / float(chdtri(dof, _CONFIDENCE)) if math.isfinite(dof) else 1.0
