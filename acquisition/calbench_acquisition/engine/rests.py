"""Keeps each source within its duty cycle as the run goes, by what the run's records say it has done."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.heat_log import HeatLog
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure import duty_cycle
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.duty_cycle import RESERVE_S, HeatAccount, HotPeriod
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import RestsPlanned
from calbench_analysis.notices import Notice


class DutyCycleError(Exception):
    """A source has had its time. The cycle is worth another try, after a rest."""


class Rests:
    def __init__(
        self,
        blocks: Sequence[Block],
        session: LiveSession,
        writer: Writer,
        history: History,
        control: Control,
        log: HeatLog,
    ) -> None:
        self._blocks = {block.key: block for block in blocks}
        self._session = session
        self._writer = writer
        self._history = history
        self._control = control
        self._log = log
        #: The keys of the blocks that took so much longer than planned that they were cut off.
        self._overran: set[str] = set()
        #: None while the outputs are off, since that time does not count.
        self._cut_off_s: float | None = None

    def forecast(self) -> None:
        if any(map(_is_limited, self._blocks.values())):
            self._writer.record(RestsPlanned(0.0, self._added_s()))

    def rest_before(self, block: Block) -> None:
        """With the outputs off, wait until the block may start."""
        if not _is_limited(block):
            return
        session = self._session
        session.log_room()
        if cause := duty_cycle.refusal(block, self._history.room_c):
            raise StopError(cause)
        account, cycles, now_s = self._account(), self._cycles_left(block), self._writer.utc_s()
        planned_s = account.next_stretch(block, cycles, now_s).rest_s
        rest_s = account.next_stretch(block, cycles, now_s, in_full=block.key in self._overran).rest_s
        later_s = self._added_s()
        later_s[block.key] = max(0.0, later_s.get(block.key, 0.0) - planned_s)
        self._writer.record(RestsPlanned(rest_s, later_s))
        session.rest(rest_s, "the source rests for its duty cycle")

    @contextmanager
    def limiting(self, block: Block) -> Iterator[None]:
        """Any wait or prompt within raises `DutyCycleError` once the source has had its time."""

        def cut_off_when_due() -> None:
            if not self._session.outputs.is_live:  # as while the operator is asked to arm
                self._cut_off_s = None
            elif self._cut_off_s is None:
                self.has_time_for(block, 0.0)
            elif self._session.timer.now_s() >= self._cut_off_s:
                self._overran.add(block.key)
                raise DutyCycleError(Notice.of("source.duty_cycle_out"))

        if _is_limited(block):
            self.has_time_for(block, 0.0)
            self._control.guard = cut_off_when_due
        try:
            yield
        finally:
            self._control.guard = lambda: None
            if block.duties:
                self._keep()

    def has_time_for(self, block: Block, duration_s: float) -> bool:
        """Whether the source may stay on for so long."""
        if not _is_limited(block):
            return True
        longest_s = self._account().longest_s(block, self._writer.utc_s())
        self._cut_off_s = self._session.timer.now_s() + longest_s + RESERVE_S / 2
        self._keep()
        return duration_s <= longest_s

    def _cycles_left(self, block: Block) -> int:
        return self._history.cycles_to_do(block.key, block.point, block.cycles)

    def _added_s(self) -> dict[str, float]:
        to_do = ((block, self._cycles_left(block)) for block in self._blocks.values())
        return self._account().forecast(to_do, self._writer.utc_s())

    def _account(self) -> HeatAccount:
        self._writer.commit_news()
        others = self._log.of_others(self._history.started_s, self._writer.utc_s())
        return HeatAccount(self._history.room_c, [*others, *self._own_periods()])

    def _keep(self) -> None:
        self._log.keep(self._history.started_s, self._own_periods(), self._writer.utc_s())

    def _own_periods(self) -> Iterator[HotPeriod]:
        for period in self._history.on_periods.all:
            for duty in self._blocks[period.block].duties if period.block in self._blocks else ():
                if duty.role == period.role:
                    to_s = min(period.to_s, self._writer.utc_s())
                    yield HotPeriod(
                        duty.source, period.from_s, to_s, duty.on_s_per_hour(self._history.room_c)
                    )


def _is_limited(block: Block) -> bool:
    return any(duty.on_s_per_hour() < math.inf for duty in block.duties)
