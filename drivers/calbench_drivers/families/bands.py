"""A calibrator's table of ranges: what it can make at each level."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from calbench_drivers.sourcing import on_step


class Band(NamedTuple):
    """The levels from the band before up to `top`, in the function's unit. Pairs are (DC, AC)."""

    top: float
    lowest_hz: float
    highest_hz: float
    steps: tuple[float, float] | None = None
    #: A current's compliance in volts, or a voltage's most load in amperes.
    drives: tuple[float | None, float | None] = (None, None)
    least_ac: float = 0.0
    #: For a function that has no sign and no frequency, the least value that can be set.
    least: float = -math.inf
    #: What has narrowed it, as in " with lcomp: on".
    because: str = ""

    def step(self, frequency_hz: float) -> float | None:
        return self.steps[bool(frequency_hz)] if self.steps else None

    def drive(self, frequency_hz: float) -> float | None:
        return self.drives[bool(frequency_hz)]

    def refusal(self, level: float, unit: str, frequency_hz: float) -> str | None:
        if not abs(level) <= self.top:
            return f"{level:g} {unit} is beyond its limit of {self.top:g} {unit}"
        if level < self.least:
            return f"{level:g} {unit} is below its least value of {self.least:g} {unit}"
        if frequency_hz and level and level < self.least_ac:
            return f"{level:g} {unit} is below its least AC level of {self.least_ac:g} {unit}{self.because}"
        if frequency_hz and not self.lowest_hz <= frequency_hz <= self.highest_hz:
            return (
                f"at {level:g} {unit} its frequency range is {_hertz(self.lowest_hz)} to "
                f"{_hertz(self.highest_hz)}{self.because}, which leaves out {_hertz(frequency_hz)}"
            )
        return None

    def nearest_level(self, level: float, frequency_hz: float) -> float:
        size = min(abs(level), self.top)
        made = max(size, self.least_ac) if frequency_hz and level else math.copysign(size, level)
        return on_step(max(made, self.least), self.step(frequency_hz))


def band_of(bands: Sequence[Band], level: float) -> Band:
    """The last band stands for what is beyond them all."""
    return next((band for band in bands if abs(level) <= band.top), bands[-1])


def _hertz(frequency_hz: float) -> str:
    size, prefix = next((x for x in ((1e6, "M"), (1e3, "k")) if frequency_hz >= x[0]), (1, ""))
    return f"{frequency_hz / size:g} {prefix}Hz"
