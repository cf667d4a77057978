"""All that a driver in another package needs. See docs/adding-a-driver.md."""

from calbench_drivers.commissioning import Check
from calbench_drivers.errors import InstrumentError, InvalidReadingError, OverloadError, SourceTrippedError
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import NUMBER, Instrument, Settings
from calbench_drivers.links.port import Framing
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

__all__ = [
    "NUMBER",
    "Check",
    "Framing",
    "InputFacts",
    "Instrument",
    "InstrumentError",
    "InvalidReadingError",
    "Measurement",
    "Output",
    "OverloadError",
    "Quantity",
    "Reading",
    "Settings",
    "SourceTrippedError",
]
