"""What the certificates of the power-standard method's standards say."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple, Self

from pydantic import Field, computed_field, model_validator

from calbench_analysis.quantities.parsing import ANGLE, RESISTANCE
from calbench_analysis.schema import Amperes, Celsius, Degrees, Hertz, Key, Ohms, RefusalError, Section, Volts
from calbench_analysis.schema.limits import AnyAmount, Scale
from calbench_analysis.schema.stated import UnfitError
from calbench_analysis.standards.certified import Certified, Drifting
from calbench_analysis.standards.dvm import Dvm
from calbench_analysis.standards.resistors import REFERENCE_TEMPERATURE_C, Alpha, Beta, in_ohms, rise_ohm
from calbench_analysis.standards.rows import CertificateRow, CertifiedFigure
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.standards.standard import OWN_KEYS, Standard, rows_of
from calbench_analysis.standards.transformers import BehindTransformers

_MOST_ROWS = 1000
#: A shunt's rows differ by parts in 10⁵; this much is a wrong unit or another shunt.
_MOST_SHUNT_SPREAD = 0.02
_TABLE = Key("Rows of its certificate")
_RATING = Key(help="The most that it may be given.", common=True, protects="most")


class VoltageStandard(Standard, Certified):
    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: "dc_voltage"}
    is_artefact: ClassVar[bool] = True

    #: With a value, a run begins by checking the DVM against it. Beside an error, it is the nominal one.
    value: Annotated[
        Volts | None, Key("Certified value", "With it, the run begins by checking the DVM.", common=True)
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _error_has_its_value(cls, fields: object) -> object:
        if isinstance(fields, dict) and "value" not in fields:
            for key in fields.keys() & ("error", "correction"):
                raise RefusalError((key,), "this needs the standard's nominal value beside it, as 'value'")
        return fields

    @property
    def known(self) -> CertifiedFigure:
        return self.figure("dc_voltage", relative=True)

    @property
    def equivalent_limit(self) -> float:
        """The rectangular limit with its standard uncertainty, since the DVM's terms add as limits."""
        return math.sqrt(3) * self.known.uncertainty.standard_uncertainty


class ConverterRow(Drifting):
    frequency: Annotated[Hertz | None, Key(common=True)] = None
    #: (AC − DC)/DC at equal output.
    error: Annotated[AnyAmount, Key("AC/DC difference", example="6 ppm")] = Field(
        validation_alias="difference"
    )

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if not any(getattr(self, key, None) for key in ("voltage", "current", "frequency")):
            raise ValueError("give its level or its frequency")
        return self


class VoltageConverterRow(ConverterRow):
    voltage: Annotated[Volts | None, Key(common=True)] = None


class CurrentConverterRow(ConverterRow):
    current: Annotated[Amperes | None, Key(common=True)] = None


class ThermalConverter(Standard, Drifting):
    certifies: ClassVar[Mapping[str, str]] = dict.fromkeys((OWN_KEYS, "table"), "ac_dc_difference")

    error: Annotated[
        AnyAmount | None, Key("AC/DC difference", "(AC − DC)/DC.", example="6 ppm", common=True)
    ] = Field(default=None, validation_alias="difference")
    #: n in E = k·Xⁿ. Measured in the run where it is not given.
    exponent: Annotated[float | None, Key(help="The certificate's, in place of a measured one.")] = Field(
        default=None, ge=0.8, le=2.5
    )

    @model_validator(mode="after")
    def _has_a_difference(self) -> Self:
        if self.is_stated and not self.error:
            raise RefusalError(("difference",), "this key is missing")
        return self


class VoltageConverter(ThermalConverter):
    axes: ClassVar[tuple[str, ...]] = ("voltage", "frequency")

    table: Annotated[Sequence[VoltageConverterRow], _TABLE] = Field(default=(), max_length=_MOST_ROWS)
    rating: Annotated[Volts | None, _RATING] = None
    #: For a converter with range resistors: each range is a wiring of its own.
    ranges: Annotated[Sequence[Volts], Key(example="100 V; 300 V", protects="any")] = ()
    #: What it draws at its rating, or at the top of each range. The source must be able to give it.
    rated_current: Amperes | None = None


class CurrentConverter(ThermalConverter):
    axes: ClassVar[tuple[str, ...]] = ("current", "frequency")

    table: Annotated[Sequence[CurrentConverterRow], _TABLE] = Field(default=(), max_length=_MOST_ROWS)
    #: In the current's path. It counts against the source's compliance.
    resistance: Ohms | None = None
    rating: Annotated[Amperes | None, _RATING] = None


class Converters(Section):
    voltage: VoltageConverter
    current: CurrentConverter


class ShuntRow(Drifting):
    current: Amperes
    #: Under that load, so with the self-heating in it.
    true_value: Annotated[Ohms, Key("Resistance")] = Field(validation_alias="resistance")
    #: The shunt's own, at which that resistance holds.
    temperature: Annotated[Celsius, Field(ge=-50, le=200)] | None = None


class ShuntAtLoad(NamedTuple):
    known: CertifiedFigure
    at_20_degrees_ohm: float
    alpha_ohm_per_k: float
    beta_ohm_per_k2: float

    def rise_ohm(self, temperature_c: float) -> float:
        return rise_ohm(self.alpha_ohm_per_k, self.beta_ohm_per_k2, temperature_c)

    def resistance_ohm(self, temperature_c: float) -> float:
        return self.at_20_degrees_ohm + self.rise_ohm(temperature_c)


class DcShunt(Standard, Drifting):
    """The method reads a shunt at DC only, so its table goes by current alone."""

    certifies: ClassVar[Mapping[str, str]] = dict.fromkeys((OWN_KEYS, "table"), "resistance")
    axes: ClassVar[tuple[str, ...]] = ("current",)
    is_artefact: ClassVar[bool] = True

    #: Beside the rows of a certificate, it is the nominal one.
    true_value: Annotated[Ohms | None, Key("Resistance", "At 20 °C.", common=True)] = Field(
        default=None, validation_alias="resistance"
    )
    table: Annotated[Sequence[ShuntRow], _TABLE] = Field(default=(), max_length=_MOST_ROWS)
    alpha: Alpha = None
    beta: Beta = None
    rating: Annotated[Amperes | None, _RATING] = None

    @classmethod
    def taken(cls, rows: Iterable[CertificateRow]) -> list[CertificateRow]:
        """A lone result holds at any current."""
        rows = [replace(row, true_value=row.known_value) for row in super().taken(rows)]
        if len(rows) == 1:
            return [
                replace(rows[0], conditions={k: x for k, x in rows[0].conditions.items() if k != "current"})
            ]
        return rows

    @model_validator(mode="after")
    def _rows_suit_it(self) -> Self:
        if not (self.true_value or self.results):
            raise RefusalError(("resistance",), "this key is missing")
        for row in self.certified:
            if not row.true_value or abs(row.true_value / self.resistance - 1) > _MOST_SHUNT_SPREAD:
                cause = f"{row.true_value:g} Ω is far from the shunt's nominal {self.resistance:g} Ω"
                raise UnfitError(row.stated, ("true_value",), cause).within(self)
        if any(self.coefficients) and len(self.results) == 1 and not self.results[0].temperature:
            cause = "alpha and beta need the `temperature` at which this resistance holds"
            raise RefusalError(("results", 0), cause)
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def resistance(self) -> float:
        """Its nominal resistance, or one near enough to choose a range by."""
        return self.true_value or self.certified[0].true_value or math.nan

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def coefficients(self) -> tuple[float, float]:
        """α in Ω/K and β in Ω/K², whichever way the file gives them."""
        return in_ohms(self.alpha, self.beta, self.resistance)

    @property
    def is_ambiguous(self) -> bool:
        """α and β may correct only from the temperature at which a row holds."""
        listed = [row for row in self.certified if row.stated is not self]
        return any(self.coefficients) and any("temperature" not in row.conditions for row in listed)

    def at_current(self, current_a: float, name: str) -> ShuntAtLoad:
        """Bring its rows to 20 °C. Where that is ambiguous, the table is used alone."""
        conditions = {"current": current_a}
        known = self.certified.between(conditions, Scale(RESISTANCE, self.resistance), name)
        shunt = ShuntAtLoad(
            known, known.true_value or 0.0, *((0.0, 0.0) if self.is_ambiguous else self.coefficients)
        )
        risen_ohm = math.fsum(
            weight * shunt.rise_ohm(row.conditions.get("temperature", REFERENCE_TEMPERATURE_C))
            for weight, row in self.certified.around(conditions, name)
        )
        at_20_ohm = shunt.at_20_degrees_ohm - risen_ohm
        of_nominal = at_20_ohm / float(f"{at_20_ohm:.2e}") - 1
        return shunt._replace(known=known._replace(error=of_nominal), at_20_degrees_ohm=at_20_ohm)


class Thermometer(Standard, Certified):
    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: "temperature"}


class PhaseRow(Standard, Certified):
    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: "phase"}
    is_table_row: ClassVar[bool] = True

    value: Annotated[Degrees | None, Key("Phase", common=True)] = Field(
        default=None, validation_alias="phase"
    )

    @model_validator(mode="after")
    def _has_an_error_at_an_angle(self) -> Self:
        for row in self.certified:
            if "value" not in row.conditions or not row.states_error:
                key = "error" if "value" in row.conditions else "value"
                raise UnfitError(row.stated, (key,), "this key is missing").within(self)
        return self


class PowerStandards(BehindTransformers):
    """The transformers are those ahead of the phase meter, so only their phase errors count."""

    voltage_standard: VoltageStandard
    dvm: Annotated[Dvm, Key(help="Reads the DC voltage, and the voltage across the shunt.", common=True)] = (
        Dvm()
    )
    thermal_converters: Converters
    shunts: dict[str, DcShunt]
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
        try:
            rows_of(self.phase_meter).require_a_table(("value",))
        except UnfitError as error:
            raise error.within(self) from error
        return self

    def phase_error(self, nominal_deg: float) -> CertifiedFigure:
        """Return the phase meter's error in degrees. Its certificate may list the angle a turn away."""
        rows = rows_of(self.phase_meter)
        angles = [row.conditions["value"] for row in rows]
        for angle in (nominal_deg, nominal_deg + 360, nominal_deg - 360):
            if min(angles) - 1e-12 <= angle <= max(angles) + 1e-12:
                return rows.between({"value": angle}, Scale(ANGLE, nominal_deg), "", relative=False)
        span = f"{min(angles):g}° to {max(angles):g}°"
        raise RefusalError(("phase",), f"{nominal_deg:g}° is outside the phase meter's certificate ({span})")
