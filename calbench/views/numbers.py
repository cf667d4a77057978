"""How each kind of number is written."""

from decimal import Decimal
from typing import NamedTuple

from calbench_analysis.quantities.rounding import as_decimal, significant, stated
from calbench_analysis.uncertainty.model import Figure
from calbench_analysis.uncertainty.result import Result

#: Beyond this many degrees of freedom, t and the normal distribution agree in every printed digit.
_INFINITE_DOF = 1e5


class ShownAmount(NamedTuple):
    """A rounded number and its unit. One that does not apply has no number, and is written as nothing."""

    number: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return self.number and with_unit(self.number, self.unit)


def unit_of(symbol: str) -> str:
    return "" if symbol == "1" else symbol


def with_unit(text: str, symbol: str) -> str:
    return f"{text} {symbol}" if unit_of(symbol) else text


def digits(number: float, count: int = 2, *, least: float = 0.0) -> str:
    rounded = significant(number, count, least=least)
    if 0 < abs(number) < 1e-6:
        return f"{float(rounded) if least else number:.{count - 1}e}"
    return f"{rounded:f}"


def plain(number: float | Decimal) -> str:
    """Write a number with no exponent and no trailing zeros."""
    return f"{as_decimal(float(number)).normalize() + 0:f}"


def percent_text(probability: float) -> str:
    """Write 95, 95.4 or 99.73: as many digits as keep a probability from looking like a certainty."""
    places = 1 if probability < 0.99 else 2 if probability < 0.9999 else 5
    return plain(min(round(100 * probability, places), 99.99999))


def dof_text(dof: float) -> str:
    """Write degrees of freedom, truncated to the next lower integer (GUM G.4.1)."""
    return "∞" if dof > _INFINITE_DOF else str(int(dof + 1e-9))


def figure_number(figure: Figure, result: Result) -> str:
    """Round a figure beside a result. An uncertainty gets two digits, and what compares with U matches U."""
    model, expanded = result.model, result.expanded_uncertainty
    if figure in model.figures and figure.key == "U_relative" and result.cmc and model.level:
        # Like U itself, it may not be rounded to below the CMC.
        return stated(0, figure.value, least=100 * result.cmc / abs(model.level))[1]
    if figure.key == "s" or figure.key.startswith("U"):
        return digits(figure.value)
    if figure.key == "E_n":
        return f"{figure.value:z.2f}"
    if figure.key == "range":
        return plain(figure.value)
    if figure.key == "error_relative" and model.level:
        return stated(figure.value, 100 * expanded / model.level)[0]
    if figure.unit == result.unit:
        return stated(figure.value, expanded)[0]
    if not unit_of(figure.unit) and result.unit == "%":
        return stated(figure.value, expanded / 100)[0]
    if figure in (model.reference_value, model.indication) and figure.value:
        # The error is relative to this figure, and must be recoverable from it.
        return stated(figure.value, abs(figure.value) * expanded * model.unit.size)[0]
    return plain(float(figure.text))
