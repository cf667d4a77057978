"""Units of other fields, from pint, without the names that it takes for something else."""

import re
from decimal import Decimal
from functools import cache
from typing import Any

_ROOTS = {
    "gram": "kg",
    "meter": "m",
    "second": "s",
    "ampere": "A",
    "kelvin": "K",
    "radian": "rad",
    "mole": "mol",
    "candela": "cd",
}
#: To pint, `k` is Boltzmann's constant, `R` the gas constant and `mil` an angle.
_FALSE_FRIENDS = frozenset(
    ("c", "e", "k", "u", "b", "R", "P", "D", "U", "B", "mil", "mils", "MM", "MF", "MH")
)
#: pint puts any prefix before any unit, so that `ppt` is a picopint and `pu` a picodalton.
_TAKES_PREFIXES = re.compile(
    "meter|gram|second|ampere|kelvin|mole|candela|radian|steradian|hertz|newton|pascal|joule|watt|coulomb"
    "|volt|farad|ohm|siemens|mho|weber|tesla|henry|lumen|lux|becquerel|gray|sievert|katal|liter|bar|"
    "electron_volt|calorie|watt_hour|ampere_hour|volt_ampere|metric_ton|torr|poise|stokes|gauss|oersted|"
    "curie|inch|degree|arcsecond|arcminute|grade|molar|dalton|meter_Hg|meter_H2O|force_gram|galileo|rem|"
    "roentgen|tex|british_thermal_unit|pound_force_per_square_inch|ampere_turn"
)
#: With these, `PF` is a petafarad and `EV` an exavolt.
_CAPITALS_BY_MISTAKE = ("peta", "exa", "zetta", "yotta", "ronna", "quetta")


def look_up(symbol: str) -> tuple[Decimal, dict[str, int]] | None:
    """The size in SI units of one symbol or name, and its powers of them."""
    # pint parses whatever it is given as an expression, and fails in many ways on one that is none.
    if not symbol.isidentifier() or symbol in _FALSE_FRIENDS:
        return None
    import pint

    try:
        if not _is_meant(symbol):
            return None
        size, root = _registry().get_root_units(symbol)
    except (pint.PintError, ValueError, TypeError, AttributeError):
        return None
    powers: dict[str, Any] = {
        _ROOTS.get(name, name): power for name, power in pint.util.to_units_container(root).items()
    }
    # pint takes constants and logarithmic units for units too: `pi`, `dB`, `dBm`.
    logarithmic = symbol.startswith(("dB", "decibel"))
    if size is None or not powers or logarithmic or any(power != int(power) for power in powers.values()):
        return None
    in_kilograms = Decimal(f"{size:.16g}").scaleb(-3 * int(powers.get("kg", 0)))
    return Decimal(f"{in_kilograms:.15g}"), {name: int(power) for name, power in powers.items()}


def _is_meant(symbol: str) -> bool:
    readings = _registry().parse_unit_name(symbol)
    if not readings:
        return False
    prefix, name, _ = min(readings, key=lambda reading: bool(reading[0]))
    if prefix and (not _TAKES_PREFIXES.fullmatch(name) or prefix in _CAPITALS_BY_MISTAKE):
        return False
    # A symbol has no plural: the s of `Wbs` is a second.
    is_plural = symbol.endswith("s") and any(
        found[:2] == (prefix, name) for found in _registry().parse_unit_name(symbol[:-1])
    )
    return name != "number_meter" and not (is_plural and len(symbol) < 5 and not symbol.islower())


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
