"""The rule for switching on. `Outputs` asks here before it sets any source, for runs and scripts alike.

A level that is dangerous to touch comes on only if all of these hold:

1. Every input in circuit can take it, on its present range and jack.
2. The wiring was proved since anybody last touched it.
3. It was armed since the operator was last asked anything else or paused the run, or else in advance.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure.danger import dangerous_v, voltage_text
from calbench_acquisition.procedure.limits import excess
from calbench_acquisition.procedure.wiring import Wiring
from calbench_analysis.notices import Notice
from calbench_drivers.roles import Output


class Gate:
    """`ask_to_arm` is given the level that is wanted, and returns the highest that the operator has armed."""

    def __init__(
        self, bench: Bench, ask_to_arm: Callable[[float], float] = lambda _: 0.0, *, is_armed: bool = False
    ) -> None:
        self._bench = bench
        self._ask_to_arm = ask_to_arm
        self._is_proved = False
        self._is_proving = False
        self._armed_v = math.inf if is_armed else 0.0
        #: While a dangerous level is on, it may be moved within the arming under which it came on.
        self._held_v = 0.0

    @property
    def is_proved(self) -> bool:
        return self._is_proved

    @property
    def is_open(self) -> bool:
        """Whether a dangerous level has been admitted, and is still on."""
        return bool(self._held_v)

    def is_armed_for(self, level_v: float) -> bool:
        return abs(level_v) <= max(self._armed_v, self._held_v)

    def require_within_ratings(self, wiring: Wiring | None, output: Output) -> None:
        if found := excess(self._bench, wiring, output):
            raise StopError(Notice.of("refused", cause=found[1]))

    def admit(self, wiring: Wiring | None, output: Output) -> None:
        """Raise unless `output` may come on now. The operator is asked to arm it, if that is all it lacks."""
        self.require_within_ratings(wiring, output)
        level_v = dangerous_v([output])
        if level_v and not (self._is_proved or self._is_proving):
            raise StopError(Notice.of("refused.not_proved", level=voltage_text(level_v)))
        if not self.is_armed_for(level_v):
            self._armed_v = abs(self._ask_to_arm(level_v))
        if not self.is_armed_for(level_v):
            raise StopError(Notice.of("refused.not_armed", level=voltage_text(level_v)))
        self._held_v = max(self._held_v, self._armed_v) if level_v else 0.0

    @contextmanager
    def proving(self) -> Iterator[None]:
        """The wiring counts as proved if the body ends without raising.

        Where no meter can show a harmless level, the body may apply a dangerous one, which is armed first.
        """
        self._is_proved, self._is_proving = False, True
        try:
            yield
        finally:
            self._is_proving = False
        self._is_proved = True

    def forget_proof(self) -> None:
        self._is_proved = False

    def disarm(self) -> None:
        self._armed_v = 0.0

    def switched_off(self) -> None:
        self._held_v = 0.0
