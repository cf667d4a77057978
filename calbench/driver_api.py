"""All that a driver in another package needs. See docs/adding-a-driver.md."""

from drivers.errors import InstrumentError, InvalidReadingError, SourceTrippedError
from drivers.instrument import NUMBER, Instrument, Settings
from drivers.port import Framing
from drivers.roles import Measurement, Output, Quantity, Reading

__all__ = [
    "NUMBER",
    "Framing",
    "Instrument",
    "InstrumentError",
    "InvalidReadingError",
    "Measurement",
    "Output",
    "Quantity",
    "Reading",
    "Settings",
    "SourceTrippedError",
]
