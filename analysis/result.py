"""A stated result: value, uncertainty and budget, and its form in JSON."""

import math
from dataclasses import dataclass
from typing import Any

from analysis.coverage import Coverage
from analysis.model import Model
from analysis.propagation import Budget, Term, propagate


@dataclass(frozen=True)
class Result:
    point: str | None
    model: Model
    budget: Budget
    coverage_factor: float
    coverage_probability: float
    expanded_uncertainty: float

    @property
    def quantity(self) -> str:
        return self.model.quantity

    @property
    def unit(self) -> str:
        return self.model.unit.symbol

    @property
    def value(self) -> float:
        return self.budget.value

    @property
    def notes(self) -> tuple[str, ...]:
        return self.model.notes

    def as_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "point": self.point,
            "quantity": self.quantity,
            "unit": self.unit,
            "value": self.value,
            "u": self.budget.standard_uncertainty,
            "dof": _finite(self.budget.dof),
            "k": self.coverage_factor,
            "U": self.expanded_uncertainty,
            "coverage_probability": self.coverage_probability,
            **{figure.key: figure.value for figure in self.model.figures},
        }
        if self.model.as_published:
            document["as_published"] = {figure.key: figure.value for figure in self.model.as_published}
        return document | {"notes": list(self.notes), "budget": [_term_json(t) for t in self.budget.terms]}


def state(model: Model, coverage: Coverage, point: str | None = None, trials: int | None = None) -> Result:
    budget = propagate(model)
    k, probability = coverage.factor(budget.dof)
    return Result(point, model, budget, k, probability, k * budget.standard_uncertainty)


def _term_json(term: Term) -> dict[str, Any]:
    return {
        "name": term.input.name,
        "type": term.input.evaluation,
        "distribution": str(term.input.distribution),
        "u": term.input.standard_uncertainty / term.input.unit.size,
        "unit": term.input.unit.symbol,
        "sensitivity": term.sensitivity,
        "contribution": term.contribution,
        "dof": _finite(term.input.dof),
        "share": term.share,
    }


def _finite(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None
