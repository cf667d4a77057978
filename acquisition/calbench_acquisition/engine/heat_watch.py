"""Follows how long each source has been hot, and tells when one has had its time."""

import math
from collections.abc import Iterator

from calbench_acquisition.engine.heat_log import HeatLog
from calbench_acquisition.engine.outputs import Outputs
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.duty_cycle import RESERVE_S, HeatAccount, HotPeriod
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.history import History
from calbench_drivers.clock import Timer

#: How much of a source's heat the next run can miss, if this process dies.
_KEEP_EVERY_S = 5.0


class HeatWatch:
    """Counts the heat of the history's on-periods, for those whose block is in `blocks`."""

    def __init__(
        self, outputs: Outputs, timer: Timer, writer: Writer, history: History, log: HeatLog
    ) -> None:
        self.blocks: dict[str, Block] = {}
        self._outputs = outputs
        self._timer = timer
        self._writer = writer
        self._history = history
        self._log = log
        #: None while the outputs are off, since that time does not count.
        self._cut_off_s: float | None = None
        self._kept_s = -math.inf

    def account(self) -> HeatAccount:
        self._writer.commit_news()
        others = self._log.of_others(self._history.started_s, self._writer.utc_s())
        return HeatAccount(self._history.room_c, [*others, *self._own_periods()])

    def time_left_s(self, block: Block) -> float:
        """Return for how long the block may stay on from now, and count down to its cut-off afresh."""
        longest_s = self.account().longest_s(block, self._writer.utc_s())
        self._cut_off_s = self._timer.now_s() + longest_s + RESERVE_S / 2
        self.keep()
        return longest_s

    def has_run_out(self, block: Block) -> bool:
        """Return whether the block, which is the present one, must be cut off. Call it often."""
        if not self._outputs.is_live:  # as while the operator is asked to arm
            self._cut_off_s = None
        elif self._cut_off_s is None:
            self.time_left_s(block)
        elif self._timer.now_s() >= self._kept_s + _KEEP_EVERY_S:
            self.keep()
        return self._cut_off_s is not None and self._timer.now_s() >= self._cut_off_s

    def keep(self) -> None:
        """Enter the periods so far in the log, for other runs and scripts."""
        self._kept_s = self._timer.now_s()
        self._log.keep(self._history.started_s, self._own_periods(), self._writer.utc_s())

    def _own_periods(self) -> Iterator[HotPeriod]:
        for period in self._history.on_periods.all:
            for duty in self.blocks[period.block].duties if period.block in self.blocks else ():
                if duty.role == period.role:
                    to_s = min(period.to_s, self._writer.utc_s())
                    yield HotPeriod(
                        duty.source, period.from_s, to_s, duty.on_s_per_hour(self._history.room_c)
                    )
