"""Results that an earlier release gave otherwise for the same run. docs/upgrading.md lists the causes."""

import math
from collections.abc import Iterator
from dataclasses import replace

from calbench.jobs import evaluate
from calbench.methods import method_named
from calbench_acquisition.store.history import History
from calbench_analysis.evaluation import Evaluation
from calbench_analysis.jobs.job import Job
from calbench_analysis.methods.power_factor.job import PowerFactorJob
from calbench_analysis.methods.power_standard.job import PowerStandardJob
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.doubts import Doubt, Weight
from calbench_analysis.uncertainty.result import Result, state

_PHASE_SCATTER = "Scatter, phase"
_REMEDY = "if its certificate was issued, amend it"
#: A smaller change is what binary arithmetic leaves.
_RESIDUE = 1e-9


def corrections(job: Job, history: History, evaluation: Evaluation) -> list[Doubt]:
    if "format" not in history.header or history.header.get("formulas", 1) > 1:
        return []
    return [*_changed_figures(job, history, evaluation), *_wrong_directions(job, history)]


def _changed_figures(job: Job, history: History, evaluation: Evaluation) -> Iterator[Doubt]:
    warmed_twice = _with_shunts_warmed_twice(job)
    earlier = evaluate(warmed_twice, history.rows()) if warmed_twice else evaluation
    by_key = {(x.point, x.quantity): x for x in earlier.results}
    for now in evaluation.results:
        old, causes = by_key.get((now.point, now.quantity), now), []
        if _differ(old, now):
            causes.append("the shunt's table already holds its self-heating, which α and β added again")
        if _differ(old, without := _without_phase_scatter(job, old)):
            old = without
            causes.append("the scatter of the phase readings was left out of U")
        printed = stated(old.value, old.expanded_uncertainty, old.model.rounding_interval)
        if printed != old.stated():
            causes.append("U was rounded to below the CMC")
        if not causes:
            continue
        subject = f"{now.point}: {now.model.label} has changed since the run was made"
        why = f"because {', and '.join(causes)}"
        if printed == now.stated():
            yield Doubt(f"{subject}, though not in its printed digits, {why}", Weight.ADVICE)
        else:
            before, after = (f"({' ± '.join(x)}) {now.unit}" for x in (printed, now.stated()))
            yield Doubt(f"{subject}, from {before} to {after}, {why}", Weight.STATED, _REMEDY)


def _differ(a: Result, b: Result) -> bool:
    changes = (a.value - b.value, a.expanded_uncertainty - b.expanded_uncertainty)
    return max(map(abs, changes)) > _RESIDUE * b.expanded_uncertainty


def _with_shunts_warmed_twice(job: Job) -> Job | None:
    """A table with no temperatures was taken to hold at 20 °C."""
    if not isinstance(job, PowerStandardJob) or not any(
        x.is_ambiguous for x in job.standards.shunts.values()
    ):
        return None
    shunts = {
        name: shunt.model_copy(
            update={"table": [x.model_copy(update={"temperature": 20.0}) for x in shunt.table]}
        )
        for name, shunt in job.standards.shunts.items()
    }
    return job.model_copy(update={"standards": job.standards.model_copy(update={"shunts": shunts})})


def _without_phase_scatter(job: Job, result: Result) -> Result:
    if all(x.name != _PHASE_SCATTER for x in result.model.inputs):
        return result
    inputs = (
        replace(x, standard_uncertainty=0.0) if x.name == _PHASE_SCATTER else x for x in result.model.inputs
    )
    coverage = job.coverage.coverage() if job.coverage else method_named(job.method).analysis.coverage
    return state(replace(result.model, inputs=tuple(inputs)), coverage, result.point).not_below(result.cmc)


def _wrong_directions(job: Job, history: History) -> Iterator[Doubt]:
    for point in job.points if isinstance(job, PowerFactorJob) else ():
        rows = [row for row in history.rows(point.name) if "phase" in row.values and not row.excluded]
        if any(math.remainder(row["phase"], 360) * point.phase_deg < 0 for row in rows):
            yield Doubt(
                f"{point.name}: the result has changed since the run was made: there is none, because "
                "the phase readings contradict the point's direction, which was not checked",
                Weight.STATED,
                _REMEDY,
            )
