"""What the certificates of the power-standard method's standards say."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from analysis import quantities
from analysis.dvm import Dvm
from analysis.paperwork import Standard
from analysis.quantities import Kind, QuantityError, parse_quantity
from analysis.schema import Amperes, Degrees, Ohms, Ratio, RefusalError, Section, Uncertainty, Volts

_REFERENCE_TEMPERATURE_C = 20.0


class VoltageStandard(Standard, Uncertainty):
    #: With a value, a run begins by checking the DVM against it.
    value: Volts | None = None

    @property
    def equivalent_limit(self) -> float:
        """The rectangular limit with this standard uncertainty, since the DVM's terms add as limits."""
        return math.sqrt(3) * self.standard_uncertainty


class Converter(Standard, Uncertainty):
    #: (AC − DC)/DC at equal output.
    difference: Annotated[Ratio, Field(gt=-0.1, lt=0.1)]
    #: n in E = k·Xⁿ. Measured in the run where it is not given.
    exponent: float | None = Field(default=None, ge=0.8, le=2.5)


class VoltageConverter(Converter):
    rating: Volts | None = None
    #: For a converter with range resistors: each range is a wiring of its own.
    ranges: Sequence[Volts] = ()


class CurrentConverter(Converter):
    rating: Amperes | None = None


class Converters(Section):
    voltage: VoltageConverter
    current: CurrentConverter


class Shunt(Standard, Uncertainty):
    """`alpha` and `beta` are held in Ω/K and Ω/K², whichever way the file gives them."""

    resistance: Ohms
    alpha: float = 0.0
    beta: float = 0.0
    rating: Amperes | None = None

    @model_validator(mode="before")
    @classmethod
    def _absolute_coefficients(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        try:
            resistance_ohm = parse_quantity(str(fields.get("resistance")), quantities.RESISTANCE)
        except QuantityError:
            return {key: value for key, value in fields.items() if key not in ("alpha", "beta")}
        return fields | {
            key: _coefficient(key, str(fields[key]), per, resistance_ohm)
            for key, per in (("alpha", "K"), ("beta", "K**2"))
            if key in fields
        }

    def resistance_ohm(self, temperature_c: float) -> float:
        rise_k = temperature_c - _REFERENCE_TEMPERATURE_C
        return self.resistance + self.alpha * rise_k + self.beta * rise_k**2


def _coefficient(key: str, text: str, per: str, resistance_ohm: float) -> float:
    for unit, scale in ((f"ohm/{per}", 1.0), (f"1/{per}", resistance_ohm)):
        try:
            return parse_quantity(text, Kind("a temperature coefficient", unit)) * scale
        except QuantityError as error:
            cause = error
    raise RefusalError((key,), f"{cause} (absolute as in uohm/{per}, or relative as in ppm/{per})")


class Thermometer(Standard, Uncertainty):
    kind: ClassVar[Kind] = quantities.TEMPERATURE_DIFFERENCE


class PhaseRow(Standard, Uncertainty):
    kind: ClassVar[Kind] = quantities.ANGLE

    phase: Degrees
    error: Degrees


class Standards(Section):
    voltage_standard: VoltageStandard
    dvm: Dvm = Dvm()
    thermal_converters: Converters
    shunts: dict[str, Shunt]
    thermometer: Thermometer
    phase_meter: Sequence[PhaseRow] = Field(min_length=1)

    @model_validator(mode="after")
    def _one_row_an_angle(self) -> Self:
        angles = [row.phase for row in self.phase_meter]
        for index, angle in enumerate(angles):
            if angle in angles[:index]:
                raise RefusalError(("phase_meter", index, "phase"), f"two rows are for {angle:g}°")
        return self

    def phase_error(self, nominal_deg: float) -> tuple[float, PhaseRow]:
        """The phase meter's error in degrees, and the row whose uncertainty goes with it."""
        rows = sorted(self.phase_meter, key=lambda row: row.phase)
        for angle in (nominal_deg, nominal_deg + 360, nominal_deg - 360):
            below = [row for row in rows if row.phase <= angle + 1e-9]
            above = [row for row in rows if row.phase >= angle - 1e-9]
            if below and above:
                low, high = below[-1], above[0]
                weight = 0.0 if low is high else (angle - low.phase) / (high.phase - low.phase)
                wider = max(low, high, key=lambda row: row.standard_uncertainty)
                return low.error + weight * (high.error - low.error), wider
        raise ValueError(
            f"{nominal_deg:g}° is outside the phase meter's certificate "
            f"({rows[0].phase:g}° to {rows[-1].phase:g}°)"
        )
