"""What a sequence may ask of an instrument, whatever its model.

Angles are in degrees and positive when the current lags; each driver converts from its own convention.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol, runtime_checkable


class Quantity(StrEnum):
    DC_VOLTAGE = "dc_voltage"
    AC_VOLTAGE = "ac_voltage"
    DC_CURRENT = "dc_current"
    AC_CURRENT = "ac_current"
    RESISTANCE = "resistance"
    PHASE = "phase"
    POWER = "power"
    POWER_FACTOR = "power_factor"
    ENERGY_ERROR = "energy_error"
    PULSES = "pulses"
    TIME = "time"
    FREQUENCY = "frequency"
    METER_CONSTANT = "meter_constant"
    TEMPERATURE = "temperature"
    HUMIDITY = "humidity"

    @property
    def unit(self) -> str:
        return _UNITS.get(self, "")


_UNITS = {
    Quantity.DC_VOLTAGE: "V",
    Quantity.AC_VOLTAGE: "V",
    Quantity.DC_CURRENT: "A",
    Quantity.AC_CURRENT: "A",
    Quantity.RESISTANCE: "ohm",
    Quantity.PHASE: "deg",
    Quantity.POWER: "W",
    Quantity.ENERGY_ERROR: "%",
    Quantity.TIME: "s",
    Quantity.FREQUENCY: "Hz",
    Quantity.METER_CONSTANT: "imp/kWh",
    Quantity.TEMPERATURE: "degC",
    Quantity.HUMIDITY: "%",
}


@dataclass(frozen=True)
class Output:
    """A source's set point: DC at 0 Hz, and power when it has both a voltage and a current."""

    voltage_v: float | None = None
    current_a: float | None = None
    frequency_hz: float = 0.0
    phase_deg: float = 0.0
    phases: int = 1
    #: In place of a voltage or a current.
    resistance_ohm: float | None = field(default=None, kw_only=True)
    #: Of the meter that reads the resistance: 2 or 4.
    wires: int = field(default=2, kw_only=True)
    #: With two wires: the source takes out its leads' resistance, through a second pair to the meter.
    compensated: bool = field(default=False, kw_only=True)

    def __str__(self) -> str:
        if self.resistance_ohm is not None:
            return f"{self.resistance_ohm:.10g} Ω, {self.wires}-wire{', compensated' * self.compensated}"
        each = f"{self.phases}×" if self.phases > 1 else ""
        parts = [
            f"{each}{x:.8g} {unit}"
            for x, unit in ((self.voltage_v, "V"), (self.current_a, "A"))
            if x is not None
        ]
        if len(parts) == 2 and self.frequency_hz:
            parts.append(f"{self.phase_deg:g}°")
        return ", ".join([*parts, f"{self.frequency_hz:g} Hz" if self.frequency_hz else "DC"])


@dataclass(frozen=True)
class Pulses:
    """The item's pulses over which one comparison runs."""

    count: int
    constant_per_kwh: float
    period_s: float


@dataclass(frozen=True)
class Measurement:
    """What a meter is to measure, with what it needs to choose fixed ranges."""

    quantity: Quantity
    #: Roughly what it should read, in the quantity's unit.
    expected: float | None = None
    #: A range that the method prescribes. Otherwise the driver takes the smallest that holds `expected`.
    range: float | None = None
    #: The signal at the terminals, where that is more than the quantity measured.
    load: Output | None = None
    integration_s: float = 1.0
    #: Element, phase or input of an instrument that has several.
    channel: int | None = None
    pulses: Pulses | None = None
    #: Of a resistance: 2 or 4.
    wires: int = 4


class Reading(NamedTuple):
    """A valid value in its quantity's unit, and the reply that it came from."""

    value: float
    raw: str


@runtime_checkable
class Meter(Protocol):
    """Readings that belong together are all armed, then all started, then all fetched."""

    def configure(self, measurement: Measurement) -> None:
        """Fix ranges and integration, and read them back."""

    def arm(self, measurement: Measurement) -> None:
        """Wait, if need be, until a value that begins now is the next to come."""

    def start(self, measurement: Measurement) -> None:
        """Begin a reading without waiting for it."""

    def fetch(self, measurement: Measurement) -> Reading: ...


@runtime_checkable
class Source(Protocol):
    def apply(self, output: Output) -> None:
        """Set, switch on, and return once the source says that it has settled."""

    def confirm_on(self) -> None:
        """Raise unless the output is still on."""

    def begin_standby(self) -> None:
        """Send the command that switches off, without waiting for anything."""

    def standby(self) -> None:
        """Switch off and confirm by read-back, whatever state the link is in."""


@runtime_checkable
class Switch(Protocol):
    def route(self, closed: Collection[int], among: Collection[int]) -> None:
        """Open every other relay of `among`, then close these, and confirm each."""


@runtime_checkable
class SelfCalibrating(Protocol):
    """A meter whose specification holds only near the time and temperature of its last autocal."""

    def read_temperature_c(self) -> float: ...

    def read_autocal_temperature_c(self) -> float: ...

    def autocalibrate(self) -> None: ...
