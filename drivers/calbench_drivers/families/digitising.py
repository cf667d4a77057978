"""The 3458A as a digitiser: a burst of DCV samples into its memory, fetched as binary integers."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from calbench_drivers.families.multimeter import Multimeter
from calbench_drivers.instrument import NUMBER

QUERIES = r"(APER|DELAY|ISCALE|MCOUNT|MSIZE)\?"
COMMANDS = (
    r"PRESET DIG|[MO]FORMAT DINT|MEM (FIFO|CONT)|EXTOUT (OFF|APER,NEG)|END OFF|NRDGS \d+,(TIMER|EXT)"
    r"|TRIG EXT|RMEM 1,\d+|(APER|TIMER|DELAY) \d[\d.]*(E[+-]\d+)?"
)
#: The smallest step of the aperture and of the timer.
TIME_STEP_S = 100e-9
SAMPLE_BYTES = 4
#: With option 001. Without it, the memory takes about 5000.
MOST_SAMPLES = 37_000
#: The integers that stand for an overload.
OVERLOADS = (-(2**31), 2**31 - 1)
#: For a command to get from the input buffer into effect.
TAKE_IN_S = 0.1
#: From a leader's trigger to its first sample, for the follower to get ready. No source says what it needs.
LEAD_IN_S = 0.01
#: MSL New Zealand found that an external trigger does not work with this firmware.
_DEAF_REVISION = (6, 2)


def least_interval_s(aperture_s: float) -> float:
    """Return the shortest time from one sample to the next, with the pauses that TWM leaves."""
    return aperture_s + (23e-6 if aperture_s > 100e-6 + TIME_STEP_S / 2 else 10e-6)


@dataclass(frozen=True)
class Burst:
    range_v: float
    aperture_s: float
    #: The most that it will be armed for.
    samples: int
    #: By its own timer. With None, each falling edge at EXT TRIG takes a sample.
    interval_s: float | None
    #: Whether EXT OUT falls as each aperture opens. It probably falls at the trigger event too.
    leads: bool
    #: Whether the first edge at EXT TRIG is its trigger event, and so takes no sample.
    is_triggered: bool = False


class Digitised(NamedTuple):
    #: Signed 32-bit integers, big-endian, oldest first.
    data: bytes
    volts_per_count: float


class Digitiser(Multimeter):
    #: What it is set up for, while that is not its usual single readings.
    burst: Burst | None = None
    #: The revisions of the firmware of its two processors.
    revision: tuple[float, ...] = ()
    _volts_per_count = math.nan

    def set_up_burst(self, burst: Burst) -> None:
        if burst == self.burst:
            return
        if burst.interval_s is None and self.revision == _DEAF_REVISION:
            raise self.error(
                "an external trigger is reported not to work with its firmware, revision 6,2; "
                "let this meter lead by its own timer, or have the firmware replaced"
            )
        self.burst = burst
        try:
            self._set_up(burst)
        except BaseException:
            # Neither one set-up nor the other holds until it is opened again.
            self.link.lost("")
            raise

    def arm_burst(self, samples: int) -> None:
        """One that follows now waits for its edges, and answers nothing until it has had them all."""
        assert self.burst
        self.send(f"NRDGS {samples},{'TIMER' if self.burst.interval_s else 'EXT'}", "MEM FIFO")
        # An autocal may have changed it.
        self._volts_per_count = self.query_number("ISCALE?")
        if not self._volts_per_count > 0:
            raise self.error(f"ISCALE? gives {self._volts_per_count:g}")
        if not self.burst.leads:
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
        """The newest so many, once `count_stored` has shown that they are there: else nothing comes."""
        # With EOI after each sample, every one would be a transfer of its own.
        self.send("END OFF", f"RMEM 1,{samples}")
        self.link.timer.sleep(TAKE_IN_S)
        data = self.link.take(SAMPLE_BYTES * samples)
        self.send("END ALWAYS")
        # A byte too many would come ahead of this reply.
        self.read_back("END?", 2)
        self.check_errors()
        # RMEM gives the newest first.
        starts = reversed(range(0, len(data), SAMPLE_BYTES))
        return Digitised(b"".join(data[x : x + SAMPLE_BYTES] for x in starts), self._volts_per_count)

    def prove_order(self, burst: Burst) -> None:
        """Check that the earlier of two bursts in the memory comes out first, and as it did alone.

        In the wrong order, a record would give its angle with the wrong sign.
        """
        assert burst.leads and burst.interval_s
        self.set_up_burst(burst)
        self.arm_burst(burst.samples)
        found = []
        for wanted in (burst.samples, 2 * burst.samples):
            self.start_burst()
            self.link.timer.sleep(LEAD_IN_S + burst.samples * burst.interval_s)
            if (count := self.count_stored()) != wanted:
                raise self.error(f"has stored {count} samples, not {wanted}")
            found.append(self.fetch_burst(wanted).data)
            self.send("MEM CONT")
        earlier, both = found
        if both == 2 * earlier:
            raise self.error("its samples are all alike, so the order of RMEM cannot be told")
        if not both.startswith(earlier):
            raise self.error("RMEM does not give its newest sample first, so the pair must not be used")

    @abstractmethod
    def _check_terminals(self) -> None: ...

    def _set_up(self, burst: Burst) -> None:
        # PRESET undoes INBUF, and sets a level trigger.
        self.send("PRESET DIG", "INBUF ON", "TRIG EXT" if burst.is_triggered else "TRIG AUTO")
        self.send(f"DCV {burst.range_v:G}", f"APER {burst.aperture_s:G}")
        if burst.leads:
            self.send(f"DELAY {LEAD_IN_S:G}")
        self.send("MFORMAT DINT", "OFORMAT DINT", "EXTOUT APER,NEG" if burst.leads else "EXTOUT OFF")
        if burst.interval_s:
            self.send(f"TIMER {burst.interval_s:.7G}")
        self.check_errors()
        self._check_terminals()
        function, size = self.link.match(rf"(\d+),\s*({NUMBER})", self.link.query("FUNC?")).groups()
        if int(function) != 1 or not math.isclose(float(size), burst.range_v, rel_tol=0.25):
            raise self.error(f"is on function {function}, range {size}, not on DCV {burst.range_v:g}")
        self.read_back("ARANGE?", 0)
        self.read_back("TRIG?", 2 if burst.is_triggered else 1)
        if burst.leads:
            self.read_back("DELAY?", LEAD_IN_S, tolerance=1e-3)
        self.read_back("APER?", burst.aperture_s, tolerance=TIME_STEP_S / 2 / burst.aperture_s)
        most = int(self.link.match(r"(\d+),\s*\d+", self.link.query("MSIZE?"))[1]) // SAMPLE_BYTES
        if burst.samples > most:
            raise self.error(f"its memory holds {most} samples, not {burst.samples}")
