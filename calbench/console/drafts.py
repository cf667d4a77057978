"""What a draft lacks, as fields that `supplement` can fill."""

import re
from collections.abc import Iterator

from calbench.console.wire import Document
from calbench.reports.certificate import Certificate

_DAY = "2030-01-31"
_FORMS = {"due": _DAY, "calibrated": _DAY, "temperature": "23 °C"}


def open_details(certificate: Certificate) -> list[Document]:
    """Each with its `key`, a `label`, and the `form` of a value where that is not plain text."""
    return [
        {"key": key, "label": label[0].upper() + label[1:], "form": _FORMS.get(key.rpartition(".")[2])}
        for key, label in dict(_labels(certificate)).items()
    ]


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
