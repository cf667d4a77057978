"""The error calculator of the ZERA COM5003 / MT310s2: a meter's error from its pulses."""

import math
from dataclasses import replace

from calbench_drivers.errors import InstrumentError, InvalidReadingError
from calbench_drivers.instrument import NUMBER, Instrument
from calbench_drivers.roles import Pulses, Reading

_PREFIX = "CALCULATE:EC01:0001:"
_SCALINGS = [f"DUTCONSTANT{x}SCALE{part}" for x in "UI" for part in ("NUM", "DENOM")]
_AWAITING, _RUNNING, _READY = 1, 2, 4
#: The meter rounds the expected count down, which with this many pulses biases a result by 10 ppm at most.
_LEAST_REFERENCE_PULSES = 100_000
_POLL_S = 0.2
_GRACE_S = 5.0
#: This input times one interval between two presses of a key, and takes it for the whole count.
_HAND_KEY = "HK1"
_HAND_GRACE_S = 120.0


def set_and_confirm(meter: Instrument, setting: str, value: float | str) -> None:
    """A refused setting gives no reply, only an entry in the error queue."""
    meter.send(f"{setting} {value if isinstance(value, str) else format(value, '.12g')};")
    meter.check_errors()
    meter.read_back(f"{setting}?", value, tolerance=1e-7)


def query_twice(meter: Instrument, query: str) -> str:
    """A bare number that has lost its first byte is still a number, so it must come the same way twice."""
    first, second = meter.link.query(query), meter.link.query(query)
    if first != second:
        raise meter.link.lost(f"{query} gave {first!r} and then {second!r}")
    return first


class ErrorCalculator:
    """One set-up, for the ranges that the meter is on."""

    def __init__(self, meter: Instrument, pulses: Pulses, pulse_input: str) -> None:
        self._meter = meter
        self._timer = meter.link.timer
        self._pulses = pulses
        self._input = pulse_input
        self._started_s = 0.0

    @staticmethod
    def duration_s(pulses: Pulses) -> float:
        # The gate opens with the first pulse, and one has only just gone by.
        return (pulses.count + 1) * pulses.period_s

    def configure(self) -> None:
        self._abort()
        self._require_no_scaling()
        self._set("REFSOURCE", "P")
        reference_constant = self._meter.query_number(f"{_PREFIX}REFCONSTANT?")
        if not reference_constant > 0:
            raise self._meter.error(f"its reference constant is {reference_constant:g}")
        least = math.ceil(_LEAST_REFERENCE_PULSES * self._pulses.constant_per_kwh / reference_constant)
        # The operator has been told the count, and a hand is far coarser than one pulse.
        if self._input != _HAND_KEY:
            self._pulses = replace(self._pulses, count=max(self._pulses.count, least))
        for name, value in (
            ("DUTSOURCE", self._input),
            ("DCUNIT", "I/kWh"),
            ("DUTCONSTANT", self._pulses.constant_per_kwh),
            ("MRATE", self._pulses.count),
            ("CONTINUOUS", 0),
            ("MCOUNT", 1),
            ("RESULTUNIT", "%"),
        ):
            self._set(name, value)

    def start(self) -> None:
        self._meter.send(f"{_PREFIX}START 1;")
        self._started_s = self._timer.now_s()
        self._meter.check_errors()
        # Until this run is seen under way, "ready" and the result are those of the run before.
        if not self._timer.wait_for(lambda: bool(self._status() & (_AWAITING | _RUNNING)), 2, _POLL_S):
            raise self._meter.error("its error calculator did not start")

    def fetch(self) -> Reading:
        self._await_result()
        meter = self._meter
        if (done := meter.query_number(f"{_PREFIX}MEASNUM?")) != 1:
            raise meter.error(f"its error calculator is ready after {done:g} measurements, not 1")
        raw = query_twice(meter, f"{_PREFIX}RESULT?")
        number = meter.link.match(rf"{NUMBER}|-?nan|-?inf", raw)[0]
        if not math.isfinite(float(number)):
            raise InvalidReadingError(meter.link.name, "it counted no reference pulses; is the load on?")
        # Its touch screen stays live during a run.
        meter.read_back(f"{_PREFIX}DUTCONSTANT?", self._pulses.constant_per_kwh, tolerance=1e-7)
        meter.read_back(f"{_PREFIX}RESULTUNIT?", "%")
        return meter.reading(number, raw)

    def _await_result(self) -> None:
        """The meter itself would wait for ever."""
        count, period_s = self._pulses.count, self._pulses.period_s
        is_keyed = self._input == _HAND_KEY
        first_s, poll_s = (
            2 * period_s + (_HAND_GRACE_S if is_keyed else _GRACE_S),
            max(_POLL_S, period_s / 20),
        )
        if not self._timer.wait_for(lambda: self._live_status() != _AWAITING, first_s, poll_s):
            missing = "the key on HK1 was not pressed" if is_keyed else "no pulse from the item on SC1"
            raise self._timed_out(f"{missing} within {first_s:.3g} s")
        self._timer.sleep(max(0.0, self._started_s + count * period_s - self._timer.now_s()))
        if not self._timer.wait_for(
            lambda: self._live_status() == _READY, first_s + count * period_s / 2, poll_s
        ):
            waited_s = self._timer.now_s() - self._started_s
            missing = "no second press of the key" if is_keyed else f"fewer than {count} pulses from the item"
            raise self._timed_out(f"{missing} within {waited_s:.0f} s")

    def _live_status(self) -> int:
        status = self._status()
        if status not in (_AWAITING, _RUNNING, _READY, _AWAITING | _RUNNING):
            raise self._meter.error(f"the comparison was aborted (status {status}), as by a change of range")
        return status

    def _status(self) -> int:
        return int(self._meter.link.match(r"\+?\d+", self._meter.link.query(f"{_PREFIX}STATUS?"))[0])

    def _timed_out(self, cause: str) -> InstrumentError:
        self._abort()
        lead = "the key's lead" if self._input == _HAND_KEY else "the pulse lead"
        advice = f"check {lead}, the load and the item's constant"
        return InvalidReadingError(self._meter.link.name, f"time-out: {cause}; {advice}")

    def _abort(self) -> None:
        self._meter.send(f"{_PREFIX}START 0;")

    def _require_no_scaling(self) -> None:
        for name in _SCALINGS:
            if (found := self._meter.link.query(f"CONFIGURATION:EC01:0001:{name}?").strip()) != "1":
                raise self._meter.error(f"a transformer ratio is set ({name} is {found}); set it to 1")

    def _set(self, name: str, value: float | str) -> None:
        set_and_confirm(self._meter, f"{_PREFIX}{name}", value)
