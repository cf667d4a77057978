"""The job of the power-standard method."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Point, Repeats, ac_conditions
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.jobs.readings import Row, mean_of
from calbench_analysis.methods.power_standard.standards import Converter, Shunt, Standards
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import (
    ANGLE,
    CURRENT,
    POWER,
    RESISTANCE,
    TEMPERATURE_DIFFERENCE,
    VOLTAGE,
)
from calbench_analysis.schema import (
    Amperes,
    Degrees,
    Hertz,
    Key,
    Place,
    Ratio,
    RefusalError,
    Seconds,
    Section,
    Volts,
    Watts,
)
from calbench_analysis.standards.data_sheet import Scale
from calbench_analysis.standards.interpolation import OutsideTableError
from calbench_analysis.standards.standard import Standard
from calbench_analysis.uncertainty.model import PERCENT, Figure, Unit

PER_APPARENT_POWER = Unit("µW/VA", 1e-6)
#: The errors of the power formed with the phase meter, and those of the item's own power.
FORMED = ("power_error", "power_error_apparent")
INDICATED = ("indicated_power_error", "indicated_power_error_apparent")


class Step(StrEnum):
    AC = "AC"
    DC_PLUS = "DC+"
    DC_MINUS = "DC-"


class Resolution(Section):
    """One step of each of the item's displays."""

    voltage: Volts | None = None
    current: Amperes | None = None
    power: Watts | None = None


class PowerItem(Item):
    resolution: Annotated[Resolution, Key(help="One step of each display.")] = Resolution()


class PowerPoint(Point):
    voltage: Volts
    current: Amperes
    #: Positive when the current lags.
    phase: Annotated[Degrees, Key(help="Positive when the current lags.", example="60 deg")]
    frequency: Hertz
    shunt: Annotated[str, Key(help="Its name under Standards.")]
    #: Goes before the item's.
    resolution: Resolution = Resolution()

    def describe(self) -> str:
        return f"{self.voltage:g} V, {self.current:g} A, {self.phase:g}°, {self.frequency:g} Hz"

    def conditions(self) -> list[Figure]:
        return ac_conditions(self.voltage, self.current, self.phase, self.frequency)


class PowerStandardJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {
        "voltage_error": Measurand(PERCENT),
        "current_error": Measurand(PERCENT),
        "power_error": Measurand(PERCENT),
        "power_error_apparent": Measurand(PER_APPARENT_POWER),
        "indicated_power_error": Measurand(PERCENT),
        "indicated_power_error_apparent": Measurand(PER_APPARENT_POWER),
    }

    item: PowerItem = PowerItem()
    points: Sequence[PowerPoint]
    standards: Standards
    repeats: Annotated[
        Repeats, Key(help="Cycles for the voltage and for the current, and phase readings.", common=True)
    ] = 10
    order: Annotated[Sequence[Step], Key("Order of the steps", "AC and DC placed symmetrically.")] = (
        Step.AC,
        Step.DC_PLUS,
        Step.DC_MINUS,
        Step.AC,
    )
    warm_up_time: Annotated[
        Seconds, Key("Warm-up time", "At AC, before the cycles of each quantity.", common=True)
    ] = 600.0
    settling_time: Annotated[
        Seconds, Key(help="In each step: at least 14 time constants of the converter.", common=True)
    ] = 60.0
    nplc: Annotated[int, Key("Integration (NPLC)", "Of the DVM and the detector, in power line cycles.")] = (
        Field(default=100, ge=1, le=1000)
    )
    #: Whether a run reads the item's own power beside each phase reading.
    read_power: Annotated[bool, Key("Read the item's own power", common=True)] = False
    #: Between the DVM's errors on the voltage and on the shunt.
    dvm_correlation: Annotated[
        Ratio, Key(help="Between its errors in the voltage and the current, from 0 to 1.")
    ] = Field(default=0.0, ge=0, le=1)

    @field_validator("order", mode="before")
    @classmethod
    def _spell_steps(cls, order: Any) -> Any:
        steps = order.split(",") if isinstance(order, str) else order
        if not isinstance(steps, list):
            return steps
        return [str(step).strip().upper().replace("−", "-") for step in steps]

    @field_validator("order")
    @classmethod
    def _cancels_reversal_and_drift(cls, order: Sequence[Step]) -> Sequence[Step]:
        if order.count(Step.AC) < 2 or not 0 < order.count(Step.DC_PLUS) == order.count(Step.DC_MINUS):
            raise ValueError("a cycle needs two or more AC steps, and DC+ and DC- equally often")
        is_ac = [step is Step.AC for step in order]
        if is_ac != is_ac[::-1]:
            raise ValueError("AC and DC steps must lie symmetrically in a cycle, or drift would not cancel")
        return order

    @model_validator(mode="after")
    def _certificates_cover_points(self) -> Self:
        standards = self.standards
        for index, point in enumerate(self.points):
            key = "shunt"
            try:
                if point.shunt not in standards.shunts:
                    raise ValueError(
                        f"unknown shunt '{point.shunt}'; the job has {', '.join(standards.shunts)}"
                    )
                key = "current"
                standards.dvm.range_for(self.shunt_voltage_v(point))
                key = "voltage"
                standards.dvm.range_for(point.voltage)
                key = "phase"
                if standards.phase_meter:
                    standards.phase_error(point.phase)
                self.converter_at(point, "voltage")
                self.converter_at(point, "current")
                self.shunt_at(point)
            except ValueError as error:
                key = error.key if isinstance(error, OutsideTableError) else key
                raise RefusalError(("points", index, key), str(error)) from error
        return self

    def doubts(self) -> Iterator[Notice]:
        yield from super().doubts()
        for name in dict.fromkeys(point.shunt for point in self.points):
            if self.standards.shunts[name].is_ambiguous:
                yield Notice.of("shunt.temperatures_unstated", shunt=name)
        yield from self.standards.unstated("the phase meter", "phase_error")
        if pair := self.standards.sampling_pair:
            yield from pair.doubts(point.frequency for point in self.points)

    def serials(self) -> Iterator[tuple[str, Place, str | None]]:
        yield from super().serials()
        if pair := self.standards.sampling_pair:
            yield from pair.serials("phase_meter")

    @property
    def shortens_waits(self) -> bool:
        return self.is_adaptive

    def particulars(self) -> Iterator[str]:
        yield from super().particulars()
        if self.standards.sampling_pair:
            yield self.standards.sampling_pair.particulars
        rows = self.standards.phase_meter
        name = next((row.description for row in rows if row.description), None)
        serial = next((f"serial number {row.serial}" for row in rows if row.serial), None)
        details = ", ".join(filter(None, (name, serial)))
        yield (
            "“Power error” is that of the power formed from the item's voltage and current with the angle "
            f"read on the phase meter{f' ({details})' if details else ''}, which is thus part of the "
            "calibrated system. The error of the item's own power indication, where that was read, is the "
            "“Indicated power error”; for it, the phase meter's error is corrected."
        )

    def scale_of(self, place: Place, point: PowerPoint, rows: Sequence[Row]) -> Scale | None:
        match place:
            case ("voltage_standard",) if value_v := self.standards.voltage_standard.value:
                return Scale(VOLTAGE, value_v)
            case ("thermal_converters", "voltage", *_):
                return Scale(VOLTAGE, point.voltage)
            case ("thermal_converters", "current", *_):
                return Scale(CURRENT, point.current)
            case ("shunts", str(name), *_):
                return Scale(RESISTANCE, self.standards.shunts[name].resistance)
            case ("thermometer",):
                return Scale(TEMPERATURE_DIFFERENCE, mean_of(rows, "shunt_temperature", 23.0))
            case ("phase_meter", _):
                return Scale(ANGLE, point.phase)
            case ("dvm", "table", int(index)):
                range_v = (dvm := self.standards.dvm).table[index].range
                levels_v = (point.voltage, self.shunt_voltage_v(point))
                # Where both are on this range, the smaller has the larger share.
                on_range = [x for x in levels_v if dvm.row_for(dvm.range_for(x)) is dvm.table[index]]
                return Scale(VOLTAGE, min(on_range, default=range_v), range_v)
        return None

    def measurand_at(self, point: PowerPoint, quantity: str) -> Measurand:
        apparent_va = point.voltage * point.current
        active_w = apparent_va * round(math.cos(math.radians(point.phase)), 12)
        name, kind, level = {
            "voltage_error": ("voltage", VOLTAGE, point.voltage),
            "current_error": ("current", CURRENT, point.current),
        }.get(quantity, ("power", POWER, active_w))
        per = apparent_va if quantity.endswith("_apparent") else level
        scale = Scale(kind, level, step=self.resolution_at(point, name), per=per)
        return replace(self.measurands[quantity], scale=scale)

    def judged_only_by_name(self, stated: Collection[str]) -> Collection[str]:
        """Where the item shows its own power, the phase meter's error is not held against it."""
        return FORMED if set(INDICATED) & set(stated) else ()

    def resolution_at(self, point: PowerPoint, display: str) -> float | None:
        step: float | None = getattr(point.resolution, display) or getattr(self.item.resolution, display)
        return step

    def standards_listed(self) -> Iterator[tuple[Place, Standard]]:
        """Without the shunts that no point uses."""
        unused = self.standards.shunts.keys() - {point.shunt for point in self.points}
        for place, standard in super().standards_listed():
            if not (isinstance(standard, Shunt) and place[-1] in unused):
                yield place, standard

    def converter_at(self, point: PowerPoint, name: str) -> Converter:
        converter: Converter = getattr(self.standards.thermal_converters, name)
        return converter.at(point, f"the {name} converter")

    def shunt_at(self, point: PowerPoint) -> Shunt:
        return self.standards.shunts[point.shunt].at(point, f"shunt {point.shunt}")

    def shunt_voltage_v(self, point: PowerPoint) -> float:
        return point.current * self.standards.shunts[point.shunt].resistance
