"""The job of the three-wattmeter method."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import MAX_REPEATS, Job, Point, ac_conditions
from calbench_analysis.jobs.loads import PowerFactorAngle, power_factor_text
from calbench_analysis.methods.three_wattmeter.standards import PHASES, Standards
from calbench_analysis.quantities.parsing import CURRENT, POWER
from calbench_analysis.schema import Degrees, Hertz, RefusalError, Seconds, Volts, quantity
from calbench_analysis.uncertainty.model import Figure, Unit

WATT = Unit("W")


class PhaseLoad(NamedTuple):
    voltage_v: float
    current_a: float
    #: Positive when the current lags.
    phase_deg: float

    @property
    def power_w(self) -> float:
        return self.voltage_v * self.current_a * math.cos(math.radians(self.phase_deg))


class WattmeterPoint(Point):
    """A load, or only its name. Each key holds one value for all phases, or three."""

    #: Between phase and neutral.
    voltage: Sequence[Volts] | None = None
    current: Sequence[Annotated[float, Field(ge=0), quantity(CURRENT)]] | None = None
    power_factor: Sequence[PowerFactorAngle] | None = None
    phase: Sequence[Degrees] | None = None
    frequency: Hertz = 50.0

    @field_validator("voltage", "current", "power_factor", "phase", mode="before")
    @classmethod
    def _for_each_phase(cls, given: Any) -> Any:
        if given is None:
            return None
        if not isinstance(given, list):
            return [re.sub(r"^\s*3\s*[×xX*]\s*", "", str(given))] * PHASES
        if len(given) != PHASES:
            raise ValueError("expected one value for all phases, or a list of three")
        return given

    @model_validator(mode="after")
    def _is_a_whole_load(self) -> Self:
        if self.power_factor and self.phase:
            raise RefusalError(("phase",), "give the power factor or the phase, not both")
        if self.voltage or self.current or self.power_factor or self.phase:
            for key in ("voltage", "current"):
                if getattr(self, key) is None:
                    raise RefusalError((key,), "this key is missing: a load needs a voltage and a current")
        return self

    @property
    def loads(self) -> list[PhaseLoad]:
        """For each phase; empty where the point names no load."""
        if not self.voltage or not self.current:
            return []
        return list(map(PhaseLoad, self.voltage, self.current, self.power_factor or self.phase or [0.0] * 3))

    def describe(self) -> str:
        if not self.loads:
            return ""
        volts, amperes, angles = zip(*self.loads, strict=True)
        if self.phase:
            angle = f"{_by_phase([f'{x:g}' for x in angles])}°"
        else:
            angle = f"PF {_by_phase([power_factor_text(x) for x in angles])}"
        levels = (
            f"{_by_phase([f'{x:g}' for x in values], '3×')} {unit}"
            for values, unit in ((volts, "V"), (amperes, "A"))
        )
        return ", ".join([*levels, angle, f"{self.frequency:g} Hz"])

    def conditions(self) -> list[Figure]:
        """Those of each phase, unless the load is balanced."""
        phases = [ac_conditions(*load, self.frequency) for load in self.loads]
        if len(set(self.loads)) <= 1:
            return phases[0] if phases else []
        each = [
            Figure(f"{x.key}_{n}", f"L{n}: {x.label}", x.value, x.unit)
            for n, figures in enumerate(phases, 1)
            for x in figures[:-1]
        ]
        return [*each, phases[0][-1]]


def _by_phase(texts: list[str], prefix_if_equal: str = "") -> str:
    return prefix_if_equal + texts[0] if len(set(texts)) == 1 else "/".join(texts)


class ThreeWattmeterJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = dict.fromkeys(
        ("power", "power_by_energy_meter"), Measurand(WATT, POWER, is_deviation=False)
    )

    points: Sequence[WattmeterPoint]
    standards: Standards
    repeats: int = Field(default=5, ge=1, le=MAX_REPEATS)
    settling_time: Seconds = 10.0
    #: Of the energy meter's disc, timed once at each point.
    revolutions: int = Field(default=20, ge=1, le=MAX_REPEATS)

    @model_validator(mode="after")
    def _meters_take_loads(self) -> Self:
        standards = self.standards
        for index, point in enumerate(self.points):
            if not point.loads:
                continue
            first = point.loads[0]
            readings = [
                *(
                    ("current", f"wattmeter {n}", meter, load.power_w, "W")
                    for n, (meter, load) in enumerate(zip(standards.wattmeters, point.loads, strict=True), 1)
                ),
                ("current", "the ammeter", standards.ammeter, first.current_a, "A"),
                ("voltage", "the voltmeter", standards.voltmeter, first.voltage_v, "V"),
            ]
            for key, name, meter, level, unit in readings:
                if meter and abs(level) > meter.range * (1 + 1e-9):
                    cause = (
                        f"{name} would read {level:.6g} {unit}, beyond its range of {meter.range:g} {unit}"
                    )
                    raise RefusalError(("points", index, key), cause)
        return self
