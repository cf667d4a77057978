"""Supplies that approach their voltage along a ramp, under a current limit."""

from collections.abc import Iterable
from dataclasses import dataclass

from calbench_drivers.instrument import Instrument
from calbench_drivers.roles import Channel, Output

USUAL_RAMP_V_PER_S = 1000.0


@dataclass(frozen=True, init=False)
class RampedOutput(Output):
    """A DC voltage, whose current is the limit."""

    ramp_v_per_s: float

    def __init__(
        self,
        voltage_v: float | None = None,
        current_a: float | None = None,
        ramp_v_per_s: float = USUAL_RAMP_V_PER_S,
        *,
        channels: Iterable[Channel] = (),
    ) -> None:
        super().__init__(voltage_v, current_a, channels=channels)
        object.__setattr__(self, "ramp_v_per_s", ramp_v_per_s)

    def __str__(self) -> str:
        return f"{(self.voltage_v or 0) / 1000:.8g} kV DC, limit {(self.current_a or 0) * 1000:.8g} mA"


class RampingSupply(Instrument):
    """A source that honours a `RampedOutput`, and whose `standby` ends with the output measured as dead."""
