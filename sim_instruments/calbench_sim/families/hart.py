"""What the Fluke 1529 and 1620A share: samples on their own schedule, each flagged as new once."""

import math
from abc import ABC, abstractmethod
from datetime import UTC, datetime, timedelta
from typing import ClassVar, NamedTuple

from calbench_sim.instrument import SimInstrument

_OWN_CLOCK_STARTS = datetime(2020, 1, 1, 8, tzinfo=UTC)


class ProbeSample(NamedTuple):
    is_new: bool
    values: tuple[float, ...]
    taken: datetime


class SamplingReadout(SimInstrument, ABC):
    address = "ASRL{n}::INSTR"
    reply_ending = "\r"
    period_s: ClassVar[int]

    def power_on(self) -> None:
        super().power_on()
        self._last_read: dict[int, ProbeSample] = {}

    @abstractmethod
    def measure(self, channel: int, at_s: float) -> tuple[float, ...]: ...

    def sample(self, channel: int) -> ProbeSample:
        at_s = self.period_s * math.floor(self.now_s / self.period_s)
        taken, last = _OWN_CLOCK_STARTS + timedelta(seconds=at_s), self._last_read.get(channel)
        if last and last.taken == taken:
            return last._replace(is_new=False)
        self._last_read[channel] = ProbeSample(True, self.measure(channel, at_s), taken)
        return self._last_read[channel]
