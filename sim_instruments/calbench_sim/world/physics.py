"""Small pieces of physics that rigs share."""

import math
import random
from collections.abc import Mapping
from typing import Any


class Lag:
    """A first-order response, such as a temperature, to a target that changes in steps."""

    def __init__(self, time_constant_s: float, value: float = 0.0) -> None:
        self._time_constant_s = time_constant_s
        #: (from when, the value then, the target)
        self._steps = [(0.0, value, value)]

    def aim(self, target: float, at_s: float) -> None:
        """Approach `target` from `at_s` on, which may lie ahead. Later plans are dropped."""
        earlier = [step for step in self._steps[-3:] if step[0] <= at_s]
        self._steps = [*earlier, (at_s, self.value(at_s), target)]

    def value(self, at_s: float) -> float:
        since_s, start, target = next((s for s in reversed(self._steps) if s[0] <= at_s), self._steps[0])
        return target + (start - target) * math.exp(-max(0.0, at_s - since_s) / self._time_constant_s)


class Wander:
    """Smooth noise as a function of time, so that meters reading at once see the same value."""

    def __init__(self, rng: random.Random, rms: float, shortest_s: float, longest_s: float) -> None:
        periods_s = [shortest_s * (longest_s / shortest_s) ** rng.random() for _ in range(4)]
        self._waves = [(math.tau / period_s, rng.uniform(0, math.tau)) for period_s in periods_s]
        self._amplitude = rms / math.sqrt(2)

    def value(self, at_s: float) -> float:
        return self._amplitude * sum(math.sin(speed * at_s + start) for speed, start in self._waves)


def draw_error(rng: random.Random, certificate: Mapping[str, Any]) -> float:
    """One true error from a certificate's `limit`, `u`, or `U` and `k`, and from its `drift` since."""
    error = _draw(rng, certificate)
    return error + _draw(rng, drift) if (drift := certificate.get("drift")) else error


def _draw(rng: random.Random, certificate: Mapping[str, Any]) -> float:
    limit, shape = certificate.get("limit"), certificate.get("distribution")
    if limit is not None:
        return float(limit) * _bounded(rng, shape or "rectangular")
    u = float(certificate["u"] if certificate.get("u") is not None else certificate["U"] / certificate["k"])
    if shape in (None, "normal"):
        return rng.gauss(0, u)
    if shape == "t":
        return rng.gauss(0, u) / math.sqrt(rng.gammavariate(certificate["dof"] / 2, 2) / certificate["dof"])
    variance = {"rectangular": 1 / 3, "triangular": 1 / 6, "arcsine": 1 / 2}[shape]
    return u / math.sqrt(variance) * _bounded(rng, shape)


def _bounded(rng: random.Random, shape: str) -> float:
    if shape == "triangular":
        return rng.random() - rng.random()
    if shape == "arcsine":
        return math.sin(rng.uniform(0, math.tau))
    return rng.uniform(-1, 1)
