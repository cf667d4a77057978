"""Supplies that approach their voltage along a ramp, under a current limit."""

from dataclasses import dataclass

from calbench_drivers.instrument import Instrument
from calbench_drivers.roles import Output


@dataclass(frozen=True)
class RampedOutput(Output):
    """A DC voltage, for which `current_a` is the limit."""

    ramp_v_per_s: float = 1000.0

    def __str__(self) -> str:
        return f"{(self.voltage_v or 0) / 1000:.8g} kV DC, limit {(self.current_a or 0) * 1000:.8g} mA"


class RampingSupply(Instrument):
    """A source that honours a `RampedOutput`, and whose `standby` ends with the output measured as dead."""
