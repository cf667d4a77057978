"""The errors of the item's voltage and current, by AC/DC transfer.

The errors are parts in 10⁵, so each budget is taken about zero error, as the method states it: a model
is its estimate plus the effect of the inputs' deviations from their own estimates.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from calbench_analysis.jobs.readings import ReadingsError, Row
from calbench_analysis.methods.power_standard.job import ROOM_C, PowerPoint, PowerStandardJob
from calbench_analysis.methods.resolution import DisplayStep, display_step
from calbench_analysis.notices import Notice
from calbench_analysis.series.statistics import mean
from calbench_analysis.standards.dvm import DvmRange, dvm_limit
from calbench_analysis.uncertainty.model import PERCENT, PPM, Figure, Input, Model

VOLTAGE_COLUMNS = ("v_ac1", "v_dc_plus", "v_dc_minus", "v_ac2")
CURRENT_COLUMNS = ("i_ac1", "vr_dc_plus", "vr_dc_minus", "i_ac2")
#: Where a run chose its own wait: that wait, and the limit of the relative error that it left.
PACE_COLUMNS = {"voltage": ("v_wait", "v_unsettled"), "current": ("i_wait", "i_unsettled")}
#: The rows that one DVM gives to both transfers.
DVM_PAIRS = tuple((f"{row}, voltage", f"{row}, shunt voltage") for row in ("DVM", "DVM certificate"))
#: Further than this from nominal, a reading belongs to another point or has the wrong unit or sign.
PLAUSIBLE_SHARE = 0.2

Name = Literal["voltage", "current"]
_AC_COLUMNS = {"voltage": ("v_ac1", "v_ac2"), "current": ("i_ac1", "i_ac2")}
_UNITS = {"voltage": "V", "current": "A"}


@dataclass(frozen=True)
class Transfer:
    """The error of the voltage or of the current indication."""

    name: Name
    rows: Sequence[Row]
    indications: Sequence[float]
    true_values: Sequence[float]
    #: Relative deviations of the true value from what the standards say.
    standards: tuple[Input, ...]
    #: One step of the item's display.
    step: DisplayStep
    #: Whether the steps may have had less than the job's settling time.
    is_paced: bool
    figures: tuple[Figure, ...] = ()

    @cached_property
    def errors(self) -> list[float]:
        return [shown / true - 1 for shown, true in zip(self.indications, self.true_values, strict=True)]

    @cached_property
    def scatter(self) -> Input:
        # Where the scatter matters, the cycles last about half an hour.
        return replace(Input.from_series(f"Scatter, {self.name}", self.errors, PPM), octaves_unseen=1)

    @cached_property
    def resolution(self) -> tuple[Input, ...]:
        return _resolution(self.name, self.step.size, mean(self.indications))

    @cached_property
    def settling(self) -> tuple[Input, ...]:
        """It biases every cycle alike, so it does not average down."""
        column = PACE_COLUMNS[self.name][1]
        stated = [row for row in self.rows if column in row.values]
        for row in stated:
            if not 0 <= row[column] <= PLAUSIBLE_SHARE:
                raise ReadingsError(
                    f"{column} is {row[column]:g}, but a limit such as 2 ppm is expected", row
                )
        limits = [row[column] for row in stated]
        return (Input.from_limit(f"Settling, {self.name}", mean(limits), PPM),) if limits else ()

    @property
    def inputs(self) -> tuple[Input, ...]:
        return (*self.standards, *self.resolution, *self.settling, self.scatter)

    @property
    def estimate(self) -> float:
        return self.scatter.value

    def factor(self, x: Mapping[str, Any]) -> Any:
        """What the deviations do to indicated/true; 1 at the estimates."""
        added = sum(x[each.key] for each in (*self.resolution, *self.settling))
        factor = 1 + (x[self.scatter.key] - self.estimate) + added
        for deviation in self.standards:
            factor = factor / (1 + x[deviation.key])
        return factor

    def _unknown_settling(self) -> Iterator[Notice]:
        if self.is_paced and not self.settling:
            yield Notice.of(
                "transfer.settling_unknown", transfer=self.name, column=PACE_COLUMNS[self.name][1]
            )

    def model(self) -> Model:
        name, unit, series = self.name, _UNITS[self.name], f"{self.name} error"
        return Model(
            f"{name}_error",
            series.capitalize(),
            PERCENT,
            self.inputs,
            lambda x: self.estimate + (self.factor(x) - 1),
            series={series: self.errors},
            series_rows={series: [row.number for row in self.rows]},
            series_step=self.step.size / mean(self.indications),
            figures=self.figures,
            notes=self.step.notes,
            doubts=(*self.step.doubts, *self._unknown_settling()),
            reference_value=Figure("reference_value", f"True {name}", mean(self.true_values), unit),
            indication=Figure("indication", f"Indicated {name}", mean(self.indications), unit),
        )


def voltage_transfer(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> Transfer:
    ac_v = _magnitudes(rows, _AC_COLUMNS["voltage"], point.voltage)
    used, dc_v = _dc_v(job, rows, ("v_dc_plus", "v_dc_minus"), "v_range", point.voltage)
    ac_over_dc = 1 + job.converter_at(point, "voltage").error
    true_v = [dc * ac_over_dc for dc in dc_v]
    standards = _voltage_standards(job, point, used, mean(dc_v))
    standards += _dvm_resolution("voltage", rows, ("v_dc_plus", "v_dc_minus"), mean(dc_v))
    step = item_step(job, point, "voltage", rows, _AC_COLUMNS["voltage"])
    return Transfer("voltage", rows, ac_v, true_v, standards, step, job.shortens_waits)


def current_transfer(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> Transfer:
    ac_over_dc, shunt = 1 + job.converter_at(point, "current").error, job.shunt_at(point)
    ac_a = _magnitudes(rows, _AC_COLUMNS["current"], point.current)
    used, dc_v = _dc_v(job, rows, ("vr_dc_plus", "vr_dc_minus"), "vr_range", job.shunt_voltage_v(point))
    for row in rows:
        if not -50 <= (shown_c := row["shunt_temperature"]) <= 200:
            raise ReadingsError(f"shunt_temperature is {shown_c:g} °C, which no shunt works at", row)
    mean_shown_c = mean([row["shunt_temperature"] for row in rows])
    error_k = job.thermometer_at(mean_shown_c).error
    temperatures_c = [row["shunt_temperature"] - error_k for row in rows]
    true_a = [
        dc / shunt.resistance_ohm(temperature_c) * ac_over_dc
        for dc, temperature_c in zip(dc_v, temperatures_c, strict=True)
    ]
    mean_c = mean(temperatures_c)
    figures = (
        Figure("shunt_resistance", "Shunt resistance", shunt.resistance_ohm(mean_c), "Ω"),
        Figure("shunt_temperature", "Shunt temperature", mean_c, "°C"),
    )
    standards = _current_standards(job, point, used, mean(dc_v), mean_shown_c)
    standards += _dvm_resolution("shunt voltage", rows, ("vr_dc_plus", "vr_dc_minus"), mean(dc_v))
    step = item_step(job, point, "current", rows, _AC_COLUMNS["current"])
    return Transfer("current", rows, ac_a, true_a, standards, step, job.shortens_waits, figures)


def type_b_uncertainty(job: PowerStandardJob, point: PowerPoint, name: Name) -> float:
    """The relative standard uncertainty of a transfer, as far as it is known before the readings."""
    dc_v = point.voltage if name == "voltage" else job.shunt_voltage_v(point)
    used = job.standards.dvm.range_for(dc_v)
    if name == "voltage":
        standards = _voltage_standards(job, point, used, dc_v)
    else:
        standards = _current_standards(job, point, used, dc_v, ROOM_C)
    resolution = _resolution(name, job.resolution_at(point, name), getattr(point, name))
    return math.hypot(*(each.standard_uncertainty for each in (*standards, *resolution)))


def item_step(
    job: PowerStandardJob, point: PowerPoint, name: str, rows: Sequence[Row], columns: Sequence[str]
) -> DisplayStep:
    stated, key = job.resolution_at(point, name), f"item.resolution.{name}"
    return display_step(rows, columns, f"the item's {name}", stated=stated, key=key)


def _dvm_resolution(what: str, rows: Sequence[Row], columns: Sequence[str], dc_v: float) -> tuple[Input, ...]:
    step_v = max(display_step(rows, [column], "the DVM").size for column in columns)
    return (Input.from_limit(f"DVM's resolution, {what}", step_v / 2 / dc_v, PPM),) if step_v else ()


def _resolution(name: Name, step: float | None, level: float) -> tuple[Input, ...]:
    return (Input.from_limit(f"Item's resolution, {name}", step / 2 / level, PPM),) if step else ()


def _voltage_standards(
    job: PowerStandardJob, point: PowerPoint, used: DvmRange, dc_v: float
) -> tuple[Input, ...]:
    converter = job.converter_at(point, "voltage").as_input("Voltage converter", PPM)
    return (*_dvm_inputs("voltage", job, point, used, dc_v), converter)


def _current_standards(
    job: PowerStandardJob, point: PowerPoint, used: DvmRange, dc_v: float, shown_c: float
) -> tuple[Input, ...]:
    shunt, thermometer = job.shunt_at(point), job.thermometer_at(shown_c)
    warm_c, step_k = shown_c - thermometer.error, math.sqrt(3) * thermometer.uncertainty.standard_uncertainty
    warm_ohm = shunt.resistance_ohm(warm_c)
    per_k = abs(shunt.resistance_ohm(warm_c + step_k) / warm_ohm - 1) / step_k if step_k else 0.0
    warming = thermometer.as_input("Shunt temperature", PPM, scale=per_k)
    return (
        *_dvm_inputs("shunt voltage", job, point, used, dc_v),
        job.converter_at(point, "current").as_input("Current converter", PPM),
        shunt.known.as_input("Shunt", PPM),
        warming.showing(warm_ohm / shunt.at_20_degrees_ohm - 1),
    )


def _dvm_inputs(
    what: str, job: PowerStandardJob, point: PowerPoint, used: DvmRange, dc_v: float
) -> tuple[Input, ...]:
    """A row of the DVM's own certificate takes the voltage standard's place."""
    if own := job.dvm_error_at(point, used):
        limit = Input.from_limit(f"DVM, {what}", dvm_limit(used, dc_v, 0.0), PPM)
        return limit, own.as_input(f"DVM certificate, {what}", PPM)
    standard = job.standards.voltage_standard
    limit = Input.from_limit(f"DVM, {what}", dvm_limit(used, dc_v, standard.equivalent_limit), PPM)
    drift = standard.known.uncertainty.drift
    key = f"Voltage standard, drift, {what}"
    return (replace(limit, drift=drift and replace(drift, key=key, label="", unit=PPM)),)


def _dc_v(
    job: PowerStandardJob, rows: Sequence[Row], columns: tuple[str, str], range_column: str, nominal_v: float
) -> tuple[DvmRange, list[float]]:
    """The range that was used, and each row's mean DC magnitude, corrected by the DVM's certificate."""
    dvm, shown_v = job.standards.dvm, _magnitudes(rows, columns, nominal_v)
    used_v = {row[range_column] for row in rows if range_column in row.values}
    if len(used_v) > 1:
        raise ReadingsError(f"{range_column} changes within the point")
    try:
        used = dvm.range_named(used_v.pop()) if used_v else dvm.range_for(nominal_v)
    except ValueError as error:
        raise ReadingsError(f"{range_column}: {error}") from error
    return used, dvm.corrected_v(used, shown_v)


def _magnitudes(rows: Sequence[Row], columns: tuple[str, str], nominal: float) -> list[float]:
    """For each row, the mean magnitude of two columns."""
    for row in rows:
        for column in columns:
            require_near(row, column, nominal)
    return [(abs(row[columns[0]]) + abs(row[columns[1]])) / 2 for row in rows]


def require_near(row: Row, column: str, nominal: float) -> None:
    if abs(abs(row[column]) / nominal - 1) > PLAUSIBLE_SHARE:
        raise ReadingsError(f"{column} is {row[column]:g}, but about {nominal:g} is expected", row)
