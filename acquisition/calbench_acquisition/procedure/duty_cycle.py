"""Rests for a source that may give a high current for only part of each hour.

A block is on from its start to its last cycle, and counts at its worst set point throughout. It may be
broken between cycles. After the rest it starts again, since whatever it had warmed up has cooled.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Block, HeatingLoad
from calbench_drivers.roles import Output

HOUR_S = 3600.0
#: Where neither the job nor a thermometer says otherwise.
USUAL_ROOM_C = 23.0
#: Left unplanned in each hour, for switching and for a room that warms up a little.
RESERVE_S = 30.0
#: The manual speaks only of "long periods" at a current that preheats.
_LONG_S = 600.0
#: As the source of a period, it counts against every source.
ANY_SOURCE = "*"


class Stretch(NamedTuple):
    """A rest, then a block's start and so many of its cycles."""

    rest_s: float
    cycles: int
    on_s: float


class HotPeriod(NamedTuple):
    source: str
    from_s: float
    to_s: float
    #: Infinite for a current that only preheats.
    on_s_per_hour: float


def with_duties(block: Block, bench: Bench, room_c: float) -> Block:
    """The block, with the set point that heats each of its sources most."""
    worst: dict[str, HeatingLoad] = {}
    for role, output in block.requests:
        if isinstance(output, Output) and (entry := bench.instruments.get(role)):
            cycle_at = partial(entry.driver.duty_cycle, entry.settings(bench.mains_frequency), output)
            duty = HeatingLoad(role, entry.location, output, room_c, cycle_at)
            if duty.on_s_per_hour() < math.inf or cycle_at(room_c).preheats:
                worst[role] = min(worst.get(role, duty), duty, key=HeatingLoad.on_s_per_hour)
    return replace(block, duties=tuple(worst.values())) if worst else block


def refusal(block: Block, room_c: float = -math.inf) -> str | None:
    """Why not even one cycle fits between two rests, if it does not."""
    for duty in block.duties:
        allowed_s, needed_s = duty.on_s_per_hour(room_c), block.start_s + block.cycle_s
        if needed_s > allowed_s - RESERVE_S:
            return (
                f"the {duty.role}'s duty cycle allows {duty.output} for {allowed_s / 60:.3g} min in any hour "
                f"at {max(room_c, duty.room_c):.3g} °C, but '{block.key}' needs "
                f"{math.ceil((needed_s + RESERVE_S) / 6) / 10:g} min without a break, for its preparation, "
                "one cycle and switching; shorten its waits or its readings, or lower the current"
            )
    return None


class HeatAccount:
    """The periods in which each source was hot.

    `room_c` counts where it is above the temperature that was planned for.
    """

    def __init__(self, room_c: float = -math.inf, periods: Iterable[HotPeriod] = ()) -> None:
        self._room_c = room_c
        self._periods = sorted(periods, key=lambda period: period.to_s)

    def add(self, duty: HeatingLoad, from_s: float, to_s: float) -> None:
        self._periods = [x for x in self._periods if x.to_s > from_s - 2 * HOUR_S]
        self._periods.append(HotPeriod(duty.source, from_s, to_s, duty.on_s_per_hour(self._room_c)))

    def longest_s(self, block: Block, at_s: float) -> float:
        """Return for how long from `at_s` the block may be on, short of the reserve."""
        if self._fits(block, at_s, HOUR_S):
            return math.inf
        return max(0.0, _least(lambda on_s: not self._fits(block, at_s, on_s)) - 1)

    def next_stretch(self, block: Block, cycles: int, at_s: float, *, in_full: bool = False) -> Stretch:
        """Return the next rest, and as many of `cycles` as a rested source can do, since restarts cost time.

        With `in_full`, it rests until the whole allowance is free.
        """
        most_s = min((x.on_s_per_hour(self._room_c) for x in block.duties), default=math.inf) - RESERVE_S
        if block.cycle_s and block.start_s + cycles * block.cycle_s > most_s:
            cycles = max(1, int((most_s - block.start_s) / block.cycle_s))
        on_s = block.start_s + cycles * block.cycle_s
        wanted_s = most_s - 1 if in_full else on_s
        return Stretch(_least(lambda rest_s: self._fits(block, at_s + rest_s, wanted_s)), cycles, on_s)

    def book(self, block: Block, cycles: int, at_s: float) -> Iterator[Stretch]:
        """Enter these cycles, from `at_s` on."""
        while cycles:
            yield (stretch := self.next_stretch(block, cycles, at_s))
            at_s, cycles = at_s + stretch.rest_s + stretch.on_s, cycles - stretch.cycles
            for duty in block.duties:
                self.add(duty, at_s - stretch.on_s, at_s)

    def forecast(self, to_do: Iterable[tuple[Block, int]], at_s: float) -> dict[str, float]:
        """Book so many cycles of each block, and return by key the time that rests and restarts add."""
        added_s = {}
        for block, cycles in to_do:
            stretches = list(self.book(block, cycles, at_s))
            at_s += sum(x.rest_s + x.on_s for x in stretches)
            if stretches and (
                more_s := sum(x.rest_s for x in stretches) + (len(stretches) - 1) * block.start_s
            ):
                added_s[block.key] = more_s
        return added_s

    def _fits(self, block: Block, at_s: float, on_s: float) -> bool:
        for duty in block.duties:
            if (allowed_s := duty.on_s_per_hour(self._room_c)) == math.inf:
                continue
            own = [x for x in self._periods if x.source in (duty.source, ANY_SOURCE)]
            warm = [x for x in own if x.on_s_per_hour == math.inf]
            is_preheated = warm and _within_hour_s(warm, warm[-1].to_s) >= _LONG_S
            if is_preheated and at_s - warm[-1].to_s < HOUR_S - allowed_s + RESERVE_S:
                return False
            hot = [x for x in own if x.on_s_per_hour < math.inf and x.to_s > at_s - HOUR_S]
            hot.append(HotPeriod(duty.source, at_s, at_s + on_s, allowed_s))
            # An hour has the allowance of its highest current. While the source is on, the time used never
            # falls, so the worst hour for each period is the last that holds any of it.
            for period in hot:
                used_s = _within_hour_s(hot, min(period.to_s + HOUR_S, at_s + on_s))
                if used_s > period.on_s_per_hour - RESERVE_S + 1e-3:
                    return False
        return True


def duration_s(blocks: Sequence[Block]) -> float:
    """Return the time that all cycles of these blocks take, with the rests."""
    added_s = HeatAccount().forecast(((x, x.cycles) for x in blocks), 0.0)
    return sum(block.duration_s for block in blocks) + sum(added_s.values())


def _within_hour_s(periods: Iterable[HotPeriod], end_s: float) -> float:
    return sum(max(0.0, min(x.to_s, end_s) - max(x.from_s, end_s - HOUR_S)) for x in periods)


def _least(holds: Callable[[float], bool]) -> float:
    """The first whole second from which on it holds; an hour at most."""
    return 0.0 if holds(0) else float(bisect_left(range(int(HOUR_S)), True, key=holds))
