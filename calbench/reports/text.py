"""Text and numbers as all three documents write them."""

import re
from decimal import Decimal

from analysis.model import Figure
from analysis.result import Result
from analysis.rounding import as_decimal, significant, stated

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
#: Beyond this many degrees of freedom, t and the normal distribution agree in every printed digit.
_INFINITE_DOF = 1e5


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold, and that an instrument's reply may bring."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n")).strip()


def stated_numbers(result: Result) -> tuple[str, str]:
    """The value and U."""
    return stated(result.value, result.expanded_uncertainty, result.model.rounding_interval)


def figure_number(figure: Figure, result: Result) -> str:
    """To the last digit of U where it shares the result's unit, else to what such a figure is good for."""
    if figure.key.startswith("U"):
        return digits(figure.value)
    if figure.unit == result.unit:
        return stated(figure.value, result.expanded_uncertainty)[0]
    if figure.value == round(figure.value):
        return f"{figure.value:.0f}"
    return digits(figure.value, 3) if abs(figure.value) < 100 else f"{figure.value:.6g}"


def digits(number: float, count: int = 2) -> str:
    if 0 < abs(number) < 1e-6:
        return f"{number:.{count - 1}e}"
    return f"{significant(number, count):f}"


def plain(number: float | Decimal) -> str:
    """With no exponent and no trailing zeros."""
    return f"{as_decimal(float(number)).normalize() + 0:f}"


def percent_text(probability: float) -> str:
    """95, 95.4 or 99.73: as many digits as keep it from looking like a certainty."""
    places = 1 if probability < 0.99 else 2 if probability < 0.9999 else 5
    return plain(min(round(100 * probability, places), 99.99999))


def dof_text(dof: float) -> str:
    return "∞" if dof > _INFINITE_DOF else str(int(dof + 1e-9))


def unit_of(symbol: str) -> str:
    return "" if symbol == "1" else symbol
