"""Whether a certificate leads to one that the user trusts. Nothing is fetched, and no store is consulted."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from asn1crypto import x509 as asn1  # type: ignore[import-untyped]
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import PathError, ValidationError

from calbench.reports.signing.keys import may_sign


def as_asn1(certificate: x509.Certificate) -> Any:
    return asn1.Certificate.load(certificate.public_bytes(Encoding.DER))


def offline(trusted: Sequence[x509.Certificate] = (), moment: datetime | None = None) -> ValidationContext:
    # Without a list, even an empty one, the operating system's roots would be trusted.
    return ValidationContext(trust_roots=[as_asn1(x) for x in trusted], allow_fetching=False, moment=moment)


def distrust(
    chain: Sequence[x509.Certificate], trusted: Sequence[x509.Certificate], moment: datetime
) -> str | None:
    """Why the first of `chain` was not to be trusted with a signature at that moment, if it was not."""
    if not chain[0].not_valid_before_utc <= moment <= chain[0].not_valid_after_utc:
        return "its certificate was not valid at the time of signing"
    if not may_sign(chain[0]):
        return "its certificate does not allow signatures"
    own, *others = map(as_asn1, chain)
    try:
        asyncio.run(CertificateValidator(own, others, offline(trusted, moment)).async_validate_path())
    except (PathError, ValidationError):
        return "no valid chain leads from its certificate to one given with --trust"
    return None
