"""From a run to the documents that the customer gets."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calbench.reports.certificate import Certificate, read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.earlier import EARLIER, earlier_copies
from calbench.reports.pdf import pdf_document
from calbench.reports.workbook import workbook_document
from calbench.results.issued_files import altered_issues, issued_contents
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.whole_files import write_together
from calbench_acquisition.store.records import Issued
from calbench_analysis.notices import Notice

REPORT_FORMAT = 1
_NAMES = ("certificate.pdf", "certificate.xml", "results.xlsx")
_OF_SIGNING = ("reviewer", "time", "signer", "fingerprint", "test_key", "time_stamp")


@dataclass(frozen=True)
class Report:
    number: str
    files: list[Path]
    simulated: bool
    #: Why this is a draft. Empty for a certificate that can be signed.
    missing: list[str]
    warnings: list[str]
    replaces: str | None
    verdict: str | None
    run_hash: str
    issued: Issued | None = None
    issued_files: list[Path] = field(default_factory=list)
    #: The certificate's reasons for a draft, and then its warnings, as data.
    notices: list[Notice] = field(default_factory=list)
    #: What goes with the verdict in JSON, such as its extent.
    beside_verdict: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {
            "format": REPORT_FORMAT,
            "number": self.number,
            "replaces": self.replaces,
            "simulated": self.simulated,
            "draft": bool(self.missing),
            "missing": self.missing,
            **(self.beside_verdict | {"verdict": self.verdict} if self.verdict else {}),
            "hash": self.run_hash,
            "files": [str(file) for file in self.files],
            "warnings": self.warnings,
            "notices": [x.as_json() for x in self.notices],
            "signed": self.issued
            and {key: getattr(self.issued, key) for key in _OF_SIGNING}
            | {"files": [str(file) for file in self.issued_files]},
        }


def write_report(run: Path, *, laboratory: Path | None = None, trials: int | None = None) -> Report:
    """Writes the three files into `run`/report. A run that fails verification raises `IntegrityError`.

    While an issued certificate stands, they are copies of its files.
    """
    certificate = read_certificate(run, laboratory, trials)
    issues = certificate.calibration.history.issues
    if issues.standing:
        report = issued_report(run, certificate, issues.standing)
        unused = ["the certificate is issued, so --laboratory and --monte-carlo change nothing"]
        return replace(report, warnings=report.warnings + unused * bool(laboratory or trials))
    pdf, pdf_warnings = pdf_document(certificate)
    contents = _by_path(run, pdf, dcc_document(certificate), workbook_document(certificate))
    _write(_lost(run, issues.all))
    kept = _replace_report(contents)
    verdict = certificate.calibration.verdicts.overall
    return Report(
        certificate.number,
        list(contents),
        certificate.calibration.simulated,
        certificate.missing,
        [
            *certificate.warnings,
            *pdf_warnings,
            *altered_issues(run, issues.all),
            *_on_issuing(certificate),
            *kept,
        ],
        certificate.replaces,
        verdict and str(verdict),
        certificate.provenance.hash,
        notices=[*certificate.findings.missing, *certificate.findings.warnings],
        beside_verdict=certificate.calibration.verdicts.as_json(),
    )


def issued_report(run: Path, certificate: Certificate, issued: Issued) -> Report:
    """Writes what the run has on record, and typesets nothing."""
    issues = [*(x for x in certificate.calibration.history.issues.all if x is not issued), issued]
    *_, own = issued_contents(run, issues)
    copies, verdicts = _by_path(run, *own.values()), certificate.calibration.verdicts
    try:
        _write(_lost(run, issues))
        _replace_report(copies)
    except InputError as error:
        raise InputError(
            f"{error}. {issued.number} is issued and on record; `calbench report` writes its files"
        ) from error
    return Report(
        issued.number,
        list(copies),
        certificate.calibration.simulated,
        [],
        [*certificate.warnings, *altered_issues(run, issues)],
        issued.replaces,
        issued.verdict,
        issued.hash,
        issued,
        list(own),
        certificate.findings.warnings,
        verdicts.as_json() if verdicts.overall == issued.verdict else {},
    )


def _by_path(run: Path, *contents: bytes) -> dict[Path, bytes]:
    return {run / "report" / name: content for name, content in zip(_NAMES, contents, strict=True)}


def _lost(run: Path, issues: list[Issued]) -> dict[Path, bytes]:
    """An issued file that is there is never written again."""
    return {
        path: x for files in issued_contents(run, issues) for path, x in files.items() if not path.exists()
    }


def _on_issuing(certificate: Certificate) -> Iterator[str]:
    if certificate.calibration.history.issues.all:
        yield f"the run has changed since {certificate.replaces} was issued; this amendment is not issued yet"
    numbering = certificate.laboratory.numbering if certificate.laboratory else None
    is_in_series = not (certificate.job.certificate.number or certificate.calibration.simulated)
    if numbering and numbering.pattern and is_in_series:
        yield f"this number is provisional: `calbench issue` gives the next of {numbering.pattern}"


def _replace_report(contents: dict[Path, bytes]) -> list[str]:
    """Returns a warning that says where the earlier files went, if any did."""
    copies = earlier_copies(contents)
    _write(copies | contents)
    folders = {path.parent.name for path in copies}
    return [f"the report that was there differs, and is kept in {EARLIER}/{x}" for x in folders]


def _write(contents: dict[Path, bytes]) -> None:
    try:
        for path in contents:
            path.parent.mkdir(parents=True, exist_ok=True)
        write_together(contents)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename) from error
