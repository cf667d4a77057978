"""All that a sequence can do at the bench."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.interlocks import Interlock
from calbench_acquisition.procedure.operator import Display, OperatorMeter, Prompt
from calbench_acquisition.procedure.operator_source import Instructions
from calbench_analysis.jobs.readings import Row, step_column
from calbench_analysis.notices import Notice
from calbench_drivers.clock import Timer
from calbench_drivers.errors import OverloadError
from calbench_drivers.roles import Measurement, Meter, Output


class ItemOverloadError(OverloadError):
    """The item is overloaded, and no other meter that was read with it."""

    def __init__(self, overload: OverloadError, *, is_like_open_lead: bool) -> None:
        super().__init__(overload.instrument, overload.cause)
        self.is_like_open_lead = is_like_open_lead


@dataclass(frozen=True)
class Probe:
    """A meter, set up for one measurement. `name` labels its readings in the store and on plots."""

    role: str
    name: str
    measurement: Measurement
    meter: Meter
    interlocks: tuple[Interlock, ...] = ()

    def typed_step(self) -> dict[str, float]:
        """Return the cell that keeps the last digit just typed, where the value would not tell."""
        step = self.meter.step if isinstance(self.meter, OperatorMeter) else None
        return {step_column(self.name): step} if step else {}


class Session(Protocol):
    bench: Bench
    timer: Timer
    #: Whether this block was begun before and an output has been on since, so things may be warm.
    is_repeat: bool
    #: The function that n-point has seen working. A change of wiring, a fault or a pause clears it.
    proved: str | None
    #: The point's rows as they were on record when this block was entered.
    rows: Sequence[Row]
    #: As it was last logged, where the bench has a thermometer.
    room_c: float | None

    @property
    def is_proved(self) -> bool:
        """Whether the wiring has been proved for a dangerous level since anybody last touched it."""

    @property
    def off_for_s(self) -> float:
        """Return for how long this process has kept the outputs off."""

    def proving(self) -> AbstractContextManager[None]:
        """The wiring counts as proved if the body, which applies a low level and reads it, does not raise."""

    def step(self, text: str) -> None:
        """Say what is going on. It reaches the disk before the next output, wait or reading."""

    def warn(self, notice: Notice) -> None:
        """Put a notice on record, at the present point."""

    def depart(self, notice: Notice) -> None:
        """Warn of something that the certificate must list as a departure from the method."""

    def note(self, name: str, value: float, unit: str = "") -> None:
        """Keep a derived figure, such as a measured exponent."""

    def apply(self, role: str, output: Output, instructions: Instructions | None = None) -> None:
        """Switch a source on, or move it, and wait until it says that it has settled.

        A dangerous level is refused unless the wiring is proved, and the operator may be asked to arm it.
        `instructions` are needed where `role` is `BY_HAND`.
        """

    def admit(self, role: str, output: Output) -> None:
        """Put an output through the checks and the arming of `apply`, ahead of switching it on."""

    def probe(
        self,
        role: str,
        name: str,
        measurement: Measurement,
        interlock: Interlock | None = None,
        *,
        display: Display | None = None,
    ) -> Probe:
        """Set a meter up. With an interlock, its own or the bench's of this name, waits read it too."""

    def read(self, *probes: Probe) -> list[float]:
        """Read these meters at the same time. The values are on disk before they are returned."""

    def read_stated(self, role: str, name: str, output: Output) -> float:
        """The value that a source states for the output just applied; its setting, if it states none."""

    def wait(self, duration_s: float) -> None:
        """Wait, with an eye on the sources, the interlocks and the room."""

    def rest(self, duration_s: float, what: str) -> None:
        """Wait with the outputs off, and count down to the switching-on that follows."""

    def keep_watch(self) -> None:
        """Read the interlocks and the room if they are due, for a sequence that reads instead of waiting."""

    def expect(self, what: str, value: float, nominal: float, allowed: float, role: str = "") -> None:
        """A reading this far from nominal means wrong wiring or a wrong setting, not an error to certify.

        Where its `role` is the item, the item may also be faulty, which the operator can then say.
        """

    def ask(self, prompt: Prompt) -> str: ...

    def confirm(self, text: str, **detail: Any) -> None:
        """Have the operator do something."""
