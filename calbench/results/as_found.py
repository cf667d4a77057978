"""What the run after an adjustment keeps of the run before it, so that its certificate can state both."""

from collections.abc import Iterator
from pathlib import Path

from calbench.jobs import evaluate
from calbench.results import overdue, remarks, serials
from calbench.results.earlier_verdicts import handed_on, set_aside
from calbench.results.provenance import as_it_holds, measured_room_c, provenance_of, require_intact
from calbench.stored_jobs import stored_job, stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import (
    AsFound,
    Created,
    Departed,
    Event,
    Finished,
    Header,
    Record,
    Status,
    TableRead,
)
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.schema.stored import as_stored


def take_as_found(path: Path, new: JobFile, *, is_simulated: bool) -> AsFound:
    """Its readings and not its results, which are worked out again like any others."""
    folder = RunFolder.existing(path)
    verification, history = require_intact(folder), folder.history()
    old = stored_job_file(history, folder)
    provenance = provenance_of(folder, verification, old.job, history)
    days, stated = provenance.days, new.job.certificate.calibrated
    refusals = list(_refusals(old, new.job, history, is_simulated=is_simulated))
    if days:
        refusals += [
            f"{x.text} Give its reason to `supplement`"
            for x in overdue.unexplained(old.job, history, days[1])
        ]
        if stated and stated[1] < days[0]:
            refusals.append(f"it was made on {days[0]}, which is after this calibration")
    if refusals:
        raise InputError(refusals[0], path, key="--as-found")
    room_c = measured_room_c(folder, old.job, history)
    job = as_it_holds(old.job, folder, history)
    return AsFound(
        number=provenance.number,
        hash=provenance.hash,
        days=[day.isoformat() for day in days] if days else None,
        job=history.job_text,
        resolved=as_stored(old.job),
        set_up=history.header.get("set_up", {}),
        room_c=room_c,
        set_aside=[x.as_json() for x in set_aside(job, history, evaluate(job, history.rows()))],
        is_unfinished=history.status is not Status.COMPLETE,
        rows=[(row.point, row.number, row.values, row.excluded) for row in history.rows()],
        departures=[x.as_json() for x in (*history.departures, *remarks.on_readings(old.job, history))],
    )


def put_as_found(header: Header, taken: AsFound, left: Job) -> None:
    """Put it in a new run's first record. An amendment names the change, and keeps any verdict it loses."""
    was, header["as_found"] = header.get("as_found"), taken
    if not (amends := header.get("amends")) or (was and was["hash"] == taken["hash"]):
        return
    if not was:
        amends["changes"].append(Notice.of("change.as_found_added", run=taken["number"]).as_json())
        return
    change = Notice.of("change.as_found_replaced", before=was["number"], after=taken["number"])
    amends["changes"].append(change.as_json())
    still = {(x.point, x.parameters["verdict"]) for x in _flaws(taken, left)}
    lost = (x for x in _flaws(was, left) if (x.point, x.parameters["verdict"]) not in still)
    header["set_aside"] = [*header.get("set_aside", ()), *(x.as_json() for x in lost)]


def _flaws(kept: AsFound, left: Job) -> Iterator[Notice]:
    """Yield each verdict as found that was no pass, under its point's name as left."""
    job, history = reopened(kept, simulated=False)
    names = {found: name for name, found in counterparts(job, left).items()}
    for x in handed_on(job, history, "first_as_found"):
        if x.code == "verdict.earlier":
            yield x.at(names.get(str(x.point), str(x.point)))


def reopened(kept: AsFound, *, simulated: bool) -> tuple[Job, History]:
    """Return the job, in the room that it had, and the history of the run that was kept."""
    history, header = History(), Header(job=kept["job"], simulated=simulated)
    header["set_aside"] = kept.get("set_aside", [])
    if resolved := kept.get("resolved"):
        header["resolved"], header["set_up"] = resolved, kept.get("set_up", {})
    events: list[Event] = [
        Created(header),
        TableRead(kept["number"], kept["rows"]),
        *(Departed(Notice.from_json(x)) for x in kept["departures"]),
        Finished(Status.INCOMPLETE if kept.get("is_unfinished") else Status.COMPLETE, None),
    ]
    for event in events:
        history.apply(Record.of(event))
    return stored_job(history).in_room(kept.get("room_c")), history


def counterparts(found: Job, left: Job) -> dict[str, str]:
    """By each point as left, the point as found that has its conditions. A name alone proves nothing."""
    unused, names = {point.name: point.describe() for point in found.points}, {}
    for point in sorted(left.points, key=lambda x: unused.get(x.name) != x.describe()):
        alike = [name for name, conditions in unused.items() if conditions == point.describe()]
        if point.name in alike or (alike and point.describe()):
            names[point.name] = point.name if point.name in alike else alike[0]
            del unused[names[point.name]]
    return names


def _refusals(old: JobFile, new: Job, history: History, *, is_simulated: bool) -> Iterator[str]:
    if history.status.is_live:
        yield "it is still going on"
    if old.job.method != new.method:
        yield f"it was made by the method {old.job.method}, not {new.method}"
    if not serials.are_same(old.job.item.serial, new.item.serial):
        yield f"its item has the serial number {old.job.item.serial}, but this job's has {new.item.serial}"
    if history.simulated and not is_simulated:
        yield "it is SIMULATED, and this calibration is not"
    if "as_found" in history.header:
        yield "it is itself a run after an adjustment; name the first run, which shows the item as it came"
    if not ((found := evaluate(old.job, history.rows())).results or found.findings):
        yield "it has no results"
    if not counterparts(old.job, new):
        yield "it has none of this job's points"
