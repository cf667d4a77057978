"""HP / Agilent / Keysight 3458A as a DC voltmeter. Its language is not SCPI."""

import math
import re
from typing import ClassVar

from drivers.errors import ForbiddenCommandError
from drivers.instrument import Instrument, Settings, smallest_range
from drivers.link import Link
from drivers.port import Framing
from drivers.roles import Measurement, Output, Quantity, Reading

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_USABLE = 1.19
_RATED_PEAK_V = 1000.0
_ACAL_TIMEOUT_S = 300.0
_READING = r"[+-]?\d\.\d{8,9}E[+-]\d\d"

#: Whole commands, not headers: `CAL? 2` without its question mark is an adjustment.
_ALLOWED = re.compile(
    r"(ID|REV|ERR|ERRSTR|TEMP|TERM|TARM|TRIG|END|AZERO|NPLC|LFREQ|FUNC|ARANGE|CALNUM)\?|CAL\? \d+"
    r"|RESET|PRESET NORM|QFORMAT NORM|END ALWAYS|INBUF ON|TARM (HOLD|SGL)|TRIG AUTO|NDIG 8|AZERO (ON|OFF)"
    r"|(DCV|NPLC|LFREQ) [\d.]+|ACAL DCV",
    re.IGNORECASE,
)


class Hp3458a(Instrument):
    models: ClassVar = {"hp-3458a": "3458A"}
    quantities = frozenset({Quantity.DC_VOLTAGE})
    options: ClassVar = {"terminals": ("front", "rear"), "autozero": ("on", "off")}
    framing = Framing(data_ready_bit=128)
    identity_query = "ID?"
    error_query = "ERRSTR?"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._allow

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        load = request.load or Output(request.expected)
        peak_v = abs(load.voltage_v or 0) * (math.sqrt(2) if load.frequency_hz else 1)
        if peak_v > _RATED_PEAK_V:
            return f"{peak_v:.5g} V peak is above its rated input of {_RATED_PEAK_V:g} V peak"
        if request.range is not None and request.range not in _RANGES_V:
            return f"it has no {request.range:g} V range"
        if _nplc(settings, request) > 1000:
            return "it integrates for 1000 power line cycles at most"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        if not isinstance(request, Measurement):
            return 0.0
        conversions = 1 if settings.options.get("autozero") == "off" else 2
        return conversions * _nplc(settings, request) / settings.mains_frequency_hz

    def preamble(self) -> tuple[str, ...]:
        # After a device clear the next command resumes triggering, unless it is TARM HOLD.
        return ("TARM HOLD", "END ALWAYS", "QFORMAT NORM")

    def initialise(self) -> None:
        self.identity = f"{self.identity}, revision {self.link.query('REV?').strip()}"
        # RESET undoes END, and both it and PRESET undo INBUF. Old firmware resets LFREQ to 60 Hz.
        self.send("RESET", "PRESET NORM", "TARM HOLD", "TRIG AUTO", "END ALWAYS", "INBUF ON")
        self.send(f"LFREQ {self.settings.mains_frequency_hz:g}", "DCV 1000", "NDIG 8")
        self.read_back("TARM?", 4)
        self.read_back("TRIG?", 1)
        self.read_back("LFREQ?", self.settings.mains_frequency_hz, tolerance=1e-3)
        if self.query_number("TERM?") != (1 if self.option("terminals") == "front" else 2):
            raise self.error(f"its terminals switch is not set to {self.option('terminals')}")

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        expected_v = _RANGES_V[-1] if measurement.expected is None else measurement.expected
        range_v = measurement.range or smallest_range(_RANGES_V, expected_v, _USABLE - 1e-9) or _RANGES_V[-1]
        nplc, autozero = _nplc(self.settings, measurement), self.option("autozero")
        self.send(f"DCV {range_v:g}", f"NPLC {nplc}", f"AZERO {autozero.upper()}")
        self.check_errors()
        function, found_v = self.link.match(r"(\d+),\s*(\S*\d)", self.link.query("FUNC?")).groups()
        if function != "1" or not math.isclose(float(found_v), range_v, rel_tol=0.25):
            raise self.error(f"is on function {function}, range {found_v}, not on DCV {range_v:g}")
        self.read_back("ARANGE?", 0)
        self.read_back("NPLC?", nplc, tolerance=1e-3)
        self.read_back("AZERO?", int(autozero == "on"))

    def arm(self, measurement: Measurement) -> None:
        """Triggering is held, so the next reading is always a new one."""

    def start(self, measurement: Measurement) -> None:
        self.link.ask("TARM SGL")

    def fetch(self, measurement: Measurement) -> Reading:
        raw = self.link.answer(1.5 * self.duration_s(self.settings, measurement) + 3)
        reading = self.reading(self.link.match(_READING, raw)[0], raw)
        # END is OFF after power-on: a meter that restarted would have read with other settings.
        self.read_back("END?", 2)
        self.check_errors()
        return reading

    def read_temperature_c(self) -> float:
        return self.query_number("TEMP?")

    def read_autocal_temperature_c(self) -> float:
        """The internal temperature at the last DC autocal."""
        return float(self.link.match(r"([+-]?[\d.]+(?:E[+-]\d+)?)(,.*)?", self.link.query("CAL? 175"))[1])

    def autocalibrate(self) -> None:
        """ACAL DCV, about 140 s. The input must be free of signal, and the meter should rest 15 min after."""
        self.send("ACAL DCV")
        # With INBUF ON this query waits in the input buffer until the autocal is over.
        self.link.match(r"\d+\.\d+", self.link.query("TEMP?", _ACAL_TIMEOUT_S))
        self.check_errors()

    def _allow(self, message: str) -> None:
        for command in re.split(r"[;\r\n]", message):
            if not _ALLOWED.fullmatch(command.strip()):
                raise ForbiddenCommandError(self.link.name, f"{command.strip()!r} is not an allowed command")


def _nplc(settings: Settings, measurement: Measurement) -> int:
    """Whole cycles up to 10 and tens above, rounded up as the meter does."""
    cycles = max(1, math.ceil(round(measurement.integration_s * settings.mains_frequency_hz, 6)))
    return cycles if cycles <= 10 else 10 * math.ceil(cycles / 10)


DRIVER = Hp3458a
