"""What the run after an adjustment keeps of the run before it, so that its certificate can state both."""

import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from calbench.jobs import evaluate
from calbench.results import overdue, remarks, serials
from calbench.results.earlier_verdicts import handed_on, set_aside
from calbench.results.job_changes import stated_in
from calbench.results.lineage import lineage_as_found, lineage_of
from calbench.results.provenance import (
    ConditionSpan,
    RunProvenance,
    as_it_holds,
    measured_room_c,
    provenance_of,
    require_intact,
)
from calbench.stored_jobs import stored_job, stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import parse_document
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
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.notices import Notice
from calbench_analysis.schema.stored import as_stored
from calbench_analysis.standards.standard import DETAILS


def take_as_found(path: Path, new: JobFile, header: Header, *, is_simulated: bool) -> AsFound:
    """Its readings and not its results, which are worked out again. `header` is the new run's."""
    folder = RunFolder.existing(path)
    require_intact(folder)
    history = folder.history()
    old = stored_job_file(history, folder)
    refusals = list(_refusals(old, new.job, history, is_simulated=is_simulated))
    kept = _kept_of(folder, history, old.job)
    refusals += _not_from_before(kept, new.job, header)
    if kept["days"]:
        last = date.fromisoformat(kept["days"][1])
        late = overdue.unexplained(old.job, history, last)
        refusals += [f"{x.text} Give its reason to `supplement`" for x in late]
    if refusals:
        raise InputError(refusals[0], path, key="--as-found")
    return kept


def _kept_of(folder: RunFolder, history: History, job: Job) -> AsFound:
    provenance = provenance_of(folder, require_intact(folder), job, history)
    holding, days = as_it_holds(job, folder, history), provenance.days
    return AsFound(
        number=provenance.number,
        hash=provenance.hash,
        days=[day.isoformat() for day in days] if days else None,
        job=history.job_text,
        resolved=as_stored(job),
        set_up=history.header.get("set_up", {}),
        temperature_c=list(span[:2]) if (span := provenance.spans.get("temperature")) else None,
        room_c=measured_room_c(folder, job, history),
        set_aside=[x.as_json() for x in set_aside(holding, history, evaluate(holding, history.rows()))],
        is_unfinished=history.status is not Status.COMPLETE,
        rows=[(row.point, row.number, row.values, row.excluded) for row in history.rows()],
        departures=[x.as_json() for x in (*history.departures, *remarks.on_readings(job, history))],
        is_real=not history.simulated,
        measured_s=measured_s(history),
        paths=[os.path.realpath(folder.path)],
        lineage=provenance.lineage.as_json(),
    )


def measured_s(history: History) -> float | None:
    """Return when a bench began to take the run's readings."""
    return history.started_s if history.plan else history.header.get("amends", {}).get("measured_s")


def _not_from_before(kept: AsFound, new: Job, header: Header) -> Iterator[str]:
    amends = header.get("amends", {})
    # A run as left has grown from its run as found too, but has readings of its own.
    own = set(amends.get("calibration", ())) - set(lineage_as_found(header.get("as_found")).calibration)
    if own & set(lineage_as_found(kept).calibration):
        yield "it holds the same readings as the run that is amended; name the run from before the adjustment"
    days, stated = (
        ConditionSpan(*amends.get("spans", {}).get("days", ("", "", False))),
        new.certificate.calibrated,
    )
    last = stated[1].isoformat() if stated and not days.is_measured else days.greatest
    if last and kept["days"] and last < kept["days"][0]:
        yield f"it was made on {kept['days'][0]}, which is after this calibration"
    if (found_s := kept.get("measured_s")) and found_s > (amends.get("measured_s") or found_s):
        yield "it was measured after this calibration"


def seen_from(kept: AsFound, run: Path | None) -> AsFound:
    """Add the way from the run as left, which still holds where both are moved, or mounted elsewhere."""
    with suppress(ValueError):  # Windows has no way from one drive to another.
        if run and (full := kept.get("paths")):
            way = Path(os.path.relpath(full[-1], os.path.realpath(run))).as_posix()
            return kept | {"paths": [way, full[-1]]}
    return kept


def seen_from_elsewhere(kept: AsFound, run: Path) -> AsFound:
    """Return it with the full path at which it is now found from `run`."""
    found = next((x for x in _places(kept, run)), None)
    return kept | {"paths": [os.path.realpath(found.path)]} if found else kept


def follow_as_found(history: History, run: Path) -> None:
    """Put into `history` the run as found as it is now, if that has changed in its own folder since.

    The two are parts of one calibration, so a row excluded or a detail added there holds here too.
    """
    if not (kept := history.header.get("as_found")):
        return
    before = lineage_as_found(kept)
    for folder in _places(kept, run):
        if (seal := folder.read_seal()) and seal.hash == before.states[-1].hash:
            return
        with suppress(InputError):
            found = folder.history()
            if not found.status.is_live and lineage_of(folder, found).state_of(before.states[-1].hash):
                now = _kept_of(folder, found, stored_job(found, folder))
                now["outdated"] = kept.get("outdated", [])
                history.header = history.header | {"as_found": seen_from(now, run)}
                return


def _places(kept: AsFound, run: Path) -> Iterator[RunFolder]:
    folders = (RunFolder(run / x) for x in kept.get("paths", ()))
    return (x for x in folders if os.path.isfile(x.store))  # noqa: PTH113 (never raises, unlike Path's)


def outdated_by(kept: AsFound, old: JobFile, new: JobFile) -> AsFound:
    """Note each figure of a standard or the item that an amendment corrects, and the run as found has too."""
    found = JobFile(reopened(kept, simulated=False)[0], parse_document(kept["job"], "job.yaml"))
    as_found, before, after = (stated_in(x, x.job) for x in (found, old, new))
    keys = [
        key
        for key in before | after
        if as_found.get(key) == before.get(key) != after.get(key)
        and _enters_results(key, is_new=key not in before)
    ]
    noted = kept.copy()
    noted["outdated"] = [*dict.fromkeys([*kept.get("outdated", ()), *keys])]
    return noted


def _enters_results(key: str, *, is_new: bool) -> bool:
    """A standard's detail that the run as found merely lacks is taken from the run as left."""
    section, last = key.partition(".")[0], key.rpartition(".")[2]
    if section == "standards":
        return not (is_new and last in DETAILS)
    return section == "item" and key.split(".")[1].partition("[")[0] not in Item.model_fields


def as_left(job: Job, history: History) -> Job:
    """Return the job without the remarks that it shares with the run as found. They were written for that."""
    kept, remark = history.header.get("as_found"), job.certificate.remarks
    if not (kept and remark) or remark != reopened(kept, simulated=False)[0].certificate.remarks:
        return job
    return job.model_copy(update={"certificate": job.certificate.model_copy(update={"remarks": None})})


def handed_down(left: Job, history: History, found: Job, provenance: RunProvenance) -> Iterator[Notice]:
    """Yield where one job file has served both runs, and no longer fits both."""
    if keys := history.header["as_found"].get("outdated"):
        yield Notice.of("as_left.found_outdated", keys=keys)
    if found.certificate.remarks and not left.certificate.remarks and stored_job(history).certificate.remarks:
        yield Notice.of("as_left.remarks_left_out")
    room, days, then = (
        provenance.spans.get("temperature"),
        provenance.days,
        history.header["as_found"]["days"],
    )
    is_later = days and then and days[1].isoformat() > then[1]
    is_given = any(x.value and x.key in ("room", "room.temperature") for x in left.edits) or any(
        x.parameters.get("key") == "room.temperature" for x in provenance.lineage.changes
    )
    if is_later and room and not room.is_measured and left.room == found.room and not is_given:
        yield Notice.of("as_left.same_room")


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
