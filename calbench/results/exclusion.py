"""Leaving a row or a whole point out of a run's results. The readings and the reason stay on record."""

from dataclasses import replace
from pathlib import Path

from calbench.jobs import evaluate
from calbench.results.provenance import as_it_holds
from calbench.stored_jobs import stored_job
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Excluded, Superseded
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.scope import quoted

_LONGEST_REASON = 500


def exclude_row(run: Path, point: str, number: int, reason: str, operator: str | None = None) -> str:
    """Returns the point's name as the job spells it."""
    reason = _reason(reason)
    folder = RunFolder.existing(run)
    if folder.is_live():
        raise InputError("this run is going on; exclude a row when it has ended", run)
    history = folder.history()
    job = stored_job(history, folder)
    point = _point_named(job, point, run)
    # A refusal leaves the folder untouched, so the check comes before the lock, and again under it.
    _check(job, history, point, number, run)
    try:
        with folder.writing() as writer:
            _check(job, folder.history(), point, number, run)
            writer.record(Excluded(point, number, reason, operator))
    except StoreError as error:
        raise InputError(str(error), run) from error
    return point


def superseding(run: Path, point: str, reason: str) -> Superseded:
    """The record with which measuring this point again begins. Nothing is written yet."""
    reason, folder = _reason(reason), RunFolder.existing(run)
    history = folder.history()
    if history.bench_text is None:
        raise InputError("holds analysed readings, so calbench cannot measure them again", run)
    job = stored_job(history, folder)
    point = _point_named(job, point, run)
    if not (rows := history.rows(point)):
        raise InputError(f"{point} has no readings yet; `calbench resume` measures it", run)
    job = as_it_holds(job, folder, history)
    found = evaluate(job, rows)
    quotes = [*map(quoted, found.results), *map(quoted, found.findings.values())]
    return Superseded(point, reason, [x["result"] for x in quotes], is_tentative=True, quotes=quotes)


def _reason(reason: str) -> str:
    reason = " ".join(reason.split())
    if not 0 < len(reason) <= _LONGEST_REASON:
        raise InputError(f"give the reason in 1 to {_LONGEST_REASON} characters", key="--reason")
    return reason


def _point_named(job: Job, point: str, run: Path) -> str:
    names = {listed.name.casefold(): listed.name for listed in job.points}
    if point.strip().casefold() not in names:
        raise InputError(f"there is no point '{point}'; the job has {', '.join(names.values())}", run)
    return names[point.strip().casefold()]


def _check(job: Job, history: History, point: str, number: int, run: Path) -> None:
    rows = history.rows(point)
    row = next((row for row in rows if row.number == number), None)
    if row is None:
        held = f"rows {rows[0].number} to {rows[-1].number}" if rows else "no rows"
        raise InputError(f"{point} has no row {number}; it has {held}", run)
    if row.excluded:
        raise InputError(f"row {number} of {point} is already excluded: {row.excluded}", run)
    after = [replace(other, excluded="to be excluded") if other is row else other for other in rows]
    whole, thinned = (evaluate(job, table) for table in (rows, after))
    kept = {result.quantity for result in thinned.results}
    lost = [result.model.label for result in whole.results if result.quantity not in kept]
    instead = "" if history.bench_text is None else "; measure the point again instead"
    if lost or (whole.findings and point in thinned.unfinished):
        wanted = ", ".join(sorted(lost)) or "a result"
        cause = f"without row {number}, {point} has too few rows left for: {wanted}"
        raise InputError(cause + instead, run)
    if thinned.thinned_out:
        cause = f"at least two and more than half of the rows of {point} must stay"
        raise InputError(cause + instead, run)
