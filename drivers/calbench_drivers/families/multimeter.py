"""What multimeters share: functions with fixed ranges, rated inputs, and one triggered reading at a time."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar, NamedTuple

from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings
from calbench_drivers.roles import Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import Terminals

CURRENTS = (Quantity.DC_CURRENT, Quantity.AC_CURRENT)
#: What passes through the AC converter and its filter.
ALTERNATING = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT, Quantity.FREQUENCY)


class MeterFunction(NamedTuple):
    """How a multimeter measures one function."""

    #: The header that selects it.
    command: str
    #: Each range's name, in ascending order, with the most that it reads. For frequency, the voltage's.
    ranges: Mapping[float, float]
    band_hz: tuple[float, float] = (0.0, math.inf)

    @property
    def most(self) -> float:
        return max(self.ranges.values())


def decades(first: float, last: float, full_scale: float = 1.2) -> dict[float, float]:
    sizes = (float(f"{first * 10**n:.3g}") for n in range(round(math.log10(last / first)) + 1))
    return {size: float(f"{size * full_scale:.8g}") for size in sizes}


def signal_hz(measurement: Measurement) -> float | None:
    """The frequency at the terminals, if it is known."""
    if measurement.quantity is Quantity.FREQUENCY and measurement.expected:
        return measurement.expected
    return (measurement.load and measurement.load.frequency_hz) or None


class Multimeter(Instrument):
    functions: ClassVar[Mapping[Quantity, MeterFunction]]
    most_peak_v: ClassVar[float]
    #: An expected value above a range's name is read on that range up to this share of its full scale.
    usable: ClassVar[float] = 0.9916
    #: Takes a new reading and returns it.
    trigger: ClassVar[str]
    #: The pattern of the whole reply, with its first character: without that, a lost minus would pass unseen.
    reading_pattern: ClassVar[str]
    overload_from: ClassVar[float] = 1e37

    def __init_subclass__(cls) -> None:
        if "functions" in vars(cls):
            cls.quantities = frozenset(cls.functions)

    @classmethod
    def function(cls, settings: Settings, quantity: Quantity) -> MeterFunction:
        return cls.functions[quantity]

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement) or request.quantity not in cls.functions:
            return None
        function, level, unit = cls.function(settings, request.quantity), _level(request), _unit(request)
        if unit == "V" and (peak_v := _peak_v(request)) > cls.most_peak_v:
            return f"{peak_v:.5g} V peak is above its rated input of {cls.most_peak_v:.5g} V peak"
        if (level or 0) > function.most:
            limit = "rated input of" if unit in ("V", "A") else "highest range, which reads to"
            return f"{level:g} {unit} is above its {limit} {function.most:g} {unit}"
        size = cls.input_range(settings, request)
        if size not in function.ranges:
            return f"it has no {size:g} {unit} range, only {', '.join(f'{x:g}' for x in function.ranges)}"
        if (level or 0) > function.ranges[size]:
            return f"{level:g} {unit} would overload its {size:g} {unit} range"
        (low_hz, high_hz), hertz = function.band_hz, signal_hz(request)
        if request.quantity in ALTERNATING and hertz and not low_hz <= hertz <= high_hz:
            edge = f"from {low_hz:g} Hz" if hertz < low_hz else f"up to {high_hz:g} Hz"
            return f"it measures {request.quantity} {edge}, not at {hertz:g} Hz"
        if request.wires not in (2, 4):
            return f"it measures resistance with 2 or 4 wires, not {request.wires}"
        return None if request.channel in (None, 1) else "calbench reads only its first input"

    @classmethod
    def input_range(cls, settings: Settings, measurement: Measurement) -> float:
        """The range prescribed, or else the smallest that holds the level; the largest if that is unknown."""
        ranges, level = cls.function(settings, measurement.quantity).ranges, _level(measurement)
        if (named := measurement.range) and measurement.quantity is not Quantity.FREQUENCY:
            return next((size for size in ranges if math.isclose(size, named)), named)
        reach = {size: max(min(size, full), cls.usable * full) for size, full in ranges.items()}
        fitting = (x for x in ranges if level is not None and round(level / reach[x], 9) <= 1)
        return next(fitting, max(ranges))

    @classmethod
    def range_for(cls, settings: Settings, measurement: Measurement) -> float | None:
        has_ranges = measurement.quantity in cls.functions.keys() - {Quantity.FREQUENCY}
        return cls.input_range(settings, measurement) if has_ranges else None

    @classmethod
    def higher_range(cls, settings: Settings, measurement: Measurement) -> Measurement | None:
        if (present := cls.range_for(settings, measurement)) is None:
            return None
        size = next((x for x in cls.function(settings, measurement.quantity).ranges if x > present), None)
        higher = replace(measurement, range=size)
        # A range on other terminals would read nothing, since the leads stay where they are.
        stays = cls.input_facts(settings, higher) == cls.input_facts(settings, measurement)
        return higher if size and stays else None

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        side, quantity = settings.options.get("terminals", "front"), measurement.quantity
        if quantity not in cls.functions:
            return InputFacts()
        most, low = cls.function(settings, quantity).most, f"{side} input LO"
        if quantity in CURRENTS:
            return InputFacts(Terminals(f"{side} input I", low), most=most)
        has_sense = quantity is Quantity.RESISTANCE and measurement.wires == 4
        return InputFacts(
            Terminals(f"{side} input HI", low),
            Terminals(f"{side} sense HI", f"{side} sense LO") if has_sense else None,
            most=most if _unit(measurement) == "V" else None,
            most_peak=cls.most_peak_v,
        )

    @classmethod
    def needs_zero(cls, settings: Settings, measurement: Measurement) -> bool:
        return measurement.quantity is Quantity.RESISTANCE and measurement.wires == 2

    def arm(self, measurement: Measurement) -> None:
        """Prepare a reading.

        The meter measures only when triggered, so the next reading is always a new one.
        """

    def start(self, measurement: Measurement) -> None:
        self.link.ask(self.trigger)

    def timeout_s(self, measurement: Measurement) -> float:
        return 1.5 * self.duration_s(self.settings, measurement) + 3

    def triggered_reading(self, measurement: Measurement) -> Reading:
        raw = self.link.answer(self.timeout_s(measurement))
        # The overload marker's digits are not confirmed, so it is looked for before the form is checked.
        number = self.link.match(NUMBER, raw)[0]
        reading = self.reading("inf" if self.overload_from <= abs(float(number)) < 1e37 else number, raw)
        if not re.fullmatch(self.reading_pattern, raw.rstrip()):
            raise self.link.lost(f"malformed reply {raw!r}")
        if measurement.quantity is Quantity.FREQUENCY and reading.value <= 0:
            raise InvalidReadingError(self.link.name, "it finds no signal whose frequency it could measure")
        return reading

    def say_last(self, command: str) -> None:
        """Send this on closing, if the meter listens. Nothing may raise or go on record any more."""
        if self.link.in_step:
            self.link.guard(command)
            with suppress(OSError):
                self.link.port.write(command)


def _level(measurement: Measurement) -> float | None:
    """What the range must hold."""
    load = measurement.load or Output()
    level = None if measurement.quantity is Quantity.FREQUENCY else measurement.expected
    if level is None and measurement.quantity in ALTERNATING:
        level = load.current_a if measurement.quantity in CURRENTS else load.voltage_v
    return None if level is None else abs(level)


def _unit(measurement: Measurement) -> str:
    """Return the symbol of the unit that its ranges have."""
    return "V" if measurement.quantity is Quantity.FREQUENCY else measurement.quantity.symbol


def _peak_v(measurement: Measurement) -> float:
    """A DC voltmeter may stay connected while the load is AC."""
    load = measurement.load or Output()
    own_v = (_level(measurement) or 0) * (math.sqrt(2) if measurement.quantity in ALTERNATING else 1)
    return max(own_v, abs(load.voltage_v or 0) * (math.sqrt(2) if load.frequency_hz else 1))
