"""What a formula leaves to convention: whether a revolution is 1 or 2π, and a result in % already."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from calbench_analysis.formulas.budget_inputs import StatedInput
from calbench_analysis.formulas.dimensions import Dimension, without_angle
from calbench_analysis.formulas.expression import Expression, Operation
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.units import REVOLUTION
from calbench_analysis.schema import RefusalError
from calbench_analysis.uncertainty.model import Unit

Inputs = Mapping[str, StatedInput]

_RATE = {"s": -1}
_TIME = {"s": 1}
_POWER = {"kg": 1, "m": 2, "s": -3}


def _constant(step: Operation, inputs: Inputs) -> float | None:
    """A number in the formula, or an input that is nothing else."""
    if step.arity or step.number is not None:
        return step.number
    x = inputs[step.symbol]
    return None if x.has_unit or x.input.standard_uncertainty else x.input.value


def has_factor(expression: Expression, inputs: Inputs, *factors: float) -> bool:
    """Whether one of these, or its inverse, is among the formula's constants."""
    constants = [abs(number) for step in expression.steps if (number := _constant(step, inputs))]
    return any(
        math.isclose(number, factor**power, rel_tol=1e-3)
        for number in constants
        for factor in factors
        for power in (1, -1)
    )


def converted_twice(conversion: str) -> RefusalError:
    """Return the refusal of a formula that seems to make a conversion which its units make anyway."""
    return RefusalError(
        ("model",),
        f"{conversion} without the factor that the model has; take it out or, if it has another meaning, "
        "give it as an input with a unit, such as V/V",
    )


def _power_of_pi(expression: Expression, inputs: Inputs) -> float:
    def visit(step: Operation, powers: list[float]) -> float:
        if not step.arity:
            number = abs(_constant(step, inputs) or 0)
            for power in (1, -1):
                if any(math.isclose(number, (n * math.pi) ** power, rel_tol=1e-3) for n in (1, 2, 4, 1 / 30)):
                    return power
            return 0
        if step.symbol in ("*", "/"):
            return powers[0] + (powers[1] if step.symbol == "*" else -powers[1])
        return max(powers, key=abs)

    return float(expression.fold(visit))


def _is_per_revolution(dimension: Dimension) -> bool:
    """A constant such as r/kWh or mm/rev, which counts them."""
    return REVOLUTION in dimension and without_angle(dimension) not in ({}, _RATE)


def revolution_size(
    expression: Expression, inputs: Inputs, dimension: Dimension, wanted: Dimension | None
) -> tuple[float, list[Notice]]:
    """1 where the model counts revolutions and 2π where it takes them as an angle, with what is doubtful."""
    used = [x.dimension for name, x in inputs.items() if name in expression.names]
    if not any(REVOLUTION in found for found in (*used, wanted or {})):
        return 1.0, []
    surplus = dimension.get(REVOLUTION, 0) - (wanted or {}).get(REVOLUTION, 0)
    if surplus and has_factor(expression, inputs, 60, math.pi / 30):
        raise converted_twice("minutes are converted to seconds")
    has_frequency = _RATE in used
    has_angular_speed = {"rad": 1, "s": -1} in used
    if pi := _power_of_pi(expression, inputs):
        # Either the model supplies the 2π of a counted revolution, or it takes that of an angle out.
        if surplus:
            return 1.0 if pi * surplus > 0 else math.tau, []
    elif "rad" in (wanted or {}) or (has_angular_speed and not has_frequency):
        return math.tau, []
    elif (
        not any("rad" in found for found in used)
        and (without_angle(dimension) == _TIME or any(map(_is_per_revolution, used)))
    ) or (not has_angular_speed and (has_frequency or without_angle(dimension) == _RATE)):
        return 1.0, []
    is_plain = not surplus and not (has_frequency or has_angular_speed)
    if not is_plain and (pi or without_angle(dimension) != _POWER or surplus != 1):
        return math.tau, [Notice.of("formula.revolution_as_angle")]
    return math.tau, []


def check_radians_against_cycles(
    expression: Expression, inputs: Inputs, dimension: Dimension, unit: str, wanted: Dimension
) -> None:
    """Hz and rad/s are both 1/s, so only the model can supply the 2π between them."""
    if without_angle(wanted) != _RATE or REVOLUTION in (*wanted, *dimension):
        return
    in_hertz = any(
        "hz" in x.input.unit.symbol.lower() for name, x in inputs.items() if name in expression.names
    )
    to_hertz = dimension.get("rad") == 1 and "hz" in unit.lower()
    from_hertz = "rad" in wanted and in_hertz and not any("rad" in x.dimension for x in inputs.values())
    if (to_hertz or from_hertz) and not (
        _power_of_pi(expression, inputs) or has_factor(expression, inputs, 360)
    ):
        given, factor = ("rad/s", "/(2*pi)") if to_hertz else ("Hz", "*2*pi")
        raise RefusalError(
            ("unit",), f"the model gives {given}, not {unit}; write the 2π into it, as {factor}"
        )


class _Form(NamedTuple):
    #: The power of the inputs' common unit; None where the terms of a sum differ in it.
    degree: float | None
    names: frozenset[str]
    is_quotient: bool = False
    #: It is `a/b − 1` or `(a − b)/b`, and so a pure number beyond doubt.
    is_relative: bool = False


def _form(expression: Expression) -> _Form:
    def visit(step: Operation, parts: list[_Form]) -> _Form:
        if not step.arity:
            return _Form(1, frozenset([step.symbol])) if step.number is None else _Form(0, frozenset())
        a, b = parts[0], parts[-1]
        form = _Form(None, a.names | b.names, a.is_quotient or b.is_quotient, a.is_relative or b.is_relative)
        if step.symbol in ("+", "-", "hypot"):
            if not (a.names and b.names):
                # What is added to a number is a number too.
                return form._replace(degree=0, is_relative=form.is_quotient)
            is_pure = any(part.is_relative and part.degree == 0 for part in parts)
            return form._replace(degree=0 if is_pure else a.degree if a.degree == b.degree else None)
        if a.degree is None or b.degree is None:
            return form
        if step.symbol == "*":
            return form._replace(degree=a.degree + b.degree)
        if step.symbol == "/":
            is_relative = form.is_relative or bool(a.names & b.names and a.degree == b.degree)
            return _Form(a.degree - b.degree, form.names, form.is_quotient or bool(b.names), is_relative)
        if step.symbol in ("negate", "abs", "sqrt"):
            return form._replace(degree=a.degree / 2 if step.symbol == "sqrt" else a.degree)
        return form._replace(degree=0 if a.degree == 0 else None)

    whole: _Form = expression.fold(visit)
    return whole


def unit_of_bare_numbers(
    expression: Expression, inputs: Inputs, dimension: Dimension, unit: Unit, wanted: Dimension
) -> Unit:
    """Among bare numbers the result's unit is a label, unless the formula makes a ratio or an angle."""
    label = Unit(unit.symbol)
    if unit.size == 1 or has_factor(expression, inputs, unit.size):
        return label
    if wanted == {"rad": 1}:
        is_in_radians = dimension == wanted and not has_factor(expression, inputs, 180, 10800, 648000)
        return unit if is_in_radians else label
    form = _form(expression)
    if wanted or not form.is_quotient or form.degree not in (0, None):
        return label
    if form.degree == 0 and form.is_relative:
        return unit
    raise RefusalError(
        ("unit",),
        f"this quotient could be a pure number or in {unit.symbol} already; give the inputs their units",
    )
