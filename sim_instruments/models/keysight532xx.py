"""Keysight 53220A / 53230A: phase samples with jitter, their wrap-around and the time-out marker."""

import math
from typing import ClassVar

from sim_instruments.instrument import SimInstrument
from sim_instruments.rig import Sense

_JITTER_DEG = 0.0012
_SAMPLE_S = 0.038
_NO_READING = 9.91e37


class Keysight532xx(SimInstrument):
    family = "keysight532xx"
    models: ClassVar = {"keysight-53230a": "53230A", "keysight-53220a": "53220A"}

    _function = "frequency"

    def power_on(self) -> None:
        super().power_on()
        self._function = "frequency"

    def do_reset(self) -> None:
        self.settings.reset(keep=("timeout_s",))
        self._function = "frequency"

    def do_configure_phase(self) -> None:
        self._function = "phase"
        # Auto-level comes back on, and finds a threshold near the zero crossing but not on it.
        self.settings["level_1"] = self.settings["level_2"] = 0.01

    def do_filter_1(self) -> str:
        return "1" if self.settings["filter_1"] == "ON" else "0"

    def do_filter_2(self) -> str:
        return "1" if self.settings["filter_2"] == "ON" else "0"

    def do_read(self) -> str:
        if self._function == "frequency":
            return _number(50.0)
        return ",".join(_number(self._phase_sample_deg()) for _ in range(self.settings["samples"]))

    def _phase_sample_deg(self) -> float:
        degrees = self.rig.indicate(Sense(self.role, "phase", self.work(_SAMPLE_S)))
        if math.isnan(degrees):
            self.work(self.settings["timeout_s"])
            return _NO_READING
        degrees += self.noise.gauss(0, _JITTER_DEG) + math.degrees(math.asin(self.settings["level_2"] / 5))
        return degrees % 360 if self.settings["phase_format"] == "POS" else (degrees + 180) % 360 - 180


def _number(value: float) -> str:
    mantissa, exponent = f"{value:+.14E}".split("E")
    return f"{mantissa}E{int(exponent):+04d}"


BEHAVIOUR = Keysight532xx
