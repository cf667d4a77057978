"""Signing keys and their X.509 certificates. A key lives in memory only, and its password not even there."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, pkcs12
from cryptography.x509.oid import NameOID

from calbench_acquisition.errors import InputError

TEST_KEY = "TEST KEY, self-signed"
_LEAST_RSA_BITS = 2048
_LEAST_EC_BITS = 256
_MOST_BYTES = 5_000_000
#: X.509 allows a common name 64 bytes.
_LONGEST_NAME = 64 - len(f" ({TEST_KEY})")


class PasswordError(InputError):
    """The file is a key, and this is not its password."""


@dataclass(frozen=True)
class SigningKey:
    private: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey = field(repr=False)
    #: The key's own certificate first, then those of its issuers.
    chain: tuple[x509.Certificate, ...]

    @property
    def certificate(self) -> x509.Certificate:
        return self.chain[0]

    def require_valid(self, now: datetime, path: Path | None = None) -> None:
        first, last = self.certificate.not_valid_before_utc, self.certificate.not_valid_after_utc
        if now < first:
            raise InputError(f"the key's certificate is not valid before {first:%Y-%m-%d %H:%M} UTC", path)
        if now > last:
            raise InputError(f"the key's certificate expired on {last:%Y-%m-%d %H:%M} UTC", path)


def name_of(name: x509.Name) -> str:
    parts = [
        str(attribute.value)
        for oid in (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
        for attribute in name.get_attributes_for_oid(oid)
    ]
    text = ", ".join(dict.fromkeys(parts)) or name.rfc4514_string()
    return "".join(x if x.isprintable() else "�" for x in text)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def is_test_key(certificate: x509.Certificate) -> bool:
    return TEST_KEY in name_of(certificate.subject)


def read_key(path: Path, password: str) -> SigningKey:
    """Read a key from a PKCS #12 file (.p12, .pfx), and refuse one that cannot sign today."""
    content = _read(path)
    try:
        private, own, others = pkcs12.load_key_and_certificates(content, _secret(password) or None)
    except UnsupportedAlgorithm:
        raise InputError("is protected in a way that is not supported; export it with AES", path) from None
    except ValueError as error:
        if "password" in str(error).lower():
            raise PasswordError("the password is wrong, or the file is damaged", path) from None
        raise InputError("is not a PKCS #12 file (.p12, .pfx) with a key and its certificate", path) from None
    if private is None:
        raise InputError("holds certificates, but no private key", path)
    if own is None or own.public_key() != private.public_key():
        raise InputError("holds a key without its certificate; export the two together", path)
    if not isinstance(private, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError("only RSA and EC keys can sign a certificate", path)
    least = _LEAST_RSA_BITS if isinstance(private, rsa.RSAPrivateKey) else _LEAST_EC_BITS
    if private.key_size < least:
        raise InputError(f"the key has {private.key_size} bits, and needs at least {least}", path)
    if not may_sign(own):
        raise InputError("its certificate does not allow signatures (key usage)", path)
    key = SigningKey(private, tuple(dict.fromkeys([own, *others])))
    key.require_valid(datetime.now(UTC), path)
    return key


def may_sign(certificate: x509.Certificate) -> bool:
    try:
        usage = certificate.extensions.get_extension_for_class(x509.KeyUsage).value
    except x509.ExtensionNotFound:
        return True
    return usage.digital_signature or usage.content_commitment


def commits_to_content(certificate: x509.Certificate) -> bool:
    """Non-repudiation, which validators of PAdES signatures commonly ask for."""
    try:
        return certificate.extensions.get_extension_for_class(x509.KeyUsage).value.content_commitment
    except x509.ExtensionNotFound:
        return False


def read_trusted(paths: Iterable[Path]) -> list[x509.Certificate]:
    found = []
    for path in paths:
        content = _read(path)
        try:
            is_pem = b"-----BEGIN" in content
            found += (
                x509.load_pem_x509_certificates(content)
                if is_pem
                else [x509.load_der_x509_certificate(content)]
            )
        except ValueError:
            raise InputError("is not an X.509 certificate in PEM or DER form", path, key="--trust") from None
    return found


def write_test_key(path: Path, password: str, name: str = "calbench") -> list[Path]:
    """Writes a self-signed key for one year, and beside it its certificate, for `verify --trust`."""
    name = " ".join(name.split())
    if path.suffix.lower() not in (".p12", ".pfx"):
        raise InputError("expected a name that ends in .p12", path)
    if not name or not name.isprintable() or len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"give a name of 1 to {_LONGEST_NAME} bytes", key="--name")
    if not password or "\0" in password:
        raise InputError("a key needs a password", path)
    private = ec.generate_private_key(ec.SECP256R1())
    certificate = _self_signed(private, f"{name} ({TEST_KEY})")
    protection = BestAvailableEncryption(_secret(password))
    contents = {
        path: (
            pkcs12.serialize_key_and_certificates(b"test key", private, certificate, None, protection),
            0o600,
        ),
        path.with_suffix(".pem"): (certificate.public_bytes(Encoding.PEM), 0o644),
    }
    written: list[Path] = []
    for target, (content, mode) in contents.items():
        try:
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            with os.fdopen(os.open(target, flags, mode), "wb") as file:
                written.append(target)
                file.write(content)
        except OSError as error:
            for half in written:
                half.unlink()
            if isinstance(error, FileExistsError):
                raise InputError("already exists, and is never overwritten", target) from None
            raise InputError(f"cannot be written: {error.strerror}", target) from error
    return written


def _self_signed(private: ec.EllipticCurvePrivateKey, common_name: str) -> x509.Certificate:
    name, now = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)]), datetime.now(UTC)
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder(name, name, private.public_key(), x509.random_serial_number())
        # Another computer's clock may be behind.
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=365))
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(private.public_key()), critical=False
        )
        .sign(private, hashes.SHA256())
    )


def _secret(password: str) -> bytes:
    return password.replace("\0", "�").encode("utf-8", "replace")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
