"""What the certificates of the power-standard method's standards say."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, QuantityError, parse_quantity
from calbench_analysis.schema import (
    Amperes,
    Degrees,
    Hertz,
    Ohms,
    Ratio,
    RefusalError,
    Section,
    Uncertainty,
    Volts,
)
from calbench_analysis.standards.dvm import Dvm
from calbench_analysis.standards.interpolation import Axis, check_table, weights
from calbench_analysis.standards.standard import Standard

_REFERENCE_TEMPERATURE_C = 20.0
_MOST_ROWS = 1000
#: A shunt's rows differ by parts in 10⁵; this much is a wrong unit or another shunt.
_MOST_SHUNT_SPREAD = 0.02
_CURRENT, _FREQUENCY = Axis("current", "A"), Axis("frequency", "Hz")

#: (AC − DC)/DC at equal output.
Difference = Annotated[Ratio, Field(gt=-0.1, lt=0.1)]


class VoltageStandard(Standard, Uncertainty):
    #: With a value, a run begins by checking the DVM against it.
    value: Volts | None = None

    @property
    def equivalent_limit(self) -> float:
        """The rectangular limit with this standard uncertainty, since the DVM's terms add as limits."""
        return math.sqrt(3) * self.standard_uncertainty


class Tabulated(Standard, Uncertainty):
    """A standard whose certificate gives one value with its uncertainty, or a `table` of them."""

    axes: ClassVar[tuple[Axis, ...]]
    value_key: ClassVar[str]

    table: Sequence[Uncertainty] = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.table:
            check_table(self.table, self.axes)
            for key in Uncertainty.model_fields:
                if getattr(self, key) is not None:
                    raise RefusalError((key,), "with a table, each row gives its own uncertainty")
            return self
        if getattr(self, self.value_key) is None:
            raise RefusalError((self.value_key,), "this key is missing")
        return super()._one_form()  # type: ignore[operator, no-any-return]

    def at(self, point: object, name: str) -> Self:
        """The certificate as it holds at `point`: interpolated, with the largest uncertainty around it."""
        if not self.table:
            return self
        around = weights(self.table, self.axes, point, name)
        widest = max((row for _, row in around), key=lambda row: row.standard_uncertainty)
        value = math.fsum(weight * getattr(row, self.value_key) for weight, row in around)
        uncertainty = {key: getattr(widest, key) for key in Uncertainty.model_fields}
        return self.model_copy(update={**uncertainty, self.value_key: value, "table": ()})


class ConverterRow(Uncertainty):
    frequency: Hertz | None = None
    difference: Difference


class VoltageConverterRow(ConverterRow):
    voltage: Volts | None = None


class CurrentConverterRow(ConverterRow):
    current: Amperes | None = None


class Converter(Tabulated):
    value_key = "difference"

    difference: Difference | None = None
    #: n in E = k·Xⁿ. Measured in the run where it is not given.
    exponent: float | None = Field(default=None, ge=0.8, le=2.5)

    @model_validator(mode="after")
    def _one_difference(self) -> Self:
        if self.table and self.difference is not None:
            raise RefusalError(("difference",), "with a table, each row gives its own difference")
        return self

    @property
    def ac_over_dc(self) -> float:
        """At equal output. For a table, take `at` a point first."""
        assert self.difference is not None
        return 1 + self.difference


class VoltageConverter(Converter):
    axes = (Axis("voltage", "V"), _FREQUENCY)

    table: Sequence[VoltageConverterRow] = Field(default=(), max_length=_MOST_ROWS)
    rating: Volts | None = None
    #: For a converter with range resistors: each range is a wiring of its own.
    ranges: Sequence[Volts] = ()


class CurrentConverter(Converter):
    axes = (_CURRENT, _FREQUENCY)

    table: Sequence[CurrentConverterRow] = Field(default=(), max_length=_MOST_ROWS)
    rating: Amperes | None = None


class Converters(Section):
    voltage: VoltageConverter
    current: CurrentConverter


class ShuntRow(Uncertainty):
    current: Amperes
    resistance: Ohms


class Shunt(Tabulated):
    """`alpha` and `beta` are held in Ω/K and Ω/K², whichever way the file gives them.

    The method reads a shunt at DC only, so its table goes by current alone, and `resistance` is then nominal.
    """

    axes = (_CURRENT,)
    value_key = "resistance"

    resistance: Ohms
    table: Sequence[ShuntRow] = Field(default=(), max_length=_MOST_ROWS)
    alpha: float = 0.0
    beta: float = 0.0
    rating: Amperes | None = None

    @model_validator(mode="before")
    @classmethod
    def _absolute_coefficients(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        try:
            resistance_ohm = parse_quantity(str(fields.get("resistance")), parsing.RESISTANCE)
        except QuantityError:
            return {key: value for key, value in fields.items() if key not in ("alpha", "beta")}
        return fields | {
            key: _coefficient(key, str(fields[key]), per, resistance_ohm)
            for key, per in (("alpha", "K"), ("beta", "K**2"))
            if key in fields
        }

    @model_validator(mode="after")
    def _rows_near_nominal(self) -> Self:
        for index, row in enumerate(self.table):
            if abs(row.resistance / self.resistance - 1) > _MOST_SHUNT_SPREAD:
                cause = f"{row.resistance:g} Ω is far from the shunt's nominal {self.resistance:g} Ω"
                raise RefusalError(("table", index, "resistance"), cause)
        return self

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
    kind: ClassVar[Kind] = parsing.TEMPERATURE_DIFFERENCE


class PhaseRow(Standard, Uncertainty):
    kind: ClassVar[Kind] = parsing.ANGLE
    is_table_row: ClassVar[bool] = True

    phase: Degrees
    error: Degrees


class Standards(Section):
    voltage_standard: VoltageStandard
    dvm: Dvm = Dvm()
    thermal_converters: Converters
    shunts: dict[str, Shunt]
    thermometer: Thermometer
    phase_meter: Sequence[PhaseRow] = Field(min_length=1, max_length=_MOST_ROWS)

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
