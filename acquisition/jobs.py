"""Job files."""

import difflib
from dataclasses import dataclass
from pathlib import Path

from acquisition.documents import Document, as_yaml, parse_document, read_document
from acquisition.yaml_tree import compose
from analysis.job import JOB_FORMAT, Job
from analysis.methods import method_named, method_names


@dataclass(frozen=True)
class JobFile:
    job: Job
    #: Its `text` is self-contained: standards from another file are written into it.
    document: Document


def load_job(path: Path) -> JobFile:
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    if isinstance(shared := document.data.get("standards"), str):
        _include_standards(document, path.parent / shared.replace("\\", "/"))
    return _validate(document)


def parse_job(text: str, name: str) -> JobFile:
    document = parse_document(text, name)
    document.require_format(JOB_FORMAT)
    return _validate(document)


def unknown_method(name: str) -> str:
    close = difflib.get_close_matches(name.lower(), method_names(), n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"the methods are {', '.join(method_names())}"
    return f"unknown method '{name}'; {hint}"


def _validate(document: Document) -> JobFile:
    name = document.data.get("method")
    if name not in method_names():
        misspelt = difflib.get_close_matches("method", document.data, n=1, cutoff=0.75)
        if misspelt and misspelt != ["method"]:
            raise document.error((misspelt[0],), "unknown key; did you mean 'method'?")
        cause = unknown_method(str(name)[:100]) if name else f"give one of {', '.join(method_names())}"
        raise document.error(("method",), cause)
    return JobFile(document.validate(method_named(name).job_type), document)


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
    document.text = as_yaml(document.data)
    # A run keeps this text, so the two files together must be within the limits too.
    compose(document.text, f"{document.name} with {shared.name}")
