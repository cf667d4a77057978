"""A rig under a sinusoidal load, which a calibrator or the operator sets."""

import math
from collections.abc import Mapping
from typing import Any

from calbench_sim.world.hardships import Tail
from calbench_sim.world.physics import Wander
from calbench_sim.world.rig import Drive, Rig, RigClock, Sense, drive_asked_for
from calbench_sim.world.source import Calibrator
from calbench_sim.world.standards import Transformers

_SOURCE = "source"
_LIMIT_OVER_NOMINAL = 1.1
_PHASE_WANDER_DEG = 0.003


def load_name(voltage_v: float | None, current_a: float | None, frequency_hz: float, phase_deg: float) -> str:
    """The same for a job's point and for a source that was set to it."""
    factor = round(math.cos(math.radians(phase_deg)), 5)
    return f"{voltage_v:.6g} {current_a:.6g} {frequency_hz:.6g} {factor:g} {factor < 1 and phase_deg > 0}"


def drive_of(point: Mapping[str, Any]) -> Drive:
    return Drive(point["voltage"], point["current"], point["frequency"], point["phase_deg"])


class LoadRig(Rig):
    def __init__(self, job: Mapping[str, Any], clock: RigClock, seed: int, session: int = 0) -> None:
        self.phases = 1
        #: By role, in pulses per kWh: the outputs of meters whose constant follows their range.
        self.output_constants: dict[str, float] = {}
        #: How the item warms under load, on a hard bench.
        self.warming = Tail()
        super().__init__(job, clock, seed, session)
        self._source = Calibrator(self, _SOURCE)
        self._phase_wander = Wander(self.noise("phase"), _PHASE_WANDER_DEG, 60, 900)

    def highest(self, name: str) -> float:
        return float(max(point[name] for point in self.job["points"]))

    def limits(self) -> dict[str, str]:
        units = {"voltage": "V", "current": "A"}
        return {
            name: f"{_LIMIT_OVER_NOMINAL * self.highest(name):.4g} {unit}" for name, unit in units.items()
        }

    def burden_ohm(self, role: str) -> float:
        return self.closed_loop_ohm(role)

    def changed(self, at_s: float) -> None:
        self._source.changed(at_s)
        self.warming.aim(float(self.setting is not None), at_s)

    def operate(self, kind: str, detail: Mapping[str, Any]) -> str:
        if "channels" in detail:
            self.drive(_SOURCE, drive_asked_for(detail["channels"]))
            self.phases = max((x["line"] for x in detail["channels"]), default=1)
        return super().operate(kind, detail)

    @property
    def setting(self) -> Drive | None:
        return self.drives.get(_SOURCE)

    def true_value(self, sense: Sense, behind: Transformers | None = None) -> float:
        """Return a quantity of the load, or `behind` transformers.

        Power is that of all phases, unless one is asked for.
        """
        steady = self._source.steady()
        if not (steady and steady.voltage_v and steady.current_a) or (sense.channel or 1) > self.phases:
            return 0.0 if sense.quantity in ("ac_voltage", "ac_current", "power") else math.nan
        ripple, steady = self._source.ripple(sense.at_s), behind.secondary(steady) if behind else steady
        volts, amperes = (steady.voltage_v or 0.0) * ripple, (steady.current_a or 0.0) * ripple
        phase_deg = steady.phase_deg + self._phase_wander.value(sense.at_s)
        factor = math.cos(math.radians(phase_deg))
        return {
            "ac_voltage": volts,
            "ac_current": amperes,
            "frequency": steady.frequency_hz,
            "phase": phase_deg,
            "power_factor": factor,
            "power": volts * amperes * factor * (1 if sense.channel else self.phases),
        }.get(sense.quantity, math.nan)
