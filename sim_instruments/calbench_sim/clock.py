"""Virtual time, which passes only when somebody waits."""

import math
import time

_REAL_POLL_S = 0.1


class VirtualClock:
    """Runs flat out, or at `speed` virtual seconds a second."""

    def __init__(self, speed: float | None = None, *, start_utc_s: float | None = None) -> None:
        self.poll_s = self.bus_poll_s = _REAL_POLL_S * speed if speed else math.inf
        self._speed = speed
        self._start_utc_s = time.time() if start_utc_s is None else start_utc_s
        self._now_s = 0.0
        self._real_due_s = time.monotonic()

    def monotonic_s(self) -> float:
        return self._now_s

    def utc_s(self) -> float:
        return self._start_utc_s + self._now_s

    def sleep(self, duration_s: float) -> None:
        self._now_s += duration_s
        if self._speed:
            real_s = time.monotonic()
            # Computing time counts towards the pace, but a long stall is not made up in a rush.
            self._real_due_s = max(self._real_due_s, real_s - _REAL_POLL_S) + duration_s / self._speed
            time.sleep(max(0.0, self._real_due_s - real_s))


class FastClock:
    """The clock of served instruments, which runs by itself at `speed` times real time."""

    bus_poll_s = _REAL_POLL_S

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.poll_s = _REAL_POLL_S * speed
        self._start_utc_s = time.time()
        self._start_s = time.monotonic()

    def monotonic_s(self) -> float:
        return (time.monotonic() - self._start_s) * self.speed

    def utc_s(self) -> float:
        return self._start_utc_s + self.monotonic_s()

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s / self.speed)
