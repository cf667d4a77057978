"""Whatever calbench has to say about a calibration, as data: a code, a point and parameters.

Code decides by these alone. Words come from the catalogue, through `words`, and are only ever shown.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from string import Formatter
from typing import Any, Literal, Self

from calbench_analysis.notices.catalogue import CATALOGUE
from calbench_analysis.notices.message import Weight
from calbench_analysis.quantities.prefixes import prefixed

__all__ = ["AS_STORED", "Notice", "Weight", "amount", "sentences", "words"]

#: The parameter that names what a notice is about within its point, such as one result or one series.
SUBJECT = "subject"
#: The parameter that holds the words of a record from before notices had codes. They are shown as stored.
AS_STORED = "as_stored"


@dataclass(frozen=True)
class Notice:
    code: str
    point: str | None = None
    #: Plain JSON values, and other notices.
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, code: str, point: str | None = None, /, **parameters: Any) -> Self:
        """Make a notice of a code in the catalogue. Tuples become lists, as they do in a stored record."""
        if code not in CATALOGUE:
            raise KeyError(f"the catalogue of notices has no code '{code}'")
        return cls(code, point, {k: list(x) if isinstance(x, tuple) else x for k, x in parameters.items()})

    @classmethod
    def in_words(cls, text: str, weight: Weight = Weight.STATED, remedy: str | None = None) -> Self:
        """Make a notice in words that are not the catalogue's, such as those of a laboratory's own method."""
        return cls.of(f"words.{weight}", text=text, remedy=remedy or "")

    def at(self, point: str | None) -> Self:
        return replace(self, point=point)

    def about(self, subject: str | None) -> Self:
        """Return the same notice about one result or series, or with None about none in particular."""
        others = {key: x for key, x in self.parameters.items() if key != SUBJECT}
        return replace(self, parameters=others | {SUBJECT: subject} if subject else others)

    @property
    def weight(self) -> Weight:
        """A code that only a later release knows counts as stated, so that it cannot go unseen."""
        return CATALOGUE[self.code].weight if self.code in CATALOGUE else Weight.STATED

    @property
    def text(self) -> str:
        return words(self, "text")

    @property
    def warning(self) -> str:
        return words(self, "warning")

    @property
    def brief(self) -> str:
        return words(self, "brief")

    def __str__(self) -> str:
        return self.warning

    def as_json(self) -> dict[str, Any]:
        parameters = {key: _plain(x) for key, x in self.parameters.items()}
        return {"code": self.code, "point": self.point, "parameters": parameters}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["code"], stored["point"], {k: _typed(x) for k, x in stored["parameters"].items()})


def amount(value: float, unit: str) -> dict[str, Any]:
    """Make a parameter that is shown with the SI prefix that suits it."""
    return {"value": value, "unit": unit}


def words(notice: Notice, form: Literal["text", "warning", "brief"]) -> str:
    """Put a notice into words: by itself, with its remedy for the laboratory, or as a certificate has it."""
    parameters = notice.parameters
    if stored := parameters.get(AS_STORED):
        return str(stored[-1 if form == "brief" else 0])
    if (message := CATALOGUE.get(notice.code)) is None:
        return _FORMATTER.format("{}", [x for x in (notice.point, notice.code, *parameters.values()) if x])
    if form == "brief" and message.brief:
        return _FORMATTER.format(message.brief, point=notice.point, **parameters)
    text = _FORMATTER.format(message.text, point=notice.point, **parameters)
    if form == "warning" and (remedy := _FORMATTER.format(message.remedy, **parameters)):
        text = f"{text.removesuffix('.')}; {remedy}"
    heading = notice.point if message.has_heading else None
    return ": ".join(filter(None, (heading, parameters.get(SUBJECT), text)))


def sentences(notices: Iterable[Notice]) -> list[str]:
    """Put notices into words for the laboratory, each with its remedy."""
    return [notice.warning for notice in notices]


class _NoticeFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        match value:
            case Notice() if format_spec == "brief":
                return value.brief
            case Notice():
                return self.format_field(value.text, format_spec)
            case str() if format_spec == "upper":
                return value.upper()
            case str() if format_spec == "clause":
                return value.removesuffix(".")
            case str() if format_spec == "sentence":
                return value if value.endswith((".", "?")) else f"{value}."
            case list():
                separator, _, of_each = format_spec.rpartition("|")
                return (separator or ", ").join(self.format_field(x, of_each) for x in value)
            case {"value": number, "unit": unit}:
                return prefixed(number, unit, int(format_spec or 12))
        return format(value, format_spec)


_FORMATTER = _NoticeFormatter()


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(x) for x in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}  # JSON has no such number, and a fault may well report one.
    if isinstance(value, dict):
        return {key: _plain(x) for key, x in value.items()}
    return value.as_json() if isinstance(value, Notice) else value


def _typed(value: Any) -> Any:
    match value:
        case list():
            return [_typed(x) for x in value]
        case {"code": _}:
            return Notice.from_json(value)
        case {"float": text}:
            return float(text)
        case dict():
            return {key: _typed(x) for key, x in value.items()}
    return value
