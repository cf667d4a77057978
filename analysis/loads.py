"""AC loads as laboratories write them: 220 V, 5 A, power factor `0.5L`."""

import math
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis.job import Point
from analysis.quantities import RATIO, parse_quantity
from analysis.schema import Amperes, Hertz, Volts

_POWER_FACTOR = re.compile(
    r"([^a-z]+?)\s*(?:(l|i|ind|inductive|lag|lagging)|(c|cap|capacitive|lead|leading))?\.?"
)


def phase_of_power_factor_deg(text: Any) -> float:
    """`0.5L` or `0.5 ind` is +60°, since the current lags; `0.5C` or `0.5 cap` is −60°."""
    spelt = str(text).strip().lower().replace("инд", "ind").replace("емк", "cap").replace("с", "c")
    match = _POWER_FACTOR.fullmatch(spelt)
    factor = parse_quantity(match[1], RATIO) if match else math.nan
    if not match or not 0 <= factor <= 1:
        raise ValueError(f"'{text}' is not a power factor from 0 to 1, such as 1, 0.5L or 0.8C")
    if factor < 1 and not (match[2] or match[3]):
        raise ValueError(
            f"'{text}' does not say which way: write {factor:g}L (lagging) or {factor:g}C (leading)"
        )
    return math.degrees(math.acos(factor)) * (-1 if match[3] else 1) + 0.0


def power_factor_text(phase_deg: float) -> str:
    factor = round(math.cos(math.radians(phase_deg)), 6) + 0.0
    return f"{factor:g}{'' if factor == 1 else 'L' if phase_deg > 0 else 'C'}"


#: Written as a power factor, and held as the angle by which the current lags.
PowerFactorAngle = Annotated[float, BeforeValidator(phase_of_power_factor_deg)]


class LoadPoint(Point):
    voltage: Volts
    current: Amperes
    phase_deg: PowerFactorAngle = Field(validation_alias="power_factor")
    frequency: Hertz = 50.0

    def describe(self) -> str:
        factor = power_factor_text(self.phase_deg)
        return f"{self.voltage:g} V, {self.current:g} A, PF {factor}, {self.frequency:g} Hz"
