"""Who measured, when, in what room and under which number: what a run says beside its results."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from itertools import count
from typing import Any, NamedTuple

from calbench.laboratory import InForce, is_dry_run, laboratory_of_run
from calbench.results.lineage import Lineage, lineage_of
from calbench_acquisition.errors import InputError
from calbench_acquisition.store import queries
from calbench_acquisition.store.history import History
from calbench_acquisition.store.integrity import Verification, verify
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job

#: Before a number from the job, on a simulated certificate that is issued.
REHEARSAL = "SIMULATED-"


class IntegrityError(InputError):
    """The run is not as it was recorded."""

    def __init__(self, folder: RunFolder, problems: list[str]) -> None:
        super().__init__(f"fails verification, so it gets no certificate: {'; '.join(problems)}", folder.path)
        self.problems = problems


class ConditionSpan(NamedTuple):
    least: Any
    greatest: Any
    #: By the bench, and not just stated in a job.
    is_measured: bool


@dataclass(frozen=True)
class RunProvenance:
    number: str
    verification: Verification
    #: The spans that are known, among `days` (ISO dates), `temperature` (°C) and `humidity` (%).
    spans: dict[str, ConditionSpan]
    is_dry_run: bool
    lineage: Lineage

    @property
    def hash(self) -> str:
        return self.lineage.hash

    @property
    def days(self) -> tuple[date, date] | None:
        span = self.spans.get("days")
        return (date.fromisoformat(span.least), date.fromisoformat(span.greatest)) if span else None


def require_intact(folder: RunFolder) -> Verification:
    verification = verify(folder)
    if verification.problems:
        raise IntegrityError(folder, verification.problems)
    return verification


def provenance_of(folder: RunFolder, verification: Verification, job: Job, history: History) -> RunProvenance:
    lineage = lineage_of(folder, history)
    if standing := history.issues.standing:
        number = standing.number
    elif job.certificate.number:
        number = unused_number(job.certificate.number, [*lineage.numbers, job.certificate.replaces or ""])
    else:
        # From the hash, so that one number can never stand on two different sets of records.
        zone, digits = (
            timezone(timedelta(seconds=history.header.get("utc_offset_s", 0))),
            lineage.hash.upper(),
        )
        number = f"{datetime.fromtimestamp(history.started_s, zone).year}-{digits[:5]}-{digits[5:10]}"
    spans = stated_spans(job, history) | measured_spans(folder, history)
    return RunProvenance(number, verification, spans, is_dry_run(history.header), lineage)


def unused_number(stated: str, earlier: Iterable[str]) -> str:
    """Return a job's own number, with -A1, -A2, … where this calibration has had it before."""
    used = {x.removeprefix(REHEARSAL).casefold() for x in earlier}
    return next(x for n in count() if (x := f"{stated}-A{n}" if n else stated).casefold() not in used)


def stated_spans(job: Job, history: History) -> dict[str, ConditionSpan]:
    """Return the room's conditions that are known without reading the run's own records."""
    kept = {
        name: ConditionSpan(*span) for name, span in history.header.get("amends", {}).get("spans", {}).items()
    }
    # What was measured overrides what a job states, and a new job overrides the one that it amends.
    return kept | _stated(job) | {name: span for name, span in kept.items() if span.is_measured}


def _stated(job: Job) -> dict[str, ConditionSpan]:
    spans = {}
    if days := job.certificate.calibrated:
        spans["days"] = ConditionSpan(days[0].isoformat(), days[1].isoformat(), False)
    if temperatures_c := job.room.temperature:
        spans["temperature"] = ConditionSpan(*temperatures_c, False)
    if humidities := job.room.humidity:
        spans["humidity"] = ConditionSpan(100 * humidities[0], 100 * humidities[1], False)
    return spans


def as_it_holds(job: Job, folder: RunFolder, history: History, in_force: InForce | None = None) -> Job:
    """Return a run's job in the room that its bench measured, and in its laboratory."""
    laboratory = (in_force or laboratory_of_run(history, folder.path)).laboratory
    return job.in_room(measured_room_c(folder, job, history)).in_laboratory(laboratory)


def measured_room_c(folder: RunFolder, job: Job, history: History) -> tuple[float, float] | None:
    """The least and the greatest, as printed, where a bench measured them and the job's limits heed them."""
    if not job.heeds_room:
        return None
    span = (stated_spans(job, history) | measured_spans(folder, history)).get("temperature")
    return (round(span.least, 1), round(span.greatest, 1)) if span and span.is_measured else None


def measured_spans(folder: RunFolder, history: History) -> dict[str, ConditionSpan]:
    zone = timezone(timedelta(seconds=history.header.get("utc_offset_s", 0)))
    with folder.reading() as reader:
        series = queries.reading_spans(reader)
    spans = {
        name.removeprefix("room_"): ConditionSpan(least, greatest, True)
        for name, _, _, least, greatest in series
        if name in ("room_temperature", "room_humidity") and least is not None
    }
    if series:
        times_s = (min(x.first_s for x in series), max(x.last_s for x in series))
        first, last = (datetime.fromtimestamp(time_s, zone).date().isoformat() for time_s in times_s)
        spans["days"] = ConditionSpan(first, last, True)
    return spans
