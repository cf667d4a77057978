"""The mean of a series, where the laboratory knows the scatter of such readings already (GUM 4.2.4)."""

import math
from collections.abc import Sequence

from calbench_analysis.notices import Notice
from calbench_analysis.series.statistics import mean, standard_deviation
from calbench_analysis.uncertainty.model import Distribution, Input, Unit

#: A series that has the pooled scatter is taken for a noisier one as seldom as this.
_FALSE_ALARMS = 0.01


def pooled_mean(
    key: str, series: Sequence[float], unit: Unit, pooled: tuple[float, float] | None, averaged: int = 0
) -> tuple[Input, tuple[Notice, ...]]:
    """Return the mean as an input, and a note on whose scatter it has.

    `pooled` is s with its degrees of freedom, and u is that of a mean of `averaged` readings, or of all.
    A pooled figure says nothing of an item that is noisier than those before it, which keeps its own s.
    """
    own = (standard_deviation(series), len(series) - 1) if len(series) > 1 else None
    is_pooled = bool(pooled and not (own and _exceeds(own, pooled)))
    chosen = pooled if is_pooled else own
    assert chosen, "a single reading needs a pooled figure"
    s, dof = chosen
    u = s / math.sqrt(averaged or len(series))
    scatter = Input(key, u, unit, Distribution.T, dof, mean(series), "A", series=series, is_pooled=is_pooled)
    if is_pooled:
        return scatter, (Notice.of("note.earlier_study", dof=dof),)
    return scatter, (Notice.of("note.noisier_than_study"),) if pooled else ()


def _exceeds(own: tuple[float, float], pooled: tuple[float, float]) -> bool:
    """Fisher's test, one-sided."""
    from scipy.special import fdtri

    return own[0] ** 2 > float(fdtri(own[1], min(pooled[1], 1e9), 1 - _FALSE_ALARMS)) * pooled[0] ** 2
