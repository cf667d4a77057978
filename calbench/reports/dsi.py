"""Unit symbols in the spelling of the Digital SI (D-SI)."""

import re

from calbench_analysis.standards.functions import Function

_WHOLE = {
    "": r"\one",
    "1": r"\one",
    "%": r"\percent",
    "ppm": r"\ppm",
    "°": r"\degree",
    "°C": r"\degreecelsius",
}
_PREFIXES = {
    "": "",
    "p": r"\pico",
    "n": r"\nano",
    "µ": r"\micro",
    "m": r"\milli",
    "k": r"\kilo",
    "M": r"\mega",
}
_UNITS = {
    **{x.symbol: [x.traits.dsi_unit] for x in Function if x.traits.dsi_unit},
    "W": [r"\watt"],
    "VA": [r"\volt", r"\ampere"],
    "Wh": [r"\watt", r"\hour"],
    "s": [r"\second"],
    "K": [r"\kelvin"],
    "rad": [r"\radian"],
}
_PREFIXED = re.compile(f"([{''.join(_PREFIXES)}]?)({'|'.join(_UNITS)})")


def dsi_unit(symbol: str) -> str | None:
    """Return a unit's D-SI spelling, or None if it has none here."""
    if symbol in _WHOLE:
        return _WHOLE[symbol]
    spelt = ""
    for index, part in enumerate(symbol.split("/")):
        if not (match := _PREFIXED.fullmatch(part)):
            return None
        power = r"\tothe{-1}" if index else ""
        spelt += _PREFIXES[match[1]] + "".join(unit + power for unit in _UNITS[match[2]])
    return spelt
