"""The result of a budget file."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document
from calbench_analysis.formulas.budget_file import BUDGET_FORMAT, BudgetFile
from calbench_analysis.jobs.statement import checked_probability
from calbench_analysis.notices import Notice, sentences
from calbench_analysis.quantities.parsing import RATIO, parse_quantity
from calbench_analysis.schema import RefusalError
from calbench_analysis.series.health import examine
from calbench_analysis.uncertainty.coverage import CoverageRule
from calbench_analysis.uncertainty.linearity import check_linearity
from calbench_analysis.uncertainty.model import Figure, ModelError
from calbench_analysis.uncertainty.monte_carlo import DEFAULT_SEED
from calbench_analysis.uncertainty.result import Result, state

#: Where first order is in doubt, an interval from Monte Carlo that is so much wider takes its place.
_WIDER = 1.05


def work_out(
    document: Document, *, trials: int | None = None, probability: str | None = None, seed: int = DEFAULT_SEED
) -> Result:
    """`probability` takes the place of the file's, and of a fixed k."""
    document.require_format(BUDGET_FORMAT)
    file = document.validate(BudgetFile)
    choice = file.coverage
    if probability is not None:
        rule = CoverageRule.STUDENT if choice.rule is CoverageRule.FIXED else choice.rule
        choice = choice.model_copy(update={"rule": rule, "probability": _probability(probability)})
    coverage = replace(choice.coverage(), is_default="coverage" not in file.model_fields_set)
    try:
        model, of_formula = file.build()
        result = state(model, coverage, trials=trials, seed=seed)
    except RefusalError as error:
        raise document.error(error.place, str(error)) from error
    except ModelError as error:
        raise document.error(("model",), str(error)) from error
    warnings = list(of_formula)
    for name, series in model.series.items():
        warnings += [x.about(name) for x in examine(series).warnings(lambda i: f"observation {i + 1}")]
    linearity = check_linearity(model, result.budget)
    if linearity.warning and coverage.is_default:
        with suppress(ModelError):
            by_trials = replace(coverage, rule=CoverageRule.MONTE_CARLO)
            sampled_result = state(model, by_trials, trials=trials, seed=seed)
            if sampled_result.expanded_uncertainty > _WIDER * result.expanded_uncertainty:
                result = sampled_result
    if linearity.warning:
        code = "linearity.checked" if result.monte_carlo else "linearity.check"
        warnings.append(Notice.of(code, doubt=linearity.warning))
    sampled = result.monte_carlo
    is_too_wide = sampled and sampled.first_order_holds is False and not sampled.exceeds_first_order
    if is_too_wide and choice.rule in (CoverageRule.STUDENT, CoverageRule.FIXED):
        warnings.append(Notice.of("monte_carlo.within_first_order"))
    if linearity.second_order_uncertainty is not None:
        figure = Figure(
            "u_second_order", "u to second order", linearity.second_order_uncertainty, result.unit
        )
        result = result.with_figure(figure)
    return replace(result, warnings=(*warnings, *result.warnings))


def as_json(result: Result) -> dict[str, Any]:
    document = {"format": BUDGET_FORMAT, **result.as_json(), "warnings": sentences(result.warnings)}
    document["notices"] += [x.as_json() for x in result.warnings]
    return document


def _probability(text: str) -> float:
    try:
        return checked_probability(parse_quantity(text, RATIO))
    except ValueError as error:
        raise InputError(str(error), key="probability") from error
