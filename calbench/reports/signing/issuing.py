"""Issuing: the review goes on record, the certificate gets its number, and is signed.

All is made in memory first, so that a refusal costs no number. Then come, each on disk before the next: the
number in the ledger, the record with the signed files in the run, and the files themselves.
"""

import base64
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from calbench.reports import Report, issued_report
from calbench.reports.certificate import Certificate, read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.identity import Review
from calbench.reports.label import remove_replaced_labels
from calbench.reports.pdf import pdf_document
from calbench.reports.review import content_hash, require_reviewed
from calbench.reports.signing.keys import SigningKey, commits_to_content, fingerprint, is_test_key, name_of
from calbench.reports.signing.pdf_signature import check_pdf, sign_pdf
from calbench.reports.signing.time_stamps import NamedServer
from calbench.reports.signing.xml_signature import BrokenError, sign_dcc
from calbench.reports.workbook import workbook_document
from calbench.results.given_numbers import Book, entry_of
from calbench.results.ledger import with_number
from calbench.results.provenance import REHEARSAL
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.store.records import Issued
from calbench_acquisition.store.run_folder import RunFolder

_LONGEST_NAME = 120


def ready_certificate(
    run: Path, laboratory: Path | None = None, trials: int | None = None, ledger: Path | None = None
) -> Certificate:
    """Raises `InputError` for a run that cannot be issued, and `IntegrityError` if it fails verification."""
    if RunFolder.existing(run).is_live():
        raise InputError("this run is going on; issue it when it has ended", run)
    certificate = read_certificate(run, laboratory, trials, ledger)
    certificate.mend_ledger()
    _require_ready(certificate, run, None)
    return certificate


def _require_ready(certificate: Certificate, run: Path, reviewed_hash: str | None) -> None:
    if (standing := certificate.standing) and not certificate.replaced_by:
        raise InputError(
            f"is already issued, as {standing.number}, and has not changed since. "
            "`calbench report` writes its files again",
            run,
        )
    if obstacles := certificate.obstacles:
        raise InputError(obstacles[0], run)
    if certificate.missing:
        reasons = "".join(f"\n  {reason}" for reason in certificate.missing)
        raise InputError(f"a draft cannot be issued; `calbench supplement` adds details:{reasons}", run)
    if (lost := certificate.numbers.lost) and not certificate.calibration.simulated:
        # A share that is not mounted must not start the series again.
        cause = f"its laboratory's ledger lies beside {lost}, which is not there"
        raise InputError(f"{cause}; put the run below that file, or name it with --laboratory", run)
    require_reviewed(run, certificate, reviewed_hash)


def issue(
    run: Path,
    key: SigningKey,
    reviewer: str,
    *,
    laboratory: Path | None = None,
    trials: int | None = None,
    time_stamp_server: str | None = None,
    ledger: Path | None = None,
    new_ledger: bool = False,
    reviewed_hash: str | None = None,
) -> Report:
    """`reviewed_hash` is the run's hash, or `content_hash`, as reviewed. Anything else is refused."""
    reviewer = " ".join(reviewer.split())
    if not 0 < len(reviewer) <= _LONGEST_NAME or not reviewer.isprintable():
        raise InputError(f"give a name of 1 to {_LONGEST_NAME} printable characters", key="--reviewer")
    server = None if time_stamp_server is None else NamedServer(time_stamp_server)
    certificate = ready_certificate(run, laboratory, trials, ledger)
    seen = reviewed_hash or content_hash(certificate)
    is_rehearsal = certificate.calibration.simulated
    require_reviewed(run, certificate, seen)
    with nullcontext() if is_rehearsal else certificate.numbers.holding(may_begin=new_ledger) as book:
        now = datetime.now().astimezone().replace(microsecond=0)
        key.require_valid(now)
        review = Review(reviewer, now, name_of(key.certificate.subject), [fingerprint(x) for x in key.chain])
        known = book.known if book else certificate.known
        certificate = replace(certificate, review=review, today=now.date(), known=known)
        # Another computer may have issued a part of this calibration in the meantime.
        _require_ready(certificate, run, seen)
        certificate = replace(certificate, given=_number(certificate, book))
        record, pdf_warnings = _signed(certificate, review, key, server)
        _commit(record, book, run)
    remove_replaced_labels(certificate)
    report = issued_report(run, certificate, record)
    warnings = [*report.warnings, *pdf_warnings, *_cautions(certificate, record, key, book)]
    return replace(report, files=report.issued_files, warnings=warnings)


def _number(certificate: Certificate, book: Book | None) -> str:
    if book is None:
        # A number from the job may belong to the real series. One from the hash cannot.
        return REHEARSAL * bool(certificate.job.certificate.number) + certificate.number
    if not (certificate.pattern and certificate.laboratory and certificate.laboratory.numbering):
        return certificate.number
    for interrupted in (x for x in book.known if x.get("hash") == certificate.provenance.hash):
        if len(with_number(book.known, interrupted["number"])) == 1:
            return str(interrupted["number"])
    given = [x["number"] for x in book.known]
    given += [*certificate.life.lineage.numbers, certificate.replaces or ""]
    return certificate.laboratory.numbering.next_after(given, certificate.issued)


def _signed(
    certificate: Certificate, review: Review, key: SigningKey, server: NamedServer | None
) -> tuple[Issued, list[str]]:
    dcc = sign_dcc(dcc_document(certificate), key)
    pdf, warnings = pdf_document(certificate, dcc)
    reason = " ".join([*certificate.marks, certificate.title, certificate.number])
    pdf = sign_pdf(pdf, key, reason, server)
    try:
        _, stamp = check_pdf(pdf)
    except BrokenError as error:
        raise InputError(f"the signed file fails its own check, so nothing was issued: {error}") from error
    contents = {"pdf": pdf, "xml": dcc, "xlsx": workbook_document(certificate)}
    verdict = certificate.calibration.verdicts.overall
    history = certificate.calibration.history
    kept = history.header.get("as_found")
    record = Issued(
        number=certificate.number,
        replaces=certificate.replaces,
        date=certificate.issued.isoformat(),
        verdict=verdict and str(verdict),
        hash=certificate.provenance.hash,
        reviewer=review.reviewer,
        time=review.time.isoformat(),
        signer=review.signer,
        fingerprint=review.fingerprints[0],
        test_key=is_test_key(key.certificate),
        time_stamp=stamp.time.isoformat() if stamp else None,
        files={suffix: base64.b64encode(content).decode("ascii") for suffix, content in contents.items()},
        laboratory=certificate.calibration.in_force.section,
        as_found=kept if kept and kept["hash"] != history.as_found_hash else None,
        subject=certificate.subject,
    )
    return record, warnings


def _commit(record: Issued, book: Book | None, run: Path) -> None:
    try:
        with RunFolder.existing(run).writing() as writer:
            if writer.head[1].hex() != record.hash:
                raise InputError("this run has just been changed by another process; review it again", run)
            with book.giving(entry_of(record, run), run) if book else nullcontext():
                writer.record(record)
    except StoreError as error:
        raise InputError(str(error), run) from error


def _cautions(certificate: Certificate, record: Issued, key: SigningKey, book: Book | None) -> Iterator[str]:
    if book and book.ledger.is_new and len(book.known) == 1:
        path = book.ledger.path
        yield f"{record.number} is the first number in a new ledger, {path}; keep it, and back it up"
    if record.test_key and book:
        yield "this is signed with a test key, which says nothing about who signed"
    if not commits_to_content(key.certificate):
        yield (
            "the key's certificate lacks the key usage nonRepudiation, "
            "so some validators, such as pyHanko's, may refuse the signature"
        )
    if record.reviewer.casefold() == (certificate.job.operator or "").strip().casefold():
        yield "the reviewer is also the operator"
    if book and record.date != certificate.today.isoformat():
        yield f"the date of issue, {record.date}, is from certificate.issued, and is not the day of signing"
