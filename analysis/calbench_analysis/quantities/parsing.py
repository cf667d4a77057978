"""The one reader of quantities as people type them: `120 V`, `0,1 Ω`, `8 ppm/°C`.

The number is parsed here, apart from its unit, because pint reads `0,1 ohm` as zero and evaluates
arithmetic. Every quantity leaves as a float in the unit of its `Kind`.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from calbench_analysis.quantities.prefixes import symbol_of
from calbench_analysis.quantities.units import EVERYDAY, Measure, measure_of, spell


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


class AmbiguousNumberError(QuantityError):
    """`1,000`: one, or a thousand."""


MAX_QUANTITY_LENGTH = 200
SMALLEST, LARGEST = 1e-60, 9e37

_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)\ ?
    (?P<digits>
        [1-9]\d{0,2} (?: (?:,\d{3})+\.\d+ | (?:,\d{3}){2,} ) (?P<commas_group>)
      | [1-9]\d{0,2} (?:\.\d{3})+ ,\d+ (?P<points_group>)
      | (?: [1-9]\d{0,2} (?:[ ']\d{3})+ (?!\d) | \d+ | (?=[.,]\d) )
        (?: [.,] (?: \d{3} (?:\ \d{3})* \ \d{1,4} (?![\d/^.,]) | \d+ ) | \. )?
    )
    (?: [eE] (?P<exponent>[+-]?\d+) | \ ?[x×*·⋅]\ ?10\^ (?P<power>[+-]?\d+) )?
    \ ?(?P<unit>.*)""",
    re.VERBOSE | re.ASCII,
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2},\d{3}")
_SEXAGESIMAL = re.compile(
    r"""([+-]?)(\d{1,3}) ?° ?([0-5]?\d(?:[.,]\d+)?) ?['′](?: ?([0-5]?\d(?:[.,]\d+)?) ?(?:"|''|′′))?"""
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−‐‑‒–", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"’": "'"}
)
_SUGGESTED_UNITS = {"": "% or ppm", "deg": "° or deg"}


def plain_text(text: str) -> str:
    """`text` with ordinary blanks, signs and digits in place of typographic ones."""
    if not text.isascii():
        # Powers go first, since NFKC alone would make 102 of 10².
        text = _SUPERSCRIPTS.sub(r"^\g<0>", text).translate(_LOOKALIKES)
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.split())


def parse_quantity(text: str, kind: Kind) -> float:
    """The value of `text` in the unit of `kind`."""
    number, unit = split_quantity(text)
    if not unit and kind.unit and (number != 0 or kind is TEMPERATURE):
        raise QuantityError(f"'{text}' has no unit; {kind.name} is written like '{text} {kind.unit}'")
    return within_bounds(converter(unit or kind.unit, kind)(number), text)


def within_bounds(value: float, text: str) -> float:
    """Refuses what would overflow or vanish once a budget squares it."""
    if value and not SMALLEST <= abs(value) < LARGEST:
        raise QuantityError(f"'{text}' is too {'large' if abs(value) > 1 else 'small'}")
    return value


def split_quantity(text: str, *, decimal_comma: bool = False) -> tuple[Decimal, str]:
    """The number, and the text of the unit. With `decimal_comma`, `1,000` is known to mean one."""
    if len(text) > MAX_QUANTITY_LENGTH:
        raise QuantityError(f"'{text[:20]}…' is longer than {MAX_QUANTITY_LENGTH} characters")
    match = _NUMBER.fullmatch(plain_text(text))
    if not match:
        raise QuantityError(f"'{text}' does not start with a number")
    sign, digits, unit = match["sign"], match["digits"], match["unit"]
    if unit.startswith("°") and (angle := _SEXAGESIMAL.fullmatch(match[0])):
        degrees, minutes, seconds = (Decimal(part.replace(",", ".")) for part in angle.groups("0")[1:])
        return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign == "-" else 1), "°"
    exponent = match["exponent"] or match["power"]
    if re.match(r"[\d.,:^+*×-]|/ ?\d|[eE][+-]?$", unit) and not re.match(r"1/\D", unit):
        raise QuantityError(f"'{text}' is not one number, with or without a unit")
    if _AMBIGUOUS.fullmatch(digits) and not (decimal_comma or exponent):
        thousands, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise AmbiguousNumberError(f"'{text}' is ambiguous: write {sign}{thousands} or {sign}{decimal}")
    if abs(int(exponent or 0)) > 250:
        raise QuantityError(f"'{text}' is too {'large' if int(exponent) > 0 else 'small'}")
    if match["commas_group"] is not None:
        digits = digits.replace(",", "")
    elif match["points_group"] is not None:
        digits = digits.replace(".", "")
    digits = digits.replace(" ", "").replace("'", "").replace(",", ".")
    return Decimal(f"{sign}{digits}e{exponent or 0}"), unit


@lru_cache(maxsize=4096)
def converter(unit: str, kind: Kind) -> Callable[[Decimal], float]:
    """Takes numbers in `unit` to the unit of `kind`. Decimal, so that `100 mV` is exactly `0.1 V`."""
    if unit == kind.unit:
        return float
    if kind is TEMPERATURE:
        return _to_celsius(unit)
    factor = conversion_factor(unit, kind)
    return lambda number: float(number * factor)


def conversion_factor(unit: str, kind: Kind) -> Decimal:
    """How many of the unit of `kind` make one `unit`. Temperatures count as differences."""
    unit, wanted = plain_text(unit), measure_of(plain_text(kind.unit))
    if wanted is None:
        raise QuantityError(f"'{kind.unit}' is not a known unit")
    _refuse_milli_or_mega(unit)
    if wanted.dimensions == EVERYDAY["rad"].dimensions:
        unit = _OF_ARC.get(unit.lower(), unit)
    for read in (_as_spelt, _respelt, measure_of):
        if (found := read(unit)) and (factor := _factor(found, wanted)):
            return factor
    example = _SUGGESTED_UNITS.get(kind.unit, symbol_of(kind.unit))
    if found is None:
        raise QuantityError(f"'{unit}' is not a known unit; {kind.name} is given in a unit such as {example}")
    raise QuantityError(f"'{unit}' is not a unit of {kind.name}, such as {example}")


@lru_cache(maxsize=4096)
def _factor(found: Measure, wanted: Measure) -> Decimal | None:
    for as_angle in (False, True):
        a, b = (measure.with_revolutions(as_angle=as_angle) for measure in (found, wanted))
        if a.dimensions == b.dimensions:
            return a.size / b.size
    return None


def dimensions_of(unit: str) -> tuple[float, dict[str, int]]:
    """The size of `unit` in SI, and its powers of kg, m, s, A, K, mol, cd, rad and rev. °C is a step here."""
    _refuse_milli_or_mega(unit)
    found = measure_of(plain_text(unit))
    # With no kind to go by, a single letter in the wrong case could be a prefix whose unit is missing.
    if found is None and unit not in ("k", "c"):
        found = _respelt(plain_text(unit))
    if found is None:
        raise QuantityError(f"'{unit}' is not a known unit")
    return float(found.size), dict(sorted(found.dimensions))


def temperature_scale(unit: str) -> str | None:
    """`°C`, `°F` or `K`, for a unit in which a temperature can be stated."""
    spelt = spell(plain_text(unit))
    return _SCALES.get(spelt.lower()) or ("K" if spelt in ("K", "mK", "uK", "kK") else None)


def zero_of(scale: str | None) -> Decimal:
    """The thermodynamic temperature, in kelvins, at which a scale has its zero."""
    return {"°C": Decimal("273.15"), "°F": Decimal("459.67") * 5 / 9}.get(scale or "", Decimal(0))


def temperature_converter(unit: str, target: str) -> Callable[[Decimal], float]:
    """Takes temperatures, not their differences, from one scale to another."""
    size, target_size = (conversion_factor(x, TEMPERATURE_DIFFERENCE) for x in (unit, target))
    shift = zero_of(temperature_scale(unit)) - zero_of(temperature_scale(target))
    # The rounding sheds what ninths leave over, so that 32 °F is exactly 0 °C.
    return lambda number: round(float((number * size + shift) / target_size), 20)


def full_turn(unit: str) -> float | None:
    """360° in this unit, if it is one of angle."""
    found = _as_spelt(plain_text(unit)) or _respelt(plain_text(unit))
    is_angle = found and found.dimensions == EVERYDAY["rad"].dimensions
    return float(360 / conversion_factor(unit, ANGLE)) if is_angle else None


def is_everyday_unit(text: str) -> bool:
    """Whether `text` is a common electrical unit, in whichever spelling. Quick: it never loads pint."""
    unit = plain_text(text)
    return unit not in ("", "1") and bool(_as_spelt(unit) or _respelt(unit))


def _refuse_milli_or_mega(unit: str) -> None:
    if unit.strip() in ("MA", "MOHM", "MOHMS"):
        raise QuantityError(f"'{unit}' could be milli or mega; write it with small letters where they belong")


def _as_spelt(unit: str) -> Measure | None:
    return measure_of(unit, everyday_only=True)


def _respelt(unit: str) -> Measure | None:
    """A unit in the wrong letter case (`kv`, `HZ`, `PPM`), or with C for °C."""
    parts = re.split(r"([*/^()])", spell(unit))
    spelt = (p if p in EVERYDAY else _MILLI.get(p) or _BY_LOWER_CASE.get(p.lower(), p) for p in parts)
    return _as_spelt("".join(spelt))


# Milli and mega, and pico and peta, differ by case alone: `MHZ` and `Mv` stay unknown.
_BY_LOWER_CASE = {
    symbol.lower(): symbol for symbol in EVERYDAY if symbol[0] not in "mMp" or symbol in ("min", "ppm", "ppb")
} | {"c": "degC"}
_MILLI = {"mv": "mV", "ma": "mA", "mw": "mW"}
_SCALES = {"degc": "°C", "degf": "°F"}
#: Certificates of instrument transformers give phase displacements in plain minutes.
_OF_ARC = dict.fromkeys(("min", "min.", "minute", "minutes", "мин"), "arcmin")


def _to_celsius(unit: str) -> Callable[[Decimal], float]:
    scale = {"c": "°C", "f": "°F", "k": "K"}.get(spell(plain_text(unit)).lower(), unit)
    if not temperature_scale(scale):
        raise QuantityError(f"'{unit}' is not a unit of {TEMPERATURE.name}; use °C or K")
    return float if temperature_scale(scale) == "°C" else temperature_converter(scale, "°C")
