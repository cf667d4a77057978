"""A procedure as plain data, so that it can be checked, timed and resumed before anything runs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure import danger
from calbench_acquisition.procedure.session import Session
from calbench_acquisition.procedure.wiring import Wiring
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.jobs.set_up import PointSetUp, SetUp
from calbench_analysis.notices import Notice
from calbench_analysis.pace.cycles import IsEnough
from calbench_drivers.roles import Measurement, Output
from calbench_drivers.sourcing import DutyCycle

#: A role, and what is asked of it.
Request = tuple[str, Output | Measurement]
#: One cycle, counted from 1 -> the cells that it adds to its point's table, by row number.
Cycle = Callable[[int], Mapping[int, Mapping[str, float | str]]]


class HeatingLoad(NamedTuple):
    """A set point that heats its source, in a room at `room_c`."""

    role: str
    #: The same for two roles of one instrument.
    source: str
    output: Output
    room_c: float
    cycle_at: Callable[[float], DutyCycle]

    def on_s_per_hour(self, measured_c: float = -math.inf) -> float:
        """Return the time that it may be on in any hour, which is infinite if it only preheats."""
        on_s = self.cycle_at(max(self.room_c, measured_c)).on_s_per_hour
        return math.inf if on_s is None else on_s


@dataclass(frozen=True)
class Block:
    """One wiring, one preparation, then cycles. It begins and ends with the outputs off.

    The cycle is the unit of work: it counts whole or not at all. After a fault, a pause or a resume,
    `start` is called again and the unfinished cycles follow.
    """

    point: str | None
    name: str
    #: None where the method never changes the wiring.
    wiring: Wiring | None
    #: Prepares the bench, and returns the function that does one cycle.
    start: Callable[[Session], Cycle]
    cycles: int
    start_s: float
    cycle_s: float
    #: By role, the highest set points and everything measured, for the checks before the run.
    requests: Sequence[Request]
    #: What the operator will be asked, beyond wiring and typed readings.
    prompts: tuple[str, ...] = ()
    #: What proving the wiring takes. The checks before the run add it to the first block on that wiring.
    proof_s: float = 0.0
    #: False where the operator switches on a load of their own, which is only checked against the ratings.
    arms_by_hand: bool = True
    #: What `plan` and the start of the run warn of. Many blocks may give the same notice.
    warnings: tuple[Notice, ...] = ()
    #: Filled in from `requests` by the checks before the run.
    duties: tuple[HeatingLoad, ...] = ()
    #: May end the block early. `cycles` is then an upper bound.
    is_enough: IsEnough | None = None
    #: It waits only as long as it finds it must, so `start_s` and `cycle_s` are upper bounds.
    measures_its_waits: bool = False
    #: For how long its readings serve the later blocks of its point, whose cycle n must fill row n.
    keeps_s: float = math.inf
    #: What its point's results depend on, and only the bench knows.
    set_up: PointSetUp | None = None

    @property
    def key(self) -> str:
        return f"{self.point}: {self.name}" if self.point else self.name

    @property
    def dangerous_v(self) -> float:
        """The highest level that must be armed for this block, with its sign, or 0 if there is none."""
        outputs = ((role, x) for role, x in self.requests if isinstance(x, Output))
        return danger.dangerous_v(x for role, x in outputs if role != BY_HAND or self.arms_by_hand)

    @property
    def duration_s(self) -> float:
        return self.start_s + self.cycles * self.cycle_s


def highest_dangerous_v(blocks: Iterable[Block]) -> float:
    """Return the highest level that must be armed for these blocks, with its sign, or 0 if there is none."""
    return max((block.dangerous_v for block in blocks), key=abs, default=0.0)


#: (a method's job, the bench) -> the blocks, in order.
Sequencer = Callable[[Any, Bench], Iterable[Block]]


def set_up_of(blocks: Iterable[Block]) -> SetUp:
    return {x.point: x.set_up for x in blocks if x.point and x.set_up is not None}
