"""Fluke 1502A / 1504: the echo, unprompted readings, and a filtered value that is renewed once a second."""

import math
import time
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

_NOISE_K = 0.002


class Fluke150x(SimInstrument):
    family = "fluke150x"
    models: ClassVar = {"fluke-1502a": "1502A", "fluke-1504": "1504"}
    address = "ASRL{n}::INSTR"
    reply_ending = ""
    left_settings: ClassVar = {"unit": "F", "stamp": "ON", "filter_s": 60, "period_s": 5, "linefeed": "OF"}

    #: The second of its last sample, and what it then showed.
    _latest = (-1, math.nan)
    _printed_s = -math.inf

    def receive(self, message: str) -> None:
        if 0 < self.settings["period_s"] <= self.now_s - self._printed_s:
            self._printed_s = self.now_s
            self.reply(self.do_temperature())
        if self.settings["duplex"] == "F":
            self.reply(message.strip())
        super().receive(message)

    def reply(self, text: str) -> None:
        super().reply(text + ("\r\n" if self.settings["linefeed"] == "ON" else "\r"))

    def do_temperature(self) -> str:
        second, (last_second, last_c) = math.floor(self.now_s), self._latest
        if second != last_second:
            celsius = self.rig.sensed(Sense(self.role, "temperature", second))
            celsius += self.noise.gauss(0, _NOISE_K)
            if (filter_s := self.settings["filter_s"]) and not math.isnan(last_c):
                celsius += (last_c - celsius) * math.exp((last_second - second) / filter_s)
            self._latest = (second, celsius)
        celsius, unit = self._latest[1], self.settings["unit"]
        shown = {"C": celsius, "K": celsius + 273.15, "F": celsius * 1.8 + 32}[unit]
        stamp = time.strftime(" %H:%M:%S", time.gmtime(second)) if self.settings["stamp"] == "ON" else ""
        return f"t: {'........' if math.isnan(shown) else format(shown, '8.3f')} {unit}{stamp}"


BEHAVIOUR = Fluke150x
