"""What the console starts a job with, beside its file: typed details, or an earlier run's own job."""

import secrets
from pathlib import Path

from calbench.console.folder import ServedFolder
from calbench.console.wire import Body, Document
from calbench.job_edits import Assignments
from calbench.jobs import SET, load_job
from calbench.stored_jobs import stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import key_of, leaves
from calbench_acquisition.store.history import History
from calbench_acquisition.store.letterhead import copy_with_letterhead
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job

#: These removals leave a job without what was true of its first run alone.
AS_LEFT = dict.fromkeys(
    ["room", *(f"certificate.{x}" for x in ("number", "remarks", "calibrated", "issued", "replaces"))], ""
)


class ItemDetails(Body):
    description: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None
    asset: str | None = None


class CustomerDetails(Body):
    name: str | None = None
    address: str | None = None


class Details(Body):
    """A field that is left out keeps what the job says. An empty one removes it."""

    item: ItemDetails = ItemDetails()
    customer: CustomerDetails = CustomerDetails()
    operator: str | None = None

    def assignments(self) -> dict[str, str]:
        typed = self.model_dump(include=set(Details.model_fields))
        return {key_of(place): text for place, text in leaves(typed)}


def details_of(job: Job) -> Document:
    return {
        "item": {key: getattr(job.item, key) for key in ItemDetails.model_fields},
        "customer": {key: getattr(job.customer, key, None) for key in CustomerDetails.model_fields},
        "operator": job.operator,
    }


def checked_job(path: Path, assignments: Assignments) -> Job:
    try:
        return load_job(path, assignments=assignments).job
    except InputError as error:
        if error.key == "customer.name" and not assignments.get(error.key, "").strip():
            raise InputError("the customer has an address or other details, but no name") from None
        if error.file != SET:
            raise
        # It was typed into a field, and not after that flag.
        raise InputError(error.notice or error.cause, key=error.key) from None


def job_of_run(served: ServedFolder, run: RunFolder, history: History) -> Path:
    """The job as the run's records have it, with the logo and template that they keep."""
    job_file, folder = stored_job_file(history, run), served.inside(served.own("jobs") / secrets.token_hex(6))
    copy = folder / f"{job_file.job.method}.yaml"
    folder.mkdir()
    copy_with_letterhead(job_file.document, history.header.get("stationery", {}), copy)
    return served.job(served.name(copy))
