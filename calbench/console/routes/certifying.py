"""From a draft to a signed certificate. A key's password stays in this process, for one request."""

import os
import threading
from contextlib import suppress
from io import BytesIO
from itertools import count
from mimetypes import guess_type
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse, JSONResponse
from pydantic import Field, SecretStr

from calbench.console.context import Console
from calbench.console.drafts import open_details, present_details
from calbench.console.errors import MissingError
from calbench.console.follower import ANALYSIS
from calbench.console.routes.acting import RunRequest
from calbench.console.stages import facts_of
from calbench.console.wire import Body, Document, document
from calbench.reports.certificate import read_certificate
from calbench.reports.review import content_hash, current_files, stage_of
from calbench.reports.signing import issuing
from calbench.reports.signing.checking import check_file
from calbench.reports.signing.keys import read_key, write_test_key
from calbench.reports.supplement import supplement
from calbench.results import amending
from calbench.results.details import places_of
from calbench.results.issued_files import issued_contents
from calbench.results.previews import NAMES, report_path
from calbench.results.run_search import folders_below
from calbench.stored_jobs import stored_job
from calbench_acquisition.errors import InputError

router = APIRouter()
_KEYS, _CERTIFICATES = (".p12", ".pfx"), (".pem", ".crt", ".cer")
_OF_AN_ISSUE = ("number", "date", "replaces", "reviewer", "signer", "test_key")
_LABEL = "label.pdf"
_REPORT_FILES = (*NAMES, _LABEL)
_PREVIEW_WIDTH_PX = 1400
#: PDFium is not safe in more than one thread.
_RENDERING = threading.Lock()

Password = Annotated[SecretStr, Field(max_length=1000)]


class Supplement(RunRequest):
    details: Annotated[dict[str, str], Field(max_length=200, default_factory=dict)]
    allow_overdue: str = ""
    operator: str = ""
    reason: str = ""
    unsigned: bool = False


class Amendment(RunRequest):
    details: Annotated[dict[str, str], Field(max_length=200, default_factory=dict)]
    reason: str
    allow_overdue: str = ""


class TestKey(Body):
    name: str
    password: Password


class Issue(RunRequest):
    key: str
    password: Password
    reviewer: str
    #: The `content_hash` of what was reviewed.
    hash: str | None = None
    new_ledger: bool = False


@router.get("/run/life")
def life(console: Console, run: str) -> Document:
    follower = console.runs.follow(run)
    return document(**console.runs.stages().of(follower.folder.path, facts_of(follower)))


@router.get("/run/certificate")
def state(console: Console, run: str) -> Document:
    follower = console.runs.follow(run)
    certificate = console.runs.stages().certificate(follower)
    with ANALYSIS:
        issues = certificate.calibration.history.issues
        return document(
            number=certificate.number,
            hash=certificate.provenance.hash,
            content_hash=content_hash(certificate),
            stage=str(stage_of(follower.folder.path, certificate)),
            replaces=certificate.replaces,
            replaced_by=certificate.replaced_by,
            draft=bool(certificate.missing),
            missing=certificate.missing,
            missing_notices=[x.as_json() for x in certificate.findings.missing],
            open_details=open_details(certificate),
            details=present_details(certificate),
            changes=certificate.changes,
            warnings=certificate.warnings,
            issued=issues.standing is not None,
            issues=[{key: getattr(x, key) for key in _OF_AN_ISSUE} for x in issues.all],
        )


@router.post("/run/supplement")
def add_details(console: Console, request: Supplement) -> Document:
    path = console.served.run(request.run).path
    entries = [f"{key}={text}" for key, text in request.details.items()]
    with ANALYSIS:
        operator = request.operator.strip() or None
        added = supplement(
            path,
            entries,
            overdue_reason=request.allow_overdue,
            operator=operator,
            reason=request.reason,
            is_unsigned=request.unsigned,
        )
        missing = read_certificate(path, None, None).missing
    return document(added=added, draft=bool(missing), missing=missing)


@router.post("/run/amend")
def amend(console: Console, request: Amendment) -> Document:
    served = console.served
    folder = served.run(request.run)
    served.check_laboratory(folder.path)
    with ANALYSIS:
        # Other keys can name files, which may lie outside the served folder.
        known = dict(places_of(stored_job(folder.history(), folder)))
        for key in (x for x in request.details if x not in known):
            raise InputError("this is not a detail of the certificate; use `calbench amend`", key=key)
        out = served.inside(amending.folder_beside(folder.path))
        amending.amend(
            folder.path, request.details, request.reason, out, overdue_reason=request.allow_overdue
        )
    return document(run=served.name(out))


@router.get("/run/report")
def report_files(console: Console, run: str) -> Document:
    path, current, issues = console.served.run(run).path, [], []
    with suppress(InputError):  # No file is current in a run that fails verification.
        follower = console.runs.follow(run)
        issues = follower.calibration().history.issues.all
        certificate = console.runs.stages().certificate(follower)
        with ANALYSIS:
            current = current_files(path, certificate)
    # `report` renews the sticker with the certificate.
    current += [_LABEL] * (NAMES[0] in current)
    return document(
        files=[
            {"name": x.name, "written_s": x.stat().st_mtime, "outdated": x.name not in current}
            for x in (report_path(path, name) for name in _REPORT_FILES)
            if x.is_file()
        ],
        signed=[
            {"number": issue.number, "files": [x.name for x in files]}
            for issue, files in zip(issues, issued_contents(path, issues), strict=True)
        ],
    )


@router.get("/run/report/{name}")
def report_file(console: Console, run: str, name: str) -> Response:
    """A signed file comes from the run's record, whatever has become of the one in its folder."""
    folder = console.served.run(run)
    if name in _REPORT_FILES:
        return FileResponse(console.served.file(report_path(folder.path, name)), filename=name)
    for files in issued_contents(folder.path, folder.history().issues.all):
        for content in (x for path, x in files.items() if path.name == name):
            saving = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}
            return Response(content, headers=saving, media_type=guess_type(name)[0])
    raise MissingError(f"a report's files are {', '.join(_REPORT_FILES)}, and those that were issued")


@router.get("/run/preview")
def preview(console: Console, run: str, page: Annotated[int, Query(ge=0)] = 0) -> Response:
    """Drawn from the very file that the customer gets. With no `page`, how many there are."""
    import pypdfium2

    content = console.served.file(console.served.run(run).path / "report" / "certificate.pdf").read_bytes()
    try:
        with _RENDERING, pypdfium2.PdfDocument(content) as pdf:
            if not page:
                return JSONResponse(document(pages=len(pdf)))
            if page > len(pdf):
                raise MissingError(f"the certificate has {len(pdf)} pages", run)
            shown, png = pdf[page - 1], BytesIO()
            scale = _PREVIEW_WIDTH_PX / max(shown.get_width(), shown.get_height() / 2)
            shown.render(scale=scale).to_pil().save(png, "PNG", compress_level=1)
    except pypdfium2.PdfiumError as error:
        raise InputError("certificate.pdf is damaged; write it again", run) from error
    return Response(png.getvalue(), media_type="image/png")


@router.get("/keys")
def keys(console: Console) -> Document:
    served = console.served
    names = [served.name(folder / name) for folder, files in folders_below(served.root) for name in files]
    return document(
        keys=[x for x in names if x.lower().endswith(_KEYS)],
        certificates=[x for x in names if x.lower().endswith(_CERTIFICATES)],
    )


@router.post("/keys/test")
def make_test_key(console: Console, request: TestKey) -> Document:
    folder = console.served.inside("keys")
    folder.mkdir(exist_ok=True)
    stems = ("test-key" + (f"-{n}" if n > 1 else "") for n in count(1))
    path = folder / f"{next(x for x in stems if not any(folder.glob(f'{x}.*')))}.p12"
    written = write_test_key(path, request.password.get_secret_value(), request.name)
    return document(files=[console.served.name(x) for x in written])


@router.post("/run/issue")
def issue(console: Console, request: Issue) -> Document:
    served = console.served
    path, key_path = served.run(request.run).path, served.file(request.key)
    served.check_laboratory(path)
    with ANALYSIS:
        ready = issuing.ready_certificate(path)
        numbering = ready.laboratory.numbering if ready.laboratory else None
        if numbering and numbering.ledger and not ready.calibration.simulated:
            served.inside(os.path.expanduser(numbering.ledger))  # noqa: PTH111 (never raises, unlike Path's)
        key = read_key(key_path, request.password.get_secret_value())
        reviewed = request.hash or content_hash(ready)
        report = issuing.issue(
            path, key, request.reviewer, new_ledger=request.new_ledger, reviewed_hash=reviewed
        )
    shown = report.as_json()
    for part in (shown, shown["signed"]):
        part["files"] = [Path(file).name for file in part["files"]]
    return shown


@router.get("/run/verify")
def verify(console: Console, run: str, trust: str | None = None) -> Document:
    folder, trusted = console.served.run(run), [console.served.file(trust)] if trust else []
    found = console.processes.ask("verify", str(folder.path))
    signed = found["issued"] and folder.history().issues.standing
    files = [folder.path / "report" / f"certificate.{suffix}" for suffix in ("pdf", "xml") if signed]
    checks = [{"name": x.name, **check_file(console.served.file(x), trusted).as_json()} for x in files]
    return found | {"ok": all(x["ok"] for x in (found, *checks)), "files": checks}
