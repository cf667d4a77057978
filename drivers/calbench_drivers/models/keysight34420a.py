"""Keysight 34420A nanovoltmeter, for a thermal converter's EMF."""

from typing import ClassVar

from calbench_drivers.families.multimeter import MeterFunction, Multimeter, decades
from calbench_drivers.instrument import Settings, smallest_range
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

_NPLC = (1, 2, 10, 20, 100, 200)


class Keysight34420a(Multimeter):
    models: ClassVar = {"keysight-34420a": ",34420A,"}
    functions: ClassVar = {Quantity.DC_VOLTAGE: MeterFunction("VOLT:DC", decades(0.001, 100))}
    usable = 1 / 1.2
    most_peak_v = 120.0
    trigger = "READ?"
    reading_pattern = r"[+-]\d\.\d{6,}E[+-]\d{2,3}"

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        if not isinstance(request, Measurement):
            return 0.0
        return 2 * _nplc(settings, request) / settings.mains_frequency_hz

    def preamble(self) -> tuple[str, ...]:
        return () if self.link.port.is_gpib else ("SYST:REM",)

    def initialise(self) -> None:
        self.send("*RST")
        self._set_input()

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        # Again, since fixing the range wipes out the sign of a restart that `fetch` looks for.
        self._set_input()
        range_v = self.input_range(self.settings, measurement)
        nplc = _nplc(self.settings, measurement)
        self.send("SENS:VOLT:DC:RANG:AUTO OFF", f"SENS:VOLT:DC:RANG {range_v:g}", f"SENS:VOLT:DC:NPLC {nplc}")
        self.check_errors()
        self.read_back("SENS:VOLT:DC:RANG?", range_v)
        self.read_back("SENS:VOLT:DC:NPLC?", nplc)

    def fetch(self, measurement: Measurement) -> Reading:
        reading = self.triggered_reading(measurement)
        # A meter that restarted is back on autorange.
        self.read_back("SENS:VOLT:DC:RANG:AUTO?", 0)
        self.check_errors()
        return reading

    def _set_input(self) -> None:
        # The digital filter advances only when triggered, so it would mix AC and DC steps.
        self.send("ROUT:TERM FRON1", "INP:FILT:STAT OFF", "TRIGGER:SOURCE IMM", "SAMPLE:COUNT 1")
        self.check_errors()
        if (terminals := self.link.query("ROUT:TERM?").strip()) not in ("FRON", "FRON1"):
            raise self.error(f"ROUT:TERM? gives {terminals}, not FRON1: the setting was refused or lost")
        self.read_back("INP:FILT:STAT?", 0)
        self.read_back("TRIGGER:SOURCE?", "IMM")
        self.read_back("SAMPLE:COUNT?", 1)


def _nplc(settings: Settings, measurement: Measurement) -> float:
    return smallest_range(_NPLC, measurement.integration_s * settings.mains_frequency_hz) or _NPLC[-1]


DRIVER = Keysight34420a
