"""The errors and budgets of the power-standard method.

The errors are parts in 10⁵, so each budget is taken about zero error, as the method states it: a model
is its estimate plus the effect of the inputs' deviations from their own estimates.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from calbench_analysis.jobs.readings import Column, ReadingsError, Row, rows_with
from calbench_analysis.methods.power_standard.job import PER_APPARENT_POWER, PowerPoint, PowerStandardJob
from calbench_analysis.quantities.parsing import ANGLE, CURRENT, TEMPERATURE, VOLTAGE
from calbench_analysis.series.statistics import angle_difference_deg, mean, mean_angle_deg
from calbench_analysis.standards.dvm import dvm_limit
from calbench_analysis.uncertainty.functions import cos
from calbench_analysis.uncertainty.model import PERCENT, PPM, Input, Model, Unit

VOLTAGE_COLUMNS = ("v_ac1", "v_dc_plus", "v_dc_minus", "v_ac2")
CURRENT_COLUMNS = ("i_ac1", "vr_dc_plus", "vr_dc_minus", "i_ac2")
COLUMNS = (
    *(Column(name, VOLTAGE) for name in VOLTAGE_COLUMNS),
    *(Column(name, CURRENT if name.startswith("i_") else VOLTAGE) for name in CURRENT_COLUMNS),
    Column("shunt_temperature", TEMPERATURE),
    Column("phase", ANGLE),
    Column("v_range", VOLTAGE, required=False),
    Column("vr_range", VOLTAGE, required=False),
)

_DEGREE = Unit("°", math.pi / 180)
_DVM_VOLTAGE, _DVM_SHUNT = "DVM, voltage", "DVM, shunt voltage"
_LEAST_POWER_FACTOR = 0.01
#: Further than this from nominal, a reading belongs to another point or has the wrong unit or sign.
_PLAUSIBLE_SHARE = 0.2
_PLAUSIBLE_PHASE_DEG = 10.0


@dataclass(frozen=True)
class _Transfer:
    """The error of the voltage or of the current indication."""

    rows: Sequence[Row]
    errors: Sequence[float]
    scatter: Input
    #: Relative deviations of the true value from what the standards say.
    standards: tuple[Input, ...]

    @property
    def inputs(self) -> tuple[Input, ...]:
        return (*self.standards, self.scatter)

    @property
    def estimate(self) -> float:
        return self.scatter.value

    def factor(self, x: Mapping[str, Any]) -> Any:
        """What the deviations do to indicated/true; 1 at the estimates."""
        factor = 1 + (x[self.scatter.name] - self.estimate)
        for deviation in self.standards:
            factor = factor / (1 + x[deviation.name])
        return factor

    def model(self, quantity: str, label: str) -> Model:
        return Model(
            quantity,
            label,
            PERCENT,
            self.inputs,
            lambda x: self.estimate + (self.factor(x) - 1),
            series={label.lower(): self.errors},
            series_rows={label.lower(): [row.number for row in self.rows]},
        )


def models(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> Iterator[Model]:
    voltage = _voltage(job, point, rows_with(rows, *VOLTAGE_COLUMNS))
    yield voltage.model("voltage_error", "Voltage error")
    current = _current(job, point, rows_with(rows, *CURRENT_COLUMNS, "shunt_temperature"))
    yield current.model("current_error", "Current error")
    yield from _power(job, point, voltage, current, rows_with(rows, "phase", at_least=1))


def _voltage(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> _Transfer:
    converter = job.converter_at(point, "voltage")
    ac_v = _magnitudes(rows, ("v_ac1", "v_ac2"), point.voltage)
    dc_v = _magnitudes(rows, ("v_dc_plus", "v_dc_minus"), point.voltage)
    errors = [ac / (dc * converter.ac_over_dc) - 1 for ac, dc in zip(ac_v, dc_v, strict=True)]
    standards = (
        _dvm_input(_DVM_VOLTAGE, job, rows, "v_range", point.voltage, mean(dc_v)),
        converter.as_input("Voltage converter", PPM),
    )
    return _Transfer(rows, errors, Input.from_series("Scatter, voltage", errors, PPM), standards)


def _current(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> _Transfer:
    converter, shunt = job.converter_at(point, "current"), job.shunt_at(point)
    nominal_v = job.shunt_voltage_v(point)
    ac_a = _magnitudes(rows, ("i_ac1", "i_ac2"), point.current)
    dc_v = _magnitudes(rows, ("vr_dc_plus", "vr_dc_minus"), nominal_v)
    temperatures_c = [row["shunt_temperature"] for row in rows]
    for row, temperature_c in zip(rows, temperatures_c, strict=True):
        if not -50 <= temperature_c <= 200:
            raise ReadingsError(f"shunt_temperature is {temperature_c:g} °C, which no shunt works at", row)
    errors = [
        ac / (dc / shunt.resistance_ohm(temperature_c) * converter.ac_over_dc) - 1
        for ac, dc, temperature_c in zip(ac_a, dc_v, temperatures_c, strict=True)
    ]
    thermometer, mean_c = job.standards.thermometer, mean(temperatures_c)
    step_k = thermometer.limit or math.sqrt(3) * thermometer.standard_uncertainty
    change = abs(shunt.resistance_ohm(mean_c + step_k) / shunt.resistance_ohm(mean_c) - 1)
    standards = (
        _dvm_input(_DVM_SHUNT, job, rows, "vr_range", nominal_v, mean(dc_v)),
        converter.as_input("Current converter", PPM),
        shunt.as_input("Shunt", PPM),
        thermometer.as_input("Shunt temperature", PPM, scale=change / step_k if step_k else 0.0),
    )
    return _Transfer(rows, errors, Input.from_series("Scatter, current", errors, PPM), standards)


def _power(
    job: PowerStandardJob, point: PowerPoint, voltage: _Transfer, current: _Transfer, rows: Sequence[Row]
) -> Iterator[Model]:
    for row in rows:
        if abs(angle_difference_deg(row["phase"], point.phase)) > _PLAUSIBLE_PHASE_DEG:
            raise ReadingsError(f"phase is {row['phase']:g}°, but the point is at {point.phase:g}°", row)
    phase_rad = math.radians(mean_angle_deg([row["phase"] for row in rows]))
    error_deg, certificate = job.standards.phase_error(point.phase)
    meter = certificate.as_input("Phase meter", _DEGREE, scale=_DEGREE.size)
    power_factor = math.cos(phase_rad)
    indicated = (1 + voltage.estimate) * (1 + current.estimate) * power_factor
    true = math.cos(phase_rad - math.radians(error_deg))

    def indicated_factor(x: Mapping[str, Any]) -> Any:
        return voltage.factor(x) * current.factor(x) * power_factor

    def relative_to_active(x: Mapping[str, Any]) -> Any:
        return (indicated / true - 1) + (indicated_factor(x) / cos(phase_rad - x[meter.name]) - 1)

    def relative_to_apparent(x: Mapping[str, Any]) -> Any:
        return (indicated - true) + (indicated_factor(x) - cos(phase_rad - x[meter.name]))

    inputs = (*voltage.inputs, *current.inputs, meter)
    correlations = ((_DVM_VOLTAGE, _DVM_SHUNT, job.dvm_correlation),) if job.dvm_correlation else ()
    active = Model("power_error", "Power error", PERCENT, inputs, relative_to_active, correlations)
    apparent = replace(
        active,
        quantity="power_error_apparent",
        label="Power error per VA",
        unit=PER_APPARENT_POWER,
        function=relative_to_apparent,
    )
    if abs(power_factor) < _LEAST_POWER_FACTOR:
        note = (
            f"|cos φ| is below {_LEAST_POWER_FACTOR}, so the error is stated relative to apparent power only."
        )
        yield replace(apparent, notes=(note,))
    else:
        yield active
        yield apparent


def _magnitudes(rows: Sequence[Row], columns: tuple[str, str], nominal: float) -> list[float]:
    """For each row, the mean magnitude of two columns."""
    for row in rows:
        for column in columns:
            if abs(abs(row[column]) / nominal - 1) > _PLAUSIBLE_SHARE:
                raise ReadingsError(f"{column} is {row[column]:g}, but about {nominal:g} is expected", row)
    return [(abs(row[columns[0]]) + abs(row[columns[1]])) / 2 for row in rows]


def _dvm_input(
    name: str, job: PowerStandardJob, rows: Sequence[Row], column: str, nominal_v: float, magnitude_v: float
) -> Input:
    dvm = job.standards.dvm
    used_v = {row[column] for row in rows if column in row.values}
    if len(used_v) > 1:
        raise ReadingsError(f"{column} changes within the point")
    try:
        used = dvm.range_named(used_v.pop()) if used_v else dvm.range_for(nominal_v)
    except ValueError as error:
        raise ReadingsError(f"{column}: {error}") from error
    limit = dvm_limit(used, magnitude_v, job.standards.voltage_standard.equivalent_limit)
    return Input.from_limit(name, limit, PPM)
