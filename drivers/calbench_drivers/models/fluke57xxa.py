"""Fluke 5700A / 5720A / 5730A calibrator: one voltage, one current or one fixed resistor at a time."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.families.bands import Band, band_of
from calbench_drivers.families.fluke_calibrator import FlukeCalibrator, levels_of
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Measurement, Output, Reading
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
    error_query = "FAULT?"
    harmless_queries = r"(ISR|OUT|ADJOUT|UNCERT|CUR_POST|LIMIT)\?|EXPLAIN\? \d+"
    amplitudes = 1
    # OUT? may give four digits only.
    amplitude_tolerance = 6e-4
    # For a resistance it gives the resistor's own value.
    resistance_tolerance = (2e-3, 0.01)

    #: Those of EXTSENSE and RCOMP that are on.
    _modes: frozenset[str] = frozenset()
    _is_resistance = False

    @classmethod
    def band(cls, settings: Settings, output: Output, unit: str) -> Band:
        if unit == "A":
            return band_of(_CURRENTS, output.current_a or 0)._replace(least_ac=_LEAST_AC_A)
        band = band_of(_VOLTAGES, volts := abs(output.voltage_v or 0))
        return band._replace(highest_hz=min(band.highest_hz, math.floor(_MOST_VOLT_HERTZ / max(volts, 1))))

    @classmethod
    def nearest_resistance(cls, output: Output) -> Output:
        wanted = output.resistance_ohm or 0
        ohms = min(_RESISTORS_OHM, key=lambda x: abs(math.log(x / wanted))) if wanted > 0 else 0.0
        return replace(
            output,
            # A value that has passed through a change of unit may be off in its last bit.
            resistance_ohm=wanted if math.isclose(ohms, wanted) else ohms,
            wires=output.wires if ohms <= _MOST_SENSED_OHM else 2,
            compensated=output.compensated and ohms <= _MOST_COMPENSATED_OHM,
        )

    @classmethod
    def signal_refusal(cls, settings: Settings, output: Output) -> str | None:
        if output.voltage_v is not None and output.current_a is not None:
            return "it cannot put out a voltage and a current together; that needs a power source"
        if settings.model == _TABULATED or not levels_of(output):
            return super().signal_refusal(settings, output)
        ((unit, level),) = levels_of(output).items()
        widest = _VOLTAGES[0]._replace(top=cls.band(settings, output, unit).top, least_ac=1e-12)
        return widest.refusal(level, unit, output.frequency_hz)

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 4.0

    @classmethod
    def output_facts(cls, settings: Settings, output: Output, first: Output | None = None) -> OutputFacts:
        if output.resistance_ohm is not None:
            return OutputFacts(
                _OUTPUT, sense_terminals=_SENSE if output.wires == 4 or output.compensated else None
            )
        unit, level = ("V", output.voltage_v or 0) if output.current_a is None else ("A", output.current_a)
        band, is_tabulated = cls.band(settings, output, unit), settings.model == _TABULATED
        limit = Limit(most, is_tabulated) if (most := band.drive(output.frequency_hz)) else None
        doubt = None if is_tabulated else band.refusal(level, unit, output.frequency_hz)
        facts = OutputFacts(cautions=(f"the original 5700A cannot do this, since {doubt}",) if doubt else ())
        if unit == "V":
            sense = _SENSE if settings.options.get("sense") == "external" else None
            return replace(facts, voltage_terminals=_OUTPUT, sense_terminals=sense, load_current_a=limit)
        post = settings.options.get("current_post", "normal")
        return replace(facts, current_terminals=_POSTS[post], post=post, compliance_v=limit)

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
        resistor = Output(resistance_ohm=1e3, wires=4)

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
                output=Output(resistance_ohm=100, wires=2, compensated=True),
                connect="a two-wire ohmmeter that resolves 0.01 Ω to the calibrator's OUTPUT HI and LO, "
                "and its SENSE HI and LO to the same two terminals of that ohmmeter",
                look="the ohmmeter shows 100 Ω, and its reading changes while you lift the lead at SENSE HI",
            ),
        )

    def set_output(self, output: Output) -> None:
        is_resistance = output.resistance_ohm is not None
        if is_resistance:
            # The compensation may reach the ends of the sense leads only with external sense.
            two_wires = {"EXTSENSE", "RCOMP"} if output.compensated else set()
            modes = {"EXTSENSE"} if output.wires == 4 else two_wires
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
        if output.resistance_ohm is None:
            # OUT? may have fewer digits than the setting.
            return stated._replace(value=next(iter(levels_of(output).values())))
        digits = re.sub(r"\D", "", re.split("[Ee,]", stated.raw)[0]).lstrip("0")
        if output.resistance_ohm and len(digits) < _LEAST_DIGITS:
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
