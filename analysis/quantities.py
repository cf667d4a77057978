"""The one reader of quantities as people type them: `120 V`, `0,1 Ω`, `8 ppm/°C`.

The number is parsed here and pint sees the unit alone, because pint reads `0,1 ohm` as zero and
evaluates arithmetic. Every quantity leaves as a float in the unit of its `Kind`.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any


@dataclass(frozen=True)
class Kind:
    """A kind of quantity, and the unit in which its bare numbers are held."""

    name: str
    unit: str


VOLTAGE = Kind("a voltage", "V")
CURRENT = Kind("a current", "A")
RESISTANCE = Kind("a resistance", "ohm")
POWER = Kind("a power", "W")
FREQUENCY = Kind("a frequency", "Hz")
TIME = Kind("a time", "s")
ANGLE = Kind("an angle", "deg")
RATIO = Kind("a relative value", "")
TEMPERATURE = Kind("a temperature", "degC")
TEMPERATURE_DIFFERENCE = Kind("a temperature difference", "K")


class QuantityError(ValueError):
    """Text that is not a quantity of the kind wanted."""


_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.DOTALL)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FACTOR = r"(?:[^\W\d]+|%)(?:\*\*-?\d)?"
_UNIT = re.compile(rf"(?:1|{_FACTOR})(?:[*/]{_FACTOR}){{0,4}}")
_SPELLINGS = (
    (r"°\s*C", "degC"),
    ("°", "deg"),
    ("[µμ]", "u"),
    ("[\u03a9\u2126]|Ohm", "ohm"),
    (r"\^", "**"),
    ("²", "**2"),
    (r"\s*([*/])\s*", r"\1"),
)


def parse_quantity(text: str, kind: Kind) -> float:
    """The value of `text` in the unit of `kind`."""
    number, unit = split_quantity(text)
    if not unit and kind.unit and (number != 0 or kind is TEMPERATURE):
        raise QuantityError(f"'{text}' has no unit; {kind.name} is written like '{text} {kind.unit}'")
    value = converter(unit or kind.unit, kind)(number)
    if not math.isfinite(value):
        raise QuantityError(f"'{text}' is too large")
    return value


def split_quantity(text: str) -> tuple[Decimal, str]:
    """The number, and the unit as typed."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match:
        raise QuantityError(f"'{text}' does not start with a number")
    number, unit = match.groups()
    if _AMBIGUOUS.fullmatch(number):
        thousands, decimal = number.replace(",", ""), number.replace(",", ".")
        raise QuantityError(f"'{text}' is ambiguous: write {thousands} or {decimal}")
    return Decimal(number.replace(",", ".")), unit


@cache
def converter(unit: str, kind: Kind) -> Callable[[Decimal], float]:
    """Takes numbers in `unit` to the unit of `kind`. Decimal, so that `100 mV` is exactly `0.1 V`."""
    if unit == kind.unit:
        return float
    spelt = unit
    for pattern, replacement in _SPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    if kind is TEMPERATURE:
        if spelt not in ("degC", "K"):
            raise QuantityError(f"'{unit}' is not a unit of {kind.name}; use °C or K")
        zero = Decimal("273.15") if spelt == "K" else Decimal(0)
        return lambda number: float(number - zero)
    size, root = _root_units(spelt.replace("degC", "K"), unit)
    wanted_size, wanted_root = _root_units(kind.unit or "1", kind.unit)
    if root != wanted_root:
        raise QuantityError(f"'{unit}' is not a unit of {kind.name}, such as {kind.unit or '% or ppm'}")
    factor = Decimal(f"{size / wanted_size:.15g}")
    return lambda number: float(number * factor)


def _root_units(unit: str, as_typed: str) -> tuple[float, Any]:
    # Root units keep the radian, so that an angle cannot pass for a ratio.
    import pint

    if _UNIT.fullmatch(unit):
        try:
            size, root = _registry().get_root_units("" if unit == "1" else unit)
        except (pint.PintError, ValueError, TypeError):
            pass
        else:
            if size is not None:
                return float(size), root
    raise QuantityError(f"'{as_typed}' is not a known unit")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
