"""From a run to the documents that the customer gets."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calbench.reports.certificate import Certificate, read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.earlier import EARLIER, earlier_copies
from calbench.reports.pdf import pdf_document
from calbench.reports.review import preview_of, stage_of
from calbench.reports.workbook import workbook_document
from calbench.results.as_found import follow_as_found
from calbench.results.issued_files import altered_issues, issued_contents
from calbench.results.ledger import ISSUED
from calbench.results.life_cycle import Stage
from calbench.results.previews import NAMES, last_preview, report_path
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.whole_files import write_together
from calbench_acquisition.store.records import Issued
from calbench_analysis.notices import Notice

REPORT_FORMAT = 1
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
    stage: Stage
    replaced_by: str | None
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
            "replaced_by": self.replaced_by,
            "stage": str(self.stage),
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
        # Before any signed file can leave, the ledger says that it was issued.
        certificate.mend_ledger()
        report = issued_report(run, certificate, issues.standing)
        unused = ["the certificate is issued, so --laboratory and --monte-carlo change nothing"]
        return replace(
            report,
            warnings=report.warnings
            + _as_found_changed(run, certificate)
            + unused * bool(laboratory or trials),
        )
    pdf, pdf_warnings = pdf_document(certificate)
    contents = _by_path(run, pdf, dcc_document(certificate), workbook_document(certificate))
    _write(_lost(run, issues.all))
    kept = _replace_report(run, contents, preview_of(certificate, contents).as_file(run))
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
        stage_of(run, certificate),
        certificate.replaced_by,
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
        _replace_report(run, copies, {})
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
        Stage.REPLACED if certificate.replaced_by else Stage.ISSUED,
        certificate.replaced_by,
        issued,
        list(own),
        certificate.findings.warnings,
        verdicts.as_json() if verdicts.overall == issued.verdict else {},
    )


def _by_path(run: Path, *contents: bytes) -> dict[Path, bytes]:
    return {report_path(run, name): content for name, content in zip(NAMES, contents, strict=True)}


def _lost(run: Path, issues: list[Issued]) -> dict[Path, bytes]:
    """An issued file that is there is never written again."""
    return {
        path: x for files in issued_contents(run, issues) for path, x in files.items() if not path.exists()
    }


def _on_issuing(certificate: Certificate) -> Iterator[str]:
    if certificate.life.forerunner and certificate.calibration.history.issues.all:
        yield f"the run has changed since {certificate.replaces} was issued; this amendment is not issued yet"
    if paper := certificate.on_paper:
        yield Notice.of("life.on_paper", number=paper.number).warning
    subject, is_first = certificate.subject, not (certificate.replaces or certificate.life.certificates)
    for entry in certificate.known if is_first else ():
        if entry.get("state") == ISSUED and all(entry.get(x) == subject[x] for x in ("item", "calibrated")):
            yield Notice.of("life.same_item_and_day", number=entry["number"]).warning
            break
    if certificate.pattern:
        yield f"this number is provisional: `calbench issue` gives the next of {certificate.pattern}"


def _as_found_changed(run: Path, certificate: Certificate) -> list[str]:
    history = copy.copy(certificate.calibration.history)
    follow_as_found(history, run)
    is_same = history.header.get("as_found", {}).get("hash") == history.as_found_hash
    return (
        []
        if is_same or certificate.replaced_by
        else [Notice.of("as_left.found_changed", number=certificate.number).warning]
    )


def _replace_report(run: Path, contents: dict[Path, bytes], record: dict[Path, bytes]) -> list[str]:
    """Returns a warning that says where the earlier files went, if any did."""
    last = last_preview(run)
    copies = earlier_copies(contents, last.files if last else {})
    _write(copies | contents | record)
    folders = {path.parent.name for path in copies}
    return [f"the report that was there differs, and is kept in {EARLIER}/{x}" for x in folders]


def _write(contents: dict[Path, bytes]) -> None:
    try:
        for path in contents:
            path.parent.mkdir(parents=True, exist_ok=True)
        write_together(contents)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename) from error
