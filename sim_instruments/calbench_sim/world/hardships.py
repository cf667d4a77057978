"""Ways in which a bench can be worse than the usual one. Each bench draws its own sizes from wide spans."""

import math
import random
from collections.abc import Callable, Iterable
from enum import StrEnum

from calbench_sim.world.physics import Lag


class Hardship(StrEnum):
    #: Every time constant is longer.
    SLOW = "slow"
    #: All noise is larger.
    NOISY = "noisy"
    #: Sources and converters drift, and the item warms up.
    DRIFTING = "drifting"
    #: Sources and converters have a second, slow time constant.
    TAIL = "tail"
    #: All that has white noise has 1/f noise too.
    FLICKER = "flicker"


#: From a single junction's 2.5 s to the 10 s of a heavy multijunction converter.
_SLOWNESS = (1.5, 4.0)
_NOISINESS = (2.0, 10.0)
_DRIFTINESS = (3.0, 10.0)
#: Supports, cold junctions and resistors follow their heat in tens of seconds to minutes.
_TAIL_S = (15.0, 200.0)
#: An input stage or a current transformer under load.
_WARMING_S = (30.0, 300.0)
#: So many readings can be averaged before the Allan deviation meets its floor.
_READINGS_TO_FLOOR = (1.0, 30.0)
#: One wave in each octave, from 2 s to over an hour.
_SHORTEST_PERIOD_S, _OCTAVES = 2.0, 11


class Tail:
    """What is still missing, as a share of the level, of a response that takes a long time to arrive."""

    def __init__(self, size: float = 0.0, time_constant_s: float = 1.0) -> None:
        self.size = size
        self._time_constant_s = time_constant_s
        self._arrived = Lag(time_constant_s)

    def aim(self, level: float, at_s: float) -> None:
        if self.size:
            self._arrived.aim(level, at_s)

    def missing(self, at_s: float, level: float = 1.0) -> float:
        return self.size * (level - self._arrived.value(at_s)) if self.size else 0.0

    def after(self, elapsed_s: float) -> float:
        """Return what is left of a tail that every change starts afresh."""
        return self.size * math.exp(-elapsed_s / self._time_constant_s)


class Hardships:
    """The ways in which a bench is worse than usual.

    With none chosen, every factor is 1 and every size is 0.
    """

    def __init__(
        self, chosen: Iterable[str], hidden: Callable[[str], random.Random], now_s: Callable[[], float]
    ) -> None:
        self._chosen = frozenset(map(Hardship, chosen))
        self._hidden = hidden
        self._now_s = now_s
        self.slowness = self._factor(Hardship.SLOW, _SLOWNESS)
        self.noisiness = self._factor(Hardship.NOISY, _NOISINESS)
        self.driftiness = self._factor(Hardship.DRIFTING, _DRIFTINESS)

    def drift_per_s(self, name: str, usual_per_s: float) -> float:
        """Return the drift of something whose drift the usual bench leaves out."""
        if Hardship.DRIFTING not in self._chosen:
            return 0.0
        return self._hidden(f"drift of {name}").gauss(0, usual_per_s * self.driftiness)

    def tail(self, name: str, sizes: tuple[float, float]) -> Tail:
        return self._tail(Hardship.TAIL, f"tail of {name}", sizes, _TAIL_S)

    def warming(self, name: str, usual_error: float) -> Tail:
        """An item that starts off its final error, by up to half of what such errors usually are."""
        sizes = (usual_error / 10, usual_error / 2)
        return self._tail(Hardship.DRIFTING, f"warming of {name}", sizes, _WARMING_S)

    def noise(self, seed: str) -> random.Random:
        if not self._chosen & {Hardship.NOISY, Hardship.FLICKER}:
            return random.Random(seed)
        return _Noise(seed, self.noisiness, self.flicker(seed), self._now_s)

    def flicker(self, seed: str) -> Callable[[float], float]:
        """Return 1/f noise as a function of time, in units of one reading's white noise."""
        if Hardship.FLICKER not in self._chosen:
            return lambda _at_s: 0.0
        rng = random.Random(f"{seed}/flicker")
        floor = 1 / math.sqrt(_between(self._hidden("flicker"), _READINGS_TO_FLOOR))
        # With S(f) = h/f, an octave holds h·ln 2, which is half of the Allan variance 2·h·ln 2.
        rms = floor / math.sqrt(2)
        waves = [
            (
                math.hypot(rng.gauss(0, rms), rng.gauss(0, rms)),
                math.tau / (_SHORTEST_PERIOD_S * 2 ** (octave + rng.random())),
                rng.uniform(0, math.tau),
            )
            for octave in range(_OCTAVES)
        ]
        return lambda at_s: sum(size * math.sin(speed * at_s + start) for size, speed, start in waves)

    def _factor(self, hardship: Hardship, span: tuple[float, float]) -> float:
        return _between(self._hidden(hardship), span) if hardship in self._chosen else 1.0

    def _tail(
        self, hardship: Hardship, name: str, sizes: tuple[float, float], times_s: tuple[float, float]
    ) -> Tail:
        if hardship not in self._chosen:
            return Tail()
        rng = self._hidden(name)
        return Tail(rng.choice((-1, 1)) * _between(rng, sizes), _between(rng, times_s))


class _Noise(random.Random):
    def __init__(
        self, seed: str, factor: float, flicker: Callable[[float], float], now_s: Callable[[], float]
    ) -> None:
        super().__init__(seed)
        self._factor, self._flicker, self._now_s = factor, flicker, now_s

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return mu + sigma * self._factor * (super().gauss(0, 1) + self._flicker(self._now_s()))


def _between(rng: random.Random, span: tuple[float, float]) -> float:
    """Evenly on a logarithmic scale."""
    return math.exp(rng.uniform(*map(math.log, span)))
