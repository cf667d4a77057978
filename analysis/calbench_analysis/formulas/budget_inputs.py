"""One input of a budget file: a value with its uncertainty, a constant, or a list of observations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from calbench_analysis.formulas.dimensions import Dimension, coherent_symbol
from calbench_analysis.quantities.parsing import (
    QuantityError,
    dimensions_of,
    split_quantity,
    temperature_scale,
)
from calbench_analysis.schema import Key, RefusalError, refused_at
from calbench_analysis.schema.stated import UncertaintyInAnyUnit
from calbench_analysis.uncertainty.model import ONE, Input, Unit

MOST_OBSERVATIONS = 100_000
_CONSTANT = "constant"


class Dimensioned(NamedTuple):
    """A number with its unit as typed. `value` is in coherent SI units, but a temperature keeps its scale."""

    value: float
    unit: Unit
    dimension: Dimension

    @property
    def is_bare(self) -> bool:
        return self.unit == ONE


def read_dimensioned(text: Any) -> Dimensioned:
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise QuantityError("expected a number, with or without a unit")
    number, symbol = split_quantity(str(text))
    unit, dimension = read_unit(symbol)
    value = float(number * Decimal(repr(unit.size)))
    if not abs(value) < 1e100:
        raise QuantityError(f"'{text}' is too large")
    return Dimensioned(value, unit, dimension)


def read_unit(symbol: str) -> tuple[Unit, Dimension]:
    if re.fullmatch(r"°\s*R\w*|degR\w*", symbol):
        raise QuantityError("give temperatures in °C, °F or K")
    size, dimension = dimensions_of(symbol)
    return Unit(symbol or ONE.symbol, size), dimension


Typed = Annotated[Any, BeforeValidator(read_dimensioned)]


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


class InputEntry(UncertaintyInAnyUnit):
    description: str | None = None
    value: Typed | None = None
    observations: list[Typed] = Field(default=[], min_length=2, max_length=MOST_OBSERVATIONS)
    #: Written as `distribution: constant`, or as a value alone.
    is_constant: Annotated[bool, Key(hidden=True)] = False

    @model_validator(mode="before")
    @classmethod
    def _constant(cls, entry: Any) -> Any:
        if isinstance(entry, str | int | float):
            return {"value": entry, "is_constant": True}
        if isinstance(entry, dict) and str(entry.get("distribution")).lower() == _CONSTANT:
            return {key: x for key, x in entry.items() if key != "distribution"} | {"is_constant": True}
        return entry

    @property
    def may_be_unstated(self) -> bool:
        return True

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.stated("")
        return self

    def stated(self, name: str) -> StatedInput:
        if self.observations:
            return self._observed(name)
        if self.value is None:
            raise RefusalError(("value",), "this key is missing; write 'value: 0' for a correction of zero")
        if not (self.is_stated or self.is_constant):
            raise ValueError(
                "state the uncertainty in exactly one way: limit, u, U with k, or 'distribution: constant'"
            )
        key, typed = "u", Dimensioned(0.0, ONE, {})
        if self.is_stated:
            with refused_at(key := self.size_key):
                if (typed := read_dimensioned(str(self.amount))).value and self.is_constant:
                    raise RefusalError((), "a constant has none")
        # A bare zero has whatever unit its uncertainty has.
        value = typed._replace(value=0.0) if self.value.is_bare and not self.value.value else self.value
        width = _absolute(typed, value, key)
        x = Input(name, 0.0, width.unit) if self.is_constant else self.sized(width.value, name, width.unit)
        x = replace(x, value=value.value, evaluation="A" if self.distribution == "t" and self.dof else "B")
        has_unit = not (value.is_bare and width.is_bare)
        return StatedInput(x, value.dimension, has_unit, temperature_scale(self.value.unit.symbol))

    def _observed(self, name: str) -> StatedInput:
        if extra := sorted(self.model_fields_set - {"observations", "description"}):
            raise RefusalError((extra[0],), "this follows from the observations; leave it out")
        first: Dimensioned = self.observations[0]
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


def _is_share(width: Dimensioned, value: Dimensioned, key: str) -> bool:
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


def _absolute(width: Dimensioned, value: Dimensioned, key: str) -> Dimensioned:
    """An uncertainty in a unit of its value's kind, whether it was typed so or as a share of the value."""
    if not width.value:
        return value._replace(value=0.0)
    if value.dimension == {"rad": 1} and width.unit.symbol == "min":
        return read_dimensioned(f"{width.value / width.unit.size!r} arcmin")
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
