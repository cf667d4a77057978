"""Readings for plots, in bounded memory: neighbours merge, and their extremes stay, so no spike is lost."""

from acquisition.store import Reader
from calbench.console.wire import Document

MOST_SAMPLES = 600

_READINGS = """SELECT time_us / 1e6, json_extract(body, '$.value'), json_extract(body, '$.name'),
    json_extract(body, '$.unit') FROM records WHERE id > ? AND id <= ? AND kind = 'reading' ORDER BY id"""

#: A value and its time, in this order so that samples compare by value.
_Sample = tuple[float, float]


class Trace:
    def __init__(self) -> None:
        self.count = 0
        self.latest: _Sample = (0.0, 0.0)
        self._width = 1
        #: The lowest and the highest of each `_width` readings.
        self._buckets: list[list[_Sample]] = []

    def add(self, time_s: float, value: float) -> None:
        self.latest = sample = (value, time_s)
        if self.count % self._width:
            bucket = self._buckets[-1]
            if sample < bucket[0]:
                bucket[0] = sample
            elif sample > bucket[1]:
                bucket[1] = sample
        else:
            if len(self._buckets) == MOST_SAMPLES // 2:
                pairs = zip(self._buckets[::2], self._buckets[1::2], strict=True)
                self._buckets = [[min(a[0], b[0]), max(a[1], b[1])] for a, b in pairs]
                self._width *= 2
            self._buckets.append([sample, sample])
        self.count += 1

    def samples(self) -> list[_Sample]:
        return sorted({sample for bucket in self._buckets for sample in bucket}, key=lambda x: x[1])


class Traces:
    def __init__(self) -> None:
        self._traces: dict[tuple[str, str], Trace] = {}

    def extend(self, reader: Reader, after: int, last: int) -> None:
        """Add the readings among these records."""
        for time_s, value, name, unit in list(reader.select(_READINGS, after, last)):
            if (trace := self._traces.get((name, unit))) is None:
                trace = self._traces[name, unit] = Trace()
            trace.add(time_s, value)

    def as_json(self) -> list[Document]:
        traces = []
        for (name, unit), trace in self._traces.items():
            values, times_s = zip(*trace.samples(), strict=True)
            heading = {"name": name, "unit": unit, "count": trace.count, "latest": trace.latest[0]}
            traces.append(heading | {"time_s": times_s, "value": values})
        return traces
