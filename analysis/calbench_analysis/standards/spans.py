"""Where a figure holds, in a data sheet's words: `10 Hz to 20 kHz`, `above 5 % of range`."""

import re
from dataclasses import dataclass
from typing import Any, Self

from calbench_analysis.quantities.parsing import RATIO, Kind, QuantityError, parse_quantity, plain_text

_FORM = re.compile(
    r"(?:(?P<above>above |from )?(?P<lower>(?!below |up to ).+?))??"
    r"(?: ?(?P<below>(?<= )to below |(?<= )to |^below |^up to )(?P<upper>.+))?"
)
#: Closer than this, two amounts are the same one by two ways of arithmetic.
_SAME = 1e-10


@dataclass(frozen=True)
class _End:
    amount: float
    is_share_of_range: bool
    is_included: bool

    def on(self, range: float | None) -> float:
        return self.amount * (range or 0.0) if self.is_share_of_range else self.amount


@dataclass(frozen=True)
class Span:
    text: str
    lower: _End | None
    upper: _End | None

    @classmethod
    def read(cls, given: Any, kind: Kind) -> Self:
        """`A to B`, `A to below B`, `above A`, `from A`, `below B` or `up to B`. A share is of the range."""
        text = plain_text(str(given))
        form = _FORM.fullmatch(text) if isinstance(given, str) and len(text) < 200 else None
        if not form or not (form["above"] or form["upper"]):
            raise QuantityError(
                f"expected 'A to B', 'above A', 'from A', 'below B' or 'up to B', not '{text}'"
            )
        lower = _end(form["lower"], kind, is_included=form["above"] != "above ")
        upper = _end(form["upper"], kind, is_included="below" not in (form["below"] or ""))
        if (
            lower
            and upper
            and lower.is_share_of_range == upper.is_share_of_range
            and lower.amount > upper.amount
        ):
            raise QuantityError(f"'{text}' ends below its start")
        return cls(str(given), lower, upper)

    def holds(self, amount: float, range: float | None = None) -> bool:
        for end, sign in ((self.lower, 1), (self.upper, -1)):
            if end:
                inside, margin = sign * (amount - end.on(range)), _SAME * abs(end.on(range))
                if not (inside >= -margin if end.is_included else inside > margin):
                    return False
        return True

    def bottom(self, range: float | None = None) -> float:
        return self.lower.on(range) if self.lower else 0.0

    def top(self, range: float | None = None) -> float:
        return self.upper.on(range) if self.upper else float("inf")


def _end(text: str | None, kind: Kind, *, is_included: bool) -> _End | None:
    if text is None:
        return None
    share = re.fullmatch(r"(.*%)(?: of (?:the )?range)?", text)
    amount = parse_quantity(share[1], RATIO) if share else parse_quantity(text, kind)
    return _End(amount, bool(share), is_included)
