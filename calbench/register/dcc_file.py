"""Opens a Digital Calibration Certificate that anybody may have written."""

import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.text_files import read_bytes

MAX_SIZE_MB = 20
NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_ROOT = "digitalCalibrationCertificate"
_MOST_ATTACHMENTS = 20

Element = Any


class _DoctypeError(Exception):
    pass


class _NoDoctype:
    """A parser's target. It hears of a DTD, in any encoding, before the first entity is declared."""

    def doctype(self, *_: object) -> None:
        raise _DoctypeError

    def close(self) -> None:
        pass


def read_dcc(path: Path) -> Element:
    """From an XML file, or from the attachment of a PDF."""
    data = read_bytes(path, MAX_SIZE_MB)
    if data.startswith(b"%PDF-"):
        data = _attached_dcc(data, path)
    safe: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}
    try:
        etree.fromstring(data, etree.XMLParser(target=_NoDoctype(), **safe))
        root = etree.fromstring(data, etree.XMLParser(remove_comments=True, remove_pis=True, **safe))
    except _DoctypeError:
        raise InputError("has a DOCTYPE, which no DCC needs; DTDs and entities are not read", path) from None
    except etree.XMLSyntaxError as error:
        raise InputError(f"is not well-formed XML: {error.msg}", path, error.lineno) from None
    if root.tag != f"{{{NAMESPACES['dcc']}}}{_ROOT}":
        raise InputError(f"is not a DCC: it does not begin with {_ROOT} of {NAMESPACES['dcc']}", path)
    if not (version := root.get("schemaVersion", "")).startswith("3."):
        raise InputError(
            f"has the schema version '{version[:20]}', and only 3.x is read", path, root.sourceline
        )
    return root


def _attached_dcc(pdf: bytes, path: Path) -> bytes:
    found = {data for data in _attachments(pdf, path) if _ROOT.encode() in data[:5000]}
    if len(found) != 1:
        raise InputError(f"this PDF carries {len(found) or 'no'} DCCs; give the XML file itself", path)
    return found.pop()


def _attachments(pdf: bytes, path: Path) -> Iterator[bytes]:
    """Found by their type, which is never compressed: a PDF library would unpack the rest without limit."""
    limit = MAX_SIZE_MB * 1_000_000
    for number, mark in enumerate(re.finditer(rb"/Type\s{0,9}/EmbeddedFile\b", pdf)):
        if number == _MOST_ATTACHMENTS:
            raise InputError(f"this PDF has more than {_MOST_ATTACHMENTS} attachments", path)
        if not (start := re.compile(rb"stream\r?\n").search(pdf, mark.end())):
            return
        try:
            data = zlib.decompressobj().decompress(memoryview(pdf)[start.end() :], limit + 1)
        except zlib.error:
            data = pdf[start.end() : pdf.find(b"endstream", start.end())]
        if len(data) > limit:
            raise InputError(f"an attachment is larger than the limit of {MAX_SIZE_MB} MB", path)
        yield data


def text_at(element: Element | None, where: str) -> str | None:
    """Of a text in several languages, the English one."""
    found = None if element is None else element.find(where, NAMESPACES)
    if found is None:
        return None
    contents = found.findall("dcc:content", NAMESPACES)
    chosen = [x for x in contents if x.get("lang", "en") == "en"] or contents[:1] or [found]
    text = " ".join(" ".join(x.text or "" for x in chosen).split())
    return "".join(filter(str.isprintable, text)) or None


def ref_types(element: Element) -> set[str]:
    return set(element.get("refType", "").split())
