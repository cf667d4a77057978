"""Fluke 5700A / 5720A / 5730A calibrator: one voltage, one current or one fixed resistor at a time."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.families.bands import Band
from calbench_drivers.families.fluke_calibrator import CalibratorFunction, FlukeCalibrator, is_signal
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Channel, Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import Limit, OutputFacts, Terminals

_MOST_V, _MOST_A = 1100.0, 2.2
_OFFSET, _SCALE = 256, 512
#: By its command: the bit of ISR? that shows a mode, and its name.
_MODES = {
    "EXTSENSE": (4, "external sense"),
    "EXTGUARD": (2, "external guard"),
    "RCOMP": (16, "two-wire compensation"),
}
_MOST_FAULTS = 16
#: The tables are this model's. The later ones' may be wider.
_TABULATED = "fluke-5700a"
_VOLTAGES = (
    Band(0.22, 10, 1.2e6),
    Band(220, 10, 1.2e6, drives=(50e-3, 50e-3)),
    Band(_MOST_V, 50, 1e3, drives=(20e-3, 6e-3)),
)
_CURRENTS = (Band(0.22, 10, 10e3), Band(0.9999999, 20, 10e3), Band(_MOST_A, 20, 10e3, drives=(2, None)))
_MOST_VOLT_HERTZ, _LEAST_AC_A = 2.2e7, 9e-6
_RESISTORS_OHM = (*(x * 10**decade / 10 for decade in range(8) for x in (10, 19)), 100e6)
_MOST_SENSED_OHM, _MOST_COMPENSATED_OHM = 19e6, 19e3
#: With fewer, the rounding of a resistor's stated value would matter beside its uncertainty.
_LEAST_DIGITS = 7
_OUTPUT, _SENSE = Terminals("OUTPUT HI", "OUTPUT LO"), Terminals("SENSE HI", "SENSE LO")
_POSTS = {"normal": _OUTPUT, "aux": Terminals("AUX CURRENT OUTPUT", "OUTPUT LO")}


class Fluke57xxa(FlukeCalibrator):
    models: ClassVar = {f"fluke-{model}a": f"FLUKE,{model}A," for model in (5700, 5720, 5730)}
    options: ClassVar = {
        "sense": ("internal", "external"),
        "guard": ("internal", "external"),
        "ac_transfer": ("on", "off"),
        "current_post": ("normal", "aux"),
    }
    makes: ClassVar = {
        Quantity.DC_VOLTAGE: CalibratorFunction("V", _VOLTAGES),
        Quantity.AC_VOLTAGE: CalibratorFunction("V", _VOLTAGES),
        Quantity.DC_CURRENT: CalibratorFunction("A", _CURRENTS),
        Quantity.AC_CURRENT: CalibratorFunction("A", _CURRENTS),
        Quantity.RESISTANCE: CalibratorFunction("OHM", (Band(1.001 * _RESISTORS_OHM[-1], 0, 0),)),
    }
    error_query = "FAULT?"
    harmless_queries = r"(ISR|OUT|ADJOUT|UNCERT|CUR_POST|LIMIT)\?|EXPLAIN\? \d+"
    amplitudes = 1
    # OUT? may give four digits only.
    amplitude_tolerance = 6e-4
    # For a resistance it gives the resistor's own value.
    resistance_tolerance = (2e-3, 0.01)

    #: Which of the modes EXTSENSE and RCOMP are on.
    _modes: frozenset[str] = frozenset()
    _is_resistance = False

    @classmethod
    def band(cls, settings: Settings, output: Output, channel: Channel) -> Band:
        band = super().band(settings, output, channel)
        if channel.function.unit == "A":
            return band._replace(least_ac=_LEAST_AC_A)
        most_hz = math.floor(_MOST_VOLT_HERTZ / max(abs(channel.value), 1))
        return band._replace(highest_hz=min(band.highest_hz, most_hz))

    @classmethod
    def nearest_resistance(cls, channel: Channel) -> Channel:
        wanted = channel.value
        ohms = min(_RESISTORS_OHM, key=lambda x: abs(math.log(x / wanted))) if wanted > 0 else 0.0
        # A value that has passed through a change of unit may be off in its last bit.
        made = replace(channel, value=wanted if math.isclose(ohms, wanted) else ohms)
        most_ohm = _MOST_SENSED_OHM if channel.conditions.get("wires") == 4 else _MOST_COMPENSATED_OHM
        return replace(made, conditions={"wires": 2}) if made.has_sense_leads and ohms > most_ohm else made

    @classmethod
    def channel_refusal(cls, settings: Settings, output: Output, channel: Channel) -> str | None:
        if len(output.channels) > 1:
            return "it cannot put out a voltage and a current together; that needs a power source"
        if settings.model == _TABULATED or not is_signal(output):
            return super().channel_refusal(settings, output, channel)
        widest = _VOLTAGES[0]._replace(top=cls.band(settings, output, channel).top, least_ac=1e-12)
        return widest.refusal(channel.value, channel.function.unit, channel.frequency_hz)

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 4.0

    @classmethod
    def output_facts(
        cls, settings: Settings, output: Output, channel: Channel, first: Output | None = None
    ) -> OutputFacts:
        if not is_signal(output):
            return OutputFacts(_OUTPUT, _SENSE if channel.has_sense_leads else None)
        band, is_tabulated = cls.band(settings, output, channel), settings.model == _TABULATED
        unit, most = channel.function.unit, band.drive(channel.frequency_hz)
        doubt = None if is_tabulated else band.refusal(channel.value, unit, channel.frequency_hz)
        facts = OutputFacts(
            compliance=Limit(most, is_tabulated) if most else None,
            cautions=(f"the original 5700A cannot do this, since {doubt}",) if doubt else (),
        )
        if unit == "V":
            sense = _SENSE if settings.options.get("sense") == "external" else None
            return replace(facts, terminals=_OUTPUT, sense_terminals=sense)
        post = settings.options.get("current_post", "normal")
        return replace(facts, terminals=_POSTS[post], post=post)

    def drain_errors(self) -> list[str]:
        faults: list[str] = []
        while code := int(self.link.match(r"\d+", self.link.query(self.error_query))[0]):
            faults.append(f"{code},{self.link.query(f'EXPLAIN? {code}').strip()}")
            if len(faults) > _MOST_FAULTS:
                raise self.error(f"its fault queue does not empty: {faults[0]}")
        return faults

    def initialise(self) -> None:
        super().initialise()
        self._modes, self._is_resistance = frozenset(), False
        self.send("EXTSENSE OFF", f"EXTGUARD {'ON' if self.option('guard') == 'external' else 'OFF'}")
        self.set_mode("CUR_POST", self.option("current_post").upper())
        self._read_modes_back()

    def commissioning_checks(self) -> Sequence[Check]:
        resistor = Output.of(Quantity.RESISTANCE, 1e3, wires=4)

        def choose_each_post() -> None:
            for post in (*_POSTS, self.option("current_post")):
                self.set_mode("CUR_POST", post.upper())

        transfer = Check("XFER OFF", output=Output(1, frequency_hz=1000))
        return (
            Check(
                "OPER, and the operate and settled bits", output=Output(1), look="it shows 1 V, in operate"
            ),
            *([transfer] if self.option("ac_transfer") == "off" else []),
            Check("CUR_POST chooses either post", choose_each_post),
            Check(
                "OUT? gives a resistor's own value",
                lambda: f"{self.read_stated(resistor).value} Ω",
                resistor,
                look="it shows the value just found, to the last digit",
            ),
            Check(
                "RCOMP with external sense, and their bits",
                output=Output.of(Quantity.RESISTANCE, 100, wires=2, compensated=True),
                connect="a two-wire ohmmeter that resolves 0.01 Ω to the calibrator's OUTPUT HI and LO, "
                "and its SENSE HI and LO to the same two terminals of that ohmmeter",
                look="the ohmmeter shows 100 Ω, and its reading changes while you lift the lead at SENSE HI",
            ),
        )

    @classmethod
    def options_beyond_specification(cls, settings: Settings, request: Output | Measurement) -> list[str]:
        is_ac_voltage = isinstance(request, Output) and request.voltage_v is not None and request.frequency_hz
        return ["ac_transfer"] if is_ac_voltage and settings.options.get("ac_transfer") == "off" else []

    def set_output(self, output: Output) -> None:
        (channel,) = output.channels
        is_resistance = channel.function is Quantity.RESISTANCE
        if is_resistance:
            # The compensation may reach the ends of the sense leads only with external sense.
            two_wires = {"EXTSENSE", "RCOMP"} if channel.has_sense_leads else set()
            modes = {"EXTSENSE"} if channel.conditions.get("wires") == 4 else two_wires
        else:
            # Only a voltage can be sensed, so sensing is on only while one is set.
            modes = {"EXTSENSE"} if self.option("sense") == "external" and output.current_a is None else set()
        # OUT may drop a resistor's compensation, so that is always set afresh after it.
        if is_resistance or self._is_resistance:
            self.standby_for_setting()
            self._switch_modes(set())
        self._switch_modes(modes & self._modes)
        self.set_levels(output)
        self._is_resistance = is_resistance
        self._switch_modes(modes)
        if self.option("ac_transfer") == "off" and output.voltage_v is not None and output.frequency_hz:
            self.send("XFER OFF")
            self.check_errors()

    def read_stated(self, output: Output) -> Reading:
        stated = super().read_stated(output)
        (channel,) = output.channels
        if is_signal(output):
            # OUT? may have fewer digits than the setting.
            return stated._replace(value=channel.value)
        digits = re.sub(r"\D", "", re.split("[Ee,]", stated.raw)[0]).lstrip("0")
        if channel.value and len(digits) < _LEAST_DIGITS:
            raise self.error(f"OUT? gives its resistor's value with too few digits: {stated.raw.strip()}")
        return stated

    def check_status(self, status: int) -> None:
        super().check_status(status)
        self._check_modes(status)

    def _switch_modes(self, modes: set[str]) -> None:
        if changed := sorted(modes ^ self._modes):
            self.standby_for_setting()
            self.send(*(f"{x} {'ON' if x in modes else 'OFF'}" for x in changed))
            self.check_errors()
            self._modes = frozenset(modes)
            self._read_modes_back()

    def _read_modes_back(self) -> None:
        self.eventually(lambda: self._check_modes(self.status()))

    def _check_modes(self, status: int) -> None:
        if status & (_OFFSET | _SCALE):
            raise self.error("has an offset or a scale switched on, which alters its output")
        wanted = self._modes | ({"EXTGUARD"} if self.option("guard") == "external" else set())
        for command, (bit, name) in _MODES.items():
            if bool(status & bit) != (command in wanted) and (command != "RCOMP" or self._is_resistance):
                raise self.error(f"{name} should be {'on' if command in wanted else 'off'}, but is not")


DRIVER = Fluke57xxa
