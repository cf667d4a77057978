"""Which of a run's recorded warnings still hold, and which of them are about its readings."""

from calbench_acquisition.store.history import History
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice, Weight
from calbench_analysis.notices.catalogue import jobs

#: Warnings of what would keep the certificate a draft. The draft rules say what is left of each.
OF_EXAMPLES = ("example.alike", "example.details_left", "example.standards_left")
FOREWARNINGS = (*OF_EXAMPLES, "overdue.warned")


def not_of_job(job: Job, recorded: list[Notice]) -> list[Notice]:
    """Leave out the doubts of the job, which are worked out again from the job as it now stands."""
    own = set(job.doubts())
    return [x for x in recorded if x.code not in jobs.MESSAGES and x not in own]


def on_readings(job: Job, history: History) -> list[Notice]:
    """Return what a sequence said of a point, and the rows or cells of a table that gave no reading."""
    points = {None, *(point.name for point in job.points)}
    return [x for x in not_of_job(job, history.remarks) if x.weight is Weight.STATED and x.point in points]
