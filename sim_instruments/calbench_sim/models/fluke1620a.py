"""Fluke 1620A: the rig's room, sampled every two seconds."""

from typing import ClassVar

from calbench_sim.families.hart import SamplingReadout

_NOISE_K, _NOISE_PERCENT = 0.005, 0.05


class Fluke1620a(SamplingReadout):
    family = "fluke1620a"
    models: ClassVar = {"fluke-1620a": "1620"}
    period_s = 2
    left_settings: ClassVar = {"unit": "F"}

    def measure(self, channel: int, at_s: float) -> tuple[float, ...]:
        celsius, percent = self.rig.room(at_s)
        return celsius + self.noise.gauss(0, _NOISE_K), percent + self.noise.gauss(0, _NOISE_PERCENT)

    def do_status_byte(self) -> str:
        return "4" if self.errors else "0"

    def do_latest(self, channel: str) -> str:
        is_new, (celsius, percent), taken = self.sample(int(channel))
        unit = self.settings["unit"]
        shown = celsius * 1.8 + 32 if unit == "F" else celsius
        if not self.settings["long_reply"]:
            return f"{shown:.3f},{percent:.2f}"
        stamp = ",".join(map(str, taken.timetuple()[:6]))
        return f"{is_new:d},{channel},{shown:.3f},{unit},{percent:.2f},%,{stamp}"


BEHAVIOUR = Fluke1620a
