"""What passes from an old run into the run that amends it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from calbench.jobs import evaluate
from calbench.results import remarks
from calbench.results.earlier_verdicts import handed_on
from calbench.results.provenance import measured_room_c, provenance_of, require_intact
from calbench.results.serials import serials_used
from calbench.stored_jobs import stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Departed, Event, Header, Truth, Warned
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.readings import Row
from calbench_analysis.notices import Notice
from calbench_analysis.standards.standard import DETAILS
from calbench_analysis.uncertainty.model import Input

#: As a share of u. The limit of a drift is written with four digits.
_ROUNDING = 1e-3
#: More of a data sheet's keys tell a customer less than what they do to the budgets.
_MOST_REVISED_KEYS = 5


@dataclass(frozen=True)
class Inheritance:
    rows: list[Row]
    #: For the new run's first record.
    header: Header
    records: list[Event]
    #: Why the old run did not finish, if it lacks anything that the new job asks for.
    shortfall: Notice | None
    room_c: tuple[float, float] | None


def inherit(new: JobFile, folder: RunFolder) -> Inheritance:
    verification, history = require_intact(folder), folder.history()
    if history.status.is_live:
        raise InputError("this run is still going on; amend it when it has ended", folder.path)
    old = stored_job_file(history, folder)
    _require_same_measurement(new, old.job, history)
    provenance = provenance_of(folder, verification, old.job, history)
    names = {point.name for point in new.job.points}
    left_out = [point.name for point in old.job.points if point.name not in names]
    departures = [
        *history.departures,
        *(Notice.of("change.point_left_out", name) for name in left_out),
    ]
    shortfall, issued = _shortfall(history, names), old.job.certificate.issued
    changes = [
        *_changes_since_issue(history),
        *_changes(old, new, history),
        *history.recalculation(),
    ]
    amends = {
        "numbers": [*provenance.earlier_numbers, provenance.number],
        "last_issued": provenance.number if history.issues.standing else provenance.last_issued,
        "hash": provenance.hash,
        "replaces": old.job.certificate.replaces,
        "issued": issued and issued.isoformat(),
        "changes": [x.as_json() for x in changes],
        "spans": provenance.spans,
        "laboratory": provenance.laboratory_section,
        "dry_run": provenance.is_dry_run,
        "shortfall": shortfall and shortfall.as_json(),
        "serials": serials_used(history, history.bench_text),
    }
    header = Header(simulated=history.simulated, amends=amends)
    if earlier := handed_on(old.job.in_room(measured_room_c(folder, old.job, history)), history):
        header["set_aside"] = [x.as_json() for x in earlier]
    if "set_up" in history.header:
        header["set_up"] = history.header["set_up"]
    if "as_found" in history.header:
        header["as_found"] = history.header["as_found"]
    if new.job.laboratory is None:
        header["stationery"] = history.header.get("stationery", {})
    # The new job may have settled these, and gets its own.
    stale = {*departures, history.ending}
    records: list[Event] = [
        *history.instruments.values(),
        *map(Departed, departures),
        *(
            Warned(x)
            for x in remarks.not_of_job(old.job, history.remarks)
            if x not in stale and x.code not in remarks.FOREWARNINGS
        ),
    ]
    if history.truth:
        records.append(Truth(history.truth))
    rows = [row for row in history.rows() if row.point in names]
    return Inheritance(rows, header, records, shortfall, measured_room_c(folder, new.job, history))


def _changes_since_issue(history: History) -> list[Notice]:
    """The customer holds the last issued certificate, and has seen none of the steps since."""
    if history.issues.all:
        return history.issues.changes
    amends = history.header.get("amends", {})
    return [Notice.from_json(x) for x in amends["changes"]] if amends.get("last_issued") else []


def _shortfall(history: History, names: set[str]) -> Notice | None:
    undone = any(
        history.cycles_left(block["key"], block["cycles"]) > 0
        for block in history.plan
        if block["point"] is None or block["point"] in names
    )
    if undone:
        return Notice.of("end.original_unfinished", cause=history.ending or str(history.status))
    inherited = history.header.get("amends", {}).get("shortfall")
    return Notice.from_json(inherited) if inherited else None


def _require_same_measurement(new: JobFile, old: Job, history: History) -> None:
    if new.job.method != old.method:
        raise new.document.error(("method",), f"the old run was made by the method {old.method}")
    if history.plan or "amends" in history.header:
        if new.job.pace != old.pace:
            raise new.document.error(("pace",), f"the old run was made at the pace '{old.pace}'")
        if old.is_adaptive and new.job.least_repeats != old.least_repeats:
            cause = f"the old run could end a series after {old.least_repeats} cycles"
            raise new.document.error(("least_repeats",), cause)
    measured = {point.name: point for point in old.points if history.rows(point.name)}
    if not measured.keys() & {point.name for point in new.job.points}:
        raise new.document.error(("points",), "the old run has no readings for any of these points")
    for index, point in enumerate(new.job.points):
        before = measured.get(point.name, point)
        if getattr(before, "wires", 0) is None and "item" not in history.instruments:
            # Nobody said how many wires a meter had that was read by eye.
            before = before.model_copy(update={"wires": getattr(point, "wires", None)})
        if point.describe() != before.describe():
            cause = f"{point.name} was measured at {before.describe()}, which an amendment cannot change"
            raise new.document.error(("points", index), cause)


def _changes(old: JobFile, new: JobFile, history: History) -> Iterator[Notice]:
    before, after = (dict(_leaves(x.document.data, "")) for x in (old, new))
    if has_moved := _has_results(old.job) != _has_results(new.job):
        # A certificate's figures have moved between a method's keys and `results`, so compare the budgets.
        for key in before.keys() ^ after.keys():
            if key.startswith("standards.") and key.rpartition(".")[2] not in DETAILS:
                (before if key in before else after).pop(key)
    revised = {key for key, _ in before.items() ^ after.items() if key.startswith("specifications.")}
    rows = list(_changed_rows(old.job, new.job, history)) if revised or has_moved else []
    # A later release may have revised rows of a data sheet on which this calibration does not rest.
    matters = bool(revised) and (bool(rows) or not _has_same_limits(old.job, new.job))
    is_summed_up = matters and len(revised) > _MOST_REVISED_KEYS
    for name in new.document.data.get("specifications", ()) if is_summed_up else ():
        if any(key.startswith(f"specifications.{name}.") for key in revised):
            yield Notice.of("change.specification", name=name)
    if is_summed_up or not matters:
        before, after = ({key: x for key, x in y.items() if key not in revised} for y in (before, after))
    if has_moved or is_summed_up:
        yield from rows
    for key in before | after:
        if key not in after:
            yield Notice.of("change.removed", key=key, value=before[key])
        elif key not in before:
            yield Notice.of("change.added", key=key, value=after[key])
        elif before[key] != after[key]:
            yield Notice.of("change.altered", key=key, before=before[key], after=after[key])


def _has_results(job: Job) -> bool:
    return any(standard.results for _, standard in job.standards_listed())


def _has_same_limits(old: Job, new: Job) -> bool:
    before = {point.name: old.limits_at(point) for point in old.points}
    return all(new.limits_at(point) == before.get(point.name) for point in new.points)


def _changed_rows(old: Job, new: Job, history: History) -> Iterator[Notice]:
    """Yield each budget row whose estimate or u differs by more than a written figure's rounding."""
    before, after = (
        {
            (str(result.point), result.quantity, x.input.key): x.input
            for result in evaluate(job, history.rows()).results
            for x in result.budget.terms
            if x.input.evaluation == "B"
        }
        for job in (old, new)
    )
    points = defaultdict(list)
    measured = {place[:2] for place in before} & {place[:2] for place in after}
    for place, row in (before | after).items():
        was, now = before.get(place), after.get(place)
        if place[:2] in measured and not (was and now and _are_alike(was, now)):
            points[row.label, _figures(was), _figures(now)].append(place[0])
    for (label, said, says), names in points.items():
        yield Notice.of(
            "change.budget_row", row=label, points=[*dict.fromkeys(names)], before=said, after=says
        )


def _are_alike(was: Input, now: Input) -> bool:
    moved = abs(now.shown_estimate * now.unit.size - was.shown_estimate * was.unit.size)
    widened = abs(now.standard_uncertainty - was.standard_uncertainty)
    return max(moved, widened) <= _ROUNDING * was.standard_uncertainty


def _figures(row: Input | None) -> Notice:
    if not row:
        return Notice.of("change.no_row")
    u = row.standard_uncertainty / row.unit.size
    return Notice.of("change.row", estimate=row.shown_estimate, u=u, unit=row.unit.symbol)


def _leaves(node: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _leaves(child, f"{key}.{name}" if key else name)
    elif isinstance(node, list):
        for number, child in enumerate(node, 1):
            label = child.get("name", number) if isinstance(child, dict) else number
            yield from _leaves(child, f"{key}[{label}]")
    elif node is not None:
        yield key, str(node)
