"""What the certificates of the power-standard method's standards say."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, QuantityError, parse_quantity
from calbench_analysis.schema import (
    Amperes,
    Celsius,
    Degrees,
    Hertz,
    Key,
    Ohms,
    Ratio,
    RefusalError,
    Section,
    Volts,
)
from calbench_analysis.standards.certified import Certified, CertifiedAngle
from calbench_analysis.standards.drift import Drifting, widest
from calbench_analysis.standards.dvm import Dvm
from calbench_analysis.standards.interpolation import Axis, check_table, weights
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.standards.standard import Standard
from calbench_analysis.standards.transformers import BehindTransformers

_REFERENCE_TEMPERATURE_C = 20.0
_MOST_ROWS = 1000
#: A shunt's rows differ by parts in 10⁵; this much is a wrong unit or another shunt.
_MOST_SHUNT_SPREAD = 0.02
_CURRENT, _FREQUENCY = Axis("current", "A"), Axis("frequency", "Hz")

#: (AC − DC)/DC at equal output.
Difference = Annotated[Ratio, Field(gt=-0.1, lt=0.1)]


class VoltageStandard(Standard, Certified):
    #: With a value, a run begins by checking the DVM against it. Beside an error, it is the nominal one.
    value: Annotated[
        Volts | None, Key("Certified value", "With it, the run begins by checking the DVM.", common=True)
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _error_in_volts(cls, fields: Any) -> Any:
        for key in {"error", "correction"}.intersection(fields if isinstance(fields, dict) else ()):
            if "value" not in fields:
                raise RefusalError((key,), "this needs the standard's nominal value beside it, as 'value'")
            # What does not read this way is read, or refused, as a relative value.
            with suppress(QuantityError, ZeroDivisionError):
                error_v, value_v = (parse_quantity(str(fields[x]), parsing.VOLTAGE) for x in (key, "value"))
                fields = fields | {key: error_v / value_v}
        return fields

    @property
    def true_v(self) -> float | None:
        return self.value and self.value * (1 - self.known_error)

    @property
    def equivalent_limit(self) -> float:
        """The rectangular limit with this standard uncertainty, since the DVM's terms add as limits."""
        return math.sqrt(3) * self.standard_uncertainty


class Tabulated(Standard, Drifting):
    """A standard whose certificate gives one value with its uncertainty, or a `table` of them."""

    axes: ClassVar[tuple[Axis, ...]]
    value_key: ClassVar[str]

    table: Annotated[Sequence[Drifting], Key("Rows of its certificate")] = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.table:
            check_table(self.table, self.axes)
            for key in Drifting.model_fields:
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
        least_certain = widest(row for _, row in around)
        value = math.fsum(weight * getattr(row, self.value_key) for weight, row in around)
        uncertainty = {key: getattr(least_certain, key) for key in Drifting.model_fields}
        return self.model_copy(update={**uncertainty, self.value_key: value, "table": ()})


class ConverterRow(Drifting):
    frequency: Annotated[Hertz | None, Key(common=True)] = None
    difference: Annotated[Difference, Key("AC/DC difference", example="6 ppm")]


class VoltageConverterRow(ConverterRow):
    voltage: Annotated[Volts | None, Key(common=True)] = None


class CurrentConverterRow(ConverterRow):
    current: Annotated[Amperes | None, Key(common=True)] = None


class Converter(Tabulated):
    value_key = "difference"

    difference: Annotated[
        Difference | None, Key("AC/DC difference", "(AC − DC)/DC.", example="6 ppm", common=True)
    ] = None
    #: n in E = k·Xⁿ. Measured in the run where it is not given.
    exponent: Annotated[float | None, Key(help="The certificate's, in place of a measured one.")] = Field(
        default=None, ge=0.8, le=2.5
    )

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
    rating: Annotated[
        Volts | None, Key(help="The most that it may be given.", common=True, protects="most")
    ] = None
    #: For a converter with range resistors: each range is a wiring of its own.
    ranges: Annotated[Sequence[Volts], Key(example="100 V; 300 V", protects="any")] = ()
    #: What it draws at its rating, or at the top of each range. The source must be able to give it.
    rated_current: Amperes | None = None


class CurrentConverter(Converter):
    axes = (_CURRENT, _FREQUENCY)

    table: Sequence[CurrentConverterRow] = Field(default=(), max_length=_MOST_ROWS)
    #: In the current's path. It counts against the source's compliance.
    resistance: Ohms | None = None
    rating: Annotated[
        Amperes | None, Key(help="The most that it may be given.", common=True, protects="most")
    ] = None


class Converters(Section):
    voltage: VoltageConverter
    current: CurrentConverter


class ShuntRow(Drifting):
    current: Amperes
    #: Under that load, so with the self-heating in it.
    resistance: Ohms
    #: The shunt's own, at which that resistance holds.
    temperature: Annotated[Celsius, Field(ge=-50, le=200)] | None = None


class Shunt(Tabulated):
    """`alpha` and `beta` are held in Ω/K and Ω/K², whichever way the file gives them.

    The method reads a shunt at DC only, so its table goes by current alone, and `resistance` is then nominal.
    """

    axes = (_CURRENT,)
    value_key = "resistance"

    resistance: Annotated[Ohms, Key(help="At 20 °C.")]
    table: Sequence[ShuntRow] = Field(default=(), max_length=_MOST_ROWS)
    alpha: Annotated[float, Key("Temperature coefficient α", example="7 ppm/K", common=True)] = 0.0
    beta: Annotated[float, Key("Temperature coefficient β", example="-0.5 ppm/K**2")] = 0.0
    rating: Annotated[
        Amperes | None, Key(help="The most that it may be given.", common=True, protects="most")
    ] = None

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

    @property
    def is_ambiguous(self) -> bool:
        """α and β may correct only from the temperature at which a row holds."""
        return bool(self.alpha or self.beta) and any(row.temperature is None for row in self.table)

    @property
    def nominal_ohm(self) -> float:
        return float(f"{self.resistance:.2e}")

    def at(self, point: object, name: str) -> Self:
        """With its `resistance` at 20 °C; or, where that is ambiguous, on the table alone."""
        if self.is_ambiguous:
            return self.model_copy(update={"alpha": 0.0, "beta": 0.0}).at(point, name)
        reduced = [
            row.model_copy(update={"resistance": row.resistance - self._rise_ohm(row.temperature)})
            if row.temperature is not None
            else row
            for row in self.table
        ]
        return Tabulated.at(self.model_copy(update={"table": reduced}), point, name)

    def resistance_ohm(self, temperature_c: float) -> float:
        return self.resistance + self._rise_ohm(temperature_c)

    def _rise_ohm(self, temperature_c: float) -> float:
        rise_k = temperature_c - _REFERENCE_TEMPERATURE_C
        return self.alpha * rise_k + self.beta * rise_k**2


def _coefficient(key: str, text: str, per: str, resistance_ohm: float) -> float:
    for unit, scale in ((f"ohm/{per}", 1.0), (f"1/{per}", resistance_ohm)):
        try:
            return parse_quantity(text, Kind("a temperature coefficient", unit)) * scale
        except QuantityError as error:
            cause = error
    raise RefusalError((key,), f"{cause} (absolute as in uohm/{per}, or relative as in ppm/{per})")


class Thermometer(Standard, Certified):
    kind: ClassVar[Kind] = parsing.TEMPERATURE_DIFFERENCE


class PhaseRow(Standard, CertifiedAngle):
    is_table_row: ClassVar[bool] = True

    phase: Degrees

    @model_validator(mode="after")
    def _has_an_error(self) -> Self:
        if not self.states_error:
            raise RefusalError(("error",), "this key is missing")
        return self


class Standards(BehindTransformers):
    """The transformers are those ahead of the phase meter, so only their phase errors count."""

    voltage_standard: VoltageStandard
    dvm: Annotated[Dvm, Key(help="Reads the DC voltage, and the voltage across the shunt.", common=True)] = (
        Dvm()
    )
    thermal_converters: Converters
    shunts: dict[str, Shunt]
    thermometer: Annotated[Thermometer, Key(help="In the shunt. Its figures are in K.")]
    phase_meter: Annotated[Sequence[PhaseRow], Key(common=True)] = Field(default=(), max_length=_MOST_ROWS)
    sampling_pair: Annotated[SamplingPair | None, Key(help="Two 3458As, in place of the phase meter.")] = None

    @model_validator(mode="after")
    def _one_phase_meter(self) -> Self:
        if self.sampling_pair and self.phase_meter:
            raise RefusalError(("phase_meter",), "the sampling_pair takes its place; give one of the two")
        if not (self.sampling_pair or self.phase_meter):
            cause = (
                "give at least one row" if "phase_meter" in self.model_fields_set else "this key is missing"
            )
            raise RefusalError(("phase_meter",), cause)
        return self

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
                wider = widest((low, high))
                return low.known_error + weight * (high.known_error - low.known_error), wider
        raise ValueError(
            f"{nominal_deg:g}° is outside the phase meter's certificate "
            f"({rows[0].phase:g}° to {rows[-1].phase:g}°)"
        )
