"""Time, as drivers and engine see it. A simulated bench hands in a virtual clock of the same shape."""

import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    @property
    def poll_s(self) -> float:
        """How long a wait may go on before a stop request must be looked for."""

    @property
    def bus_poll_s(self) -> float:
        """The same for a wait on the bus, in the seconds that its VISA library counts."""

    def monotonic_s(self) -> float: ...

    def utc_s(self) -> float:
        """Seconds since 1970, for stamps only."""

    def sleep(self, duration_s: float) -> None: ...


class SystemClock:
    """The computer's time. For a served simulator it runs `speed` times as fast, and may begin ahead."""

    bus_poll_s = 0.2

    def __init__(self, speed: float = 1.0, ahead_s: float = 0.0) -> None:
        self.poll_s = self.bus_poll_s * speed
        self._speed, self._ahead_s, self._start_s = speed, ahead_s, time.monotonic()

    def monotonic_s(self) -> float:
        return time.monotonic() * self._speed

    def utc_s(self) -> float:
        return time.time() + self._ahead_s + (self._speed - 1) * (time.monotonic() - self._start_s)

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s / self._speed)


class Timer:
    """Waiting that can be interrupted: `checkpoint` runs between slices, and raises to stop the wait."""

    def __init__(self, clock: Clock, checkpoint: Callable[[], None] = lambda: None) -> None:
        self.clock = clock
        self.checkpoint = checkpoint

    def now_s(self) -> float:
        return self.clock.monotonic_s()

    def sleep(self, duration_s: float) -> None:
        end_s = self.now_s() + duration_s
        self.checkpoint()
        while (left_s := end_s - self.now_s()) > 1e-6:
            self.clock.sleep(min(left_s, self.clock.poll_s))
            self.checkpoint()

    def wait_for(self, condition: Callable[[], bool], timeout_s: float, interval_s: float = 0.1) -> bool:
        """Whether `condition` came true in time."""
        end_s = self.now_s() + timeout_s
        while True:
            # Judged before the look, so that a stall of this computer cannot fail a good instrument.
            is_last_look = self.now_s() >= end_s
            if condition():
                return True
            if is_last_look:
                return False
            self.sleep(interval_s)
