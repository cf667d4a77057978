"""What DC voltmeters share: fixed ranges, a rated input, and one triggered reading at a time."""

import math
from dataclasses import replace
from typing import ClassVar

from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings, smallest_range
from calbench_drivers.roles import Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import Terminals

_FULL_SCALE = 1.2


class Voltmeter(Instrument):
    quantities = frozenset({Quantity.DC_VOLTAGE})
    ranges_v: ClassVar[tuple[float, ...]]
    most_peak_v: ClassVar[float]
    #: Up to this share of a range, an expected value is read on it.
    usable: ClassVar[float] = 1.0
    #: Takes a new reading and returns it.
    trigger: ClassVar[str]
    reading_pattern: ClassVar[str]

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        expected_v, load = abs(request.expected or 0), request.load or Output()
        peak_v = max(expected_v, abs(load.voltage_v or 0) * (math.sqrt(2) if load.frequency_hz else 1))
        if peak_v > cls.most_peak_v:
            return f"{peak_v:.5g} V peak is above its rated input of {cls.most_peak_v:g} V peak"
        if request.range is not None and request.range not in cls.ranges_v:
            return f"it has no {request.range:g} V range"
        if request.range is not None and expected_v > _FULL_SCALE * request.range:
            return f"{expected_v:g} V would overload its {request.range:g} V range"
        return None if request.channel in (None, 1) else "calbench reads only its first input"

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        side = settings.options.get("terminals", "front")
        return InputFacts(Terminals(f"{side} input HI", f"{side} input LO"), most_peak=cls.most_peak_v)

    @classmethod
    def range_v(cls, measurement: Measurement) -> float:
        top_v = cls.ranges_v[-1]
        expected_v = top_v if measurement.expected is None else measurement.expected
        return measurement.range or smallest_range(cls.ranges_v, expected_v, cls.usable) or top_v

    @classmethod
    def higher_range(cls, settings: Settings, measurement: Measurement) -> Measurement | None:
        size = next((x for x in cls.ranges_v if x > cls.range_v(measurement)), None)
        return replace(measurement, range=size) if size else None

    def arm(self, measurement: Measurement) -> None:
        """It measures only when triggered, so the next reading is always a new one."""

    def start(self, measurement: Measurement) -> None:
        self.link.ask(self.trigger)

    def triggered_reading(self, measurement: Measurement) -> Reading:
        raw = self.link.answer(1.5 * self.duration_s(self.settings, measurement) + 3)
        # The overload marker's digits are not confirmed, so it is looked for before the form is checked.
        reading = self.reading(self.link.match(NUMBER, raw)[0], raw)
        self.link.match(self.reading_pattern, raw)
        return reading
