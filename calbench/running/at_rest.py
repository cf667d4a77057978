"""Readings with no source on, which show that a meter takes its commands and answers in the expected form."""

from calbench_drivers.errors import InvalidReadingError
from calbench_drivers.instrument import Instrument
from calbench_drivers.roles import Measurement, Meter, Output, Pulses, Quantity

#: What has a value without any signal.
AMBIENT = (Quantity.TEMPERATURE, Quantity.HUMIDITY)
#: A level for each, by which a range is chosen. The first that a meter has is the one that it is tried with.
_NOMINAL = {
    Quantity.DC_VOLTAGE: 1.0,
    Quantity.AC_VOLTAGE: 1.0,
    Quantity.POWER: 0.1,
    Quantity.DC_CURRENT: 0.1,
    Quantity.AC_CURRENT: 0.1,
    Quantity.RESISTANCE: 1000.0,
    Quantity.PHASE: 60.0,
    Quantity.FREQUENCY: 50.0,
}
_OF_PULSES = (Quantity.ENERGY_ERROR, Quantity.PULSES)
_OF_A_LOAD = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT, Quantity.POWER, Quantity.POWER_FACTOR, Quantity.PHASE)


def quantities_of(driver: type[Instrument]) -> list[Quantity]:
    """Those that are easiest to read at rest come first."""
    order = [*AMBIENT, *_NOMINAL, *(x for x in Quantity if x not in _OF_PULSES), *_OF_PULSES]
    return sorted(driver.quantities, key=order.index)


def measurement_at_rest(quantity: Quantity, channel: int | None, mains_frequency_hz: float) -> Measurement:
    if quantity in AMBIENT:
        return Measurement(quantity, channel=channel)
    return Measurement(
        quantity,
        _NOMINAL.get(quantity, 1.0),
        load=Output(1.0, 0.1, mains_frequency_hz) if quantity in _OF_A_LOAD else None,
        channel=channel,
        pulses=Pulses(10, 1000.0, 1.0) if quantity in _OF_PULSES else None,
    )


def read_at_rest(instrument: Instrument, measurement: Measurement) -> str:
    """What it found, in words. Raises `InstrumentError` if a command or a reply is not as expected."""
    assert isinstance(instrument, Meter)
    quantity = measurement.quantity
    instrument.configure(measurement)
    if measurement.pulses:
        return f"takes its set-up for {quantity}; a reading needs the item's pulses"
    try:
        instrument.arm(measurement)
        instrument.start(measurement)
        return f"reads {instrument.fetch(measurement).value:g} {quantity.unit or quantity}"
    except InvalidReadingError:
        if quantity in AMBIENT:
            raise
    # It may have queued an error too, which must not be laid at the next command's door.
    instrument.open()
    return f"marks its {quantity} as no valid reading, as it may with no signal"
