import io
from datetime import UTC, datetime, timedelta

import pytest
import signxml
from cryptography import x509
from cryptography.x509.oid import AuthorityInformationAccessOID as Access
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator import ValidationContext
from pypdf import PdfReader

from calbench.reports.signing import checking, issuing
from calbench.reports.signing.checking import check_file
from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key
from calbench.reports.signing.trust import as_asn1
from calbench_acquisition.errors import InputError
from tests.calbench.reports.documents import assert_valid
from tests.calbench.reports.signing.material import (
    PASSWORD,
    authority,
    certified,
    p12,
    pem,
    small_run,
    text_of,
)


def changed(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def pyhanko_status(pdf, certificate):
    signature = PdfFileReader(io.BytesIO(pdf)).embedded_signatures[0]
    assert signature.sig_object["/SubFilter"] == "/ETSI.CAdES.detached"
    return validate_pdf_signature(signature, ValidationContext(trust_roots=[as_asn1(certificate)]))


def test_the_libraries_accept_both_signatures_and_find_one_changed_byte(issued, key):
    pdf, xml = (path.read_bytes() for path in issued.files[:2])
    assert pyhanko_status(pdf, key.certificate).bottom_line
    assert not pyhanko_status(changed(pdf, pdf.index(b"stream\n") + 20), key.certificate).intact
    signxml.XMLVerifier().verify(xml, x509_cert=key.certificate)
    with pytest.raises(signxml.InvalidDigest):
        signxml.XMLVerifier().verify(changed(xml, xml.index(b"</si:value>") - 1), x509_cert=key.certificate)


def test_the_pdf_is_pdf_a_3_with_the_dcc_as_an_associated_file(issued):
    reader = PdfReader(issued.files[0])
    (attached,) = (x.get_object() for x in reader.root_object["/AF"])
    assert (attached["/AFRelationship"], attached["/EF"]["/F"]["/Subtype"]) == (
        "/Alternative",
        "/application/xml",
    )
    assert reader.attachments["certificate.xml"] == [issued.files[1].read_bytes()]
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")
    unsigned = PdfReader(io.BytesIO(b"".join(issued.files[0].read_bytes().partition(b"%%EOF")[:2])))
    assert reader.root_object["/Metadata"].get_data() == unsigned.root_object["/Metadata"].get_data()
    text = text_of(issued.files[0])
    assert f"Reviewed by A. Reviewer, {issued.issued.date}" in text
    assert "Signed digitally by Test Signer (TEST KEY, self-signed)" in text


def test_the_signed_dcc_is_valid(issued):
    assert b"ds:Signature" in (issued.files[0].parent / "certificate.xml").read_bytes()
    assert_valid(issued.files[0].parents[1])


@pytest.mark.parametrize("which", [0, 1], ids=["pdf", "xml"])
def test_nothing_is_trusted_unless_it_is_named(issued, key_file, tmp_path, which):
    path = issued.files[which]
    found = check_file(path).as_json()
    assert (found["ok"], found["intact"], found["trusted"], found["test_key"]) == (True, True, False, True)
    assert (found["number"], found["reviewer"], found["hash"]) == ("K/001", "A. Reviewer", issued.run_hash)
    assert check_file(path, [key_file.with_suffix(".pem")]).trusted
    namesake = certified(r"Test Signer (TEST KEY\, self-signed)")[1]
    found = check_file(path, [pem(tmp_path / "namesake.pem", namesake)]).as_json()
    assert (found["ok"], found["intact"], found["trusted"]) == (False, True, False)


def test_bytes_that_no_signature_covers_are_found_too(issued, tmp_path):
    pdf, xml = (path.read_bytes() for path in issued.files[:2])
    begins = pdf.rindex(b"/Contents <") + len(b"/Contents <")
    ends = pdf.index(b">", begins)
    version = pdf.index(b"020101", begins) + 5
    variants = {
        "pdf": [
            *(changed(pdf, at) for at in (0, len(pdf) // 2, version, ends - 1, len(pdf) - 1)),
            pdf[:begins] + pdf[begins:].replace(b"A", b"a", 1),
            pdf + b"\n",
            pdf[:-1],
            pdf[: pdf.index(b"%%EOF") + 5],
            b"",
        ],
        "xml": [
            *(changed(xml, xml.index(x) - 6) for x in (b"</ds:X509Certificate>", b"</ds:SignatureValue>")),
            xml.replace(b"A. Reviewer", b"B. Reviewer"),
            xml.replace(b"A. Reviewer", b"A. <!-- -->Reviewer"),
            xml.replace(b"<ds:KeyInfo>", b"<ds:KeyInfo> "),
            xml.replace(b"UTF-8", b"utf-8"),
            xml.replace(b"\n", b"\r\n"),
            xml + b" ",
        ],
    }
    for suffix, contents in variants.items():
        for number, content in enumerate(contents):
            (path := tmp_path / f"changed.{suffix}").write_bytes(content)
            found = check_file(path).as_json()
            assert (found["ok"], found["intact"], found["signer"]) == (False, False, None), (suffix, number)


def test_an_rsa_key_from_an_authority_and_no_server_is_asked(tmp_path, rsa_key, server, monkeypatch):
    root = authority("Root")
    middle, place = authority("Middle", root), x509.UniformResourceIdentifier(f"{server.url}/revocation")
    extensions = [
        x509.AuthorityInformationAccess(
            [x509.AccessDescription(x, place) for x in (Access.OCSP, Access.CA_ISSUERS)]
        ),
        x509.CRLDistributionPoints([x509.DistributionPoint([place], None, None, None)]),
    ]
    own = certified("Laboratory", rsa_key, by=middle, extensions=extensions)
    report = issue(small_run(tmp_path), read_key(p12(tmp_path / "k.p12", *own, [middle[1]]), PASSWORD), "R")
    trusted = [pem(tmp_path / "root.pem", root[1])]
    for path in report.files[:2]:
        found = check_file(path, trusted)
        assert (found.trusted, found.signer, found.issuer, found.warnings) == (
            True,
            "Laboratory",
            "Middle",
            [],
        )
    signxml.XMLVerifier().verify(report.files[1].read_bytes(), x509_cert=own[1])
    assert server.asked == []

    class NextYear(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=365)

    monkeypatch.setattr(checking, "datetime", NextYear)
    assert "only the signer's word" in check_file(report.files[0], trusted).warnings[0]
    monkeypatch.setattr(issuing, "datetime", NextYear)
    with pytest.raises(InputError, match="expired"):
        issue(small_run(tmp_path, "late"), read_key(tmp_path / "k.p12", PASSWORD), "R")


def test_a_time_stamp_from_the_named_server_alone(tmp_path, key, server, own_ledger):
    run = small_run(tmp_path)
    for path, cause in (("/moved", "status 307"), ("/page", "no time stamp")):
        with pytest.raises(InputError, match=f"nothing was issued: .*{cause}"):
            issue(run, key, "R", time_stamp_server=server.url + path)
    assert server.asked == ["/moved", "/page"]
    assert not own_ledger.exists()
    report = issue(run, key, "R", time_stamp_server=f"{server.url}/stamp")
    found = check_file(report.files[0])
    assert (found.intact, found.time_stamp, found.time_stamp_trusted) == (
        True,
        report.issued.time_stamp,
        False,
    )
    assert abs(datetime.fromisoformat(found.time_stamp) - datetime.now(UTC)) < timedelta(minutes=5)
    trusted = [pem(tmp_path / "clock.pem", server.certificate), pem(tmp_path / "own.pem", key.certificate)]
    found = check_file(report.files[0], trusted)
    assert (found.trusted, found.time_stamp_trusted) == (True, True)


def test_only_a_trusted_time_stamp_says_when_it_was_signed(tmp_path, server):
    own = certified("Laboratory", days=(-1, 1))
    server.stamper.fixed_dt = datetime.now(UTC) - timedelta(days=10)
    key = read_key(p12(tmp_path / "k.p12", *own), PASSWORD)
    pdf = issue(small_run(tmp_path), key, "R", time_stamp_server=f"{server.url}/stamp").files[0]
    signer, clock = pem(tmp_path / "own.pem", own[1]), pem(tmp_path / "clock.pem", server.certificate)
    found = check_file(pdf, [signer])
    assert (found.time_stamp_trusted, found.trusted) == (False, True)
    found = check_file(pdf, [signer, clock])
    assert (found.time_stamp_trusted, found.trusted) == (True, False), "the key was not yet valid then"
