"""Fluke 1529: four channels, each sampled once a second."""

import math
from typing import ClassVar

from calbench_sim.families.hart import SamplingReadout
from calbench_sim.world.rig import Sense

_NOISE_K = 0.0005


class Fluke1529(SamplingReadout):
    family = "fluke1529"
    models: ClassVar = {"fluke-1529": "1529"}
    period_s = 1

    def measure(self, channel: int, at_s: float) -> tuple[float, ...]:
        celsius = self.rig.sensed(Sense(self.role, "temperature", at_s, None, channel))
        return (celsius + self.noise.gauss(0, _NOISE_K),)

    def do_latest(self, channel: str) -> str:
        is_new, (celsius,), taken = self.sample(int(channel))
        shown = "......" if math.isnan(celsius) else f"{celsius:.4f}"
        if self.settings["long_reply"] == "OFF":
            return shown
        stamp = (taken.hour, taken.minute, taken.second, taken.year, taken.month, taken.day)
        return f"{is_new:d},{channel},{shown},C,{','.join(map(str, stamp))}"


BEHAVIOUR = Fluke1529
