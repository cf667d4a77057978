"""label.pdf: the sticker for the item. It says less than the certificate, and never more."""

import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from calbench.reports import Report
from calbench.reports.certificate import Certificate, read_certificate
from calbench.reports.pdf import typeset_label
from calbench.reports.text import printable
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.conformity.rules import Verdict
from calbench_analysis.notices import Notice


def with_label(report: Report, run: Path, laboratory: Path | None, *, is_asked: bool) -> Report:
    """Write the sticker beside a report if it is asked for, and renew one that is there."""
    path, is_there = (folder := RunFolder(run)).label, folder.has_label()
    if not (is_asked or is_there):
        return report
    if path.exists() and not is_there:
        raise InputError("is not a sticker that calbench wrote; move it away", path)
    certificate = read_certificate(run, laboratory, None)
    if successor := certificate.replaced_by:
        folder.remove_label()
        refusal = Notice.of("label.replaced", by=successor).warning
        return replace(report, warnings=[*report.warnings, refusal])
    data = json.dumps(label_data(certificate), ensure_ascii=False)
    pdf, warnings = typeset_label(files("calbench.reports").joinpath("label.typ").read_bytes(), data)
    try:
        write_whole(path, pdf)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error
    return replace(report, files=[*report.files, path], warnings=[*report.warnings, *warnings])


def remove_replaced_labels(certificate: Certificate) -> None:
    """Take the stickers of the calibration's earlier certificates away, as far as their runs can be found."""
    for entry in certificate.life.certificates:
        for place in filter(None, (entry.get("below"), entry.get("run"))):
            RunFolder(certificate.numbers.path.parent / str(place)).remove_label()


def label_data(certificate: Certificate) -> dict[str, Any]:
    job, words, days = certificate.job, certificate.wording, certificate.provenance.days
    number = certificate.number
    facts = [
        (
            words.number,
            Notice.of("label.provisional", number=number).text if _may_change(certificate) else number,
        ),
        (words.serial, job.item.serial or "—"),
        (words.asset, job.item.asset),
        (words.label_calibrated, days[1] if days else "—"),
        (words.label_due, job.certificate.next_due),
    ]
    verdict, is_warning = _verdict(certificate)
    return {
        "title": printable(" ".join([*certificate.marks, number])),
        "marks": " — ".join(certificate.marks),
        "laboratory": _line(certificate.laboratory.name if certificate.laboratory else ""),
        "facts": [(_line(label), _line(str(text))) for label, text in facts if text],
        "verdict": verdict,
        "is_warning": is_warning,
    }


def _may_change(certificate: Certificate) -> bool:
    """A number from the hash changes as a draft is finished, and `issue` takes another from a series."""
    if certificate.standing:
        return False
    is_unsettled = certificate.findings.missing and not certificate.job.certificate.number
    return bool(certificate.pattern or certificate.obstacles or is_unsettled)


def _verdict(certificate: Certificate) -> tuple[str, bool]:
    """Return the verdict in words, and whether the item's user must heed it."""
    verdicts, issued = certificate.calibration.verdicts, certificate.standing
    if issued and issued.verdict != verdicts.overall:
        # Later formulas have moved a result, so the extent of the signed verdict is not known here.
        is_failure = issued.verdict and Verdict(issued.verdict).is_failure
        return (str(issued.verdict) if is_failure else Notice.of("label.see_certificate").text), True
    if verdicts.overall not in (Verdict.PASS, Verdict.CONDITIONAL_PASS):
        return verdicts.text, verdicts.overall is not None
    if verdicts.extent:
        return Notice.of("label.limited", verdict=verdicts.text).text, True
    if certificate.job.untested():
        return Notice.of("label.limited_to_ranges", verdict=verdicts.text).text, True
    return verdicts.text, False


def _line(text: str) -> str:
    return " ".join(printable(text).split())
