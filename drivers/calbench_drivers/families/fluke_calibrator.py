"""The language that Fluke's 55xxA and 57xxA calibrators share: OUT, OPER, STBY and the status register."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from calbench_drivers.errors import InstrumentError, SourceTrippedError
from calbench_drivers.families.recalling import RecallingSource
from calbench_drivers.instrument import NUMBER
from calbench_drivers.links.link import QUERY_TIMEOUT_S
from calbench_drivers.roles import Output
from calbench_drivers.sourcing import LastState

OPERATE, _REMOTE, _SETTLED = 1, 2048, 4096
_RESET_TIMEOUT_S = 20.0
_STANDBY_TIMEOUT_S = 3.0
_SETTLING_TIMEOUT_S = 60.0
_SETTLING_POLL_S = 0.25
#: OUT? gives the frequency with three digits.
_FREQUENCY_TOLERANCE = 6e-3


class FlukeCalibrator(RecallingSource):
    #: How many amplitudes OUT? gives, and how closely they repeat what was set.
    amplitudes: ClassVar[int]
    amplitude_tolerance: ClassVar[float]

    @abstractmethod
    def set_output(self, output: Output) -> None:
        """Everything up to OPER, ending with the fault queue empty: a fault blocks OPER at high voltage."""

    def preamble(self) -> tuple[str, ...]:
        # Switching off must not depend on a reply, so it comes even before the identity.
        # GPIB has a line for remote. Elsewhere a calibrator in local ignores even STBY.
        return ("STBY",) if self.link.port.is_gpib else ("REMOTE", "STBY")

    def asking_preamble(self) -> tuple[str, ...]:
        # In one message, since on GPIB a second would discard the reply.
        return (";".join(("ISR?", *self.preamble())),)

    def state_in(self, replies: Sequence[str]) -> LastState:
        is_status = bool(replies) and re.fullmatch(r"\d{1,5}", replies[-1])
        return LastState(bool(int(replies[-1]) & OPERATE) if is_status else None)

    def initialise(self) -> None:
        self._await_standby()
        # The last user may have left a waveform, an offset or a locked range.
        self.send("*RST")
        if not self.status(_RESET_TIMEOUT_S) & _REMOTE:
            raise self.error("does not go into remote, and so would ignore STBY")

    def apply(self, output: Output) -> None:
        self.require(output)
        self.forget_last_state()
        self.set_output(output)
        # It drops to standby by itself on some changes, so OPER follows every OUT.
        self.send("OPER")
        self.confirm_on()
        self.check_errors()
        if not self.link.timer.wait_for(
            lambda: bool(self.operating_status() & _SETTLED), _SETTLING_TIMEOUT_S, _SETTLING_POLL_S
        ):
            raise self.error(f"did not settle within {_SETTLING_TIMEOUT_S:g} s")

    def confirm_on(self) -> None:
        self.operating_status()

    def begin_standby(self) -> None:
        self.send(*self.preamble())

    def standby(self) -> None:
        if self.link.in_step:
            with suppress(InstrumentError):
                self.begin_standby()
                return self._await_standby()
        self.identify()
        return self._await_standby()

    def status(self, timeout_s: float = QUERY_TIMEOUT_S) -> int:
        return int(self.link.match(r"\d{1,5}", self.link.query("ISR?", timeout_s))[0])

    def operating_status(self) -> int:
        status = self.status()
        if not status & OPERATE:
            raise SourceTrippedError(self.link.name, "; ".join(["dropped to standby", *self.drain_errors()]))
        if not status & _REMOTE:
            raise SourceTrippedError(
                self.link.name, "was put into local, so its output may have been changed"
            )
        return status

    def set_levels(self, output: Output) -> None:
        levels = [
            (x, unit) for x, unit in ((output.voltage_v, "V"), (output.current_a, "A")) if x is not None
        ]
        # OUT keeps whatever is omitted, so the frequency always goes with it.
        self.send(f"OUT {', '.join(f'{x:.9g} {unit}' for x, unit in levels)}, {output.frequency_hz:.9g} HZ")
        self.check_errors()
        reply = self.link.query("OUT?")
        *fields, hertz = self.link.match(
            rf"({NUMBER}),(\w+)," * self.amplitudes + f"({NUMBER})", reply
        ).groups()
        found = [(float(x), unit) for x, unit in zip(fields[::2], fields[1::2], strict=True) if unit != "0"]
        same = len(found) == len(levels) and all(
            unit == found_unit and math.isclose(level, found_level, rel_tol=self.amplitude_tolerance)
            for (level, unit), (found_level, found_unit) in zip(levels, found, strict=True)
        )
        if not same or not math.isclose(float(hertz), output.frequency_hz, rel_tol=_FREQUENCY_TOLERANCE):
            raise self.error(f"OUT? gives {reply.strip()}, which is not what was set")

    def _await_standby(self) -> None:
        if not self.link.timer.wait_for(lambda: not self.status() & OPERATE, _STANDBY_TIMEOUT_S):
            raise self.error("is still in operate after STBY")


def beyond(output: Output, most_v: float, most_a: float) -> str | None:
    """Why `output` is too much for these limits, if it is."""
    if output.phases > 1:
        return f"it has one phase, not {output.phases}"
    for level, most, unit in ((output.voltage_v, most_v, "V"), (output.current_a, most_a, "A")):
        if not abs(level or 0) <= most:
            return f"{level:g} {unit} is beyond its limit of {most:g} {unit}"
    return None
