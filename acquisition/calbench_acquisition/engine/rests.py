"""Keeps each source within its duty cycle as the run goes, by what the run's records say it has done."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.heat_log import HeatLog
from calbench_acquisition.engine.heat_watch import HeatWatch
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure import duty_cycle
from calbench_acquisition.procedure.blocks import Block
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
        self._heat = HeatWatch(session.outputs, session.timer, writer, history, log)
        self._heat.blocks = self._blocks
        #: The keys of the blocks that took so much longer than planned that they were cut off.
        self._overran: set[str] = set()

    def forecast(self) -> None:
        if any(map(_is_limited, self._blocks.values())):
            self._writer.record(RestsPlanned(0.0, self._added_s()))

    def rest_before(self, block: Block) -> None:
        """Wait, with the outputs off, until the block may start."""
        if not _is_limited(block):
            return
        session = self._session
        session.log_room()
        if cause := duty_cycle.refusal(block, self._history.room_c):
            raise StopError(cause)
        account, cycles, now_s = self._heat.account(), self._cycles_left(block), self._writer.utc_s()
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
            if self._heat.has_run_out(block):
                self._overran.add(block.key)
                raise DutyCycleError(Notice.of("source.duty_cycle_out"))

        if _is_limited(block):
            self._heat.time_left_s(block)
            self._control.guard = cut_off_when_due
        try:
            yield
        finally:
            self._control.guard = lambda: None
            if block.duties:
                self._heat.keep()

    def has_time_for(self, block: Block, duration_s: float) -> bool:
        """Return whether the source may stay on for so long."""
        return not _is_limited(block) or duration_s <= self._heat.time_left_s(block)

    def _cycles_left(self, block: Block) -> int:
        return self._history.cycles_to_do(block.key, block.point, block.cycles)

    def _added_s(self) -> dict[str, float]:
        to_do = ((block, self._cycles_left(block)) for block in self._blocks.values())
        return self._heat.account().forecast(to_do, self._writer.utc_s())


def _is_limited(block: Block) -> bool:
    return any(duty.on_s_per_hour() < math.inf for duty in block.duties)
