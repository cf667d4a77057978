import os

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa

from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key, read_trusted, write_test_key
from calbench_acquisition.errors import InputError
from tests.calbench.reports.signing.material import PASSWORD, authority, certified, p12, small_run

FOR_ENCRYPTION = x509.KeyUsage(False, False, True, *[False] * 6)


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (lambda: certified("Old", days=(-9, -1)), "certificate expired on"),
        (lambda: certified("Early", days=(1, 9)), "not valid before"),
        (lambda: (certified("Bare")[0], None), "key without its certificate"),
        (lambda: (None, certified("Public")[1]), "no private key"),
        (lambda: certified("Short", rsa.generate_private_key(65537, 1024)), "1024 bits"),
        (
            lambda: certified("Edwards", ed25519.Ed25519PrivateKey.generate(), by=authority("CA")),
            "only RSA and EC",
        ),
        (lambda: certified("Mail", extensions=[FOR_ENCRYPTION]), "does not allow signatures"),
    ],
)
def test_a_key_that_cannot_sign_is_refused(tmp_path, pair, cause):
    with pytest.raises(InputError, match=rf"key\.p12: .*{cause}"):
        read_key(p12(tmp_path / "key.p12", *pair()), PASSWORD)


def test_wrong_passwords_and_wrong_files(key_file):
    for password in ("", "not this", "\0"):
        with pytest.raises(InputError, match="password is wrong"):
            read_key(key_file, password)
    with pytest.raises(InputError, match="not a PKCS #12 file"):
        read_key(key_file.with_suffix(".pem"), PASSWORD)
    with pytest.raises(InputError, match="cannot be read"):
        read_key(key_file.with_name("none.p12"), PASSWORD)
    with pytest.raises(InputError, match="in PEM or DER form"):
        read_trusted([key_file])


def test_a_test_key_says_what_it_is_and_overwrites_nothing(key, key_file, tmp_path):
    assert key.certificate.subject.rfc4514_string() == r"CN=Test Signer (TEST KEY\, self-signed)"
    assert read_trusted([key_file.with_suffix(".pem")]) == [key.certificate]
    assert os.name == "nt" or key_file.stat().st_mode & 0o077 == 0
    (tmp_path / "key.pem").write_bytes(b"mine")
    with pytest.raises(InputError, match="already exists"):
        write_test_key(tmp_path / "key.p12", PASSWORD)
    assert [(x.name, x.read_bytes()) for x in tmp_path.iterdir()] == [("key.pem", b"mine")]


def test_a_key_without_non_repudiation_signs_with_a_warning(tmp_path, issued):
    usage = x509.KeyUsage(True, *[False] * 8)
    key = read_key(p12(tmp_path / "key.p12", *certified("Mail", extensions=[usage])), PASSWORD)
    reports = issue(small_run(tmp_path), key, "A. Reviewer"), issued
    assert [any("nonRepudiation" in text for text in x.warnings) for x in reports] == [True, False]
