"""Text as all three documents write them."""

import re

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace the control characters that XML cannot hold, and that an instrument's reply may bring."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n")).strip()


def without_backticks(text: str) -> str:
    """Turn the marks about a command or a key, which suit a terminal, into quotation marks."""
    return re.sub("`([^`]*)`", r"“\1”", text)
