"""ZERA COM5003 / MT310s2: values that come at the end of each interval, and the overload flag."""

import math
from typing import ClassVar

from sim_instruments.instrument import SimInstrument
from sim_instruments.rig import Sense

_NOISE_AT_1_S = 6e-6
_OVERLOAD = 1.25


class Zera(SimInstrument):
    family = "zera"
    models: ClassVar = {"zera-com5003": "COM5003", "zera-mt310s2": "MT310s2"}
    address = "TCPIP0::127.0.0.1::{n}::SOCKET"
    separators = r"[|\n]"
    syntax_error = "-100,Command error"

    def do_voltage(self) -> str:
        return f"RMS1:UL1:[V]:{self._rms('ac_voltage', 'voltage_range'):.8g};"

    def do_current(self) -> str:
        return f"RMS1:IL1:[A]:{self._rms('ac_current', 'current_range'):.8g};"

    def _rms(self, quantity: str, range_setting: str) -> float:
        interval_s = self.settings["rms_interval_s"]
        name = self.settings[range_setting]
        size = float(name.rstrip("MVA")) * (1e-3 if name.endswith("MA") else 1)
        level = self.rig.indicate(Sense(self.role, quantity, self._await_interval(interval_s), size))
        if level > _OVERLOAD * size:
            self.settings["overload"] = 1
            return _OVERLOAD * size
        return level * (1 + self.noise.gauss(0, _NOISE_AT_1_S / math.sqrt(interval_s)))

    def _await_interval(self, interval_s: float) -> float:
        """Intervals run on their own schedule. Returns the middle of the one that ends next."""
        end_s = (math.floor(self.now_s / interval_s + 1e-9) + 1) * interval_s
        self.work(end_s - self.now_s)
        return end_s - interval_s / 2


BEHAVIOUR = Zera
