"""The law of propagation of uncertainty (GUM 5) and the effective degrees of freedom (GUM G.4)."""

import math
from dataclasses import dataclass

from analysis.model import Input, Model


@dataclass(frozen=True)
class Term:
    """A budget row. `contribution` is in the result's unit; `sensitivity` is that per the input's unit."""

    input: Input
    sensitivity: float
    contribution: float
    share: float


@dataclass(frozen=True)
class Budget:
    """A first-order result, in the unit in which the model is shown."""

    value: float
    standard_uncertainty: float
    dof: float
    terms: tuple[Term, ...]


def propagate(model: Model) -> Budget:
    value, slopes = _differentiate(model)
    components = {x.name: slopes[x.name] * x.standard_uncertainty for x in model.inputs}
    variance = math.fsum(component**2 for component in components.values())
    variance += math.fsum(2 * r * components[a] * components[b] for a, b, r in model.correlations)
    variance = max(variance, 0.0)
    shares = {name: component**2 / variance if variance else 0.0 for name, component in components.items()}
    terms = tuple(
        Term(x, slopes[x.name] * x.unit.size, abs(components[x.name]), shares[x.name]) for x in model.inputs
    )
    inverse_dof = math.fsum(shares[x.name] ** 2 / x.dof for x in model.inputs)
    return Budget(value, math.sqrt(variance), 1 / inverse_dof if inverse_dof else math.inf, terms)


def _differentiate(model: Model) -> tuple[float, dict[str, float]]:
    import GTC

    # With u = 1 a component is the sensitivity itself, also for an input whose real u is zero.
    inputs = {x.name: GTC.ureal(x.value, 1.0) for x in model.inputs}
    output = model.function(inputs) / model.unit.size
    slopes = {name: float(GTC.reporting.u_component(output, x)) for name, x in inputs.items()}
    return float(GTC.value(output)), slopes
