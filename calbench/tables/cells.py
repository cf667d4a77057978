"""What the text of one cell or row is: a number, a marker in place of one, a time, a comment or a title."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from calbench_analysis.quantities.parsing import QuantityError, is_everyday_unit, plain_text, split_quantity

#: Meters send ±1E38, ±9.9E37 or 9.91E37 for an overload or a missing reading.
OVERLOAD = 9e37
COMMENT_MARKS = ("#", "//", "%", ";", "!", "```")

#: The titles that every readings table may have, beside those of its method.
POINT, EXCLUDED, SIMULATED_COLUMN = "point", "excluded", "simulated"
#: In an exported table, a cell that the run did not get to.
NOT_MEASURED = "not measured"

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
    r"|st(?:andar)?d?\.? ?dev\w*|std|sd|итого|всего|среднее|ско|合计|平均值?)\b(\D*)",
    re.IGNORECASE,
)
_NOT_A_REASON = frozenset(("", "-", "—", "0", "no", "n", "false", "none", "нет", "ложь", "nein", "否"))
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
    """Return whether the row is a line of dashes, as under a header."""
    text = "".join(cells).strip()
    return bool(re.fullmatch(r"[-=_:+\s]+", text)) and (len(cells) > 1 or len(text) > 5)


def is_summary(cell: str) -> bool:
    """Return whether the cell begins with `Mean`, `Total` or the like, which label a figure."""
    return bool(_SUMMARY.fullmatch(cell))


def is_figure_name(cell: str) -> bool:
    """Return whether the cell holds such a word and nothing else."""
    return bool((match := _SUMMARY.fullmatch(cell)) and match[1] in ("", ":", ".", ".:"))


def is_label(cell: str) -> bool:
    """Return whether the rest of the row is no reading, as after `Sample interval:` or `Mean`."""
    return cell.endswith((":", "=", "：")) or is_summary(cell)


def is_reason(text: str) -> bool:
    """Return whether this text, in the column `excluded`, excludes its row. `no` and `FALSE` do not."""
    return text.strip().casefold() not in _NOT_A_REASON


def guarded(text: str) -> str:
    """Put an apostrophe before text for a CSV file, if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def as_typed(cell: str) -> str:
    """Take off the apostrophe that `guarded` adds."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def name_key(name: str) -> str:
    """Return the name without letter case and the blanks, hyphens or underscores between its words."""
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


def filled_width(cells: list[str]) -> int:
    """Return the number of cells up to the last one with something in it."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def is_all_text(cells: list[str], width: int) -> bool:
    """Return whether the row could be the header of a table of at least `width` columns, and at least two."""
    texts = all(content_of(cell) in (Content.TEXT, Content.EMPTY) for cell in cells)
    return texts and filled_width(cells) >= max(width, 2) and not is_comment(cells)


def titles_in(cells: list[str]) -> list[Title]:
    """Read a row as a header, which may be marked as a comment."""
    if is_comment(cells) and len(cells[0]) > 1:
        cells = [cells[0].lstrip("#/%;! "), *cells[1:]]
    return [Title.parse(cell) for cell in cells[: filled_width(cells)]]


def units_in(cells: list[str]) -> list[str] | None:
    """Return the units in a row that holds nothing else, as some files have under the header."""
    titles = titles_in(cells)
    units = [title.unit if not title.name else title.name.strip("-") for title in titles]
    known = [not t.name or is_everyday_unit(t.name) for t, unit in zip(titles, units, strict=True) if unit]
    plain = not any(map(is_number, cells)) and not any(title.name and title.unit for title in titles)
    return units if plain and sum(known) * 2 > len(known) else None


def with_units(titles: list[Title], units: list[str]) -> list[Title]:
    padded = [*units, *[""] * len(titles)]
    return [Title(title.name, title.unit or unit) for title, unit in zip(titles, padded, strict=False)]
