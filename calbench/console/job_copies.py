"""What the operator fills in goes into a self-contained copy of the job. The original is never changed."""

import os
import secrets
from pathlib import Path

from calbench.console.folder import ServedFolder, letterhead_files
from calbench.console.wire import Body, Document
from calbench.jobs import load_job, parse_job
from calbench.stored_jobs import stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.store.history import History
from calbench_acquisition.store.letterhead import copy_with_letterhead
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job


class ItemDetails(Body):
    description: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None


class CustomerDetails(Body):
    name: str | None = None
    address: str | None = None


class Details(Body):
    """A field that is left out keeps what the job says. An empty one removes it."""

    item: ItemDetails = ItemDetails()
    customer: CustomerDetails = CustomerDetails()
    operator: str | None = None


def details_of(job: Job) -> Document:
    return {
        "item": {key: getattr(job.item, key) for key in ItemDetails.model_fields},
        "customer": {key: getattr(job.customer, key, None) for key in CustomerDetails.model_fields},
        "operator": job.operator,
    }


def job_with_details(served: ServedFolder, path: Path, details: Details) -> Path:
    job_file = load_job(path)
    data = _updated(job_file.document.data, {"operator": details.operator})
    if isinstance(data.get("customer"), str):
        data["customer"] = {"name": data["customer"]}
    for section, typed in (("item", details.item), ("customer", details.customer)):
        data[section] = _updated(data.get(section) or {}, typed.model_dump())
        if not data[section]:
            del data[section]
    if "customer" in data and "name" not in data["customer"]:
        raise InputError("the customer has an address or other details, but no name")
    served.check_laboratory(path)
    is_same = details_of(parse_job(as_yaml(data), "the details").job) == details_of(job_file.job)
    if is_same:
        return path  # with its comments, and with its own lines in any message
    folder = served.inside(served.own("jobs") / secrets.token_hex(6))
    if files := letterhead_files(data, path):
        moved = {key: Path(os.path.relpath(file, folder)).as_posix() for key, file in files.items()}
        data["laboratory"] = data["laboratory"] | moved
    folder.mkdir()
    copy = folder / f"{path.parent.name if path.stem == 'job' else path.stem}.yaml"
    write_whole(copy, rewritten(job_file.document.text, data))
    return copy


def job_of_run(served: ServedFolder, run: RunFolder, history: History) -> Path:
    """The job as the run's records have it, with the logo and template that they keep."""
    job_file, folder = stored_job_file(history, run), served.inside(served.own("jobs") / secrets.token_hex(6))
    copy = folder / f"{job_file.job.method}.yaml"
    folder.mkdir()
    copy_with_letterhead(job_file.document, history.header.get("stationery", {}), copy)
    return served.job(served.name(copy))


def _updated(data: Document, typed: dict[str, str | None]) -> Document:
    given = {key: text.strip() for key, text in typed.items() if text is not None}
    return {key: value for key, value in (data | given).items() if given.get(key) != ""}
