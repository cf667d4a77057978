"""Keysight 34420A: integration time, noise and overload."""

import math
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

_MAINS_HZ = 50.0


class Keysight34420a(SimInstrument):
    family = "keysight34420a"
    models: ClassVar = {"keysight-34420a": "34420A"}

    def do_filter(self) -> str:
        return "1" if self.settings["filter"] == "ON" else "0"

    def do_autorange(self) -> str:
        return "1" if self.settings["autorange"] == "ON" else "0"

    def do_read(self) -> str:
        nplc, range_v = self.settings["nplc"], self.settings["range_v"]
        at_s = self.work(2 * nplc / _MAINS_HZ)
        noise_v = (15e-9 + 0.5e-6 * range_v) / math.sqrt(nplc)
        volts = self.rig.indicate(Sense(self.role, "dc_voltage", at_s, range_v)) + self.noise.gauss(
            0, noise_v
        )
        return f"{volts if abs(volts) <= 1.2 * range_v else 9.9e37:+.8E}"


BEHAVIOUR = Keysight34420a
