"""HP / Agilent / Keysight 3458A as a DC voltmeter. Its language is not SCPI."""

import math
import re
from typing import ClassVar

from calbench_drivers.errors import ForbiddenCommandError
from calbench_drivers.families.voltmeter import Voltmeter
from calbench_drivers.instrument import NUMBER, Settings
from calbench_drivers.links.link import Link
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output, Reading

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_USABLE = 1.19
_ACAL_TIMEOUT_S = 300.0

#: Whole commands, not headers: `CAL? 2` without its question mark is an adjustment.
_ALLOWED = re.compile(
    r"(ID|REV|ERR|ERRSTR|TEMP|TERM|TARM|TRIG|END|AZERO|NPLC|LFREQ|FUNC|ARANGE|CALNUM)\?|CAL\? \d+"
    r"|RESET|PRESET NORM|QFORMAT NORM|END ALWAYS|INBUF ON|TARM (HOLD|SGL)|TRIG AUTO|NDIG 8|AZERO (ON|OFF)"
    r"|(DCV|NPLC|LFREQ) [\d.]+|ACAL DCV(,3458)?",
    re.IGNORECASE,
)


class Hp3458a(Voltmeter):
    models: ClassVar = {"hp-3458a": "3458A"}
    options: ClassVar = {
        "terminals": ("front", "rear"),
        "autozero": ("on", "off"),
        "acal_code": ("none", "3458"),
    }
    ranges_v = _RANGES_V
    usable = _USABLE - 1e-9
    most_peak_v = 1000.0
    trigger = "TARM SGL"
    reading_pattern = r"[+-]?\d\.\d{8,9}E[+-]\d\d"
    framing = Framing(data_ready_bit=128)
    identity_query = "ID?"
    error_query = "ERRSTR?"

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        link.guard = self._allow

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if isinstance(request, Measurement) and _nplc(settings, request) > 1000:
            return "it integrates for 1000 power line cycles at most"
        return super().refusal(settings, request)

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
        revision = self.link.match(rf"{NUMBER},\s*{NUMBER}", self.link.query("REV?"))[0]
        self.identity = f"{self.identity}, revision {revision}"
        # RESET undoes END, and both it and PRESET undo INBUF. Old firmware resets LFREQ to 60 Hz.
        self.send("RESET", "PRESET NORM", "TARM HOLD", "TRIG AUTO", "END ALWAYS", "INBUF ON")
        self.send(f"LFREQ {self.settings.mains_frequency_hz:g}", "DCV 1000", "NDIG 8")
        self.read_back("TARM?", 4)
        self.read_back("TRIG?", 1)
        self.read_back("LFREQ?", self.settings.mains_frequency_hz, tolerance=1e-3)
        self._check_terminals()

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        range_v = self.range_v(measurement)
        nplc, autozero = _nplc(self.settings, measurement), self.option("autozero")
        self.send(f"DCV {range_v:g}", f"NPLC {nplc}", f"AZERO {autozero.upper()}")
        self.check_errors()
        function, found_v = self.link.match(rf"(\d+),\s*({NUMBER})", self.link.query("FUNC?")).groups()
        if function != "1" or not math.isclose(float(found_v), range_v, rel_tol=0.25):
            raise self.error(f"is on function {function}, range {found_v}, not on DCV {range_v:g}")
        self.read_back("ARANGE?", 0)
        self.read_back("NPLC?", nplc, tolerance=1e-3)
        self.read_back("AZERO?", int(autozero == "on"))
        self._check_terminals()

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
        return float(self.link.match(rf"({NUMBER})(,.*)?", self.link.query("CAL? 175"))[1])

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


def _nplc(settings: Settings, measurement: Measurement) -> int:
    """Whole cycles up to 10 and tens above, rounded up as the meter does."""
    cycles = max(1, math.ceil(round(measurement.integration_s * settings.mains_frequency_hz, 6)))
    return cycles if cycles <= 10 else 10 * math.ceil(cycles / 10)


DRIVER = Hp3458a
