"""Fluke 5520A / 5522A calibrator: DC and AC voltage and current, and AC power."""

import math
from contextlib import suppress
from typing import ClassVar

from drivers.errors import InstrumentError, SourceTrippedError
from drivers.instrument import NUMBER, Instrument, Settings
from drivers.roles import Measurement, Output

_OPERATE, _SETTLED = 1, 4096
_MOST_V, _MOST_A = 1020.0, 20.5
_AUX_POST_BELOW_A = 3.0
_SETTLING_TIMEOUT_S = 30.0


class Fluke552xa(Instrument):
    models: ClassVar = {"fluke-5520a": "FLUKE,5520A,", "fluke-5522a": "FLUKE,5522A,"}
    options: ClassVar = {"current_post": ("auto", "aux", "a20"), "lows": ("tied", "open")}
    error_query = "ERR?"

    _post: str | None = None

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Output):
            return None
        most_a = (
            math.nextafter(_AUX_POST_BELOW_A, 0) if settings.options.get("current_post") == "aux" else _MOST_A
        )
        for level, most, unit in ((request.voltage_v, _MOST_V, "V"), (request.current_a, most_a, "A")):
            if not abs(level or 0) <= most:
                return f"{level:g} {unit} is beyond its limit of {most:g} {unit}"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 2.0

    def preamble(self) -> tuple[str, ...]:
        # GPIB has a line for this. Elsewhere a calibrator in local may ignore even STBY.
        return () if self.link.port.is_gpib else ("REMOTE",)

    def initialise(self) -> None:
        self.standby()
        self.send(f"LOWS {self.option('lows').upper()}")
        self._post = None

    def apply(self, output: Output) -> None:
        self.require(output)
        if output.current_a is not None:
            self._choose_post(output.current_a)
        levels = [
            (x, unit) for x, unit in ((output.voltage_v, "V"), (output.current_a, "A")) if x is not None
        ]
        # OUT keeps whatever is omitted, so the frequency always goes with it.
        self.send(f"OUT {', '.join(f'{x:.9g} {unit}' for x, unit in levels)}, {output.frequency_hz:.9g} HZ")
        self.check_errors()
        self._read_back_output(levels, output.frequency_hz)
        if len(levels) == 2 and output.frequency_hz:
            self._set_phase(math.remainder(output.phase_deg, 360))
        # It drops to standby by itself on some changes, so OPER follows every OUT.
        self.send("OPER")
        self.confirm_on()
        self.check_errors()
        if not self.link.timer.wait_for(
            lambda: bool(self._operating_status() & _SETTLED), _SETTLING_TIMEOUT_S
        ):
            raise self.error(f"did not settle within {_SETTLING_TIMEOUT_S:g} s")

    def confirm_on(self) -> None:
        self._operating_status()

    def begin_standby(self) -> None:
        self.send("STBY")

    def standby(self) -> None:
        if self.link.in_step:
            with suppress(InstrumentError):
                return self._standby()
        self.identify()
        return self._standby()

    def _standby(self) -> None:
        self.begin_standby()
        if not self.link.timer.wait_for(lambda: not self._status() & _OPERATE, 3):
            raise self.error("is still in operate after STBY")

    def _status(self) -> int:
        return int(self.link.match(r"\d+", self.link.query("ISR?"))[0])

    def _operating_status(self) -> int:
        status = self._status()
        if not status & _OPERATE:
            raise SourceTrippedError(self.link.name, "; ".join(["dropped to standby", *self.drain_errors()]))
        return status

    def _choose_post(self, current_a: float) -> None:
        # One post for all the trimmed levels of a point: 2.999 A must not move the output to other terminals.
        post = self.option("current_post").upper()
        if post == "AUTO":
            operating = self._post is not None and self._status() & _OPERATE
            needs_a20 = abs(current_a) >= 0.98 * _AUX_POST_BELOW_A
            post = str(self._post) if operating else "A20" if needs_a20 else "AUX"
        if post != self._post:
            self.standby()
            self.send(f"CUR_POST {post}")
            self.check_errors()
            self._post = post

    def _read_back_output(self, levels: list[tuple[float, str]], frequency_hz: float) -> None:
        reply = self.link.query("OUT?")
        fields = self.link.match(rf"({NUMBER}),(\w+),({NUMBER}),(\w+),({NUMBER})", reply).groups()
        found = [(float(fields[i]), fields[i + 1]) for i in (0, 2) if fields[i + 1] != "0"]
        same = len(found) == len(levels) and all(
            unit == found_unit and math.isclose(level, found_level, rel_tol=1e-4)
            for (level, unit), (found_level, found_unit) in zip(levels, found, strict=True)
        )
        # The frequency comes back with three digits.
        if not same or not math.isclose(float(fields[4]), frequency_hz, rel_tol=6e-3):
            raise self.error(f"OUT? gives {reply.strip()}, which is not what was set")

    def _set_phase(self, lag_deg: float) -> None:
        if abs(lag_deg) > 90:
            # DPF cannot reach these angles. PHASE is unconfirmed, so the phase meter has the last word.
            self.send(f"PHASE {-lag_deg:.6g}")
            self.check_errors()
            if abs(math.remainder(self.query_number("PHASE?") + lag_deg, 360)) > 0.6:
                raise self.error(f"did not take the phase angle {lag_deg:g}°")
            return
        factor, sense = math.cos(math.radians(lag_deg)), "LEAD" if lag_deg < 0 else "LAG"
        self.send(f"DPF {factor:.8f},{sense}")
        self.check_errors()
        found, found_sense = self.link.match(rf"({NUMBER}),(LEAD|LAG)", self.link.query("DPF?")).groups()
        if abs(float(found) - factor) > 0.006 or (lag_deg != 0 and found_sense != sense):
            raise self.error(f"DPF? gives {found},{found_sense}, not {factor:.3f},{sense}")


DRIVER = Fluke552xa
