"""A stated result: value, uncertainty and budget, and its form in JSON."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from calbench_analysis.notices import Notice
from calbench_analysis.quantities.prefixes import prefix_for
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.coverage import Coverage, CoverageRule, rectangular_normal_factor
from calbench_analysis.uncertainty.model import Distribution, Figure, Model
from calbench_analysis.uncertainty.monte_carlo import DEFAULT_SEED, MonteCarlo, simulate
from calbench_analysis.uncertainty.propagation import Budget, Term, propagate

#: The rest of a budget over its largest rectangular term. EA-4/02 S9.14 allows its rule up to the
#: first figure; up to the second, k is still visibly below the normal distribution's.
_RECTANGULAR_RULE_HOLDS = 0.3
_RECTANGULAR_SHOWS = 0.5
#: The ends of an interval from a t distribution with so few degrees of freedom settle slowly.
_ABOUT_THE_SAME = 1.05


@dataclass(frozen=True)
class Result:
    point: str | None
    model: Model
    budget: Budget
    coverage_rule: CoverageRule
    coverage_factor: float
    coverage_probability: float
    #: What the budget gives, before any CMC floor.
    calculated_uncertainty: float
    #: What is stated.
    expanded_uncertainty: float
    monte_carlo: MonteCarlo | None = None
    #: For whoever reads the certificate.
    notes: tuple[Notice, ...] = ()
    #: For whoever signs it.
    warnings: tuple[Notice, ...] = ()
    #: The least U that the laboratory may state.
    cmc: float = 0.0
    #: Whether a row of the laboratory's scope covers it. None where the laboratory states no scope.
    in_scope: bool | None = None

    @property
    def quantity(self) -> str:
        return self.model.quantity

    @property
    def unit(self) -> str:
        return self.model.unit.symbol

    @property
    def value(self) -> float:
        return self.budget.value

    def stated(self) -> tuple[str, str]:
        """The value and U, as they are printed."""
        return stated(self.value, self.expanded_uncertainty, self.model.rounding_interval, least=self.cmc)

    def shown(self, scale: float | None = None) -> tuple[str, str, str]:
        """The same with its unit, for a display. A prefix suits `scale`, or else U."""
        if not self.model.takes_prefix:
            return *self.stated(), self.unit
        prefix, power = prefix_for(scale or self.expanded_uncertainty)
        value, expanded, least = (x / 10.0**power for x in (self.value, self.expanded_uncertainty, self.cmc))
        return *stated(value, expanded, least=least), prefix + self.unit

    def with_note(self, note: Notice) -> Self:
        return replace(self, notes=(*self.notes, note.about(self.model.label)))

    def not_below(self, cmc: float) -> Self:
        """The same result, with U raised to the laboratory's CMC where it was smaller (ILAC P14)."""
        if cmc <= self.expanded_uncertainty:
            return replace(self, cmc=cmc)
        # The shape of a budget that no longer gives U says nothing of k.
        notes = tuple(x for x in self.notes if x.code != "note.rectangular")
        return replace(self, expanded_uncertainty=cmc, cmc=cmc, notes=notes).with_note(Notice.of("note.cmc"))

    def with_figure(self, figure: Figure) -> Self:
        return replace(self, model=replace(self.model, figures=(*self.model.figures, figure)))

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
            "coverage_rule": str(self.coverage_rule),
            **{figure.key: figure.value for figure in self.model.figures},
        }
        if self.point is not None:
            document["in_scope"] = self.in_scope
        if self.expanded_uncertainty > self.calculated_uncertainty:
            document["U_calculated"] = self.calculated_uncertainty
        if self.model.as_published:
            document["as_published"] = {figure.key: figure.value for figure in self.model.as_published}
        if self.monte_carlo:
            document["monte_carlo"] = self.monte_carlo.as_json()
        if self.model.correlations:
            document["correlations"] = [list(entry) for entry in self.model.correlations]
        notes = (*self.notes, *self.model.published_notes)
        return document | {
            "notes": [note.text for note in notes],
            "notices": [note.as_json() for note in notes],
            "budget": [_term_json(t) for t in self.budget.terms],
        }


def state(
    model: Model,
    coverage: Coverage,
    point: str | None = None,
    trials: int | None = None,
    seed: int = DEFAULT_SEED,
) -> Result:
    """`trials` adds Monte Carlo results beside the stated ones, which it never changes."""
    budget, rule = propagate(model), coverage.rule
    shown = simulate(model, budget, trials, coverage.probability, seed) if trials else None
    if coverage.rule is CoverageRule.MONTE_CARLO:
        deciding = (
            shown
            if shown and trials == coverage.trials
            else simulate(model, budget, coverage.trials, coverage.probability, seed)
        )
        shown, expanded, probability = shown or deciding, deciding.half_width, coverage.probability
        u = budget.standard_uncertainty or deciding.standard_uncertainty
        k = expanded / u if u else coverage.factor(budget.dof)[0]
    else:
        rule, k, probability = coverage.applied_to(budget)
        k = max(k, _least_factor(budget)) if coverage.is_default else k
        expanded = k * budget.standard_uncertainty
    notes = (*model.notes, *budget.notes, *_notes(model, budget, coverage))
    warnings = (*budget.warnings, *_warnings(budget, coverage, shown, expanded))
    return Result(point, model, budget, rule, k, probability, expanded, expanded, shown, notes, warnings)


def _least_factor(budget: Budget) -> float:
    """Return the k below which U would be less than the U at k = 2 of a certificate that it rests on."""
    u = budget.standard_uncertainty
    shares = ((min(t.input.certified_k or 0.0, 2.0), abs(t.contribution)) for t in budget.terms)
    return max((k * min(part / u, 1.0) for k, part in shares), default=0.0) if u else 0.0


def _largest_rectangular(budget: Budget) -> tuple[str, float]:
    """Return the label of the largest rectangular term, and the rest of the budget over that term."""
    terms = [t for t in budget.terms if t.input.distribution is Distribution.RECTANGULAR and t.share > 0]
    if not terms:
        return "", math.inf
    largest = max(terms, key=lambda term: term.contribution)
    rest = (budget.standard_uncertainty / largest.contribution) ** 2 - 1
    # Below zero, a correlated term cancels part of it.
    return largest.input.label, math.sqrt(abs(rest)) if rest > -1e-9 else math.inf


def _notes(model: Model, budget: Budget, coverage: Coverage) -> list[Notice]:
    name, rest = _largest_rectangular(budget)
    if coverage.rule in (CoverageRule.MONTE_CARLO, CoverageRule.RECTANGULAR) or rest > _RECTANGULAR_SHOWS:
        return []
    k = rectangular_normal_factor(coverage.probability, rest)
    note = Notice.of("note.rectangular", row=name, k=[round(k, 2)], percent=coverage.probability * 100)
    return [note.about(model.label)]


def _warnings(
    budget: Budget, coverage: Coverage, monte_carlo: MonteCarlo | None, expanded: float
) -> list[Notice]:
    warnings = list(monte_carlo.warnings) if monte_carlo else []
    if (
        coverage.rule is CoverageRule.RECTANGULAR
        and _largest_rectangular(budget)[1] > _RECTANGULAR_RULE_HOLDS
    ):
        warnings.append(Notice.of("coverage.not_rectangular"))
    # An interval that is only too wide, as with most rectangular inputs, endangers nobody.
    is_exceeded = monte_carlo and monte_carlo.exceeds_first_order
    # With a short series, a default rule does not state the interval that was tested.
    has_own_t = coverage.is_default and any(x.is_short for x in budget.parts)
    is_covered = has_own_t and monte_carlo and monte_carlo.half_width <= _ABOUT_THE_SAME * expanded
    if is_exceeded and coverage.rule is not CoverageRule.MONTE_CARLO and not is_covered:
        warnings.append(Notice.of("monte_carlo.exceeds_first_order"))
    return warnings


def _term_json(term: Term) -> dict[str, Any]:
    return {
        "key": term.input.key,
        "name": term.input.label,
        "type": term.input.evaluation,
        "distribution": term.input.distribution_name,
        "value": term.input.shown_estimate,
        "u": term.input.standard_uncertainty / term.input.unit.size,
        "unit": term.input.unit.symbol,
        "sensitivity": term.sensitivity,
        "contribution": term.contribution,
        "dof": _finite(term.input.dof),
        "share": term.share,
    }


def _finite(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None
