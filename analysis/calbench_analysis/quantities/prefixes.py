"""Amounts as they are shown: with the unit's symbol, and the SI prefix that suits them."""

import math

from calbench_analysis.quantities.rounding import as_decimal

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def symbol_of(unit: str) -> str:
    """Return a unit as it is shown: `Ω` for `ohm`."""
    return {"ohm": "Ω", "degC": "°C", "deg": "°"}.get(unit, unit)


def prefix_for(amount: float) -> tuple[str, int]:
    """The prefix that leaves 1 to 999 of `amount`, and its power of ten."""
    if not amount or not math.isfinite(amount):
        return "", 0
    power = min(max(as_decimal(amount).adjusted() // 3 * 3, min(_PREFIXES)), max(_PREFIXES))
    return _PREFIXES[power], power


def prefixed(amount: float, unit: str, digits: int = 12) -> str:
    """`100 mV`, `10 kΩ`. Voltages stay in volts up to 9999, as on a meter's dial."""
    amount = float(f"{amount:.{digits}g}")
    prefix, power = ("", 0) if unit == "V" and 1 <= abs(amount) < 1e4 else prefix_for(amount)
    return f"{as_decimal(amount).scaleb(-power).normalize() + 0:f} {prefix}{symbol_of(unit)}"
