"""From a job and its rows to results. The same for every method, live or afterwards."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from calbench_analysis.jobs.job import Job, Point
from calbench_analysis.jobs.readings import ReadingsError, Row, TooFewReadingsError
from calbench_analysis.methods import Analysis
from calbench_analysis.series.health import examine
from calbench_analysis.uncertainty.comparison import agrees, normalised_error
from calbench_analysis.uncertainty.doubts import Doubt, Weight
from calbench_analysis.uncertainty.model import Figure, ModelError
from calbench_analysis.uncertainty.result import Result, state


@dataclass
class Evaluation:
    results: list[Result] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    #: Points that lack some or all of their results.
    unfinished: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [doubt.warning for doubt in self.doubts]


def evaluate(
    method: Analysis, job: Job, rows: Iterable[Row], *, strict: bool = False, trials: int | None = None
) -> Evaluation:
    """Results for as much as `rows` allow. With `strict`, a point that has rows must give all of its own."""
    by_point = defaultdict(list)
    for row in rows:
        by_point[row.point].append(row)
    evaluation = Evaluation(doubts=list(job.doubts()))
    for point in job.points:
        if point.name in by_point:
            _evaluate_point(
                method, job, point, by_point[point.name], evaluation, strict=strict, trials=trials
            )
        else:
            evaluation.unfinished.append(point.name)
    return evaluation


def _evaluate_point(
    method: Analysis,
    job: Job,
    point: Point,
    rows: list[Row],
    evaluation: Evaluation,
    *,
    strict: bool,
    trials: int | None,
) -> None:
    def doubt(found: Doubt) -> None:
        found = replace(found, text=f"{point.name}: {found.text}")
        if found not in evaluation.doubts:
            evaluation.doubts.append(found)

    for left_out in rows:
        if left_out.excluded:  # The certificate has these among its departures.
            doubt(Doubt(f"row {left_out.number} is excluded: {left_out.excluded}", Weight.ADVICE))
    coverage = job.coverage.coverage() if job.coverage else method.coverage
    kept = [row for row in rows if not row.excluded]
    examined: set[str] = set()
    stated: dict[str, Result] = {}
    try:
        for model in method.models(job, point, kept):
            result = job.floored(state(model, coverage, point.name, trials))
            stated[model.quantity] = result = _with_figures_from_u(result, stated)
            evaluation.results.append(result)
            remarks = [
                *_health_warnings(result, kept, examined),
                *(f"{model.label}: {warning}" for warning in result.warnings),
            ]
            for found in (*map(Doubt, remarks), *model.doubts):
                doubt(found)
    except (ReadingsError, ModelError) as error:
        if strict:
            row = error.row if isinstance(error, ReadingsError) else None
            raise ReadingsError(f"point {point.name}: {error}", row or rows[0]) from error
        evaluation.unfinished.append(point.name)
        if not isinstance(error, TooFewReadingsError):
            doubt(Doubt(str(error), Weight.DRAFT))


def _with_figures_from_u(result: Result, earlier: Mapping[str, Result]) -> Result:
    """The figures that depend on U as it is stated, after the coverage rule and the CMC."""
    expanded = result.expanded_uncertainty
    if level := result.model.level:
        share = 100 * expanded / abs(level)
        result = result.with_figure(Figure("U_relative", "U as a share of the level", share, "%"))
    other = earlier.get(result.model.cross_check or "")
    if other and (expanded or other.expanded_uncertainty):
        e_n = normalised_error(other.value, other.expanded_uncertainty, result.value, expanded)
        label = other.model.label.lower()
        result = result.with_figure(Figure("E_n", f"E_n against {label}", e_n, ""))
        if not agrees(e_n):
            result = replace(result, warnings=(*result.warnings, f"disagrees with {label}: E_n is {e_n:.2f}"))
    return result


def _health_warnings(result: Result, rows: Sequence[Row], examined: set[str]) -> Iterator[str]:
    model = result.model
    expanded = result.calculated_uncertainty * model.unit.size
    for name, series in model.series.items():
        # A spread this far below U is the rounding of the arithmetic.
        if name in examined or len(series) < 2 or max(series) - min(series) <= 1e-6 * expanded:
            continue
        examined.add(name)
        numbers = model.series_rows.get(name, [row.number for row in rows])
        if len(numbers) == len(series):
            places = [f"row {number}" for number in numbers]
        else:
            places = [f"reading {number}" for number in range(1, len(series) + 1)]
        for warning in examine(series, least_jump=expanded, step=model.series_step).warnings(
            places.__getitem__
        ):
            yield f"{name}: {warning}"
