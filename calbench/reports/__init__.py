"""From a run to the documents that the customer gets."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calbench.reports.certificate import read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.pdf import pdf_document
from calbench.reports.workbook import workbook_document
from calbench_acquisition.errors import InputError

REPORT_FORMAT = 1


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

    def as_json(self) -> dict[str, Any]:
        return {
            "format": REPORT_FORMAT,
            "number": self.number,
            "replaces": self.replaces,
            "simulated": self.simulated,
            "draft": bool(self.missing),
            "missing": self.missing,
            **({"verdict": self.verdict} if self.verdict else {}),
            "hash": self.run_hash,
            "files": [str(file) for file in self.files],
            "warnings": self.warnings,
        }


def write_report(run: Path, *, laboratory: Path | None = None, trials: int | None = None) -> Report:
    """Writes the three files into `run`/report. A run that fails verification raises `IntegrityError`."""
    certificate = read_certificate(run, laboratory, trials)
    pdf, pdf_warnings = pdf_document(certificate)
    contents = {
        run / "report" / "certificate.pdf": pdf,
        run / "report" / "certificate.xml": dcc_document(certificate),
        run / "report" / "results.xlsx": workbook_document(certificate),
    }
    _write_together(contents)
    verdict = certificate.calibration.verdicts.overall
    return Report(
        certificate.number,
        list(contents),
        certificate.calibration.simulated,
        certificate.missing,
        [*certificate.warnings, *pdf_warnings],
        certificate.replaces,
        verdict and str(verdict),
        certificate.provenance.verification.hash,
    )


def _write_together(contents: dict[Path, bytes]) -> None:
    """A full disk, or a workbook that is open on Windows, must not leave old and new files side by side."""
    spares = {path: path.with_name(f".{path.name}.{os.getpid()}") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(exist_ok=True)
            spares[path].write_bytes(content)
            if path.exists():
                path.open("ab").close()
        for path, spare in spares.items():
            spare.replace(path)
    except OSError as error:
        for spare in spares.values():
            with suppress(OSError):
                spare.unlink()
        raise InputError(f"cannot be written: {error.strerror}", path) from error
