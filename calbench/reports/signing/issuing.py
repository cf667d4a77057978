"""Issuing: the review goes on record, the certificate gets its number, and is signed.

All is made in memory first, so that a refusal costs no number. Then come, each on disk before the next: the
number in the ledger, the record with the signed files in the run, and the files themselves.
"""

import base64
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from calbench.reports import Report, issued_report
from calbench.reports.certificate import Certificate, Review, read_certificate
from calbench.reports.dcc import dcc_document
from calbench.reports.pdf import pdf_document
from calbench.reports.signing.keys import SigningKey, commits_to_content, fingerprint, is_test_key, name_of
from calbench.reports.signing.pdf_signature import check_pdf, sign_pdf
from calbench.reports.signing.time_stamps import NamedServer
from calbench.reports.signing.xml_signature import BrokenError, sign_dcc
from calbench.reports.workbook import workbook_document
from calbench.results.ledger import ISSUED, RESERVED, Ledger, holding_ledger
from calbench.results.provenance import REHEARSAL
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.store.records import Issued
from calbench_acquisition.store.run_folder import RunFolder

_LONGEST_NAME = 120


def ready_certificate(run: Path, laboratory: Path | None = None, trials: int | None = None) -> Certificate:
    """Raises `InputError` for a run that cannot be issued, and `IntegrityError` if it fails verification."""
    if RunFolder.existing(run).is_live():
        raise InputError("this run is going on; issue it when it has ended", run)
    certificate = read_certificate(run, laboratory, trials)
    if standing := certificate.calibration.history.issues.standing:
        raise InputError(
            f"is already issued, as {standing.number}, and has not changed since. "
            "`calbench report` writes its files again",
            run,
        )
    if certificate.missing:
        reasons = "".join(f"\n  {reason}" for reason in certificate.missing)
        raise InputError(f"a draft cannot be issued; `calbench supplement` adds details:{reasons}", run)
    return certificate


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
    """`reviewed_hash` is the run's hash on the report that was reviewed. Any other run is then refused."""
    reviewer = " ".join(reviewer.split())
    if not 0 < len(reviewer) <= _LONGEST_NAME or not reviewer.isprintable():
        raise InputError(f"give a name of 1 to {_LONGEST_NAME} printable characters", key="--reviewer")
    server = None if time_stamp_server is None else NamedServer(time_stamp_server)
    certificate = ready_certificate(run, laboratory, trials)
    if reviewed_hash is not None and reviewed_hash != certificate.provenance.hash:
        raise InputError("has changed since it was reviewed; review it again", run)
    numbering = certificate.laboratory.numbering if certificate.laboratory else None
    ledger = ledger or (Path(numbering.ledger) if numbering and numbering.ledger else None)
    is_rehearsal = certificate.calibration.simulated
    with nullcontext() if is_rehearsal else holding_ledger(ledger, may_begin=new_ledger) as book:
        now = datetime.now().astimezone().replace(microsecond=0)
        key.require_valid(now)
        review = Review(reviewer, now, name_of(key.certificate.subject), [fingerprint(x) for x in key.chain])
        certificate = _numbered(replace(certificate, review=review, today=now.date()), book, run)
        record, pdf_warnings = _signed(certificate, review, key, server)
        _commit(record, certificate, book, run)
    report = issued_report(run, certificate, record)
    warnings = [*report.warnings, *pdf_warnings, *_cautions(certificate, record, key, book)]
    return replace(report, files=report.issued_files, warnings=warnings)


def _numbered(certificate: Certificate, book: Ledger | None, run: Path) -> Certificate:
    provenance, is_stated = certificate.provenance, certificate.job.certificate.number is not None
    if book is None:
        # A number from the job may belong to the real series. One from the hash cannot.
        return replace(
            certificate, provenance=replace(provenance, number=REHEARSAL * is_stated + provenance.number)
        )
    if earlier := book.find(hash=provenance.hash, state=ISSUED):
        raise InputError(
            f"these records are already issued, as {earlier['number']}, from {earlier.get('run')}", run
        )
    certificate = _naming_its_forerunner(certificate, book, run)
    numbering = certificate.laboratory.numbering if certificate.laboratory else None
    if interrupted := book.find(hash=provenance.hash, state=RESERVED):
        number = interrupted["number"]
    elif numbering and numbering.pattern and not is_stated:
        number = book.next_number(numbering, certificate.issued)
    else:
        number = provenance.number
    if not interrupted and (taken := book.find(number=number)):
        cause = f"{number} was already given, to {taken.get('run', 'another certificate')} (see {book.path})"
        raise InputError(f"{cause}; amend the run with another number", run, key="certificate.number")
    if number in (*provenance.earlier_numbers, certificate.replaces):
        raise InputError(f"lacks {number}, which this certificate replaces; name the right ledger", book.path)
    return replace(certificate, provenance=replace(provenance, number=number))


def _naming_its_forerunner(certificate: Certificate, book: Ledger, run: Path) -> Certificate:
    """Look up the certificate that this one replaces.

    Only the ledger knows what was issued from other folders since this amendment was made.
    """
    provenance = certificate.provenance
    if not provenance.last_issued and (
        late := book.find(hash=certificate.amends.get("hash", ""), state=ISSUED)
    ):
        certificate = replace(certificate, provenance=replace(provenance, last_issued=late["number"]))
    if certificate.replaces and (other := book.find(replaces=certificate.replaces, state=ISSUED)):
        cause = f"{certificate.replaces} is already replaced, by {other['number']}; amend that one"
        raise InputError(cause, run)
    return certificate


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
    )
    return record, warnings


def _commit(record: Issued, certificate: Certificate, book: Ledger | None, run: Path) -> None:
    entry = {
        "number": record.number,
        "state": RESERVED,
        "time": record.time,
        "item": certificate.job.item.serial,
        "reviewer": record.reviewer,
        "replaces": record.replaces,
        "run": str(run.resolve()).encode("utf-8", "replace").decode("utf-8"),
        "hash": record.hash,
    }
    try:
        with RunFolder.existing(run).writing() as writer:
            if writer.head[1].hex() != record.hash:
                raise InputError("this run has just been changed by another process; review it again", run)
            if book:
                book.enter(entry)
            writer.record(record)
    except StoreError as error:
        raise InputError(str(error), run) from error
    if book:
        with suppress(InputError):  # it is issued, and a number that stays reserved is not given again
            book.enter(entry | {"state": ISSUED})


def _cautions(
    certificate: Certificate, record: Issued, key: SigningKey, book: Ledger | None
) -> Iterator[str]:
    if book and book.is_new:
        yield f"{record.number} is the first number in a new ledger, {book.path}; keep it, and back it up"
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
