"""A meter's memory: a rig knows only the present load, but an average still holds the one before."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from calbench_sim.world.rig import Rig, Sense

_MOST_CHANGES = 16

#: A quantity and its channel.
Signal = tuple[str, int | None]


class Window:
    """`signals` names those to remember at each change of the bench."""

    def __init__(self, rig: Rig, role: str, signals: Callable[[], Iterable[Signal]]) -> None:
        self._rig = rig
        self._role = role
        self._signals = signals
        #: When something changed, and the signals until then.
        self._past: deque[tuple[float, dict[Signal, float]]] = deque(maxlen=_MOST_CHANGES)
        rig.before_change.append(self._remember)

    def mean(self, signal: Signal, start_s: float, end_s: float, size: float | None = None) -> float:
        """Return the mean of the stretches that had a value, or NaN if the last has none.

        `size` is the range in use.
        """
        stretches = []
        for until_s, values in self._past:
            if (until_s := min(until_s, end_s)) > start_s:
                stretches.append((until_s - start_s, values.get(signal, math.nan)))
                start_s = until_s
        if end_s > start_s:
            present = self._rig.sensed(Sense(self._role, signal[0], (start_s + end_s) / 2, size, signal[1]))
            stretches.append((end_s - start_s, present))
        if len(stretches) == 1 or math.isnan(stretches[-1][1]):
            return stretches[-1][1]
        known = [(length_s, value) for length_s, value in stretches if not math.isnan(value)]
        return sum(length_s * value for length_s, value in known) / sum(length_s for length_s, _ in known)

    def _remember(self) -> None:
        rig, now_s = self._rig, self._rig.clock.monotonic_s()
        if not self._past or self._past[-1][0] < now_s:
            # Not `sensed`: this look is no reading, so no planted fault may be spent on it.
            senses = {x: Sense(self._role, x[0], now_s, None, x[1]) for x in self._signals()}
            self._past.append((now_s, {x: rig.indicate(sense) for x, sense in senses.items()}))
