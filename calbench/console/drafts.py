"""What a draft lacks and what a certificate has, as fields for `supplement` and `amend`."""

import re
from collections.abc import Iterator

from calbench.console.wire import Document
from calbench.job_edits import spelt_out
from calbench.reports.certificate import Certificate
from calbench.results.details import SPANS, places_of
from calbench.results.listed_changes import in_words
from calbench_acquisition.files.documents import key_of
from calbench_acquisition.files.schema_errors import value_at
from calbench_analysis.schema import Place

_DAY = "2030-01-31"
_FORMS = {"due": _DAY, "calibrated": _DAY, "temperature": "23 °C"}


def open_details(certificate: Certificate) -> list[Document]:
    """Each with its `key`, a `label`, and the `form` of a value where that is not plain text."""
    return [
        {"key": key, "label": label[0].upper() + label[1:], "form": _FORMS.get(key.rpartition(".")[2])}
        for key, label in dict(_labels(certificate)).items()
    ]


def present_details(certificate: Certificate) -> list[Document]:
    """Each with its `key`, a `label` and its `value` as text. The laboratory has a form of its own."""
    job, spans = certificate.job, certificate.provenance.spans
    data = spelt_out(certificate.job_file.document.data, type(job))
    # A table's details have a second key, without the row, under which they hold for all its rows.
    keys = {x: key if x[0] == "standards" else key_of(x) for key, x in places_of(job) if x[0] != "laboratory"}
    later_rows = [place for place, x in job.standards_listed() if x.is_table_row and place[-1] != 0]
    details = []
    for place, key in keys.items():
        span, value = spans.get(SPANS.get(key, "")), value_at(data, _as_written(data, place)) or ""
        if (span and span.is_measured) or (place[:-1] in later_rows and not value):
            continue
        text = value if isinstance(value, str) else "; ".join(value)
        details.append({"key": key, "label": in_words(key), "value": text})
    return details


def _as_written(data: Document, place: Place) -> Place:
    """A table of one row may be written without its list."""
    is_lone_row = place[-2:-1] == (0,) and not isinstance(value_at(data, place[:-2]), list)
    return (*place[:-2], place[-1]) if is_lone_row else place


def _labels(certificate: Certificate) -> Iterator[tuple[str, str]]:
    for lack in certificate.findings.missing:
        given = lack.parameters
        if lack.code == "missing.detail":
            yield given["keys"][0], given["what"].text
        elif lack.code in ("example.detail", "example.standard"):
            words = re.sub(r"[._]", " ", given["key"].removeprefix("standards."))
            yield given["key"], f"{words} (in place of {given['value']})"
    for standard in (x for x in certificate.standards if not x.is_as_found):
        if not (standard.certificate or "").strip():
            yield f"{standard.key}.certificate", f"{standard.name}: certificate number"
        if not standard.due:
            yield f"{standard.key}.due", f"{standard.name}: due date"
