"""The PDF's PAdES signature."""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from asn1crypto import cms, keys  # type: ignore[import-untyped]
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.timestamps import TimestampRequestError
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator.registry import SimpleCertificateStore

from calbench.reports.signing.keys import SigningKey
from calbench.reports.signing.time_stamps import NamedServer
from calbench.reports.signing.trust import as_asn1, offline
from calbench.reports.signing.xml_signature import BrokenError, SignedDcc, check_dcc

_CHANGED = "the PDF was changed after it was signed"


@dataclass(frozen=True)
class TimeStamp:
    time: datetime
    is_trusted: bool


class _KeepingMetadata(IncrementalPdfFileWriter):
    def _update_meta(self) -> None:
        """pyHanko would write the XMP again in forms of its own. Typst's is the one that claims PDF/A."""


def sign_pdf(pdf: bytes, key: SigningKey, reason: str, server: NamedServer | None) -> bytes:
    private = key.private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    chain = [as_asn1(x) for x in key.chain]
    issuers = SimpleCertificateStore.from_certs(chain[1:])  # type: ignore[no-untyped-call]
    signer = signers.SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), issuers)
    details = signers.PdfSignatureMetadata(
        field_name="Issued", md_algorithm="sha256", reason=reason, subfilter=SigSeedSubFilter.PADES
    )
    # Typst ends with %%EOF and no line end, and PDF/A wants one before the first object that is appended.
    pdf += b"" if pdf.endswith(b"\n") else b"\n"
    try:
        signed = signers.sign_pdf(_KeepingMetadata(io.BytesIO(pdf)), details, signer, timestamper=server)
    except TimestampRequestError as error:
        assert server
        raise server.refusal(error) from None
    return bytes(signed.getvalue())


def check_pdf(content: bytes, trusted: Sequence[x509.Certificate] = ()) -> tuple[SignedDcc, TimeStamp | None]:
    """The DCC inside, whose signer is the PDF's too. Raises `BrokenError`."""
    try:
        with _quietly():
            return _check(content, trusted)
    except BrokenError:
        raise
    except Exception as error:  # damaged input fails in many ways, deep in the libraries
        raise BrokenError("the PDF is damaged, or was changed after it was signed") from error


def _check(content: bytes, trusted: Sequence[x509.Certificate]) -> tuple[SignedDcc, TimeStamp | None]:
    reader = PdfFileReader(io.BytesIO(content))
    if not reader.embedded_regular_signatures:
        raise BrokenError("the PDF has no signature")
    signature = reader.embedded_regular_signatures[0]
    status = validate_pdf_signature(signature, offline(), offline(trusted), skip_diff=True)
    if not (status.intact and status.valid):
        raise BrokenError(_CHANGED)
    first, gap_begins, gap_ends, rest = map(int, signature.byte_range)
    if first or gap_ends + rest > len(content):
        raise BrokenError(_CHANGED)
    if added := len(content) - gap_ends - rest:
        raise BrokenError(f"{added} byte(s) were added to the PDF after it was signed")
    if "/AF" not in reader.root:
        raise BrokenError("the PDF is signed, but was not issued by calbench: it carries no DCC")
    dcc = check_dcc(reader.root["/AF"][0]["/EF"]["/F"].data)
    if signature.signer_cert.dump() != dcc.chain[0].public_bytes(Encoding.DER):
        raise BrokenError("the PDF and the DCC inside it have different signers")
    digits = _envelope(signature.signer_info, dcc.chain).hex().upper().ljust(gap_ends - gap_begins - 2, "0")
    if content[gap_begins:gap_ends] != f"<{digits}>".encode():
        raise BrokenError("the PDF's pages are as signed, but bytes of its signature were changed")
    stamp = status.timestamp_validity
    if stamp and not (stamp.intact and stamp.valid):
        raise BrokenError("the PDF's time stamp is not valid for its signature")
    return dcc, TimeStamp(stamp.timestamp, stamp.trusted) if stamp else None


def _envelope(found: Any, chain: Sequence[x509.Certificate]) -> bytes:
    """A signature cannot cover the container that holds it. So that is built again, to compare."""
    own, digest = as_asn1(chain[0]), {"algorithm": "sha256"}
    name = {"issuer": own.issuer, "serial_number": own.serial_number}
    signer = {
        "version": "v1",
        "sid": cms.SignerIdentifier({"issuer_and_serial_number": name}),
        "digest_algorithm": digest,
        "signature_algorithm": {
            "algorithm": "sha256_rsa" if own.public_key.algorithm == "rsa" else "sha256_ecdsa"
        },
        "signed_attrs": cms.CMSAttributes.load(b"\x31" + found["signed_attrs"].dump()[1:]),
        "signature": found["signature"].native,
    }
    if found["unsigned_attrs"]:
        token = found["unsigned_attrs"][0]["values"][0]
        signer["unsigned_attrs"] = [{"type": "signature_time_stamp_token", "values": [token]}]
    signed = {
        "version": "v1",
        "digest_algorithms": [digest],
        "encap_content_info": {"content_type": "data"},
        "certificates": [as_asn1(x) for x in chain],
        "signer_infos": [signer],
    }
    return bytes(cms.ContentInfo({"content_type": "signed_data", "content": signed}).dump())


@contextmanager
def _quietly() -> Iterator[None]:
    """pyHanko logs a traceback for an unknown signer, which Python prints where nobody handles it."""
    handler, loggers = (
        logging.NullHandler(),
        [logging.getLogger(x) for x in ("pyhanko", "pyhanko_certvalidator")],
    )
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
