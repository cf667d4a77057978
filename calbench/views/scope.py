"""The laboratory's scope as it is shown: marks on what lies outside, and no uncertainty below a CMC."""

import math
from dataclasses import replace

from calbench.results.calibration import Calibration
from calbench.views.numbers import figure_number
from calbench_analysis.conformity.findings import Finding
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.model import Figure, Input
from calbench_analysis.uncertainty.propagation import Budget, Term
from calbench_analysis.uncertainty.result import Result

MARK = "*"
_ALLOWANCE = "CMC allowance"


def marked(text: str, entry: Result | Finding) -> str:
    return f"{text}\u00a0{MARK}" if entry.in_scope is False else text


def legend_of(calibration: Calibration, *, is_marked: bool = True) -> Notice | None:
    """Say that results are outside the scope, if any is. A data file has a field in place of the mark."""
    if False not in (found := _places(calibration)):
        return None
    if is_marked:
        return Notice.of("scope.some_marked" if True in found else "scope.all_marked", mark=MARK)
    return Notice.of("scope.some_outside" if True in found else "scope.all_outside")


def accreditation_of(calibration: Calibration) -> str | None:
    """Return the laboratory's accreditation, unless it covers nothing on this certificate."""
    laboratory = calibration.job.laboratory
    return laboratory.accreditation if laboratory and _places(calibration) != {False} else None


def _places(calibration: Calibration) -> set[bool | None]:
    places: set[bool | None] = set()
    for found in (x.evaluation for x in (calibration, calibration.as_found) if x):
        places |= {x.in_scope for x in found.results} | {x.in_scope for x in found.findings.values()}
    return places


def as_certified(result: Result) -> Result:
    """Return the result without anything that states an uncertainty below its CMC (ILAC P14)."""
    if not result.cmc:
        return result
    model, trials = result.model, result.monte_carlo
    if any(_is_below_cmc(figure, result) for figure in model.as_published):
        model = replace(model, as_published=(), published_notes=(Notice.of("published.below_cmc"),))
    if trials:
        low, high = (float(stated(end, result.expanded_uncertainty)[0]) for end in trials.interval)
        trials = trials if high - low >= 2 * result.cmc else None
    return replace(result, model=model, budget=_adding_up(result), monte_carlo=trials)


def _is_below_cmc(figure: Figure, result: Result) -> bool:
    """All that a publication gives is an uncertainty or a limit of error."""
    size = 1.0 if figure.unit == result.unit else (result.model.level or 0.0) / 100
    return min(figure.value, float(figure_number(figure, result))) * size < result.cmc


def _adding_up(result: Result) -> Budget:
    """Return the budget, with a row more where that is needed for it to give the stated U."""
    budget = result.budget
    if result.expanded_uncertainty <= result.calculated_uncertainty:
        return budget
    u = result.expanded_uncertainty / result.coverage_factor
    kept = min(budget.standard_uncertainty / u, 1.0) ** 2
    unit, rest = result.model.unit, u * math.sqrt(1 - kept)
    allowance = Term(Input(_ALLOWANCE, rest * unit.size, unit), 1.0, rest, 1 - kept)
    terms = (*(replace(x, share=x.share * kept) for x in budget.terms), allowance)
    return replace(budget, standard_uncertainty=u, terms=terms)
