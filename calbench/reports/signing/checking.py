"""What `verify` says of an issued file: whether it is as signed, who signed, and whether they are trusted."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cryptography import x509

from calbench.reports import dcc
from calbench.reports.signing.keys import fingerprint, is_test_key, name_of, read_trusted
from calbench.reports.signing.pdf_signature import TimeStamp, check_pdf
from calbench.reports.signing.trust import distrust
from calbench.reports.signing.xml_signature import BrokenError, SignedDcc, check_dcc
from calbench.results.lives import Lives
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import SIMULATED
from calbench_analysis.notices import sentences

_MOST_BYTES = 100_000_000


@dataclass
class SignatureCheck:
    """What was found in a signed file. If it is not intact, nothing else is told."""

    intact: bool = False
    trusted: bool = False
    signer: str | None = None
    #: Of the signer's certificate.
    issuer: str | None = None
    fingerprint: str | None = None
    test_key: bool | None = None
    number: str | None = None
    replaces: str | None = None
    #: Known only where the certificate's ledger or its run can be found.
    replaced_by: str | None = None
    reviewer: str | None = None
    #: By the signer's own clock.
    time: str | None = None
    time_stamp: str | None = None
    time_stamp_trusted: bool = False
    simulated: bool | None = None
    #: Of the run's records.
    hash: str | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def look_up(self, *places: Path) -> None:
        """Ask the run or the laboratory around the first of these places that knows the certificate."""
        lives = Lives()
        found = (lives.of_file(x, self.number, self.hash) for x in places if self.intact)
        if life := next(filter(None, found), None):
            self.replaced_by = life.replaced_by
            self.warnings += sentences(life.notices)

    def as_json(self) -> dict[str, Any]:
        return {"format": 1, "ok": not self.problems, **asdict(self)}


def check_file(path: Path, trusted: Sequence[Path] = ()) -> SignatureCheck:
    """An unknown signer is a problem only where `trusted` names any certificates."""
    roots, content = read_trusted(trusted), _read(path)
    try:
        signed, stamp = check_pdf(content, roots) if _is_pdf(path, content) else (check_dcc(content), None)
        time = _time_of(signed)
    except BrokenError as error:
        return SignatureCheck(problems=[str(error)])
    own = signed.chain[0]
    check = SignatureCheck(
        intact=True,
        signer=name_of(own.subject),
        issuer=name_of(own.issuer),
        fingerprint=fingerprint(own),
        test_key=is_test_key(own),
        number=signed.text("dcc:coreData/dcc:uniqueIdentifier"),
        replaces=signed.text("dcc:coreData/dcc:reportAmendedSubstituted/dcc:replacedUniqueIdentifier"),
        reviewer=signed.text(f"dcc:respPersons/*[@refType='{dcc.REVIEWER}']/dcc:person/dcc:name/dcc:content"),
        time=time.isoformat(),
        time_stamp=stamp.time.isoformat() if stamp else None,
        time_stamp_trusted=bool(stamp and stamp.is_trusted),
        simulated=SIMULATED in signed.texts("dcc:statements/dcc:statement/dcc:name/dcc:content"),
        hash=next(iter(signed.identifications(dcc.RUN_HASH)), None),
    )
    if roots:
        _judge_signer(check, signed.chain, roots, time, stamp)
    return check


def _judge_signer(
    check: SignatureCheck,
    chain: list[x509.Certificate],
    roots: list[x509.Certificate],
    time: datetime,
    stamp: TimeStamp | None,
) -> None:
    if cause := distrust(chain, roots, stamp.time if stamp and stamp.is_trusted else time):
        check.problems.append(f"the signer is not trusted: {cause}")
        return
    check.trusted, last = True, chain[0].not_valid_after_utc
    if last < datetime.now(UTC) and not check.time_stamp_trusted:
        check.warnings.append(
            f"the signer's certificate expired on {last:%Y-%m-%d}. "
            "Without a trusted time stamp, there is only the signer's word that this was signed before"
        )


def _time_of(signed: SignedDcc) -> datetime:
    try:
        time = datetime.fromisoformat(signed.identifications(dcc.SIGNING_TIME)[0])
    except (IndexError, ValueError):
        raise BrokenError("the DCC does not say when it was signed") from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _is_pdf(path: Path, content: bytes) -> bool:
    if content.startswith((b"%PDF", b"<?xml")):
        return content.startswith(b"%PDF")
    # Its first bytes may be the ones that were changed.
    if path.suffix.lower() not in (".pdf", ".xml"):
        raise InputError("is not a run folder, a PDF or an XML file", path)
    return path.suffix.lower() == ".pdf"


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"is larger than {_MOST_BYTES // 10**6} MB, so it is no certificate", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
