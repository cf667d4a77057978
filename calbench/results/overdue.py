"""Standards that were used past their due date, and whether a reason for that is on record."""

from collections.abc import Iterable, Iterator
from datetime import date

from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Departed
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Place


def standards(job: Job, last_day: date) -> Iterator[tuple[Place, Notice]]:
    """Yield each standard whose calibration runs out before `last_day`, by the place of its due date."""
    for place, standard in job.standards_listed():
        if standard.due and standard.due < last_day:
            name = standard.description or ".".join(
                str(x + 1 if isinstance(x, int) else x) for x in place[1:]
            )
            yield (
                (*place, "due"),
                Notice.of("overdue", standard=name, due=str(standard.due), day=str(last_day)),
            )


def is_among(overdue: Notice, others: Iterable[Notice]) -> bool:
    """Return whether one of `others` is of the same standard and due date. A run may end on another day."""
    return any(
        all(x.parameters[key] == overdue.parameters[key] for key in ("standard", "due")) for x in others
    )


def each_once(notices: list[Notice]) -> list[Notice]:
    """Leave out the bare fact where another of the notices has it with its reason or its remedy."""
    fuller = [x.parameters["overdue"] for x in notices if x.code in ("overdue.allowed", "overdue.warned")]
    return [x for x in notices if not (x.code == "overdue" and is_among(x, fuller))]


def is_explained(overdue: Notice, history: History) -> bool:
    return is_among(
        overdue, (x.parameters["overdue"] for x in history.departures if x.code == "overdue.allowed")
    )


def unexplained(job: Job, history: History, last_day: date) -> list[Notice]:
    return list(dict.fromkeys(x for _, x in standards(job, last_day) if not is_explained(x, history)))


def allowed(overdue: Notice, reason: str) -> Notice:
    return Notice.of("overdue.allowed", overdue=overdue, reason=" ".join(reason.split()))


def explanations(job: Job, history: History, last_day: date, reason: str) -> list[Departed]:
    return [Departed(allowed(x, reason)) for x in unexplained(job, history, last_day)]
