"""Fluke 1502A / 1504: the echo, and a reading that is renewed once a second whether asked for or not."""

import math
from typing import ClassVar

from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Sense

_NOISE_K = 0.002


class Fluke150x(SimInstrument):
    family = "fluke150x"
    models: ClassVar = {"fluke-1502a": "1502A", "fluke-1504": "1504"}
    address = "ASRL{n}::INSTR"
    reply_ending = "\r\n"

    _latest = (-1, 0.0)

    def receive(self, message: str) -> None:
        if self.settings["duplex"] == "F":
            self.reply(message.strip())
        super().receive(message)

    def do_temperature(self) -> str:
        second = math.floor(self.now_s)
        if second != self._latest[0]:
            celsius = self.rig.indicate(Sense(self.role, "temperature", second)) + self.noise.gauss(
                0, _NOISE_K
            )
            self._latest = (second, celsius)
        celsius, unit = self._latest[1], self.settings["unit"]
        shown = {"C": celsius, "K": celsius + 273.15, "F": celsius * 1.8 + 32}[unit]
        return f"t: {'........' if math.isnan(shown) else format(shown, '8.3f')} {unit}"


BEHAVIOUR = Fluke150x
