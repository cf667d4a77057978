"""Units as people spell them, as a size and dimensions.

Products and powers are parsed here. Each symbol is looked up among the everyday units and only then in
pint. pint alone would not do: it takes an angle for a bare number and a revolution for 2π, knows neither
var nor ppb, and gives sizes as floats.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from calbench_analysis.quantities.rare_units import look_up

#: A dimension of its own, since a revolution is 1 beside hertz and 2π beside radians.
REVOLUTION = "rev"


@dataclass(frozen=True)
class Measure:
    """A unit's size in SI units, and its powers of them.

    The radian counts as a dimension, so that an angle cannot pass for a ratio. °C is a difference here.
    """

    size: Decimal
    dimensions: frozenset[tuple[str, int]]

    def with_revolutions(self, *, as_angle: bool) -> "Measure":
        powers = dict(self.dimensions)
        turns = powers.pop(REVOLUTION, 0)
        if not as_angle:
            return _measure(self.size, **powers)
        return _measure(self.size * (2 * _PI) ** turns, **powers | {"rad": powers.get("rad", 0) + turns})


def _measure(size: str | Decimal = "1", **powers: int) -> Measure:
    return Measure(Decimal(size), frozenset((name, power) for name, power in powers.items() if power))


_PI = Decimal("3.141592653589793238462643383")
_WATT = _measure(kg=1, m=2, s=-3)
_WATT_HOUR = _measure("3600", kg=1, m=2, s=-2)
_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_WITH_PREFIX = {
    "V": _measure(kg=1, m=2, s=-3, A=-1),
    "A": _measure(A=1),
    "ohm": _measure(kg=1, m=2, s=-3, A=-2),
    "W": _WATT,
    "VA": _WATT,
    "var": _WATT,
    "Wh": _WATT_HOUR,
    "varh": _WATT_HOUR,
    "VAh": _WATT_HOUR,
    "Hz": _measure(s=-1),
    "s": _measure(s=1),
    "K": _measure(K=1),
    "rad": _measure(rad=1),
    "deg": _measure(_PI / 180, rad=1),
}
EVERYDAY = {
    prefix + symbol: Measure(unit.size.scaleb(exponent), unit.dimensions)
    for symbol, unit in _WITH_PREFIX.items()
    for prefix, exponent in _PREFIXES.items()
} | {
    "1": _measure(),
    "imp": _measure(),
    "%": _measure("1e-2"),
    "‰": _measure("1e-3"),
    "ppm": _measure("1e-6"),
    "ppb": _measure("1e-9"),
    "min": _measure("60", s=1),
    "rev": _measure(rev=1),
    "rpm": _measure(Decimal(1) / 60, rev=1, s=-1),
    "rps": _measure(rev=1, s=-1),
    "crad": _measure("1e-2", rad=1),
    "degF": _measure(Decimal(5) / 9, K=1),
    "h": _measure("3600", s=1),
    "d": _measure("86400", s=1),
    "degC": _measure(K=1),
    "arcmin": _measure(_PI / 10800, rad=1),
    "arcsec": _measure(_PI / 648000, rad=1),
}

_CYRILLIC_PREFIXES = {"": "", "п": "p", "н": "n", "мк": "u", "м": "m", "к": "k", "М": "M", "Г": "G"}
_CYRILLIC_UNITS = {
    **{"В": "V", "А": "A", "Ом": "ohm", "ом": "ohm", "Вт": "W", "ВА": "VA", "вар": "var", "Втч": "Wh"},
    **{"Гц": "Hz", "с": "s", "К": "K", "рад": "rad"},
}
_OTHER_NAMES = {
    prefix + symbol: latin_prefix + latin
    for symbol, latin in _CYRILLIC_UNITS.items()
    for prefix, latin_prefix in _CYRILLIC_PREFIXES.items()
} | {
    **{"мин": "min", "ч": "h", "сут": "d", "сек": "s", "град": "deg", "sec": "s", "hr": "h"},
    **{
        "'": "arcmin",
        "′": "arcmin",
        '"': "arcsec",
        "′′": "arcsec",
        "percent": "%",
        "имп": "imp",
        "kelvin": "K",
    },
    **{"celsius": "degC", "Celsius": "degC", "degree": "deg", "degrees": "deg"},
    **dict.fromkeys(("degree_Celsius", "degreeC"), "degC"),
    **dict.fromkeys(("fahrenheit", "Fahrenheit", "degree_Fahrenheit", "degreeF"), "degF"),
    **{"ΔdegC": "delta_degC", "ΔdegF": "delta_degF", "Kelvin": "K", "''": "arcsec", "”": "arcsec"},
    **dict.fromkeys(
        ("r", "revs", "revolution", "revolutions", "turn", "turns", "cycle", "cycles", "об"), "rev"
    ),
    **{"revolutions_per_minute": "rpm", "revolutions_per_second": "rps", "cps": "Hz"},
    **{"Volt": "V", "Volts": "V", "Amp": "A", "Amps": "A", "Watt": "W", "Watts": "W", "Hertz": "Hz"},
}
_SPELLINGS = (
    (r"(?:°|\b(?i:deg(?:rees?)?)[ _]?)\s*[CcСс]\b|^[oº˚]C$", "degC"),
    (r"(?:°|\b(?i:deg(?:rees?)?)[ _]?)\s*[Ff]\b|^[oº˚]F$", "degF"),
    (r"(?i)\b(?:min(?:ute)?s?\.? of arc|arc[ -]?min(?:ute)?s?)\b|угл\.? ?мин", "arcmin"),
    (r"(?i)\b(?:sec(?:ond)?s?\.? of arc|arc[ -]?sec(?:ond)?s?)\b|угл\.? ?с(?:ек)?", "arcsec"),
    (r"\bU/min\b", "rpm"),
    (r"(?:V[Aa][Rr]|Var)(?=[Hh]?\b)", "var"),
    (r"°\s*K\b", "K"),
    ("[°º˚]", "deg"),
    ("[µμ]", "u"),
    ("[\u03a9\u2126]|(?i:ohms?)\\b", "ohm"),
    (r"(?<=[VA])[ _]?(?i:dc|ac|rms)$", ""),
    (r"(?<=%)\s*(?i:rh)$", ""),
    (r"\*\*", "^"),
    ("[·⋅×]", "*"),
    # Products that are written as one word. To pint, Nm is a count of yarn and VAs a plural.
    (r"\b([umcdkM]?N|[numkM]?ohm)[ .-]?([cm]?m)\b", r"\1*\2"),
    (r"\b([numkM]?(?:VA|[VAWNJ]|Pa)) ?s\b", r"\1*s"),
    (r"\s*([*/^])\s*", r"\1"),
    ("^/", "1/"),
    (r"^10\^(-\d{1,2})", r"1e\1"),
    (r"(?<=\S) (?=\S+\^-)", "*"),
)
_FACTOR = re.compile(r"([*/])(1e-\d{1,2}|1|[^\W\d]+|[%‰'\"]|′′?)(?:\^?(-?[1-9]))?(?=[*/]|$)")
_LONGEST_UNIT = 60


@lru_cache(maxsize=4096)
def spell(unit: str) -> str:
    """`unit` in plain ASCII symbols, where it has them: `мкВ` is `uV`, and `ppm/°C²` is `ppm/degC^2`."""
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return "".join(_OTHER_NAMES.get(part, part) for part in re.split(r"([*/^()])", unit))


@lru_cache(maxsize=4096)
def measure_of(unit: str, *, everyday_only: bool = False) -> Measure | None:
    """What `unit` stands for, or None if it is no unit."""
    if len(unit) > _LONGEST_UNIT:
        return None
    # a/(b*c) is a/b/c, and so is a/bc.
    spelt = spell(re.sub(r"/ ?([^\W\d]+)$", lambda m: f"/({m[1]})" if "*" in spell(m[1]) else m[0], unit))
    product = "*" + re.sub(r"/\(([^()/]*)\)", lambda m: "/" + m[1].replace("*", "/"), spelt or "1")
    if _FACTOR.sub("", product):
        return None
    size, powers = Decimal(1), defaultdict[str, int](int)
    for operator, symbol, exponent in _FACTOR.findall(product):
        known = _measure(symbol) if symbol.startswith("1e") else EVERYDAY.get(symbol)
        factor = known or (None if everyday_only else rare_unit(symbol))
        if factor is None:
            return None
        power = int(exponent or 1) * (-1 if operator == "/" else 1)
        size *= factor.size**power
        for name, own_power in factor.dimensions:
            powers[name] += own_power * power
    return _measure(size, **powers)


def rare_unit(symbol: str) -> Measure | None:
    """One symbol or name, as pint knows it."""
    found = look_up(symbol)
    return found and _measure(found[0], **found[1])
