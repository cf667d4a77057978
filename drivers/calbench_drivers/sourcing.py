"""What is known of a source's set point before the run, and what some sources can tell beyond `Source`."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from calbench_drivers.roles import Output, Reading


class Terminals(NamedTuple):
    """As printed on the source's panel."""

    high: str
    low: str


class Limit(NamedTuple):
    value: float
    #: False where the figure is another model's or from memory: a ground for a warning, not for a refusal.
    is_confirmed: bool = True


@dataclass(frozen=True)
class OutputFacts:
    """None stands for what is not known, or does not apply to this set point."""

    #: A resistance appears at these too.
    voltage_terminals: Terminals | None = None
    current_terminals: Terminals | None = None
    #: Where the set point needs a second pair of leads.
    sense_terminals: Terminals | None = None
    #: The value of the option `current_post` that gives `current_terminals`.
    post: str | None = None
    #: The most voltage across the current's load: DC, or RMS.
    compliance_v: Limit | None = None
    #: The most current that the voltage's load may draw.
    load_current_a: Limit | None = None
    voltage_step_v: float | None = None
    current_step_a: float | None = None
    #: Why a set point that is not refused may still fail.
    cautions: tuple[str, ...] = ()


class DutyCycle(NamedTuple):
    """How a set point heats its source."""

    #: For how long in any hour it may be on. None where there is no limit.
    on_s_per_hour: float | None = None
    #: It has no limit itself, but after a long time at it a limited one must wait.
    preheats: bool = False


class LastState(NamedTuple):
    """How a source was found, just before it was switched off."""

    #: None where its answer was lost.
    was_on: bool | None
    errors: tuple[str, ...] = ()


@runtime_checkable
class Recalling(Protocol):
    @property
    def should_be_on(self) -> bool:
        """Whether an `apply` that failed had got as far as switching on."""

    def standby_and_recall(self) -> LastState:
        """Connect afresh, ask whether the output is on just ahead of switching it off, and confirm standby.

        Raises as `standby` does. What it has learnt by then is kept for the next call. An output that is
        found off may also have been reached by an earlier standby that seemed lost.
        """

    def require_no_latched_trip(self) -> None:
        """Raise if the error queue holds anything: standby and operate hide a trip, but leave its error."""


@runtime_checkable
class Stating(Protocol):
    def read_stated(self, output: Output) -> Reading:
        """The value that the source states for the single voltage, current or resistance just applied."""


def on_step(level: float, step: float | None) -> float:
    """The nearest level that can be set in such steps."""
    return float(f"{round(level / step) * step:.12g}") if step else level
