"""What multimeters share: one conversion, with its time, noise, resolution and overload."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.functions import FUNCTIONS
from calbench_sim.world.rig import Sense


class Conversion(NamedTuple):
    quantity: str
    size: float
    full_scale: float
    duration_s: float
    #: Both as shares of the range.
    noise: float
    step: float
    wires: int | None = None
    terminals: str | None = None


class SimMultimeter(SimInstrument):
    def look(self, quantity: str, at_s: float, size: float | None = None, **where: Any) -> float:
        usual = "amps" if FUNCTIONS[quantity].of == "current" else "volts"
        where["terminals"] = where.get("terminals") or usual
        return self.rig.sensed(Sense(self.role, quantity, at_s, size, **where))

    def convert(self, how: Conversion, gain: float = 1.0, offset: float = 0.0) -> float:
        """Return one reading, which is infinite beyond full scale.

        `gain` and `offset` are what the settings add to the rig's errors.
        """
        value = self.look(
            how.quantity, self.work(how.duration_s), how.size, wires=how.wires, terminals=how.terminals
        )
        value = value * gain + offset + self.noise.gauss(0, how.noise * how.size)
        if not abs(value) <= how.full_scale:
            return math.copysign(math.inf, value)
        step = how.step * how.size
        return round((abs(value) if FUNCTIONS[how.quantity].is_ac else value) / step) * step

    def count_hz(self, duration_s: float, noise: float) -> float:
        """0 without a signal."""
        hertz = self.look("frequency", self.work(duration_s))
        return hertz * (1 + self.noise.gauss(0, noise)) if hertz > 0 else 0.0

    def keep_silent(self) -> str | None:
        """Drop even the canned reply. A `do_x` returns this where its query gets no reply."""
        self._canned = None
        return None

    def signal_hz(self) -> float:
        """Return the frequency of whatever is live, or NaN if nothing alternates."""
        return next((x.frequency_hz for x in self.rig.drives.values() if x.frequency_hz), math.nan)


def range_holding(sizes: Sequence[float], magnitude: float, full_scale: float) -> float | None:
    return next((size for size in sizes if magnitude <= size * full_scale * (1 + 1e-9)), None)


def number_in(text: str) -> float:
    """Return the number in a text, or else NaN, which fits no range."""
    try:
        return float(text)
    except ValueError:
        return math.nan
