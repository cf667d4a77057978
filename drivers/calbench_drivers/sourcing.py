"""What is known of a source's set point before the run, and what some sources can tell beyond `Source`."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from calbench_drivers.roles import Output, Reading


class Terminals(NamedTuple):
    """A pair of terminals, named as on the source's panel."""

    high: str
    low: str


class Limit(NamedTuple):
    value: float
    #: False where the figure is another model's or from memory: a ground for a warning, not for a refusal.
    is_confirmed: bool = True


@dataclass(frozen=True)
class OutputFacts:
    """What is known of one channel of a set point. None stands for what is not known, or does not apply."""

    terminals: Terminals | None = None
    #: Where the channel needs a second pair of leads.
    sense_terminals: Terminals | None = None
    #: For a current, the value of the option `current_post` that gives `terminals`.
    post: str | None = None
    #: The most volts across a current's load, or the most amperes that a voltage's load may draw.
    compliance: Limit | None = None
    #: The smallest change of the value that can be set.
    step: float | None = None
    #: Why a set point that is not refused may still fail.
    cautions: tuple[str, ...] = ()


class DutyCycle(NamedTuple):
    """How a set point heats its source."""

    #: For how long in any hour it may be on. None where there is no limit.
    on_s_per_hour: float | None = None
    #: It has no limit itself, but after a long time at it a limited one must wait.
    preheats: bool = False


@runtime_checkable
class Stating(Protocol):
    def read_stated(self, output: Output) -> Reading:
        """The value that the source states for the single channel just applied."""


def on_step(level: float, step: float | None) -> float:
    """The nearest level that can be set in such steps."""
    return float(f"{round(level / step) * step:.12g}") if step else level
