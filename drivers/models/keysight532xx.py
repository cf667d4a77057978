"""Keysight 53220A / 53230A counter as a phase meter: voltage on channel 1, current on channel 2."""

import math
from typing import ClassVar

from drivers.errors import InvalidReadingError
from drivers.instrument import Instrument, Settings
from drivers.roles import Measurement, Output, Quantity, Reading

_READING = r"[+-]\d\.\d{8,}E[+-]\d{2,3}"
_SAMPLES = 10
_SAMPLE_TIMEOUT_S = 1


class Keysight532xx(Instrument):
    models: ClassVar = {"keysight-53220a": ",53220A,", "keysight-53230a": ",53230A,"}
    quantities = frozenset({Quantity.PHASE})

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        load = request.load if isinstance(request, Measurement) else None
        return 2 * _SAMPLES / (load.frequency_hz if load and load.frequency_hz else 50)

    def initialise(self) -> None:
        # The timeout survives *RST, and without one a missing signal is awaited for ever.
        self.send("*RST", f"SYST:TIM {_SAMPLE_TIMEOUT_S}")
        self.read_back("SYST:TIM?", _SAMPLE_TIMEOUT_S)

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        self.send("CONF:PHAS (@1),(@2)", f"FORM:PHAS {_phase_format(measurement)}")
        # CONF switches auto-level on, which does not work at mains frequency; so levels come after it.
        for n in (1, 2):
            self.send(
                f"INP{n}:IMP 1E6", f"INP{n}:COUP DC", f"INP{n}:RANG 5", f"INP{n}:LEV 0", f"INP{n}:FILT ON"
            )
        self.send(f"SAMP:COUN {_SAMPLES}")
        self.check_errors()
        self.read_back("FORM:PHAS?", _phase_format(measurement))
        for n in (1, 2):
            for setting, value in (("IMP", 1e6), ("COUP", "DC"), ("RANG", 5), ("LEV", 0), ("FILT", 1)):
                self.read_back(f"INP{n}:{setting}?", value)
        self.read_back("SAMP:COUN?", _SAMPLES)

    def arm(self, measurement: Measurement) -> None:
        """READ? always takes new samples."""

    def start(self, measurement: Measurement) -> None:
        self.link.ask("READ?")

    def fetch(self, measurement: Measurement) -> Reading:
        """The mean of the samples, taken as unit vectors."""
        raw = self.link.answer(_SAMPLES * _SAMPLE_TIMEOUT_S + 3)
        self.link.match(rf"{_READING}(,{_READING}){{{_SAMPLES - 1}}}", raw)
        angles = [math.radians(self.reading(sample, sample).value) for sample in raw.split(",")]
        for n in (1, 2):
            if self.query_number(f"INP{n}:PROT?"):
                raise InvalidReadingError(self.link.name, f"the protection of input {n} has tripped")
        self.check_errors()
        mean_deg = math.degrees(
            math.atan2(math.fsum(map(math.sin, angles)), math.fsum(map(math.cos, angles)))
        )
        return Reading(mean_deg % 360 if _phase_format(measurement) == "POS" else mean_deg, raw)


def _phase_format(measurement: Measurement) -> str:
    """Keeps the wrap-around point away from the angle expected."""
    return "POS" if abs(math.remainder(measurement.expected or 0, 360)) > 135 else "CENT"


DRIVER = Keysight532xx
