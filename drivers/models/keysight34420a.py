"""Keysight 34420A nanovoltmeter, for a thermal converter's EMF."""

from typing import ClassVar

from drivers.instrument import Instrument, Settings, smallest_range
from drivers.roles import Measurement, Output, Quantity, Reading

_RANGES_V = (0.001, 0.01, 0.1, 1.0, 10.0, 100.0)
_NPLC = (1, 2, 10, 20, 100, 200)
_READING = r"[+-]\d\.\d{6,}E[+-]\d{2,3}"


class Keysight34420a(Instrument):
    models: ClassVar = {"keysight-34420a": ",34420A,"}
    quantities = frozenset({Quantity.DC_VOLTAGE})

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if isinstance(request, Measurement) and _range_v(request) not in _RANGES_V:
            return f"it has no range for {request.range or request.expected:g} V"
        return None

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return (
            2 * _nplc(settings, request) / settings.mains_frequency_hz
            if isinstance(request, Measurement)
            else 0
        )

    def initialise(self) -> None:
        # The digital filter advances only when triggered, so it would mix AC and DC steps.
        self.send("*RST", "ROUT:TERM FRON1", "INP:FILT:STAT OFF", "TRIGGER:SOURCE IMM", "SAMPLE:COUNT 1")
        self.check_errors()
        self.link.match("FRON1?", self.link.query("ROUT:TERM?"))
        self.read_back("INP:FILT:STAT?", 0)
        self.read_back("SAMPLE:COUNT?", 1)

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        range_v, nplc = _range_v(measurement), _nplc(self.settings, measurement)
        self.send("SENS:VOLT:DC:RANG:AUTO OFF", f"SENS:VOLT:DC:RANG {range_v:g}", f"SENS:VOLT:DC:NPLC {nplc}")
        self.check_errors()
        self.read_back("SENS:VOLT:DC:RANG?", range_v)
        self.read_back("SENS:VOLT:DC:NPLC?", nplc)

    def arm(self, measurement: Measurement) -> None:
        """READ? always takes a new reading."""

    def start(self, measurement: Measurement) -> None:
        self.link.ask("READ?")

    def fetch(self, measurement: Measurement) -> Reading:
        raw = self.link.answer(1.5 * self.duration_s(self.settings, measurement) + 3)
        reading = self.reading(self.link.match(_READING, raw)[0], raw)
        # A meter that restarted is back on autorange.
        self.read_back("SENS:VOLT:DC:RANG:AUTO?", 0)
        self.check_errors()
        return reading


def _range_v(measurement: Measurement) -> float:
    if measurement.expected is None:
        return measurement.range or _RANGES_V[-1]
    return measurement.range or smallest_range(_RANGES_V, measurement.expected) or measurement.expected


def _nplc(settings: Settings, measurement: Measurement) -> float:
    return smallest_range(_NPLC, measurement.integration_s * settings.mains_frequency_hz) or _NPLC[-1]


DRIVER = Keysight34420a
