"""Fluke 5520A / 5522A calibrator: DC and AC voltage and current, and AC power."""

import math
from dataclasses import replace
from typing import ClassVar

from calbench_drivers.families.bands import Band, band_of
from calbench_drivers.families.fluke_calibrator import OPERATE, FlukeCalibrator, beyond
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.roles import Measurement, Output
from calbench_drivers.sourcing import DutyCycle, Limit, OutputFacts, Terminals

_MOST_V, _MOST_A = 1020.0, 20.5
_MOST_ON_AUX_A = 2.99999
_VOLTAGES = (
    Band(0.3299999, 10, 500e3, (0.1e-6, 1e-6)),
    Band(3.299999, 10, 500e3, (1e-6, 10e-6), (10e-3, 10e-3)),
    Band(32.99999, 10, 100e3, (10e-6, 100e-6), (10e-3, 10e-3)),
    Band(329.9999, 45, 100e3, (100e-6, 1e-3), (5e-3, 5e-3)),
    Band(_MOST_V, 45, 10e3, (1e-3, 10e-3), (5e-3, 5e-3)),
)
_CURRENTS = {
    "aux": (
        Band(0.329999e-3, 10, 30e3, (1e-9, 10e-9), (10, 7)),
        Band(3.29999e-3, 10, 30e3, (10e-9, 10e-9), (10, 7)),
        Band(32.9999e-3, 10, 30e3, (0.1e-6, 0.1e-6), (7, 5)),
        Band(0.329999, 10, 30e3, (1e-6, 1e-6), (7, 5)),
        Band(_MOST_ON_AUX_A, 10, 10e3, (10e-6, 10e-6), (6, 4)),
    ),
    "a20": (Band(_MOST_A, 45, 5e3, (100e-6, 100e-6), (4, 3)),),
}
_NORMAL, _AUX = Terminals("NORMAL HI", "NORMAL LO"), Terminals("AUX HI", "AUX LO")
_POSTS = {"aux": _AUX, "a20": Terminals("20A", "AUX LO")}
_CONTINUOUS_A, _PREHEATS_FROM_A = 11.0, 5.0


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

    @classmethod
    def output_facts(cls, settings: Settings, output: Output, first: Output | None = None) -> OutputFacts:
        facts, frequency_hz = OutputFacts(), output.frequency_hz
        if output.resistance_ohm is not None:
            return OutputFacts(
                _NORMAL, sense_terminals=_AUX if output.wires == 4 or output.compensated else None
            )
        if output.voltage_v is not None:
            band = band_of(_VOLTAGES, output.voltage_v)
            load_a = 20e-3 if 45 <= frequency_hz <= 65 and band is _VOLTAGES[3] else band.drive(frequency_hz)
            facts = OutputFacts(
                _NORMAL,
                load_current_a=Limit(load_a, is_confirmed=False) if load_a else None,
                voltage_step_v=band.step(frequency_hz),
            )
        if output.current_a is None:
            return facts
        post = _post_for(settings, first if first and first.current_a is not None else output)
        band = band_of(_CURRENTS[post], output.current_a)
        is_unspecified = post == "a20" and frequency_hz and 0 < output.current_a < 3
        return replace(
            facts,
            current_terminals=_POSTS[post],
            post=post,
            compliance_v=Limit(band.drive(frequency_hz) or 0.0),
            current_step_a=band.step(frequency_hz),
            cautions=("its 20 A post is specified for AC from 3 A only",) if is_unspecified else (),
        )

    @classmethod
    def duty_cycle(cls, settings: Settings, output: Output, room_c: float) -> DutyCycle:
        current_a = abs(output.current_a or 0)
        if current_a > _CONTINUOUS_A:
            return DutyCycle(60 * max(0.0, 60 - room_c - current_a))
        return DutyCycle(preheats=current_a >= _PREHEATS_FROM_A)

    def initialise(self) -> None:
        super().initialise()
        self._post = None
        self._set("LOWS", self.option("lows").upper())

    def set_output(self, output: Output) -> None:
        if output.current_a is not None:
            self._choose_post(output)
        self.set_levels(output)
        if output.voltage_v is not None and output.current_a is not None and output.frequency_hz:
            self._set_phase(math.remainder(output.phase_deg, 360))

    def _set(self, setting: str, value: str) -> None:
        self.send(f"{setting} {value}")
        self.check_errors()
        self.read_back(f"{setting}?", value)

    def _choose_post(self, output: Output) -> None:
        post = _post_for(self.settings, output)
        if post == self._post:
            return
        if self._post is not None and self.status() & OPERATE:
            # The leads stay where they are while the output is on, so trimming must not change the post.
            if cause := self.refusal(
                replace(self.settings, options={**self.settings.options, "current_post": self._post}), output
            ):
                raise self.error(f"is on at its {_POSTS[self._post].high} post, where {cause}")
            return
        self.standby()
        self._set("CUR_POST", post.upper())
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


def _post_for(settings: Settings, output: Output) -> str:
    """Where a current goes that is switched on from standby."""
    if (post := settings.options.get("current_post", "auto")) != "auto":
        return post
    current_a = abs(output.current_a or 0)
    if current_a <= _MOST_ON_AUX_A and _CURRENTS["a20"][0].refusal(current_a, "A", output.frequency_hz):
        return "aux"
    # With room above, for trimming.
    return "a20" if current_a >= 0.98 * _MOST_ON_AUX_A else "aux"


DRIVER = Fluke552xa
