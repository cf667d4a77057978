"""A wiring as plain data: leads between named terminals. Prompt, checks and picture all come from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from calbench_analysis.standards.functions import Stress

UNITS: dict[Stress, str] = {"voltage": "V", "current": "A"}


class Ceiling(NamedTuple):
    """The most that a port may be given, and on whose word. None: it must be stated, and is not."""

    what: str
    most: float | None
    is_peak: bool = False


@dataclass(frozen=True)
class Port:
    """A pair of terminals, or one socket. Two ports are equal where they mean the same terminals."""

    #: What the operator calls the instrument or the part.
    device: str
    #: High, then low. Ports of one device share a terminal by giving it the same name.
    terminals: tuple[str, ...]
    #: A voltage input goes across, and a current input in series. None for sensing, pulses and the like.
    stress: Stress | None = None
    model: str | None = field(default=None, compare=False)
    #: Its key under `ratings` in the bench file.
    rated_as: str | None = field(default=None, compare=False)
    ceilings: tuple[Ceiling, ...] = field(default=(), compare=False)
    #: None where that is not known.
    takes_dc: bool | None = field(default=True, compare=False)
    resistance_ohm: float | None = field(default=None, compare=False)
    #: The port of a divider, a shunt or a transformer at which `gain` times its level appears.
    output: "Port | None" = field(default=None, compare=False)
    #: None where the bench does not state it.
    gain: float | None = field(default=None, compare=False)
    #: The value of the source's option `current_post` that gives these terminals.
    post: str | None = field(default=None, compare=False)
    #: The line whose channels a feed carries. With None it is checked against those of every line.
    line: int | None = field(default=None, compare=False)

    @property
    def whole(self) -> "End":
        return End(self, self.terminals)

    @property
    def high(self) -> "End":
        return End(self, self.terminals[:1])

    @property
    def low(self) -> "End":
        return End(self, self.terminals[-1:])

    @property
    def out(self) -> "Port":
        assert self.output
        return self.output

    def __str__(self) -> str:
        return str(self.whole)


class End(NamedTuple):
    port: Port
    terminals: tuple[str, ...]

    @property
    def name(self) -> str:
        """Return the terminals with the words that they share said once: `front input HI / LO`."""
        first, *others = (name.split() for name in self.terminals)
        shared = len(first) - 1 if all(words[:-1] == first[:-1] for words in others) else 0
        names = [" ".join(first), *(" ".join(words[shared:]) for words in others)]
        return " / ".join(names)

    def __str__(self) -> str:
        return f"{self.port.device} [{self.name}]"


class Lead(NamedTuple):
    """One wire, or a pair that joins two terminals to two others in their order."""

    start: End
    end: End

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"


@dataclass(frozen=True)
class Wiring:
    """Two wirings are equal where the operator has nothing to do between them."""

    #: Its key under `routes` in the bench file.
    name: str
    leads: tuple[Lead, ...]
    #: Where the set point's voltage and current come from; for each phase, if there are several.
    feeds: tuple[Port, ...] = field(default=(), compare=False)
    #: The devices that must be out of circuit.
    out: tuple[str, ...] = ()
    #: What the operator does before the leads, and after them.
    first: str = ""
    last: str = ""
    #: What is about to be applied, and what is doubtful about that. The checks before the run fill these in.
    level: str = field(default="", compare=False)
    cautions: tuple[str, ...] = field(default=(), compare=False)

    @property
    def ports(self) -> list[Port]:
        return list(dict.fromkeys(end.port for lead in self.leads for end in lead))

    @property
    def current_feed(self) -> Port | None:
        return next((port for port in self.feeds if port.stress == "current"), None)


def parallel(*ports: Port) -> Iterator[Lead]:
    """Each port on to the next, high to high and low to low. It joins two sockets too."""
    for start, end in pairwise(ports):
        yield Lead(start.whole, end.whole)


def star(*phases: tuple[Port, ...]) -> Iterator[Lead]:
    """The ports of each phase in parallel, with one lead where the phases share a neutral."""
    if len(phases) == 1:
        yield from parallel(*phases[0])
        return
    neutrals = (Lead(feed.low, port.low) for feed, *ports in phases for port in ports)
    yield from {str(lead): lead for lead in neutrals}.values()
    yield from (Lead(start.high, end.high) for ports in phases for start, end in pairwise(ports))


def series(feed: Port, *ports: Port) -> Iterator[Lead]:
    """Yield the leads from the feed's high terminal through each port, and back to its low one."""
    starts, ends = [feed.high, *(x.low for x in ports)], [*(x.high for x in ports), feed.low]
    for start, end in zip(starts, ends, strict=True):
        yield Lead(start, end)
