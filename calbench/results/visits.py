"""Which of an item's runs count in its history: one for each calibration, in two parts over an adjustment."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from calbench.results.calibration import Calibration, open_run
from calbench.results.ledger import with_number
from calbench.results.life_cycle import Life
from calbench.results.lineage import lineage_as_found
from calbench.results.lives import Lives
from calbench.results.provenance import provenance_of
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.run_folder import RunFolder

AS_FOUND, AS_LEFT = "as found", "as left"


@dataclass(frozen=True)
class Visit:
    """One calibration of the item, or one of its parts."""

    run: Path
    calibration: Calibration
    day: date
    #: False for analysed readings whose job gives no date: `day` is then that of the analysis.
    is_dated: bool
    life: Life
    part: str | None = None

    @property
    def model(self) -> str:
        return "".join((self.calibration.job.item.model or "").casefold().split())

    def as_json(self) -> dict[str, Any]:
        life, amended = self.life, self.life.forerunner
        remarks = {
            "as found": self.part == AS_FOUND,
            "as left, after adjustment": self.part == AS_LEFT,
            f"REPLACED by {life.replaced_by}": life.replaced_by,
            f"changed since {life.valid_number}, not issued": amended,
        }
        return {
            "part": self.part,
            "certificate": life.own and life.own["number"],
            "replaced_by": life.replaced_by,
            "changed_since": amended and amended["number"],
            "remarks": [text for text, applies in remarks.items() if applies],
        }


def read_visit(run: Path, lives: Lives) -> Visit:
    folder, calibration = RunFolder(run), open_run(run)
    history = calibration.history
    if history.status not in (Status.COMPLETE, Status.INCOMPLETE):
        raise InputError(f"it is {history.status}", run)
    if (verification := verify(folder)).problems:
        raise InputError(f"it fails verification: {verification.problems[0]}", run)
    days = provenance_of(folder, verification, calibration.job, history).days
    day = days[0] if days else datetime.fromtimestamp(history.started_s, UTC).date()
    return Visit(run, calibration, day, days is not None, lives.of(run, calibration))


def visits_that_count(visits: list[Visit]) -> list[Visit]:
    """Oldest first. A part as found stays before its part as left, whatever day it is taken to have."""
    placed = [
        ((min(part.day, parts[-1].day), parts[-1].calibration.history.started_s), part)
        for parts in map(_parts, _by_calibration(visits))
        for part in parts
    ]
    return [part for _, part in sorted(placed, key=lambda x: x[0])]


def _by_calibration(visits: list[Visit]) -> list[list[Visit]]:
    groups: list[tuple[set[str], list[Visit]]] = []
    for visit in visits:
        marks, runs = visit.life.lineage.marks, [visit]
        marks |= {x["hash"] for x in visit.life.certificates if x.get("hash")}
        for others, theirs in groups:
            if others & marks:
                marks, runs = marks | others, theirs + runs
        groups = [*(x for x in groups if not x[0] & marks), (marks, runs)]
    return [runs for _, runs in groups]


def _rank(visit: Visit) -> tuple[object, ...]:
    """The run of the valid certificate goes first, even if it has been changed since. Then the newest."""
    life, history = visit.life, visit.calibration.history
    was_issued_here = any(with_number(life.valid, x.number) for x in history.issues.all)
    is_valid = bool(life.own) and not life.replaced_by
    return is_valid, was_issued_here, not life.replaced_by, history.started_s, len(life.lineage.states)


def _parts(runs: list[Visit]) -> list[Visit]:
    chosen = max(runs, key=_rank)
    if found := chosen.calibration.as_found:
        days = chosen.calibration.history.header["as_found"]["days"]
        day = date.fromisoformat(days[0]) if days else chosen.day
        before = replace(chosen, calibration=found, day=day, is_dated=bool(days), part=AS_FOUND)
        return [before, replace(chosen, part=AS_LEFT)]
    # The item has been adjusted, whether or not a certificate says so yet.
    if left := [x for x in runs if _is_left_after(x, chosen)]:
        return [replace(chosen, part=AS_FOUND), replace(max(left, key=_rank), part=AS_LEFT)]
    return [chosen]


def _is_left_after(visit: Visit, found: Visit) -> bool:
    marks = lineage_as_found(visit.calibration.history.header.get("as_found")).calibration
    return not set(marks).isdisjoint(found.life.lineage.calibration)
