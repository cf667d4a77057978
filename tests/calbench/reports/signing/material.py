"""Runs and keys for the tests of issuing."""

import json
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, pkcs12
from pypdf import PdfReader

from tests.calbench.reports.documents import LABORATORY, analysed_run, complete_job
from tests.support import write

PASSWORD = "pässword of a test"
READINGS = "point,reference,item\nP1,0.5000,0.4998\nP1,0.5001,0.4999\nP1,0.5002,0.4997\nP1,0.5,0.4999\n"


def small_job(**keys):
    job = complete_job(
        "power-factor", **{"laboratory": LABORATORY | {"numbering": {"pattern": "K/{n:3}"}}} | keys
    )
    job["points"] = [{"name": "P1", "voltage": "230 V", "current": "5 A", "power_factor": "0.5L"}]
    return job


def small_run(folder, name="run", **keys):
    return analysed_run(folder, small_job(**keys), write(folder / "readings.csv", READINGS), name)


def entries(ledger):
    head, *rest = map(json.loads, ledger.read_text(encoding="utf-8").splitlines())
    assert head == {"format": 1}
    return [(entry["number"], entry["state"]) for entry in rest]


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())


def certified(name, private=None, *, by=None, days=(-1, 1), extensions=()):
    """A key and its certificate. `by` is its issuer's pair."""
    private, now = private or ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    first, last = (now + timedelta(days=x) for x in days)
    builder = x509.CertificateBuilder(
        by[1].subject if by else subject,
        subject,
        private.public_key(),
        x509.random_serial_number(),
        first,
        last,
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical=isinstance(extension, x509.ExtendedKeyUsage))
    return private, builder.sign(by[0] if by else private, hashes.SHA256())


def authority(name, by=None):
    return certified(name, by=by, days=(-100, 100), extensions=[x509.BasicConstraints(True, None)])


def p12(path, private, certificate, others=None):
    protection = BestAvailableEncryption(PASSWORD.encode())
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"key", private, certificate, others, protection))
    return path


def pem(path, certificate):
    path.write_bytes(certificate.public_bytes(Encoding.PEM))
    return path
