"""Job files."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from calbench_acquisition.files.documents import Document, as_yaml, read_document
from calbench_acquisition.files.yaml_tree import compose
from calbench_analysis.jobs.job import JOB_FORMAT, Job


@dataclass(frozen=True)
class JobFile:
    job: Job
    #: Its `text` is self-contained: standards from another file are written into it.
    document: Document


def read_job_document(path: Path) -> Document:
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    if isinstance(shared := document.data.get("standards"), str):
        _include_standards(document, path.parent / shared.replace("\\", "/"))
    return document


def method_name(document: Document, known: Sequence[str]) -> str:
    """What the job gives as its method, which may still be none of the `known`."""
    if name := document.data.get("method"):
        usual = re.sub(r"[\s_]+", "-", str(name).strip().lower())
        if usual in known:
            document.adopt(document.data | {"method": usual})
        return str(document.data["method"])[:100]
    misspelt = difflib.get_close_matches("method", document.data, n=1, cutoff=0.75)
    if misspelt and misspelt != ["method"]:
        raise document.error((misspelt[0],), "unknown key; did you mean 'method'?")
    raise document.error(("method",), f"give one of {', '.join(known)}")


def _include_standards(document: Document, path: Path) -> None:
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
    within = () if is_headed else ("standards",)
    document.data["standards"] = shared.data["standards"] if is_headed else shared.data
    document.places |= {
        (*within, *place): where for place, where in shared.places.items() if place != ("format",)
    }
    document.places["standards",] = document.places["standards",] if is_headed else (shared.name, 1)
    document.blanks += [(*within, *place) for place in shared.blanks]
    document.warnings += shared.warnings
    document.text = as_yaml(document.data)
    # A run keeps this text, so the two files together must be within the limits too.
    compose(document.text, f"{document.name} with {shared.name}")
