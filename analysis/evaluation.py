"""From a job and its rows to results. The same for every method, live or afterwards."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from analysis.job import Job, Point
from analysis.methods import method_named
from analysis.readings import ReadingsError, Row, TooFewReadingsError
from analysis.result import Result, state


@dataclass
class Evaluation:
    results: list[Result] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Points that lack some or all of their results.
    unfinished: list[str] = field(default_factory=list)


def evaluate(job: Job, rows: Iterable[Row], *, strict: bool = False, trials: int | None = None) -> Evaluation:
    """Results for as much as `rows` allow. With `strict`, a point that has rows must give all of its own."""
    by_point = defaultdict(list)
    for row in rows:
        by_point[row.point].append(row)
    evaluation = Evaluation()
    for point in job.points:
        if point.name in by_point:
            _evaluate_point(job, point, by_point[point.name], evaluation, strict=strict, trials=trials)
        else:
            evaluation.unfinished.append(point.name)
    return evaluation


def _evaluate_point(
    job: Job, point: Point, rows: list[Row], evaluation: Evaluation, *, strict: bool, trials: int | None
) -> None:
    method = method_named(job.method)
    evaluation.warnings += [
        f"{point.name}: row {row.number} is excluded: {row.excluded}" for row in rows if row.excluded
    ]
    try:
        for model in method.models(job, point, [row for row in rows if not row.excluded]):
            evaluation.results.append(state(model, method.coverage, point.name, trials))
    except ReadingsError as error:
        if strict:
            raise ReadingsError(f"point {point.name}: {error}", error.row or rows[0]) from error
        evaluation.unfinished.append(point.name)
        if not isinstance(error, TooFewReadingsError):
            evaluation.warnings.append(f"{point.name}: {error}")
