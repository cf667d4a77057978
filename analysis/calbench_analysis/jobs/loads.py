"""Points that are AC loads."""

import math
from typing import Annotated, Any

from pydantic import Field, model_validator

from calbench_analysis.jobs.job import Point, ac_conditions
from calbench_analysis.schema import Amperes, Hertz, Key, Volts
from calbench_analysis.standards.loads import Load, Phases, PowerFactorAngle, power_factor_text, with_phases
from calbench_analysis.uncertainty.model import Figure

#: Below the last digit of any display, and above what the way through an angle leaves of a zero.
_ZERO_POWER_FACTOR = 1e-9


class LoadPoint(Point):
    voltage: Volts
    current: Amperes
    phase_deg: Annotated[
        PowerFactorAngle, Key("Power factor", "L: the current lags. C: it leads.", example="0.5L")
    ] = Field(validation_alias="power_factor")
    frequency: Hertz = 50.0

    @property
    def power_factor(self) -> float:
        factor = math.cos(math.radians(self.phase_deg))
        return factor if factor > _ZERO_POWER_FACTOR else 0.0

    def describe(self) -> str:
        factor = power_factor_text(self.phase_deg)
        return f"{self.voltage:g} V, {self.current:g} A, PF {factor}, {self.frequency:g} Hz"

    def conditions(self) -> list[Figure]:
        return ac_conditions(self.voltage, self.current, self.phase_deg, self.frequency)

    def powers(self) -> tuple[float, float]:
        apparent_va = getattr(self, "phases", 1) * self.voltage * self.current
        return apparent_va * self.power_factor, apparent_va

    @property
    def load(self) -> Load:
        return Load(getattr(self, "phases", 1), self.voltage, self.current, self.phase_deg, self.frequency)


class PolyphasePoint(LoadPoint):
    """A balanced load. Voltage and current are those of one phase, against the neutral."""

    phases: Annotated[Phases, Key(help="1 or 3. The voltage is phase to neutral.")] = 1

    @model_validator(mode="before")
    @classmethod
    def _read_phases(cls, fields: Any) -> Any:
        return with_phases(fields)

    @property
    def power_w(self) -> float:
        return self.phases * self.voltage * self.current * self.power_factor

    def describe(self) -> str:
        text = super().describe()
        return f"3×{text.replace(', ', ', 3×', 1)}" if self.phases == 3 else text

    def conditions(self) -> list[Figure]:
        return [*super().conditions(), Figure("phases", "Phases", self.phases, "")]
