"""Limits as data sheets write them: a share of the reading, a share of the range, digits and an amount."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import PlainValidator

from calbench_analysis.quantities.parsing import (
    RATIO,
    Kind,
    QuantityError,
    parse_quantity,
    plain_text,
    split_quantity,
)
from calbench_analysis.schema import RefusalError
from calbench_analysis.spelling import in_lower_case

PARTS = ("of_reading", "of_range", "digits", "absolute")
KEYS = (*PARTS, "range", "resolution")

_WORDS = {
    "of_reading": r"(?:of )?(?:the )?(?:reading|rdg|value|output|setting)",
    "of_range": r"(?:of )?(?:the )?(?:range|rng|full[ -]scale|f\.?s)",
    "digits": r"digits?|dgts?|counts?|lsd",
}
_PLUS = re.compile(r"(?<![\d.][eE])(?<!\^)\+")


@dataclass(frozen=True)
class Scale:
    """What the parts of a limit refer to at one point, each in the unit of `kind`."""

    kind: Kind
    value: float
    range: float | None = None
    step: float | None = None
    #: Where the result is relative: the level of which it is a share.
    per: float | None = None


@dataclass(frozen=True)
class DataSheetLimit:
    """L = of_reading·|x| + of_range·F + digits·step + absolute. Amounts are in the unit of their kind."""

    of_reading: float = 0.0
    of_range: float = 0.0
    digits: float = 0.0
    absolute: float = 0.0
    #: These two go before the F and the step of the place where the limit stands.
    range: float | None = None
    resolution: float | None = None

    @classmethod
    def read(cls, given: Any, kind: Kind) -> Self:
        """From `{of_reading: 0.1 %, digits: 2}` or `0.1 % + 2 digits`. Raises `RefusalError`."""
        if isinstance(given, Mapping):
            return cls(**_from_mapping(in_lower_case(given), kind))
        if not isinstance(given, str | int | float):
            raise RefusalError((), "expected a limit such as '0.1 % + 2 digits'")
        try:
            return cls(**_from_line(str(given), kind))
        except QuantityError as error:
            raise RefusalError((), str(error)) from error

    def at(self, value: float, range: float | None = None, step: float | None = None) -> float:
        """The half-width. Raises `RefusalError` where a part has nothing to refer to."""
        range, step = self.range or range, self.resolution or step
        if self.of_range and not range:
            cause = "a share of the range needs the range; give it, as in {of_range: …, range: …}"
            raise RefusalError((), cause)
        if self.digits and not step:
            raise RefusalError((), "digits need the resolution; give it, as in {digits: …, resolution: …}")
        shares = self.of_reading * abs(value) + self.of_range * abs(range or 0.0)
        return shares + self.digits * (step or 0.0) + self.absolute


def data_sheet_limit(kind: Kind) -> PlainValidator:
    """Reads a field in either form: `Annotated[DataSheetLimit, data_sheet_limit(POWER)]`."""
    return PlainValidator(lambda given: DataSheetLimit.read(given, kind))


def has_parts(given: Any) -> bool:
    """Whether this is written as a data sheet does, and is not one plain amount."""
    if not isinstance(given, str):
        return isinstance(given, Mapping)
    terms = terms_of(given)
    return len(terms) > 1 or _named_part(terms[0])[0] is not None


def share_of_reading(given: Any) -> float:
    """That part of a sum, which needs no kind. `DataSheetLimit.read` says what is wrong with the sum."""
    if isinstance(given, Mapping):
        amounts = [str(given.get("of_reading", ""))]
    else:
        amounts = [
            amount for part, amount in map(_named_part, terms_of(given)) if part in (None, "of_reading")
        ]
    try:
        return sum(abs(parse_quantity(amount, RATIO)) for amount in amounts if _is_share(amount))
    except QuantityError:
        return 0.0


def terms_of(line: str) -> list[str]:
    line = re.sub(r"^(?:±|\+/?-|\+) ?", "", plain_text(line))
    if line.startswith("(") and line.endswith(")"):
        line = line[1:-1]
    return [term.strip() for term in _PLUS.split(line)]


def _named_part(term: str) -> tuple[str | None, str]:
    for part, words in _WORDS.items():
        if named := re.fullmatch(rf"(.+?) ?(?:{words})\.?", term, re.IGNORECASE):
            return part, named[1]
    return None, term


def _from_line(line: str, kind: Kind) -> dict[str, float]:
    parts: dict[str, float] = {}
    for term in terms_of(line):
        if not term:
            raise QuantityError(f"'{line}' lacks a term beside a plus sign")
        part, amount = _named_part(term)
        part = part or ("of_reading" if _is_share(amount) else "absolute")
        # `0.0035 % + 0.0005 %` is how a table's two columns get copied, and its second share is of the range.
        if part == "of_reading" and part in parts:
            raise QuantityError(f"'{line}' has two shares of the reading; add 'of range' where that is meant")
        parts[part] = parts.get(part, 0.0) + _amount(part, amount, kind)
    return parts


def _from_mapping(given: Mapping[Any, Any], kind: Kind) -> dict[str, float]:
    parts = {}
    for key, text in given.items():
        if key not in KEYS:
            raise RefusalError((key,), f"a limit has no such part; expected {', '.join(KEYS)}")
        try:
            if not isinstance(text, str | int | float):
                raise QuantityError("expected one number")
            parts[key] = _amount(key, str(text), kind)
        except QuantityError as error:
            raise RefusalError((key,), str(error)) from error
    if parts.keys().isdisjoint(PARTS):
        raise RefusalError((), f"a limit needs at least one of {', '.join(PARTS)}")
    return parts


def _is_share(text: str) -> bool:
    if not split_quantity(text)[1]:
        return False
    try:
        parse_quantity(text, RATIO)
    except QuantityError:
        return False
    return True


def _amount(part: str, text: str, kind: Kind) -> float:
    number, unit = split_quantity(text)
    if number < 0 or (number == 0 and part not in PARTS):
        raise QuantityError(f"'{text}' must be above zero")
    if part == "digits":
        if unit:
            raise QuantityError(f"'{text}' is not a number of digits")
        return float(number)
    if part not in ("of_reading", "of_range"):
        return parse_quantity(text, kind)
    # A data sheet's 0.1 means 0.1 %; taken as a bare ratio it would let everything pass.
    if number and not unit:
        raise QuantityError(f"'{text}' has no unit; write it like '{text} %' or '{text} ppm'")
    return parse_quantity(text, RATIO)
