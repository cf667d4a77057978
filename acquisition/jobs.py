"""Job files."""

import difflib
from dataclasses import dataclass
from pathlib import Path

from acquisition.documents import Document, as_yaml, parse_document, read_document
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
        _include_standards(document, path.parent / shared)
    return _validate(document)


def parse_job(text: str, name: str) -> JobFile:
    document = parse_document(text, name)
    document.require_format(JOB_FORMAT)
    return _validate(document)


def unknown_method(name: str) -> str:
    close = difflib.get_close_matches(name, method_names(), n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"the methods are {', '.join(method_names())}"
    return f"unknown method '{name}'; {hint}"


def _validate(document: Document) -> JobFile:
    name = document.data.get("method")
    if name not in method_names():
        cause = unknown_method(str(name)) if name else f"give one of {', '.join(method_names())}"
        raise document.error(("method",), cause)
    return JobFile(document.validate(method_named(name).job_type), document)


def _include_standards(document: Document, path: Path) -> None:
    if not path.is_file():
        raise document.error(("standards",), f"there is no file {path}")
    shared = read_document(path)
    if isinstance(shared.data, dict) and "format" in shared.data:
        shared.require_format(JOB_FORMAT)
        del shared.data["format"]
    document.data["standards"] = shared.data
    document.places |= {("standards", *place): where for place, where in shared.places.items()}
    document.text = as_yaml(document.data)
