"""All that a driver in another package needs. See docs/adding-a-driver.md."""

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import InstrumentError, InvalidReadingError, OverloadError, SourceTrippedError
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Channel, LastState, Measurement, Output, Quantity, Reading
from calbench_drivers.sourcing import DutyCycle, Limit, OutputFacts, Terminals

__all__ = [
    "NUMBER",
    "Channel",
    "Check",
    "DutyCycle",
    "Framing",
    "InputFacts",
    "Instrument",
    "InstrumentError",
    "InvalidReadingError",
    "LastState",
    "Limit",
    "Measurement",
    "Output",
    "OutputFacts",
    "OverloadError",
    "Quantity",
    "Reading",
    "Settings",
    "SourceTrippedError",
    "Terminals",
]
