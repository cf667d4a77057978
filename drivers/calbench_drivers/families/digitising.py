"""The 3458A as a digitiser: a burst of DCV samples into its memory, fetched as binary integers."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from calbench_drivers.families.multimeter import Multimeter
from calbench_drivers.instrument import NUMBER

QUERIES = r"(APER|ISCALE|MCOUNT|MSIZE)\?"
COMMANDS = (
    r"PRESET DIG|[MO]FORMAT DINT|MEM FIFO|EXTOUT (OFF|APER,NEG)|END OFF|NRDGS \d+,(TIMER|EXT)"
    r"|(APER|TIMER) \d[\d.]*(E[+-]\d+)?"
)
#: Of the aperture and of the timer.
TIME_STEP_S = 100e-9
SAMPLE_BYTES = 4
#: With option 001. Without it, the memory takes about 5000.
MOST_SAMPLES = 37_000
#: The integers that stand for an overload.
OVERLOADS = (-(2**31), 2**31 - 1)
#: For a command to get from the input buffer into effect.
TAKE_IN_S = 0.1


@dataclass(frozen=True)
class Burst:
    range_v: float
    aperture_s: float
    samples: int
    #: By its own timer. With None, each falling edge at EXT TRIG takes a sample.
    interval_s: float | None
    #: Whether EXT OUT falls as each aperture opens.
    leads: bool


class Digitised(NamedTuple):
    #: Signed 32-bit integers, big-endian, oldest first.
    data: bytes
    volts_per_count: float


class Digitiser(Multimeter):
    #: What it is set up for, while that is not its usual single readings.
    burst: Burst | None = None
    _volts_per_count = math.nan

    def set_up_burst(self, burst: Burst) -> None:
        if burst == self.burst:
            return
        self.burst = burst
        try:
            self._set_up(burst)
        except BaseException:
            # Neither one set-up nor the other holds until it is opened again.
            self.link.lost("")
            raise

    def arm_burst(self) -> None:
        """One that follows now waits for its edges, and answers nothing until it has had them all."""
        self.send("MEM FIFO")
        # An autocal may have changed it.
        self._volts_per_count = self.query_number("ISCALE?")
        if not self._volts_per_count > 0:
            raise self.error(f"ISCALE? gives {self._volts_per_count:g}")
        if self.burst and not self.burst.leads:
            self.send("TARM SGL")
            self.link.timer.sleep(TAKE_IN_S)

    def start_burst(self) -> None:
        self.send("TARM SGL")

    def count_stored(self) -> int:
        self.link.ask("MCOUNT?")
        # A read that comes before the reply is ready would take a sample out of the memory.
        self.link.timer.sleep(TAKE_IN_S)
        return int(self.link.match(r"\d+", self.link.answer())[0])

    def fetch_burst(self, samples: int) -> Digitised:
        """Once `count_stored` has shown that they are there."""
        # With EOI after each sample, every one would be a transfer of its own.
        self.send("END OFF")
        data = self.link.take(SAMPLE_BYTES * samples)
        self.send("END ALWAYS")
        # A byte too many would come ahead of this reply.
        self.read_back("MCOUNT?", 0)
        self.check_errors()
        return Digitised(data, self._volts_per_count)

    @abstractmethod
    def _check_terminals(self) -> None: ...

    def _set_up(self, burst: Burst) -> None:
        # PRESET undoes INBUF, and sets a level trigger.
        self.send(
            "PRESET DIG", "INBUF ON", "TRIG AUTO", f"DCV {burst.range_v:G}", f"APER {burst.aperture_s:G}"
        )
        self.send("MFORMAT DINT", "OFORMAT DINT", "EXTOUT APER,NEG" if burst.leads else "EXTOUT OFF")
        if burst.interval_s:
            self.send(f"TIMER {burst.interval_s:.7G}")
        self.send(f"NRDGS {burst.samples},{'TIMER' if burst.interval_s else 'EXT'}")
        self.check_errors()
        self._check_terminals()
        function, size = self.link.match(rf"(\d+),\s*({NUMBER})", self.link.query("FUNC?")).groups()
        if int(function) != 1 or not math.isclose(float(size), burst.range_v, rel_tol=0.25):
            raise self.error(f"is on function {function}, range {size}, not on DCV {burst.range_v:g}")
        self.read_back("ARANGE?", 0)
        self.read_back("TRIG?", 1)
        self.read_back("APER?", burst.aperture_s, tolerance=TIME_STEP_S / 2 / burst.aperture_s)
        most = int(self.link.match(r"(\d+),\s*\d+", self.link.query("MSIZE?"))[1]) // SAMPLE_BYTES
        if burst.samples > most:
            raise self.error(f"its memory holds {most} samples, not {burst.samples}")
