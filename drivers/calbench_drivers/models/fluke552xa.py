"""Fluke 5520A / 5522A calibrator: DC and AC voltage and current, AC power, and resistance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.families.bands import Band, band_of
from calbench_drivers.families.fluke_calibrator import OPERATE, CalibratorFunction, FlukeCalibrator, is_signal
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.roles import Channel, Measurement, Output, Quantity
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
_LEAST_AC = {"V": 1e-3, "A": 29e-6}
_LEAST_FOR_POWER = {"V": 33e-3, "A": 3.3e-3}
_MOST_OHM, _COMPENSATED_BELOW_OHM = 1100e6, 110e3
_MOST_DEG = 179.99
_CONTINUOUS_A, _PREHEATS_FROM_A = 11.0, 5.0


class Fluke552xa(FlukeCalibrator):
    models: ClassVar = {"fluke-5520a": "FLUKE,5520A,", "fluke-5522a": "FLUKE,5522A,"}
    options: ClassVar = {
        "current_post": ("auto", "aux", "a20"),
        "lows": ("tied", "open"),
        "lcomp": ("off", "on"),
    }
    makes: ClassVar = {
        Quantity.DC_VOLTAGE: CalibratorFunction("V", _VOLTAGES),
        Quantity.AC_VOLTAGE: CalibratorFunction("V", _VOLTAGES),
        Quantity.DC_CURRENT: CalibratorFunction("A", _CURRENTS["aux"]),
        Quantity.AC_CURRENT: CalibratorFunction("A", _CURRENTS["aux"]),
        Quantity.RESISTANCE: CalibratorFunction("OHM", (Band(_MOST_OHM, 0, 0),)),
    }
    error_query = "ERR?"
    harmless_queries = r"(ISR|OUT|OPER|FAULT|DPF|PHASE|LOWS|CUR_POST|LCOMP|ZCOMP|LIMIT)\?|EXPLAIN\? \d+"
    amplitudes = 2
    amplitude_tolerance = 1e-4
    resistance_tolerance = (1e-4, 1e-3)

    _post: str | None = None

    @classmethod
    def band(cls, settings: Settings, output: Output, channel: Channel) -> Band:
        band, unit = super().band(settings, output, channel), channel.function.unit
        if not is_signal(output):
            return band
        current_a, is_power = abs(output.current_a or 0), _is_power(output)
        if unit == "A" and _post_for(settings, output) == "a20":
            (band,) = _CURRENTS["a20"]
        if is_power:
            band = band._replace(least_ac=_LEAST_FOR_POWER[unit], because=" for power")
        else:
            band = band._replace(least_ac=_LEAST_AC[unit])
        if unit == "A" and settings.options.get("lcomp") == "on":
            highest_hz = 1e3 if current_a < 0.33 else 440
            return band._replace(highest_hz=highest_hz, because=f"{band.because} with lcomp: on")
        return band._replace(highest_hz=1e3) if is_power and current_a > _MOST_ON_AUX_A else band

    @classmethod
    def nearest_resistance(cls, channel: Channel) -> Channel:
        made = replace(channel, value=min(max(channel.value, 0), _MOST_OHM))
        is_possible = made.value < _COMPENSATED_BELOW_OHM or not made.has_sense_leads
        return made if is_possible else replace(made, conditions={"wires": 2})

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 2.0

    @classmethod
    def output_facts(
        cls, settings: Settings, output: Output, channel: Channel, first: Output | None = None
    ) -> OutputFacts:
        frequency_hz = channel.frequency_hz
        if channel.function.unit == "V":
            band = band_of(_VOLTAGES, channel.value)
            load_a = 20e-3 if 45 <= frequency_hz <= 65 and band is _VOLTAGES[3] else band.drive(frequency_hz)
            compliance = Limit(load_a, is_confirmed=False) if load_a else None
            return OutputFacts(_NORMAL, compliance=compliance, step=band.step(frequency_hz))
        if channel.function.unit != "A":
            return OutputFacts(_NORMAL, _AUX if channel.has_sense_leads else None)
        post = _post_for(settings, first if first and first.current_a is not None else output)
        band = band_of(_CURRENTS[post], channel.value)
        is_unspecified = post == "a20" and frequency_hz and 0 < channel.value < 3
        return OutputFacts(
            _POSTS[post],
            post=post,
            compliance=Limit(band.drive(frequency_hz) or 0.0),
            step=band.step(frequency_hz),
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
        self.set_mode("LOWS", self.option("lows").upper())

    def commissioning_checks(self) -> Sequence[Check]:
        def choose_each_post() -> None:
            for current_a in (5, 0.1):
                self._choose_post(Output(current_a=current_a))

        def compensate() -> None:
            self.set_output(Output(current_a=0.1, frequency_hz=50))
            for state in ("ON", "OFF"):
                self.set_mode("LCOMP", state)

        compensated = Output.of(Quantity.RESISTANCE, 1e3, wires=2, compensated=True)

        def rounds() -> str:
            self.set_output(output := Output(1.0000123, frequency_hz=50))
            return f"1.0000123 V AC, set in steps of 10 µV, comes back as {self.read_stated(output).value} V"

        return (
            Check(
                "OPER, and the operate and settled bits", output=Output(1), look="it shows 1 V, in operate"
            ),
            Check("CUR_POST chooses either post", choose_each_post),
            Check("LCOMP goes on and off", compensate),
            Check("OUT? after a level between two steps", rounds),
            Check(
                "DPF and its sense",
                lambda: self.set_output(Output(10, 0.1, 50, 60)),
                look="it shows a power factor of 0.5, lagging",
            ),
            Check(
                "PHASE and its sign",
                lambda: self.set_output(Output(10, 0.1, 50, 120)),
                look="it shows a phase of −120°, or a power factor of −0.5, lagging",
            ),
            Check("resistance with ZCOMP WIRE4", output=Output.of(Quantity.RESISTANCE, 1e3, wires=4)),
            Check("ZCOMP WIRE2", lambda: self.set_output(compensated)),
        )

    def present_settings(self) -> Settings:
        if self._post is None:
            return self.settings
        return replace(self.settings, options={**self.settings.options, "current_post": self._post})

    @classmethod
    def options_beyond_specification(cls, settings: Settings, request: Output | Measurement) -> list[str]:
        is_ac_current = isinstance(request, Output) and request.current_a is not None and request.frequency_hz
        return ["lcomp"] if is_ac_current and settings.options.get("lcomp") == "on" else []

    def set_output(self, output: Output) -> None:
        is_ac_current = output.current_a is not None and bool(output.frequency_hz)
        needs_lcomp = is_ac_current and self.option("lcomp") == "on"
        if output.current_a is not None:
            self._choose_post(output)
        # OUT may drop either compensation, and the load must not be driven without it.
        if needs_lcomp or not is_signal(output):
            self.standby_for_setting()
        self.set_levels(output)
        resistor = output.largest("ohm")
        if resistor and (resistor.has_sense_leads or resistor.value < _COMPENSATED_BELOW_OHM):
            wires = resistor.conditions.get("wires", 2)
            self.set_mode("ZCOMP", f"WIRE{wires}" if resistor.has_sense_leads else "NONE")
        if needs_lcomp:
            self.set_mode("LCOMP", "ON")
        if is_ac_current and _is_power(output):
            self._set_phase(math.remainder(output.phase_deg, 360))

    def trip_advice(self, output: Output) -> str:
        may_be_inductive = output.current_a and output.frequency_hz and self.option("lcomp") == "off"
        advice = super().trip_advice(output)
        return f"{advice}, or try the option lcomp: on" if may_be_inductive else advice

    def _choose_post(self, output: Output) -> None:
        post = _post_for(self.settings, output)
        if post == self._post:
            return
        if self._post is not None and self.status() & OPERATE:
            # The leads stay where they are while the output is on, so trimming must not change the post.
            if cause := self.refusal(self.present_settings(), output):
                raise self.error(f"is on at its {_POSTS[self._post].high} post, where {cause}")
            return
        self.standby_for_setting()
        if self._post is not None:
            # The new post might not take the last current.
            self.set_levels(Output(0))
        self.set_mode("CUR_POST", post.upper())
        self._post = post

    def _set_phase(self, lag_deg: float) -> None:
        lag_deg = min(max(lag_deg, -_MOST_DEG), _MOST_DEG)  # one step short of 180°
        factor, sense = math.cos(math.radians(lag_deg)), "LEAD" if lag_deg < 0 else "LAG"

        def read_angle_back() -> None:
            if abs(math.remainder(self.query_number("PHASE?") + lag_deg, 360)) > 0.6:
                raise self.error(f"did not take the phase angle {lag_deg:g}°")

        def read_factor_back() -> None:
            found, found_sense = self.link.match(rf"({NUMBER}),(LEAD|LAG)", self.link.query("DPF?")).groups()
            if abs(float(found) - factor) > 0.006 or (lag_deg != 0 and found_sense != sense):
                raise self.error(f"DPF? gives {found},{found_sense}, not {factor:.3f},{sense}")

        # DPF cannot reach these angles. PHASE is unconfirmed, so the phase meter has the last word.
        is_wide = abs(lag_deg) > 90
        self.send(f"PHASE {-lag_deg:.6g}" if is_wide else f"DPF {factor:.8f},{sense}")
        self.check_errors()
        self.eventually(read_angle_back if is_wide else read_factor_back)


def _is_power(output: Output) -> bool:
    return output.voltage_v is not None and output.current_a is not None


def _post_for(settings: Settings, output: Output) -> str:
    """Return the post for a current that is switched on from standby."""
    if (post := settings.options.get("current_post", "auto")) != "auto":
        return post
    current_a = abs(output.current_a or 0)
    if current_a <= _MOST_ON_AUX_A and _CURRENTS["a20"][0].refusal(current_a, "A", output.frequency_hz):
        return "aux"
    # With room above, for trimming.
    return "a20" if current_a >= 0.98 * _MOST_ON_AUX_A else "aux"


DRIVER = Fluke552xa
