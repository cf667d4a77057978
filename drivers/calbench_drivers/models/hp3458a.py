"""HP / Agilent / Keysight 3458A multimeter. Its language is not SCPI."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import ForbiddenCommandError
from calbench_drivers.families import digitising
from calbench_drivers.families.multimeter import ALTERNATING, MeterFunction, decades, signal_hz
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.links.link import Link
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

_AC_VOLTS = decades(0.01, 100) | {1000.0: 700.0}
_HIGHEST_HZ = 2e6
#: What the meter answers for a function or a keyword.
_CODES = {"DCV": 1, "ACV": 2, "OHM": 4, "OHMF": 5, "DCI": 6, "ACI": 7, "FREQ": 9}
_CODES |= {"OFF": 0, "ON": 1, "ANA": 1, "SYNC": 3}
#: The autocals besides DCV: the constant with each one's temperature, and the functions that need it.
_AUTOCALS = {"OHMS": (176, ("OHM", "OHMF", "DCI", "ACI")), "AC": (177, ("ACV", "ACI"))}
_AUTOCAL_WITHIN_K = 1.0
_ACAL_TIMEOUT_S = 300.0
_OHMS_DELAY_S = 1
_OCOMP_UP_TO_OHM = 1e5
_LEVEL_FILTER_UP_TO_HZ = 50e3
#: Synchronous sampling at a resolution of 0.002 %, at worst; and what each lower band edge adds.
_SYNC_S = 32.0
_BAND_S = {500: 0.02, 100: 0.32, 20: 1.2, 5: 2.0, 0: 6.5}
_GATE_S = 1.0

_QUERIES = (
    r"(ID|REV|ERR|ERRSTR|TEMP|TERM|TARM|TRIG|END|AZERO|NPLC|LFREQ|FUNC|ARANGE|CALNUM"
    rf"|OCOMP|FIXEDZ|SETACV|LFILTER|FSOURCE)\?|CAL\? \d+|{digitising.QUERIES}"
)
_POSITIVE = r"\d[\d.]*(E[+-]\d+)?"
#: Whole commands, not headers: `CAL? 2` without its question mark is an adjustment.
_ALLOWED = re.compile(
    rf"{_QUERIES}|RESET|PRESET NORM|QFORMAT NORM|END ALWAYS|INBUF ON|TARM (HOLD|SGL)|TRIG AUTO|NDIG 8"
    rf"|(AZERO|OCOMP|LFILTER) (ON|OFF)|SETACV (ANA|SYNC)|SSRC LEVEL,HOLD|FSOURCE ACV"
    rf"|DELAY -1|ACAL DCV(,3458)?|{digitising.COMMANDS}"
    rf"|(DCV|ACV|DCI|ACI|OHMF?|FREQ|NPLC|LFREQ|ACBAND|RES) {_POSITIVE}(,{_POSITIVE})?",
    re.IGNORECASE,
)


class Hp3458a(digitising.Digitiser):
    models: ClassVar = {"hp-3458a": "3458A"}
    options: ClassVar = {
        "terminals": ("front", "rear"),
        "autozero": ("on", "off"),
        "acal_code": ("none", "3458"),
        "ac_method": ("sync", "analog"),
    }
    functions: ClassVar = {
        Quantity.DC_VOLTAGE: MeterFunction("DCV", decades(0.1, 100) | {1000.0: 1000.0}),
        Quantity.AC_VOLTAGE: MeterFunction("ACV", _AC_VOLTS, (1, _HIGHEST_HZ)),
        Quantity.DC_CURRENT: MeterFunction("DCI", decades(1e-7, 0.1) | {1.0: 1.05}),
        Quantity.AC_CURRENT: MeterFunction("ACI", decades(1e-4, 0.1) | {1.0: 1.05}, (10, _HIGHEST_HZ)),
        Quantity.RESISTANCE: MeterFunction("OHMF", decades(10, 1e9)),
        Quantity.FREQUENCY: MeterFunction("FREQ", _AC_VOLTS, (1, math.inf)),
    }
    most_peak_v = 1000.0
    trigger = "TARM SGL"
    reading_pattern = r"[ +-]\d\.\d{8,9}E[+-]\d\d"
    framing = Framing(data_ready_bit=128)
    identity_query = "ID?"
    error_query = "ERRSTR?"
    harmless_queries = _QUERIES

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._allow
        self._header = "DCV"

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        if _nplc(settings, request) > 1000:
            return "it integrates for 1000 power line cycles at most"
        is_analog = request.quantity is Quantity.AC_VOLTAGE and not _is_sampled(settings, request)
        if is_analog and (signal_hz(request) or 10) < 10:
            return "its analog AC converter works from 10 Hz"
        return super().refusal(settings, request)

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        if not isinstance(request, Measurement):
            return 0.0
        conversions = 1 if settings.options.get("autozero") == "off" else 2
        reading_s = conversions * _nplc(settings, request) / settings.mains_frequency_hz
        if request.quantity in ALTERNATING:
            own_s = {Quantity.FREQUENCY: _GATE_S}.get(request.quantity, reading_s)
            band_s = next(x for edge_hz, x in _BAND_S.items() if _band_hz(settings, request)[0] >= edge_hz)
            return band_s + (_SYNC_S if _is_sampled(settings, request) else own_s)
        if request.quantity is not Quantity.RESISTANCE:
            return reading_s
        if cls.input_range(settings, request) > _OCOMP_UP_TO_OHM:
            return reading_s + _OHMS_DELAY_S
        # The current is switched off and on, with the delay after each, for every ten cycles.
        return 2 * (reading_s + _OHMS_DELAY_S * math.ceil(_nplc(settings, request) / 10))

    @classmethod
    def needs_zero(cls, settings: Settings, measurement: Measurement) -> bool:
        return measurement.quantity is Quantity.DC_VOLTAGE or super().needs_zero(settings, measurement)

    def preamble(self) -> tuple[str, ...]:
        # After a device clear the next command resumes triggering, unless it is TARM HOLD.
        return ("TARM HOLD", "END ALWAYS", "QFORMAT NORM")

    def initialise(self) -> None:
        revision = self.link.match(rf"{NUMBER},\s*{NUMBER}", self.link.query("REV?"))[0]
        self.revision = tuple(map(float, revision.split(",")))
        self.identity = f"{self.identity}, revision {revision}"
        self._reset()

    def _reset(self) -> None:
        self.burst = None
        # RESET undoes END, and both it and PRESET undo INBUF. Old firmware resets LFREQ to 60 Hz.
        self.send("RESET", "PRESET NORM", "TARM HOLD", "TRIG AUTO", "END ALWAYS", "INBUF ON")
        self.send(f"LFREQ {self.settings.mains_frequency_hz:g}", "DCV 1000", "NDIG 8")
        self.read_back("TARM?", 4)
        self.read_back("TRIG?", 1)
        self.read_back("LFREQ?", self.settings.mains_frequency_hz, tolerance=1e-3)
        self._check_terminals()

    def commissioning_checks(self) -> Sequence[Check]:
        load = Output(1, frequency_hz=1000)
        wanted = [Measurement(x, load=load) for x in self.functions if x is not Quantity.DC_VOLTAGE]
        return [
            *(Check(f"set up for {x.quantity}", partial(self._set_function, x)) for x in wanted),
            Check("a reading of DC voltage", measurement=Measurement(Quantity.DC_VOLTAGE)),
        ]

    @classmethod
    def options_beyond_specification(cls, settings: Settings, request: Output | Measurement) -> list[str]:
        if not isinstance(request, Measurement) or request.quantity is Quantity.FREQUENCY:
            return []
        if request.quantity in ALTERNATING:
            is_analog = (
                request.quantity is Quantity.AC_VOLTAGE and settings.options.get("ac_method") == "analog"
            )
            return ["ac_method"] if is_analog else []
        return ["autozero"] if settings.options.get("autozero") == "off" else []

    @classmethod
    def settings_in_words(cls, settings: Settings, measurement: Measurement) -> list[str]:
        quantity = measurement.quantity
        if quantity is Quantity.FREQUENCY:
            return ["gate 1 s"]
        if _is_sampled(settings, measurement):
            return ["synchronous sampling"]
        own = [f"{_nplc(settings, measurement)} power line cycles"]
        own += ["analog conversion"] if quantity in ALTERNATING else []
        own += [] if quantity in ALTERNATING else [f"autozero {settings.options.get('autozero', 'on')}"]
        return [*own, *["offset compensation"] * (quantity is Quantity.RESISTANCE)]

    def configure(self, measurement: Measurement) -> None:
        self._set_function(measurement)
        self._check_terminals()
        for name, (constant, headers) in _AUTOCALS.items():
            if self._header not in headers:
                continue
            change_k = self.read_temperature_c() - self._constant(constant)
            if abs(change_k) > _AUTOCAL_WITHIN_K:
                cause = f"it is {abs(change_k):.1f} K from its last {name} autocal, and 1 K is allowed"
                raise self.error(f"{cause}; free its input and run ACAL ALL from its panel")

    def _set_function(self, measurement: Measurement) -> None:
        self.require(measurement)
        if self.burst:
            self._reset()
        quantity, size = measurement.quantity, self.input_range(self.settings, measurement)
        was_ohms, is_ohms = self._header.startswith("OHM"), quantity is Quantity.RESISTANCE
        header = self._header = (
            "OHM" if is_ohms and measurement.wires == 2 else self.functions[quantity].command
        )
        nplc, is_sampled = _nplc(self.settings, measurement), _is_sampled(self.settings, measurement)
        keywords, others = {"AZERO": self.option("autozero").upper()}, []
        if quantity is Quantity.FREQUENCY:
            # This resolution opens the gate for 1 s.
            self.send("FSOURCE ACV", f"FREQ {size:G},0.00001")
        else:
            self.send(f"{header} {size:G}", f"NPLC {nplc}")
        if quantity in ALTERNATING:
            others.append("ACBAND {:G},{:G}".format(*_band_hz(self.settings, measurement)))
            is_slow = (signal_hz(measurement) or 0) <= _LEVEL_FILTER_UP_TO_HZ
            keywords["LFILTER"] = "ON" if is_slow else "OFF"
        if quantity is Quantity.AC_VOLTAGE:
            keywords["SETACV"] = "SYNC" if is_sampled else "ANA"
            # Without HOLD, a signal that does not trigger is sampled at random, ten times less well.
            others += ["SSRC LEVEL,HOLD", "RES 0.002"] if is_sampled else []
        if is_ohms or was_ohms:
            keywords["OCOMP"] = "ON" if is_ohms else "OFF"
            others.append(f"DELAY {_OHMS_DELAY_S if is_ohms else -1}")
        self.send(*(f"{name} {keyword}" for name, keyword in keywords.items()), *others)
        self.check_errors()
        function, found = self.link.match(rf"(\d+),\s*({NUMBER})", self.link.query("FUNC?")).groups()
        is_on_range = header == "FREQ" or math.isclose(float(found), size, rel_tol=0.25)
        if int(function) != _CODES[header] or not is_on_range:
            raise self.error(f"is on function {function}, range {found}, not on {header} {size:g}")
        self.read_back("ARANGE?", 0)
        if not (is_sampled or header == "FREQ"):
            self.read_back("NPLC?", nplc, tolerance=1e-3)
        for name, keyword in keywords.items():
            self.read_back(f"{name}?", _CODES[keyword])

    def close(self) -> None:
        if self._header.startswith("OHM"):
            # It would go on driving its test current.
            self.say_last("DCV 1000")
        super().close()

    def fetch(self, measurement: Measurement) -> Reading:
        reading = self.triggered_reading(measurement)
        # END is OFF after power-on: a meter that restarted would have read with other settings.
        self.read_back("END?", 2)
        self.check_errors()
        return reading

    def read_temperature_c(self) -> float:
        return self.query_number("TEMP?")

    def read_autocal_temperature_c(self) -> float:
        """The internal temperature at the last DC autocal."""
        return self._constant(175)

    def _constant(self, number: int) -> float:
        return float(self.link.match(rf"({NUMBER})(,.*)?", self.link.query(f"CAL? {number}"))[1])

    def autocalibrate(self) -> None:
        """ACAL DCV, about 140 s. The input must be free of signal, and the meter should rest 15 min after."""
        code = self.option("acal_code")
        self.send("ACAL DCV" if code == "none" else f"ACAL DCV,{code}")
        # With INBUF ON this query waits in the input buffer until the autocal is over.
        self.link.match(r"\d+\.\d+", self.link.query("TEMP?", _ACAL_TIMEOUT_S))
        self.check_errors()

    def _check_terminals(self) -> None:
        # A mechanical switch, which anybody can push in passing.
        if self.query_number("TERM?") != (1 if self.option("terminals") == "front" else 2):
            raise self.error(f"its terminals switch is not set to {self.option('terminals')}")

    def _allow(self, message: str) -> None:
        for command in re.split(r"[;\r\n]", message):
            if not _ALLOWED.fullmatch(command.strip()):
                raise ForbiddenCommandError(self.link.name, f"{command.strip()!r} is not an allowed command")


def _is_sampled(settings: Settings, measurement: Measurement) -> bool:
    """Synchronous sampling needs a signal of known frequency to trigger on."""
    is_wanted = measurement.quantity is Quantity.AC_VOLTAGE and settings.options.get("ac_method") != "analog"
    return is_wanted and bool(signal_hz(measurement)) and measurement.expected != 0


def _band_hz(settings: Settings, measurement: Measurement) -> tuple[float, float]:
    hertz = signal_hz(measurement)
    if hertz and _is_sampled(settings, measurement):
        return max(1.0, 0.9 * hertz), min(_HIGHEST_HZ, 1.1 * hertz)
    return min(10.0, hertz or 10.0), _HIGHEST_HZ


def _nplc(settings: Settings, measurement: Measurement) -> int:
    """Whole cycles up to 10 and tens above, rounded up as the meter does."""
    cycles = max(1, math.ceil(round(measurement.integration_s * settings.mains_frequency_hz, 6)))
    return cycles if cycles <= 10 else 10 * math.ceil(cycles / 10)


DRIVER = Hp3458a
