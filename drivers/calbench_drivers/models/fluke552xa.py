"""Fluke 5520A / 5522A calibrator: DC and AC voltage and current, and AC power."""

import math
from typing import ClassVar

from calbench_drivers.families.fluke_calibrator import OPERATE, FlukeCalibrator, beyond
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.roles import Measurement, Output

_MOST_V, _MOST_A = 1020.0, 20.5
_MOST_ON_AUX_A = 2.99999


class Fluke552xa(FlukeCalibrator):
    models: ClassVar = {"fluke-5520a": "FLUKE,5520A,", "fluke-5522a": "FLUKE,5522A,"}
    options: ClassVar = {"current_post": ("auto", "aux", "a20"), "lows": ("tied", "open")}
    error_query = "ERR?"
    amplitudes = 2
    amplitude_tolerance = 1e-4

    _post: str | None = None

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        most_a = _MOST_ON_AUX_A if settings.options.get("current_post") == "aux" else _MOST_A
        return beyond(request, _MOST_V, most_a) if isinstance(request, Output) else None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 2.0

    def initialise(self) -> None:
        super().initialise()
        self._post = None
        self._set("LOWS", self.option("lows").upper())

    def set_output(self, output: Output) -> None:
        if output.current_a is not None:
            self._choose_post(output.current_a)
        self.set_levels(output)
        if output.voltage_v is not None and output.current_a is not None and output.frequency_hz:
            self._set_phase(math.remainder(output.phase_deg, 360))

    def _set(self, setting: str, value: str) -> None:
        self.send(f"{setting} {value}")
        self.check_errors()
        self.read_back(f"{setting}?", value)

    def _choose_post(self, current_a: float) -> None:
        # One post for all the trimmed levels of a point: 2.999 A must not move the output to other terminals.
        post = self.option("current_post").upper()
        if post == "AUTO":
            operating = self._post is not None and self.status() & OPERATE
            needs_a20 = abs(current_a) >= 0.98 * _MOST_ON_AUX_A
            post = str(self._post) if operating else "A20" if needs_a20 else "AUX"
        if post != self._post:
            self.standby()
            self._set("CUR_POST", post)
            self._post = post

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
