"""The job of the power-standard method."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from analysis.job import Job, Point, Repeats
from analysis.methods.power_standard.standards import Standards
from analysis.schema import Amperes, Degrees, Hertz, RefusalError, Seconds, Volts


class Step(StrEnum):
    AC = "AC"
    DC_PLUS = "DC+"
    DC_MINUS = "DC-"


class PowerPoint(Point):
    voltage: Volts
    current: Amperes
    #: Positive when the current lags.
    phase: Degrees
    frequency: Hertz
    shunt: str

    def describe(self) -> str:
        return f"{self.voltage:g} V, {self.current:g} A, {self.phase:g}°, {self.frequency:g} Hz"


class PowerStandardJob(Job):
    points: Sequence[PowerPoint]
    standards: Standards
    repeats: Repeats = 10
    order: Sequence[Step] = (Step.AC, Step.DC_PLUS, Step.DC_MINUS, Step.AC)
    warm_up_time: Seconds = 600.0
    settling_time: Seconds = 60.0
    nplc: int = Field(default=100, ge=1, le=1000)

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
                standards.phase_error(point.phase)
            except ValueError as error:
                raise RefusalError(("points", index, key), str(error)) from error
        return self

    def shunt_voltage_v(self, point: PowerPoint) -> float:
        return point.current * self.standards.shunts[point.shunt].resistance
