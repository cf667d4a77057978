"""What is signed is what was reviewed: whether the report in a run's folder still shows its certificate."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calbench.reports.certificate import Certificate
from calbench.results.issued_files import issued_contents
from calbench.results.life_cycle import Stage
from calbench.results.previews import NAMES, Preview, digest, digest_of_file, last_preview, report_path
from calbench_acquisition.errors import InputError


def content_hash(certificate: Certificate) -> str:
    """Return a hash of all that the certificate rests on, in the run and outside it."""
    calibration, forerunner = certificate.calibration, certificate.life.forerunner
    as_found = calibration.history.header.get("as_found", {}).get("hash")
    has_monte_carlo = any(x.monte_carlo for x in calibration.evaluation.results)
    outside = (calibration.in_force.section, calibration.in_force.stationery, as_found, has_monte_carlo)
    return _hash(
        [certificate.provenance.hash, _figures(certificate), forerunner and forerunner["number"], outside]
    )


def preview_of(certificate: Certificate, contents: Mapping[Path, bytes]) -> Preview:
    is_draft = bool(certificate.missing)
    return Preview(
        certificate.provenance.hash,
        _figures(certificate),
        content_hash(certificate),
        is_draft,
        None if is_draft or certificate.pattern else certificate.number,
        {path.name: digest(content) for path, content in contents.items()},
    )


def current_files(run: Path, certificate: Certificate) -> list[str]:
    """Return the names of the files in `run`/report that show the certificate as it is now."""
    expected: dict[str, str] = {}
    if certificate.standing:
        *_, signed = issued_contents(run, certificate.calibration.history.issues.all)
        expected = dict(zip(NAMES, map(digest, signed.values()), strict=True))
    elif (preview := last_preview(run)) and preview.content == content_hash(certificate):
        expected = preview.files if preview.is_draft == bool(certificate.missing) else {}
    return [name for name in NAMES if name in expected and digest_of_file(run, name) == expected[name]]


def stage_of(run: Path, certificate: Certificate) -> Stage:
    is_reviewed = not certificate.missing and NAMES[0] in current_files(run, certificate)
    return certificate.life.stage(is_reviewed=is_reviewed)


def require_reviewed(run: Path, certificate: Certificate, reviewed_hash: str | None) -> None:
    """A report need not be written first, but one that was must not show something else."""
    is_other = reviewed_hash not in (None, certificate.provenance.hash, content_hash(certificate))
    if is_other or _shows_something_else(run, certificate):
        advice = "write its report again, with any --laboratory or --monte-carlo as here, and review that"
        raise InputError(f"has changed since it was reviewed; {advice}", run)


def _shows_something_else(run: Path, certificate: Certificate) -> bool:
    shown, preview = digest_of_file(run, NAMES[0]), last_preview(run)
    signed = issued_contents(run, certificate.calibration.history.issues.all)
    if shown is None or shown in (digest(x) for files in signed for x in files.values()):
        return False
    if preview is None:  # An earlier release wrote it, and its XML has the run's hash.
        xml = report_path(run, NAMES[1])
        return not (xml.is_file() and certificate.provenance.hash.encode() in xml.read_bytes())
    if preview.is_draft:  # Its details have been given since, by whoever is issuing it.
        return preview.figures != _figures(certificate)
    return NAMES[0] not in current_files(run, certificate)


def _figures(certificate: Certificate) -> str:
    """As they are stated, so that two computers agree whatever their arithmetic does to the last digit."""
    parts = filter(None, (certificate.calibration, certificate.calibration.as_found))
    return _hash(
        [
            [x.verdicts.overall, [(y.point, y.quantity, y.stated()) for y in x.evaluation.results]]
            for x in parts
        ]
    )


def _hash(data: Any) -> str:
    return digest(json.dumps(data, sort_keys=True).encode())
