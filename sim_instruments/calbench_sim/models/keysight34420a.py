"""Keysight 34420A: integration time, noise, resolution, its moving average, and overload."""

import math
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

_MAINS_HZ = 50.0
_FILTER_LENGTH, _STEP_OF_RANGE = 50, 1e-7


class Keysight34420a(SimInstrument):
    family = "keysight34420a"
    models: ClassVar = {"keysight-34420a": "34420A"}

    left_settings: ClassVar = {"filter": "ON", "terminals": "FRON2", "samples": 3, "nplc": 0.2}

    #: What its digital filter holds. It advances only when triggered.
    _filtered_v: tuple[float, ...] = ()

    def do_filter(self) -> str:
        return "1" if self.settings["filter"] == "ON" else "0"

    def do_autorange(self) -> str:
        return "1" if self.settings["autorange"] == "ON" else "0"

    def do_read(self) -> str:
        return ",".join(self._reading() for _ in range(self.settings["samples"]))

    def _reading(self) -> str:
        nplc, range_v = self.settings["nplc"], self.settings["range_v"]
        at_s = self.work(2 * nplc / _MAINS_HZ)
        noise_v = (15e-9 + 0.5e-6 * range_v) / math.sqrt(nplc)
        volts = self.rig.sensed(Sense(self.role, "dc_voltage", at_s, range_v)) + self.noise.gauss(0, noise_v)
        if self.settings["terminals"] != "FRON1":
            volts = self.noise.gauss(0, noise_v)
        if not abs(volts) <= 1.2 * range_v:
            return f"{9.9e37:+.8E}"
        self._filtered_v = (
            (*self._filtered_v[-_FILTER_LENGTH + 1 :], volts) if self.settings["filter"] == "ON" else (volts,)
        )
        step_v = _STEP_OF_RANGE * range_v
        return f"{round(sum(self._filtered_v) / len(self._filtered_v) / step_v) * step_v:+.8E}"


BEHAVIOUR = Keysight34420a
