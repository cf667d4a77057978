"""What the text of one cell is: a number, a marker in place of one, a time, or a column's title."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from calbench_analysis.quantities.parsing import QuantityError, is_everyday_unit, plain_text, split_quantity

#: Meters send ±1E38, ±9.9E37 or 9.91E37 for an overload or a missing reading.
OVERLOAD = 9e37
COMMENT_MARKS = ("#", "//", "%", ";", "!", "```")

_MARKER = re.compile(
    r"[+-]?(?:nan|inf|infinity|∞|1\.#\w+|o\.?l\.?|ovld?|over(?:load|flow| ?range)|n\.?/?a\.?|null|none)"
    r"|#(?:n/a|н/д|nv|[\w/]+[!?]|#+)|[-—?*_.]+|н/д",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?<!\d)(?:\d{1,2}:\d\d|\d{1,4}([-/.])(?:\d{1,2}|[A-Za-z]{3})\1\d{2,4}(?!\d))")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|mittelwert"
    r"|sigma|variance|p(?:ea)?k[- ](?:to[- ])?p(?:ea)?k"
    r"|st(?:andar)?d?\.? ?dev\w*|std|sd|итого|всего|среднее|ско|合计|平均值?)\b[^\d]*",
    re.IGNORECASE,
)
_FORMULA = re.compile(r"'*\s*[-+=@]")
_BRACKETED_UNIT = re.compile(r"(.*?) ?(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})")
_TRAILING_UNIT = re.compile(r"(.+?)(?: ?[,/] ?| in )(\S+)")


class Content(Enum):
    EMPTY = auto()
    NUMBER = auto()
    MARKER = auto()
    TIME = auto()
    TEXT = auto()


@lru_cache(maxsize=20_000)
def content_of(cell: str) -> Content:
    text = plain_text(cell[:300])
    if not text:
        return Content.EMPTY
    if _PLAIN_NUMBER.fullmatch(text):
        return Content.NUMBER
    if _MARKER.fullmatch(text):
        return Content.MARKER
    if _TIME.search(text) and len(text) < 45 and not re.search(r"[^\W\d]{10}|^[^\W\d]+:", text):
        return Content.TIME
    try:
        _, unit = split_quantity(text, decimal_comma=True)
    except QuantityError:
        return Content.TEXT
    return Content.NUMBER if not unit or re.fullmatch(r"[^\s\d,;|]{1,8}(?: ?[AD]C)?", unit) else Content.TEXT


def is_number(cell: str) -> bool:
    return content_of(cell) is Content.NUMBER


def is_bare_number(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell) or _PLAIN_NUMBER.fullmatch(plain_text(cell[:300])))


def is_comment(cells: list[str]) -> bool:
    first = cells[0].lstrip() if cells else ""
    return (first.startswith(COMMENT_MARKS) and content_of(first) is not Content.MARKER) or first.startswith(
        "##"
    )


def is_rule(cells: list[str]) -> bool:
    """A line of dashes, as under a header."""
    text = "".join(cells).strip()
    return bool(re.fullmatch(r"[-=_:+\s]+", text)) and (len(cells) > 1 or len(text) > 5)


def is_summary(cell: str) -> bool:
    """`Mean`, `Total` and the like, which label a figure worked out from the rows above."""
    return bool(_SUMMARY.fullmatch(cell.strip()))


def guarded(text: str) -> str:
    """Text for a CSV file. A spreadsheet would take it for a formula if it began with one of these signs."""
    return f"'{text}" if _FORMULA.match(text) else text


def as_typed(cell: str) -> str:
    """The inverse of `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def name_key(name: str) -> str:
    """What is left of a name without letter case and the blanks, hyphens or underscores between its words."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold()).rstrip(":.")


@dataclass(frozen=True)
class Title:
    """A column's name, and the unit in its header: `v [mV]`, `v (mV)`, `v, mV` or `v / mV`."""

    name: str
    unit: str = ""

    @classmethod
    def parse(cls, cell: str) -> "Title":
        text = plain_text(cell[:300])
        # `DMM (3458A)` names a meter.
        if (match := _BRACKETED_UNIT.fullmatch(text)) and not re.fullmatch(r"\d{3,}\w*", match[3] or ""):
            unit = (match[2] or match[3] or match[4] or "").strip()
            return cls(match[1].rstrip(",_ "), "" if unit in ("-", "1") else unit)
        if (match := _TRAILING_UNIT.fullmatch(text)) and is_everyday_unit(match[2]):
            return cls(match[1], match[2])
        return cls(text)

    @property
    def key(self) -> str:
        return name_key(self.name)
