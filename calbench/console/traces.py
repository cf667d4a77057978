"""Readings for plots, in bounded memory: neighbours merge, and their extremes stay, so no spike is lost."""

from calbench.console.wire import Document
from calbench_acquisition.store import queries
from calbench_acquisition.store.database import Reader

MOST_POINTS = 600
LARGEST_SAMPLE = 4000
_SAMPLED_TOGETHER = 40

_AT_ONCE = 10_000

#: A value and its time, in this order so that points compare by value.
_Point = tuple[float, float]


def sample_of(numbers: list[int]) -> list[int]:
    """Choose the readings for a first look.

    They come in stretches, since every n-th reading could always be of the same meter.
    """
    stretches, last = LARGEST_SAMPLE // _SAMPLED_TOGETHER, len(numbers) - _SAMPLED_TOGETHER
    firsts = (last * n // (stretches - 1) for n in range(stretches))
    return [number for first in firsts for number in numbers[first : first + _SAMPLED_TOGETHER]]


class Trace:
    def __init__(self) -> None:
        self.count = 0
        self.latest: _Point = (0.0, 0.0)
        self._width = 1
        #: The lowest and the highest of each `_width` readings.
        self._buckets: list[list[_Point]] = []

    def add(self, time_s: float, value: float) -> None:
        self.latest = point = (value, time_s)
        if self.count % self._width:
            bucket = self._buckets[-1]
            if point < bucket[0]:
                bucket[0] = point
            elif point > bucket[1]:
                bucket[1] = point
        else:
            if len(self._buckets) == MOST_POINTS // 2:
                pairs = zip(self._buckets[::2], self._buckets[1::2], strict=True)
                self._buckets = [[min(a[0], b[0]), max(a[1], b[1])] for a, b in pairs]
                self._width *= 2
            self._buckets.append([point, point])
        self.count += 1

    def points(self) -> list[_Point]:
        return sorted({point for bucket in self._buckets for point in bucket}, key=lambda x: x[1])


class Traces:
    def __init__(self) -> None:
        self.count = 0
        self._traces: dict[tuple[str, str], Trace] = {}

    def extend(self, reader: Reader, numbers: list[int]) -> None:
        """Add the readings whose records have these numbers."""
        for first in range(0, len(numbers), _AT_ONCE):
            for value, name, unit, time_s in queries.reading_values(
                reader, numbers[first : first + _AT_ONCE]
            ):
                if (trace := self._traces.get((name, unit))) is None:
                    trace = self._traces[name, unit] = Trace()
                trace.add(time_s, value)
                self.count += 1

    def as_json(self) -> list[Document]:
        traces = []
        for (name, unit), trace in self._traces.items():
            values, times_s = zip(*trace.points(), strict=True)
            heading = {"name": name, "unit": unit, "count": trace.count, "latest": trace.latest[0]}
            traces.append(heading | {"time_s": times_s, "value": values})
        return traces
