"""Job files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calbench_acquisition.files.documents import Document, read_document
from calbench_acquisition.files.inclusion import Sourced, include
from calbench_analysis.jobs.job import JOB_FORMAT, Job


@dataclass(frozen=True)
class JobFile:
    job: Job
    #: Its `text` is self-contained: standards and specifications from other files are written into it.
    document: Document


def read_job_document(path: Path) -> Document:
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    return document


def method_name(document: Document, known: Sequence[str]) -> str:
    """What the job gives as its method, which may still be none of the `known`."""
    if name := document.data.get("method"):
        usual = re.sub(r"[\s_]+", "-", str(name).strip().lower())
        if usual in known:
            document.adopt(document.data | {"method": usual})
        return str(document.data["method"])[:100]
    raise document.missing("method", f"give one of {', '.join(known)}")


def include_shared_standards(document: Document, folder: Path) -> None:
    """Write in the standards of a job that gives them as the name of a file."""
    if not isinstance(name := document.data.get("standards"), str):
        return
    path = folder / name.replace("\\", "/")
    try:
        is_there = path.is_file()
    except OSError:
        is_there = False
    if not is_there:
        raise document.error(("standards",), f"there is no file {path}")
    shared = read_document(path)
    if not isinstance(shared.data, dict):
        raise shared.error((), "expected the standards, as keys and values")
    if "format" in shared.data:
        shared.require_format(JOB_FORMAT)
        del shared.data["format"]
    # The file may hold the section as it was cut from a job, with its heading.
    is_headed = list(shared.data) == ["standards"]
    include(document, ("standards",), Sourced.at(shared, "standards") if is_headed else Sourced.at(shared))
