"""The elements of which a DCC is made."""

import re
from importlib.metadata import version
from typing import Any

from lxml.builder import ElementMaker

from calbench.reports.text import printable
from calbench_analysis.conformity.rules import Verdict

_NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_MAKERS = {prefix: ElementMaker(namespace=uri, nsmap=_NAMESPACES) for prefix, uri in _NAMESPACES.items()}
VERDICTS = {
    Verdict.PASS: "pass",
    Verdict.CONDITIONAL_PASS: "conditionalPass",
    Verdict.CONDITIONAL_FAIL: "conditionalFail",
    Verdict.FAIL: "fail",
}
SERIAL = "basic_serialNumber"
LANGUAGE = "en"

Element = Any


def node(tag: str, *children: Element | str | None, ref: str | None = None) -> Element:
    prefix, _, name = tag.rpartition(":")
    attributes = {"refType": ref} if ref else {}
    return _MAKERS[prefix or "dcc"](name, attributes, *(x for x in children if x is not None))


def group(tag: str, *children: Element | None) -> Element | None:
    """An element that may not be empty."""
    return element if len(element := node(tag, *children)) else None


def leaf(tag: str, value: object) -> Element | None:
    written = "" if value is None else printable(str(value))
    return node(tag, written) if written else None


def text(tag: str, *lines: str | None) -> Element | None:
    return group(tag, *(leaf("content", line) for line in lines))


def identification(issuer: str, name: str, value: str | None, ref: str | None = None) -> Element | None:
    if (stated := leaf("value", value)) is None:
        return None
    return node("identification", leaf("issuer", issuer), stated, text("name", name), ref=ref)


def software() -> Element:
    """PTB's rules take a letter and then numbers as a release, and no suffix."""
    release = re.sub(r"\.?[^\d.].*", "", version("calbench"))
    return node("software", text("name", "calbench"), leaf("release", f"v{release}"))
