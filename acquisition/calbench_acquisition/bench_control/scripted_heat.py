"""Keeps a script's source within its duty cycle. A script is not made to wait: it is refused, or stopped."""

import math

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench_control.guarded import GuardedBench
from calbench_acquisition.engine.heat_log import HeatLog, lasting_heat_log
from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.duty_cycle import HeatAccount, HotPeriod, with_duties
from calbench_drivers.roles import Output

_KEEP_EVERY_S = 5.0
#: A set point is refused unless it could stay on for so long.
_LEAST_ON_S = 30.0


class ScriptedHeat:
    def __init__(self, bench: Bench, guarded: GuardedBench, room_c: float) -> None:
        self._room_c = room_c
        self._bench, self._guarded, self._utc_s = bench, guarded, guarded.timer.clock.utc_s
        self._log = HeatLog() if bench.simulated else lasting_heat_log()
        self._began_s = self._kept_s = self._utc_s()
        self._periods: list[HotPeriod] = []
        #: By role, the period that is going on, and the time at which it must end.
        self._open: dict[str, tuple[HotPeriod, float]] = {}

    def refusal(self, role: str, output: Output) -> str | None:
        rest_s = self._account().next_stretch(self._block(role, output), 1, self._utc_s()).rest_s
        return (
            f"must rest for its duty cycle, {math.ceil(rest_s / 60)} min more, before {output}"
            if rest_s
            else None
        )

    def switching_on(self, role: str, output: Output) -> None:
        self._close(role)
        block, now_s = self._block(role, output), self._utc_s()
        for duty in block.duties:
            period = HotPeriod(duty.source, now_s, now_s, duty.on_s_per_hour())
            self._open[role] = period, now_s + self._account().longest_s(block, now_s)

    def follow(self) -> None:
        """Call it often. Raises `StopError` once a source that is on has had its time."""
        for role, (_, end_s) in list(self._open.items()):
            if not self._guarded.outputs.is_live:
                self._close(role)
            elif self._utc_s() >= end_s:
                self._guarded.control.stop(cause := f"the {role}'s duty cycle ran out", StopError)
                raise StopError(cause)
            elif self._utc_s() >= self._kept_s + _KEEP_EVERY_S:
                self._keep()

    def _close(self, role: str) -> None:
        if role in self._open:
            self._periods.append(self._open.pop(role)[0]._replace(to_s=self._utc_s()))
            self._keep()

    def _own(self) -> list[HotPeriod]:
        return [*self._periods, *(period._replace(to_s=self._utc_s()) for period, _ in self._open.values())]

    def _keep(self) -> None:
        self._kept_s = self._utc_s()
        self._log.keep(self._began_s, self._own(), self._kept_s)

    def _account(self) -> HeatAccount:
        return HeatAccount(periods=[*self._log.of_others(self._began_s, self._utc_s()), *self._own()])

    def _block(self, role: str, output: Output) -> Block:
        block = Block(
            None, "script", None, lambda _session: lambda _number: {}, 1, 0.0, _LEAST_ON_S, [(role, output)]
        )
        return with_duties(block, self._bench, self._room_c)
