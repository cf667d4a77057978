"""The job of the power-standard method."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import Annotated, Any, ClassVar

from pydantic import Field, field_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Point, Repeats, ac_conditions
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.methods.power_standard.standards import (
    DcShunt,
    PowerStandards,
    ShuntAtLoad,
    ThermalConverter,
)
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import (
    CURRENT,
    POWER,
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
from calbench_analysis.schema.limits import Scale
from calbench_analysis.standards.dates import IntervalInUse
from calbench_analysis.standards.dvm import DvmRange
from calbench_analysis.standards.rows import CertifiedFigure
from calbench_analysis.standards.standard import Standard
from calbench_analysis.uncertainty.model import PERCENT, Figure, Unit

#: Stands in for the temperature of the shunt until that has been read.
ROOM_C = 23.0
PER_APPARENT_POWER = Unit("µW/VA", 1e-6)
#: The errors of the power formed with the phase meter, and those of the item's own power.
FORMED = ("power_error", "power_error_apparent")
INDICATED = ("indicated_power_error", "indicated_power_error_apparent")


class TransferStep(StrEnum):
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
    #: Overrides the item's.
    resolution: Resolution = Resolution()

    def describe(self) -> str:
        return f"{self.voltage:g} V, {self.current:g} A, {self.phase:g}°, {self.frequency:g} Hz"

    def conditions(self) -> list[Figure]:
        return ac_conditions(self.voltage, self.current, self.phase, self.frequency)

    def powers(self) -> tuple[float, float]:
        apparent_va = self.voltage * self.current
        return apparent_va * round(math.cos(math.radians(self.phase)), 12), apparent_va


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
    standards: PowerStandards
    repeats: Annotated[
        Repeats, Key(help="Cycles for the voltage and for the current, and phase readings.", common=True)
    ] = 10
    order: Annotated[Sequence[TransferStep], Key("Order of the steps", "AC and DC placed symmetrically.")] = (
        TransferStep.AC,
        TransferStep.DC_PLUS,
        TransferStep.DC_MINUS,
        TransferStep.AC,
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
        Annotated[Ratio, Field(ge=0, le=1)] | None,
        Key(
            help="Between its errors in the voltage and the current, from 0 to 1. If left empty, 1 in a run."
        ),
    ] = None

    @field_validator("order", mode="before")
    @classmethod
    def _spell_steps(cls, order: Any) -> Any:
        steps = order.split(",") if isinstance(order, str) else order
        if not isinstance(steps, list):
            return steps
        return [str(step).strip().upper().replace("−", "-") for step in steps]

    @field_validator("order")
    @classmethod
    def _cancels_reversal_and_drift(cls, order: Sequence[TransferStep]) -> Sequence[TransferStep]:
        if order.count(TransferStep.AC) < 2 or not 0 < order.count(TransferStep.DC_PLUS) == order.count(
            TransferStep.DC_MINUS
        ):
            raise ValueError("a cycle needs two or more AC steps, and DC+ and DC- equally often")
        is_ac = [step is TransferStep.AC for step in order]
        if is_ac != is_ac[::-1]:
            raise ValueError("AC and DC steps must lie symmetrically in a cycle, or drift would not cancel")
        return order

    def standards_at(self, point: PowerPoint) -> list[object]:
        standards, dvm = self.standards, self.standards.dvm
        if point.shunt not in standards.shunts:
            cause = f"unknown shunt '{point.shunt}'; the job has {', '.join(standards.shunts)}"
            raise RefusalError(("shunt",), cause)
        ranges = []
        for key, level_v in (("current", self.shunt_voltage_v(point)), ("voltage", point.voltage)):
            try:
                ranges.append(dvm.range_for(level_v))
            except ValueError as error:
                raise RefusalError((key,), str(error)) from error
        return [
            standards.voltage_standard.known,
            standards.phase_meter and standards.phase_error(point.phase),
            *(self.dvm_error_at(point, used) for used in ranges),
            *(self.converter_at(point, name) for name in ("voltage", "current")),
            self.shunt_at(point),
            self.thermometer_at(ROOM_C),
        ]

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

    def warm_up(self, *, is_measured: bool) -> Notice | None:
        if not (is_measured or "warm_up_time" in self.model_fields_set):
            return None
        code = "set_up.warmed_at_most" if self.shortens_waits else "set_up.warmed"
        return Notice.of(code, minutes=self.warm_up_time / 60)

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

    def measurand_at(self, point: PowerPoint, quantity: str) -> Measurand:
        active_w, apparent_va = point.powers()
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
            if not (isinstance(standard, DcShunt) and place[-1] in unused):
                yield place, standard

    def intervals_in_use(self) -> Iterator[IntervalInUse]:
        return self.standards.dvm.intervals_in_use(("standards", "dvm"))

    def converter_at(self, point: PowerPoint, name: str) -> CertifiedFigure:
        """Return the AC/DC difference of the `voltage` or the `current` converter."""
        converter: ThermalConverter = getattr(self.standards.thermal_converters, name)
        scale = Scale(VOLTAGE if name == "voltage" else CURRENT, getattr(point, name))
        conditions = {axis: getattr(point, axis) for axis in converter.axes}
        return converter.certified.between(conditions, scale, f"the {name} converter")

    def shunt_at(self, point: PowerPoint) -> ShuntAtLoad:
        return self.standards.shunts[point.shunt].at_current(point.current, f"shunt {point.shunt}")

    def thermometer_at(self, shown_c: float) -> CertifiedFigure:
        return self.standards.thermometer.figure("temperature", Scale(TEMPERATURE_DIFFERENCE, shown_c))

    def dvm_error_at(self, point: PowerPoint, used: DvmRange) -> CertifiedFigure | None:
        """Where both of the point's voltages are on this range, the smaller has the larger share."""
        dvm = self.standards.dvm
        on_range = [x for x in (point.voltage, self.shunt_voltage_v(point)) if dvm.range_for(x) == used]
        return dvm.gain_error(used, min(on_range, default=used.range))

    def shunt_voltage_v(self, point: PowerPoint) -> float:
        return point.current * self.standards.shunts[point.shunt].resistance
