"""The DCC's enveloped XML signature.

XML-DSig covers a document's canonical form, and leaves out the signer's certificates. So that no byte can
change unseen, the file is written in that form, and the DCC itself names the certificates.
"""

import base64
import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree
from signxml.algorithms import SignatureMethod
from signxml.signer import XMLSigner
from signxml.verifier import SignatureConfiguration, XMLVerifier

from calbench.reports.dcc import SIGNING_CERTIFICATE
from calbench.reports.signing.keys import SigningKey, fingerprint

_DS = "http://www.w3.org/2000/09/xmldsig#"
_NAMESPACES = {"dcc": "https://ptb.de/dcc", "ds": _DS}
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'


class BrokenError(Exception):
    """A file is not as it was signed, or was never signed."""


@dataclass(frozen=True)
class SignedDcc:
    #: Only what the signature covers.
    root: Any
    chain: list[x509.Certificate]

    def texts(self, path: str) -> list[str]:
        """`path` starts at the administrative data."""
        return [
            x.text or "" for x in self.root.xpath(f"dcc:administrativeData/{path}", namespaces=_NAMESPACES)
        ]

    def text(self, path: str) -> str | None:
        return next(iter(self.texts(path)), None)

    def identifications(self, ref: str) -> list[str]:
        return self.texts(f"dcc:coreData/dcc:identifications/dcc:identification[@refType='{ref}']/dcc:value")


def sign_dcc(dcc: bytes, key: SigningKey) -> bytes:
    is_rsa = isinstance(key.private, rsa.RSAPrivateKey)
    signer = XMLSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256
    )
    return _as_written(signer.sign(_parse(dcc), key=key.private, cert=list(key.chain)), key.chain)


def check_dcc(content: bytes) -> SignedDcc:
    """Raises `BrokenError`. Whose certificate it is, and whether that was valid, is not asked here."""
    try:
        root = _parse(content)
    except etree.XMLSyntaxError as error:
        raise BrokenError(f"the XML cannot be read: {error.msg}") from None
    if root.find("ds:Signature", _NAMESPACES) is None:
        raise BrokenError("the XML has no signature")
    try:
        listed = root.iterfind("ds:Signature/ds:KeyInfo/ds:X509Data/ds:X509Certificate", _NAMESPACES)
        chain = [x509.load_der_x509_certificate(base64.b64decode(x.text)) for x in listed]
        expected = SignatureConfiguration(location="./", verification_time=chain[0].not_valid_before_utc)
        result: Any = XMLVerifier().verify(root, x509_cert=chain[0], expect_config=expected)
        is_whole = root.xpath("ds:Signature/ds:SignedInfo/ds:Reference/@URI", namespaces=_NAMESPACES) == [""]
        signed, written = SignedDcc(result.signed_xml, chain), _as_written(root, chain)
    except Exception as error:  # damaged input fails in many ways, deep in the libraries
        raise BrokenError("the XML was changed after it was signed") from error
    if not is_whole or not (named := signed.identifications(SIGNING_CERTIFICATE)):
        raise BrokenError(
            "the XML is signed, but was not issued by calbench; check it with its maker's program"
        )
    if named != [fingerprint(x) for x in chain]:
        raise BrokenError("the certificates in the XML's signature were changed")
    if written != content:
        raise BrokenError(
            "the XML's statements are as signed, but its bytes were changed, such as line ends or a comment"
        )
    return signed


def _parse(content: bytes) -> Any:
    return etree.fromstring(content, etree.XMLParser(no_network=True, resolve_entities=False, load_dtd=False))


def _as_written(root: Any, chain: Sequence[x509.Certificate]) -> bytes:
    """The one way to write this document and its signature."""
    root = copy.deepcopy(root)
    signature = root.find("ds:Signature", _NAMESPACES)
    signed_info = signature.find("ds:SignedInfo", _NAMESPACES)
    value = base64.b64decode(signature.findtext("ds:SignatureValue", namespaces=_NAMESPACES))
    for child in list(signature):
        if child is not signed_info:
            signature.remove(child)
    signature.attrib.clear()
    signature.text = signed_info.tail = None
    etree.SubElement(signature, f"{{{_DS}}}SignatureValue").text = base64.b64encode(value)
    data = etree.SubElement(etree.SubElement(signature, f"{{{_DS}}}KeyInfo"), f"{{{_DS}}}X509Data")
    for certificate in chain:
        encoded = base64.b64encode(certificate.public_bytes(Encoding.DER))
        etree.SubElement(data, f"{{{_DS}}}X509Certificate").text = encoded
    return _DECLARATION + bytes(etree.tostring(root, method="c14n", with_comments=False)) + b"\n"
