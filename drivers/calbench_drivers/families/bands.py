"""A calibrator's table of ranges: what it can make at each level."""

from collections.abc import Sequence
from typing import NamedTuple


class Band(NamedTuple):
    """The levels from the band before up to `top`, in volts or amperes. Pairs are (DC, AC)."""

    top: float
    lowest_hz: float
    highest_hz: float
    steps: tuple[float, float] | None = None
    #: A current's compliance in volts, or a voltage's most load in amperes.
    drives: tuple[float | None, float | None] = (None, None)

    def step(self, frequency_hz: float) -> float | None:
        return self.steps[bool(frequency_hz)] if self.steps else None

    def drive(self, frequency_hz: float) -> float | None:
        return self.drives[bool(frequency_hz)]

    def refusal(self, level: float, unit: str, frequency_hz: float) -> str | None:
        if not frequency_hz or self.lowest_hz <= frequency_hz <= self.highest_hz:
            return None
        return (
            f"at {level:g} {unit} its frequency range is {hertz(self.lowest_hz)} to "
            f"{hertz(self.highest_hz)}, which leaves out {hertz(frequency_hz)}"
        )


def band_of(bands: Sequence[Band], level: float) -> Band:
    """The last band stands for what is beyond them all."""
    return next((band for band in bands if abs(level) <= band.top), bands[-1])


def hertz(frequency_hz: float) -> str:
    size, prefix = next((x for x in ((1e6, "M"), (1e3, "k")) if frequency_hz >= x[0]), (1, ""))
    return f"{frequency_hz / size:g} {prefix}Hz"
