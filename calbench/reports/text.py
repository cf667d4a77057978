"""Text and numbers as all three documents write them."""

import re
from decimal import Decimal

from calbench_analysis.quantities.rounding import as_decimal, significant, stated
from calbench_analysis.uncertainty.model import Figure
from calbench_analysis.uncertainty.result import Result

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
#: Beyond this many degrees of freedom, t and the normal distribution agree in every printed digit.
_INFINITE_DOF = 1e5


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold, and that an instrument's reply may bring."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n")).strip()


def figure_number(figure: Figure, result: Result) -> str:
    """An uncertainty gets two digits, and what compares with U is rounded to match U."""
    if figure in result.model.figures and figure.key == "U_relative" and result.cmc and result.model.level:
        # Like U itself, it may not be rounded to below the CMC.
        return stated(0, figure.value, least=100 * result.cmc / abs(result.model.level))[1]
    if figure.key == "s" or figure.key.startswith("U"):
        return digits(figure.value)
    if figure.key == "E_n":
        return f"{figure.value:z.2f}"
    if figure.key == "range":
        return plain(figure.value)
    if figure.key == "error_relative" and result.model.level:
        return stated(figure.value, 100 * result.expanded_uncertainty / result.model.level)[0]
    if figure.unit == result.unit:
        return stated(figure.value, result.expanded_uncertainty)[0]
    if not unit_of(figure.unit) and result.unit == "%":
        return stated(figure.value, result.expanded_uncertainty / 100)[0]
    if figure in (result.model.reference_value, result.model.indication) and figure.value:
        # The error is relative to this figure, and must be recoverable from it.
        return stated(figure.value, abs(figure.value) * result.expanded_uncertainty * result.model.unit.size)[
            0
        ]
    return plain(float(figure.text))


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
