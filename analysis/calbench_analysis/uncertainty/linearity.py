"""Whether first order can be trusted for a model, found without Monte Carlo."""

import math
from dataclasses import dataclass

import numpy

from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import significant
from calbench_analysis.uncertainty import correlation
from calbench_analysis.uncertainty.model import HALF_WIDTH_OVER_U, Model
from calbench_analysis.uncertainty.propagation import Budget, differentiate, estimates, value_at

#: In standard uncertainties: short enough for a derivative, long enough to stay clear of rounding.
_STEP = 0.05
#: A u of two significant digits is itself rounded by up to this share.
_MATTERS = 0.05
#: How far the model may bend away from its tangent over one input's range, in combined uncertainties.
_MOST_BEND = 0.25
#: The second-order terms cost inputs² × steps. Beyond this many inputs they would take seconds.
_MOST_INPUTS = 60


@dataclass(frozen=True)
class Linearity:
    #: u with the next terms of the Taylor series, where they can be had.
    second_order_uncertainty: float | None
    warning: Notice | None


def check_linearity(model: Model, budget: Budget) -> Linearity:
    u, second = budget.standard_uncertainty, _second_order(model, budget)
    shown = f"{significant(second or 0.0):f} {model.unit.symbol}".removesuffix(" 1")
    if not u and any(x.standard_uncertainty for x in model.inputs):
        cause = Notice.of("linearity.zero_at_first_order" if second else "linearity.zero", u=shown)
    elif second is not None and abs(second - u) > _MATTERS * u:
        cause = Notice.of("linearity.second_order", u=shown)
    elif bent := _bent_inputs(model, budget):
        cause = Notice.of("linearity.bent", inputs=bent)
    else:
        cause = None
    return Linearity(second, cause)


def _second_order(model: Model, budget: Budget) -> float | None:
    """The note to GUM 5.1.2, along independent directions so that it holds for correlated inputs too."""
    uncertain = [x for x in model.inputs if x.standard_uncertainty]
    if not 0 < len(uncertain) <= _MOST_INPUTS:
        return None
    names, values = [x.key for x in uncertain], estimates(model)
    sizes = numpy.array([x.standard_uncertainty for x in uncertain])
    directions = sizes[:, None] * correlation.root(correlation.matrix(names, model.correlations))
    gradients = []
    for shift in (0 * sizes, *(_STEP * directions.T), *(-_STEP * directions.T)):
        found = differentiate(
            model, values | {n: values[n] + float(s) for n, s in zip(names, shift, strict=True)}
        )
        if found is None:
            return None
        gradients.append(numpy.array([found[1][name] for name in names]) @ directions)
    first, (above, below) = gradients[0], numpy.split(numpy.array(gradients[1:]), 2)
    with numpy.errstate(all="ignore"):
        second, third = (above - below) / (2 * _STEP), (above - 2 * first + below) / _STEP**2
        variance = budget.standard_uncertainty**2 + (second**2).sum() / 2 + (third @ first).sum()
    return math.sqrt(variance) if 0 <= variance < math.inf else None


def _bent_inputs(model: Model, budget: Budget) -> list[str]:
    values, bent = estimates(model), []
    for term in budget.terms:
        x = term.input
        reach = HALF_WIDTH_OVER_U.get(x.distribution, 2.0) * x.standard_uncertainty
        for end in (x.value - reach, x.value + reach):
            tangent = budget.value + term.sensitivity / x.unit.size * (end - x.value)
            allowed = _MOST_BEND * budget.standard_uncertainty + 16 * math.ulp(budget.value)
            if not abs(value_at(model, values | {x.key: end}) - tangent) <= allowed:
                bent.append(x.label)
                break
    return bent
