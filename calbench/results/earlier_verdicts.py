"""The verdicts that were set aside on the way to a calibration's results.

Excluding, measuring again, amending and adjusting each leave such verdicts. All are gathered here in one
form, and `judge` states those that were worse than today's.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from calbench.jobs import evaluate
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status
from calbench_analysis.conformity.rules import Verdict
from calbench_analysis.evaluation import Evaluation
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.readings import ReadingsError, Row
from calbench_analysis.jobs.scope import quoted
from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.comparison import agrees, normalised_error
from calbench_analysis.uncertainty.result import Result
from calbench_analysis.verdicts import Past, earlier_verdict, judge, judge_result

_NO_FLAW = (Verdict.PASS, Verdict.UNDECIDED)
#: Each costs an evaluation of its point.
_MOST_UNUSABLE_ROWS = 20


class BeforeAdjustment(NamedTuple):
    job: Job
    history: History
    evaluation: Evaluation
    #: By each point as left, the same point as found.
    counterparts: Mapping[str, str]


def past_of(job: Job, history: History, evaluation: Evaluation, as_found: BeforeAdjustment | None) -> Past:
    names = {point.name for point in job.points}
    dropped = (str(x.point) for x in history.departures if x.code == "change.point_left_out")
    left_out = [name for name in dict.fromkeys(dropped) if name not in names]
    earlier = list(set_aside(job, history, evaluation))
    if as_found:
        not_repeated, verdicts = _of_as_found(as_found, job, evaluation)
        left_out, earlier = list(dict.fromkeys(left_out + not_repeated)), earlier + verdicts
    cut_short = () if history.status.is_live else history.points_cut_short()
    return Past(history.status is Status.COMPLETE, cut_short, left_out, earlier)


def set_aside(job: Job, history: History, evaluation: Evaluation) -> Iterator[Notice]:
    """Yield the verdicts that no longer count, and each disagreement of a point with its superseded self."""
    yield from map(Notice.from_json, history.header.get("set_aside", ()))
    for point in dict.fromkeys(x.point for x in evaluation.doubts if x.code == "readings.excluded"):
        yield from _flaws(job, _with_all_rows(job, history.rows(point)), "with_all_rows")
    present = {(x.point, x.quantity): x for x in evaluation.results}
    for rows, is_superseded in history.tables_set_aside:
        before = evaluate(job, rows)
        yield from _flaws(job, before, "superseded" if is_superseded else "abandoned")
        if any(row.excluded for row in rows):
            yield from _flaws(job, _with_all_rows(job, rows), "with_all_rows")
        for was in before.results if is_superseded else ():
            if (now := present.get((was.point, was.quantity))) and (e_n := _disagreement(was, now)):
                quote = quoted(was)
                yield Notice.of(
                    "result.not_repeated", was.point, result=quote["result"], quote=quote, e_n=e_n
                )


def handed_on(job: Job, history: History, when: str = "amended") -> list[Notice]:
    """Return all that an amendment of this run must not hide."""
    evaluation = evaluate(job, history.rows())
    return list(dict.fromkeys([*set_aside(job, history, evaluation), *_flaws(job, evaluation, when)]))


def as_of_then(earlier: Notice, new: Job, history: History) -> Notice:
    """Say that a verdict with all rows is from before an amendment, unless the new job gives the same."""
    if earlier.parameters.get("when") != Notice.of("when.with_all_rows"):
        return earlier
    rows = history.rows(earlier.point) if earlier.point in [x.name for x in new.points] else []
    if earlier in _flaws(new, _with_all_rows(new, rows), "with_all_rows"):
        return earlier
    return replace(
        earlier, parameters={**earlier.parameters, "when": Notice.of("when.amended_with_all_rows")}
    )


def _flaws(job: Job, evaluation: Evaluation, when: str) -> Iterator[Notice]:
    verdicts = judge(job, evaluation)
    for result in evaluation.results:
        if (found := verdicts.of(result)) and found.verdict not in _NO_FLAW:
            yield earlier_verdict(result, found.verdict, when)
    for finding in evaluation.findings.values():
        if finding.verdict not in _NO_FLAW:
            yield earlier_verdict(finding, finding.verdict, when)


def _with_all_rows(job: Job, rows: Iterable[Row]) -> Evaluation:
    """A row that can give no result at all, such as one in a wrong unit, must not shield the others."""
    whole = {row.number: replace(row, excluded=None) for row in rows}
    for _ in range(_MOST_UNUSABLE_ROWS):
        try:
            return evaluate(job, whole.values(), strict=True)
        except ReadingsError as error:
            if not (error.row and whole.pop(error.row.number, None)):
                break
    return Evaluation()


def _disagreement(was: Result, now: Result) -> float | None:
    e_n = normalised_error(was.value, was.expanded_uncertainty, now.value, now.expanded_uncertainty)
    return None if agrees(e_n) else abs(e_n)


def _of_as_found(
    as_found: BeforeAdjustment, job: Job, evaluation: Evaluation
) -> tuple[list[str], list[Notice]]:
    """Return the points that were not repeated, and the verdicts that the adjustment has not put right."""
    (found_job, history, found, same), names = as_found, {point.name for point in job.points}
    # A name may stand for other conditions as left.
    dropped = {
        x.name: f"{x.name} ({x.describe()})" if x.name in names else x.name
        for x in found_job.points
        if x.name not in same.values()
    }
    as_left, verdicts = judge(job, evaluation), judge(found_job, found)
    called = dropped | {was: name for name, was in same.items() if name not in as_left.covered}
    # What was set aside as found counts too, also at a point that an amendment of that run left out.
    aside = [x for x in set_aside(found_job, history, found) if x.code == "verdict.earlier"]
    gone = {str(x.point) for x in aside} - {x.name for x in found_job.points} - {*as_left.covered}
    dropped |= {name: name for name in sorted(gone - names)}
    called |= {name: name for name in gone}
    flaws = (*aside, *_flaws(found_job, found, "as_found"))
    earlier = [x.at(called[x.point]) for x in flaws if x.point in called]
    for result in evaluation.results:
        name = str(result.point)
        if (before := verdicts.statements.get((same.get(name, ""), result.quantity))) and (
            verdict := judge_result(found_job, result, before.limits).verdict
        ) not in _NO_FLAW:
            earlier.append(earlier_verdict(result, verdict, "by_limits_as_found"))
    return list(dropped.values()), earlier
