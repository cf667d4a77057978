"""The dimension of a formula's result, and the check that its units fit together."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from calbench_analysis.formulas.expression import Expression, ExpressionError, Operation
from calbench_analysis.quantities.units import REVOLUTION

#: Powers of the SI base units and of the radian, without zeros.
Dimension = Mapping[str, Fraction | int]

_RADIAN = "rad"
_NAMED: dict[str, Dimension] = {
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
    "Ω": {"kg": 1, "m": 2, "s": -3, "A": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "J": {"kg": 1, "m": 2, "s": -2},
    "S": {"kg": -1, "m": -2, "s": 3, "A": 2},
    "F": {"kg": -1, "m": -2, "s": 4, "A": 2},
    "H": {"kg": 1, "m": 2, "s": -2, "A": -2},
    "Wb": {"kg": 1, "m": 2, "s": -2, "A": -1},
    "T": {"kg": 1, "s": -2, "A": -1},
    "N": {"kg": 1, "m": 1, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "C": {"s": 1, "A": 1},
    "Hz": {"s": -1},
}


class _Part(NamedTuple):
    dimension: Dimension
    text: str
    number: float | None


def without_angle(dimension: Dimension) -> Dimension:
    """Drop the angle from a dimension.

    In a formula the radian is the number one, as in `1 − tan(phi)·d_phi`.
    """
    return {name: power for name, power in dimension.items() if name not in (_RADIAN, REVOLUTION)}


def coherent_symbol(dimension: Dimension) -> str:
    if dimension not in ({_RADIAN: 1}, {_RADIAN: 1, "s": -1}):
        dimension = without_angle(dimension)
    for symbol, named in _NAMED.items():
        if dimension == named:
            return symbol
    for symbol in ("V", "Ω", "W"):
        for suffix, other in (
            ("/K", {"K": -1}),
            ("/s", {"s": -1}),
            ("/m", {"m": -1}),
            ("^2", _NAMED[symbol]),
        ):
            if dimension == _product(_NAMED[symbol], other):
                return symbol + suffix
    above, below = (
        [
            name if abs(power) == 1 else f"{name}^{float(abs(power)):g}"
            for name, power in sorted(dimension.items())
            if power * sign > 0
        ]
        for sign in (1, -1)
    )
    return "/".join(["·".join(above) or "1", *below])


def dimension_of(expression: Expression, inputs: Mapping[str, Dimension]) -> Dimension:
    def visit(step: Operation, parts: list[_Part]) -> _Part:
        if step.arity:
            dimension = _of_operation(step.symbol, parts)
        else:
            dimension = inputs[step.symbol] if step.number is None else {}
        text = expression.text[step.start : step.end]
        return _Part(dimension, text if len(text) < 60 else f"…{text[-50:]}", step.number)

    whole: _Part = expression.fold(visit)
    return whole.dimension


def _of_operation(symbol: str, parts: list[_Part]) -> Dimension:
    first, last = parts[0], parts[-1]
    if symbol in ("+", "-", "hypot"):
        return _common(first, last)
    if symbol == "atan2":
        _common(first, last)
        return {_RADIAN: 1}
    if symbol in ("*", "/"):
        return _product(first.dimension, _power(last.dimension, 1 if symbol == "*" else -1))
    if symbol in ("negate", "abs", "sqrt"):
        return _power(first.dimension, Fraction(1, 2) if symbol == "sqrt" else 1)
    if symbol == "^" and last.number is not None:
        return _power(first.dimension, Fraction(last.number).limit_denominator(1000))
    for part in parts:
        if without_angle(part.dimension):
            what = "a power whose exponent is an input" if symbol == "^" else symbol
            raise ExpressionError(f"{what} needs a pure number, but {_described(part)}")
    return {_RADIAN: 1} if symbol in ("asin", "acos", "atan") else {}


def _common(a: _Part, b: _Part) -> Dimension:
    if a.dimension == b.dimension or b.number == 0:
        return a.dimension
    if a.number == 0:
        return b.dimension
    if without_angle(a.dimension) != without_angle(b.dimension):
        is_literal = a.number is not None or b.number is not None
        hint = "; a number that has a unit goes among the inputs, as a constant" if is_literal else ""
        if {"s": 1} in (a.dimension, b.dimension):
            hint += "; a minute of arc is written ′ or arcmin"
        raise ExpressionError(f"the units do not fit: {_described(a)}, but {_described(b)}{hint}")
    return without_angle(a.dimension)


def _described(part: _Part) -> str:
    symbol = coherent_symbol(part.dimension)
    return f"'{part.text}' {'has no unit' if symbol == '1' else f'is in {symbol}'}"


def _product(a: Dimension, b: Dimension) -> Dimension:
    return {name: power for name in (*a, *b) if (power := a.get(name, 0) + b.get(name, 0))}


def _power(dimension: Dimension, exponent: Fraction | int) -> Dimension:
    powers = {name: power * exponent for name, power in dimension.items() if exponent}
    if any(not -1000 <= power <= 1000 for power in powers.values()):
        raise ExpressionError("a unit is raised to a power above 1000")
    return powers
