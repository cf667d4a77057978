"""The law of propagation of uncertainty (GUM 5) and the effective degrees of freedom (GUM G.4)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy

from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.correlation import groups
from calbench_analysis.uncertainty.functions import is_uncertain, total
from calbench_analysis.uncertainty.model import Input, Model, ModelError

#: What is left of the variance where correlated terms cancel exactly.
_RESIDUE = 1e-15
#: Of the scatter of three readings.
_MOST_DOF_IF_SHORT = 2


@dataclass(frozen=True)
class Term:
    """A budget row. `contribution` is in the result's unit; `sensitivity` is that per the input's unit.

    `share` is the row's part of the variance, with half of each of its covariances: shares add up to 1.
    """

    input: Input
    sensitivity: float
    contribution: float
    share: float


class Part(NamedTuple):
    """A row, or a set of correlated rows, that is independent of the rest of its budget."""

    share: float
    dof: float
    #: It rests on the scatter of two or three readings.
    is_short: bool


@dataclass(frozen=True)
class Budget:
    """A first-order result, in the unit in which the model is shown."""

    value: float
    standard_uncertainty: float
    dof: float
    terms: tuple[Term, ...]
    notes: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()
    parts: tuple[Part, ...] = ()


def propagate(model: Model) -> Budget:
    value, slopes, warnings = _linearise(model)
    components = {x.key: slopes[x.key] * x.standard_uncertainty for x in model.inputs}
    # Relative to the largest component, so that no square overflows or vanishes.
    scale = max(map(abs, components.values()), default=0.0) or 1.0
    scaled = {name: component / scale for name, component in components.items()}
    parts = {name: component**2 for name, component in scaled.items()}
    for a, b, r in model.correlations:
        parts[a] += r * scaled[a] * scaled[b]
        parts[b] += r * scaled[a] * scaled[b]
    if not all(abs(number) < 1e150 for number in (value, *components.values())):
        raise ModelError("the result or its uncertainty is too large to compute with")
    variance = math.fsum(parts.values())
    variance = variance if variance > _RESIDUE else 0.0
    shares = {name: part / variance if variance else 0.0 for name, part in parts.items()}
    terms = tuple(
        Term(x, slopes[x.key] * x.unit.size, abs(components[x.key]), shares[x.key]) for x in model.inputs
    )
    independent, notes, doubts = _independent_parts(model, terms)
    u, dof = scale * math.sqrt(variance), effective_dof(independent)
    return Budget(value, u, dof, terms, tuple(notes), (*warnings, *doubts), tuple(independent))


def effective_dof(parts: Iterable[Part], whole: float = 1.0) -> float:
    """Welch–Satterthwaite, for parts whose shares add up to `whole`."""
    inverse = math.fsum((x.share / whole) ** 2 / x.dof for x in parts)
    return 1 / inverse if inverse > 1e-300 else math.inf


def estimates(model: Model) -> dict[str, float]:
    return {x.key: x.value for x in model.inputs}


def value_at(model: Model, values: Mapping[str, float]) -> float:
    """The model's value in the unit shown; not finite where it has none."""
    with numpy.errstate(all="ignore"):
        return float(model.function({name: numpy.float64(x) for name, x in values.items()}) / model.unit.size)


def differentiate(model: Model, values: Mapping[str, float]) -> tuple[float, dict[str, float]] | None:
    """The value and the exact partial derivatives at `values`, where they exist."""
    if model.function is total:
        return value_at(model, values), dict.fromkeys(values, 1 / model.unit.size)
    import GTC

    try:
        # With u = 1 a component is the sensitivity itself, also for an input whose real u is zero.
        inputs = {name: GTC.ureal(x, 1.0) for name, x in values.items()}
        with numpy.errstate(all="ignore"):
            output = model.function(inputs) / model.unit.size
        value = float(GTC.value(output))
        slopes = {
            name: float(GTC.reporting.u_component(output, x)) if is_uncertain(output) else 0.0
            for name, x in inputs.items()
        }
    except (ArithmeticError, ValueError, TypeError):  # TypeError: a power came out complex
        return None
    return (value, slopes) if all(map(math.isfinite, (value, *slopes.values()))) else None


def _linearise(model: Model) -> tuple[float, dict[str, float], tuple[Notice, ...]]:
    values = estimates(model)
    if exact := differentiate(model, values):
        return *exact, ()
    value = value_at(model, values)
    if not math.isfinite(value):
        raise ModelError(
            "the model has no finite value at the inputs' values: look for a division by zero, "
            "an overflow, or a root or logarithm of a negative number"
        )
    slopes = {}
    for x in model.inputs:
        step = x.standard_uncertainty
        above, below = (value_at(model, values | {x.key: x.value + shift}) for shift in (step, -step))
        slopes[x.key] = (above - below) / (2 * step) if step else 0.0
        if not math.isfinite(slopes[x.key]):
            raise ModelError(f"the model has no derivative at {x.label}'s value, and no value on one side")
    return value, slopes, (Notice.of("budget.no_derivative"),)


def _independent_parts(
    model: Model, terms: tuple[Term, ...]
) -> tuple[list[Part], list[Notice], list[Notice]]:
    """Return what Welch–Satterthwaite goes over, with notes and warnings.

    Correlated inputs of equal degrees of freedom are taken to come from one set of simultaneous
    observations, as in GUM H.2. Their joint variance then has those degrees of freedom.
    """
    active = {term.input.key: term for term in terms if term.contribution}
    parts, notes, warnings = [], [], []
    for group in groups(active, model.correlations):
        dofs = {active[name].input.dof for name in group}
        inputs = (active[name].input for name in group)
        is_short = any(x.evaluation == "A" and x.dof <= _MOST_DOF_IF_SHORT for x in inputs)
        parts.append(Part(math.fsum(active[name].share for name in group), min(dofs), is_short))
        rows = [active[key].input.label for key in group]
        if len(dofs) > 1:
            warnings.append(Notice.of("budget.unequal_dof", rows=rows, dof=min(dofs)))
        elif len(group) > 1 and math.isfinite(min(dofs)):
            notes.append(Notice.of("note.simultaneous", rows=rows, dof=min(dofs)))
    return parts, notes, warnings
