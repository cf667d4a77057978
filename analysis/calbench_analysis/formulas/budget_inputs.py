"""One input of a budget file: a value with its uncertainty, a constant, or a list of observations."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from calbench_analysis.formulas.dimensions import Dimension, coherent_symbol
from calbench_analysis.quantities.parsing import (
    QuantityError,
    dimensions_of,
    split_quantity,
    temperature_scale,
)
from calbench_analysis.schema import Positive, RefusalError, Section
from calbench_analysis.uncertainty.model import HALF_WIDTH_OVER_U, ONE, Distribution, Input, Unit

MOST_OBSERVATIONS = 100_000
_CONSTANT = "constant"
_OTHER_NAMES = {"uniform": "rectangular", "gaussian": "normal", "u-shaped": "arcsine", "student": "t"}


class Amount(NamedTuple):
    """A number with its unit as typed. `value` is in coherent SI units, but a temperature keeps its scale."""

    value: float
    unit: Unit
    dimension: Dimension

    @property
    def is_bare(self) -> bool:
        return self.unit == ONE


def read_amount(text: Any) -> Amount:
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise QuantityError("expected a number, with or without a unit")
    number, symbol = split_quantity(str(text))
    unit, dimension = read_unit(symbol)
    value = float(number * Decimal(repr(unit.size)))
    if not abs(value) < 1e100:
        raise QuantityError(f"'{text}' is too large")
    return Amount(value, unit, dimension)


def read_unit(symbol: str) -> tuple[Unit, Dimension]:
    if re.fullmatch(r"°\s*R\w*|degR\w*", symbol):
        raise QuantityError("give temperatures in °C, °F or K")
    size, dimension = dimensions_of(symbol)
    return Unit(symbol or ONE.symbol, size), dimension


Typed = Annotated[Any, BeforeValidator(read_amount)]
Width = Annotated[
    Typed, BeforeValidator(lambda x: re.sub(r"^(?:±|\+/?-)", "", x) if isinstance(x, str) else x)
]


@dataclass(frozen=True)
class StatedInput:
    input: Input
    dimension: Dimension
    has_unit: bool
    #: The temperature scale of its value's unit, if that has one.
    scale: str | None
    observations: Sequence[float] = ()

    def rescaled(self, *, factor: float = 1.0, shift: float = 0.0) -> "StatedInput":
        x = self.input
        moved = replace(
            x,
            value=x.value * factor + shift,
            standard_uncertainty=x.standard_uncertainty * factor,
            unit=Unit("°C" if shift else x.unit.symbol, 1.0 if shift else x.unit.size * factor),
        )
        return replace(self, input=moved, observations=[y * factor + shift for y in self.observations])


class InputEntry(Section):
    description: str | None = None
    value: Typed | None = None
    limit: Width | None = None
    u: Width | None = None
    U: Width | None = None
    k: Positive | None = None
    dof: Annotated[Positive, Field(ge=1)] | None = None
    distribution: Literal["normal", "rectangular", "triangular", "arcsine", "t", "constant"] | None = None
    observations: list[Typed] = Field(default=[], min_length=2, max_length=MOST_OBSERVATIONS)

    @model_validator(mode="before")
    @classmethod
    def _value_alone(cls, entry: Any) -> Any:
        return {"value": entry, "distribution": _CONSTANT} if isinstance(entry, str | int | float) else entry

    @field_validator("dof", mode="before")
    @classmethod
    def _infinite(cls, dof: Any) -> Any:
        return None if str(dof).lower().lstrip("+.") in ("inf", "infinite", "infinity", "∞") else dof

    @field_validator("distribution", mode="before")
    @classmethod
    def _usual_name(cls, name: Any) -> Any:
        return _OTHER_NAMES.get(name.lower(), name.lower()) if isinstance(name, str) else name

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.stated("")
        return self

    def stated(self, name: str) -> StatedInput:
        if self.observations:
            return self._observed(name)
        if self.value is None:
            raise RefusalError(("value",), "this key is missing; write 'value: 0' for a correction of zero")
        given = [key for key in ("limit", "u", "U") if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.distribution == _CONSTANT):
            raise ValueError(
                "state the uncertainty in exactly one way: limit, u, U with k, or 'distribution: constant'"
            )
        if (self.U is None) != (self.k is None):
            raise ValueError("U and its coverage factor k go together")
        key = given[0] if given else "u"
        typed: Amount = getattr(self, key) or Amount(0.0, ONE, {})
        if typed.value < 0 or (typed.value and self.distribution == _CONSTANT):
            raise RefusalError((key,), "cannot be negative" if typed.value < 0 else "a constant has none")
        # A bare zero has whatever unit its uncertainty has.
        value: Amount = (
            typed._replace(value=0.0) if self.value.is_bare and not self.value.value else self.value
        )
        width, shape = _absolute(typed, value, key), self._shape()
        divisor = HALF_WIDTH_OVER_U[shape] if key == "limit" and width.value else self.k or 1.0
        evaluation: Literal["A", "B"] = "A" if self.distribution == "t" and self.dof else "B"
        x = Input(
            name, width.value / divisor, width.unit, shape, self.dof or math.inf, value.value, evaluation
        )
        has_unit = not (value.is_bare and width.is_bare)
        return StatedInput(x, value.dimension, has_unit, temperature_scale(self.value.unit.symbol))

    def _shape(self) -> Distribution:
        if self.distribution == _CONSTANT:
            return Distribution.NORMAL
        if self.distribution is None:
            if self.limit is not None:
                return Distribution.RECTANGULAR
            return Distribution.T if self.dof else Distribution.NORMAL  # JCGM 101 6.4.9.7
        shape = Distribution(self.distribution)
        if self.limit is not None and shape not in HALF_WIDTH_OVER_U:
            raise RefusalError(("distribution",), f"a {shape} distribution has no limit; give u or U")
        if shape is Distribution.T and "dof" not in self.model_fields_set:
            raise RefusalError(("distribution",), "a t distribution needs dof")
        return shape

    def _observed(self, name: str) -> StatedInput:
        if extra := sorted(self.model_fields_set - {"observations", "description"}):
            raise RefusalError((extra[0],), "this follows from the observations; leave it out")
        first: Amount = self.observations[0]
        scales = {symbol: temperature_scale(symbol) for symbol in {x.unit.symbol for x in self.observations}}
        for index, x in enumerate(self.observations):
            same_scale = scales[x.unit.symbol] == scales[first.unit.symbol]
            if x.dimension != first.dimension or x.is_bare != first.is_bare or not same_scale:
                raise RefusalError(("observations", index), "its unit does not go with the first one's")
        series = [x.value for x in self.observations]
        stated = StatedInput(
            Input.from_series(name, series, first.unit), first.dimension, False, None, series
        )
        return replace(stated, has_unit=not first.is_bare, scale=scales[first.unit.symbol])


def _is_share(width: Amount, value: Amount, key: str) -> bool:
    """Whether an uncertainty is relative. Beside a ratio, one in the ratio's own terms is not."""
    if width.dimension or width.is_bare:
        return False
    if value.dimension:
        return True
    if value.is_bare:
        return width.unit.size != 1
    if not value.value or _is_parts(value.unit):
        return False
    if _is_parts(width.unit):
        # µV/V is another name for ppm.
        return value.unit.size > 1e-6 or width.unit.size > 1e-6
    if width.unit.size <= 1e-6 and abs(value.value) > 1.01:
        cause = f"is ambiguous: write it in ppm if it is a share of the value, else in {value.unit.symbol}"
        raise RefusalError((key,), cause)
    return False


def _is_parts(unit: Unit) -> bool:
    """%, ppm and the like, as against V/V or a count."""
    return unit.size < 1 and "/" not in unit.symbol


def _absolute(width: Amount, value: Amount, key: str) -> Amount:
    """An uncertainty in a unit of its value's kind, whether it was typed so or as a share of the value."""
    if not width.value:
        return value._replace(value=0.0)
    if value.dimension == {"rad": 1} and width.unit.symbol == "min":
        return read_amount(f"{width.value / width.unit.size!r} arcmin")
    if _is_share(width, value, key):
        if not value.value or temperature_scale(value.unit.symbol) in ("°C", "°F"):
            raise RefusalError((key,), f"cannot be a share of this value; give it in {value.unit.symbol}")
        relative = width.value * abs(value.value)
        # Of a ratio near 1 the two readings agree, and of a larger number only the relative one is usual.
        if value.is_bare and abs(value.value) < 0.99:
            cause = (
                f"is ambiguous: write {relative:.6g} if it is a share of the value, else {width.value:.6g}"
            )
            raise RefusalError((key,), cause)
        return value._replace(value=relative)
    if width.is_bare and not value.is_bare:
        raise RefusalError((key,), f"has no unit, but the value is in {value.unit.symbol}")
    if value.dimension == {"rev": 1, "s": -1} and width.dimension == {"s": -1}:
        return value._replace(value=width.value)
    if width.dimension != value.dimension:
        theirs = "has no unit" if value.is_bare else f"is in {value.unit.symbol}"
        cause = f"is in {width.unit.symbol} ({coherent_symbol(width.dimension)}), but the value {theirs}"
        raise RefusalError((key,), cause.replace(f" ({width.unit.symbol})", ""))
    return width
