"""A job's tolerances and decision rule, applied to its results."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from calbench_analysis.conformity.borderline import guard_band_of
from calbench_analysis.conformity.rules import (
    Conformity,
    Verdict,
    decide,
    probability_of_conformity,
    uncertainty_ratio,
    worst,
)
from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.evaluation import Evaluation
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import as_decimal
from calbench_analysis.uncertainty.result import Result


@dataclass(frozen=True)
class Verdicts:
    #: By point and quantity, for the results that have a tolerance.
    statements: dict[tuple[str, str], Conformity]
    #: None where the job gives no tolerance.
    overall: Verdict | None
    warnings: list[Notice]

    def of(self, result: Result) -> Conformity | None:
        return self.statements.get((str(result.point), result.quantity))


def judge(job: Job, evaluation: Evaluation) -> Verdicts:
    quantities = defaultdict(set)
    for result in evaluation.results:
        quantities[result.point].add(result.quantity)
    limits = {point.name: job.limits_at(point, quantities[point.name]) for point in job.points}
    statements = {
        (str(result.point), result.quantity): _judge_result(job, result, found)
        for result in evaluation.results
        if (found := limits[str(result.point)].get(result.quantity))
    }
    verdicts, warnings = [statement.verdict for statement in statements.values()], []
    unfinished = set(evaluation.unfinished)
    for point in job.points:
        unmet = [quantity for quantity in limits[point.name] if (point.name, quantity) not in statements]
        # A job's tolerance need not meet a result at every point; one that the point itself names must.
        named = point.tolerance and any(name in unmet for name in point.tolerance.by_name or ())
        if limits[point.name] and point.name in unfinished:
            verdicts.append(Verdict.UNDECIDED)
        elif unmet and (named or len(unmet) == len(limits[point.name])):
            verdicts.append(Verdict.UNDECIDED)
            warnings.append(Notice.of("tolerance.no_result", point.name, quantities=unmet))
    # Such a pass says next to nothing, which a reader of the verdict alone would not guess.
    weak = [
        name
        for (name, _), x in statements.items()
        if x.verdict is Verdict.PASS and (x.test_uncertainty_ratio or 1.0) < 1
    ]
    if weak:
        warnings.append(Notice.of("tolerance.below_u", points=list(dict.fromkeys(weak))))
    return Verdicts(statements, worst(verdicts) if verdicts else None, warnings)


def _judge_result(job: Job, result: Result, limits: Limits) -> Conformity:
    value, expanded = as_decimal(result.value), as_decimal(result.expanded_uncertainty)
    if job.judge_rounded:
        value, expanded = map(Decimal, result.stated())
    guard_band = guard_band_of(job.decision_rule, job.guard_band, expanded)
    # Not the budget's u, which is smaller where U was raised to the laboratory's CMC.
    stated_u = result.expanded_uncertainty / result.coverage_factor if result.coverage_factor else 0.0
    return Conformity(
        decide(value, limits, job.decision_rule, guard_band),
        job.decision_rule,
        limits,
        guard_band,
        uncertainty_ratio(limits, result.expanded_uncertainty),
        probability_of_conformity(result.value, stated_u, result.budget.dof, limits),
    )
