"""Joins the table of functions to the drivers, which know a function only by its name and its unit."""

from calbench_acquisition.errors import StopError
from calbench_analysis.notices import Notice
from calbench_analysis.standards.functions import Function
from calbench_drivers.roles import Channel, Quantity

_BY_NAME = {str(function): function for function in Function}


def quantity_of(function: Function) -> Quantity:
    return Quantity.named(function, function.kind.unit)


def function_measured(quantity: Quantity) -> Function | None:
    """Return the quantity's row, if it has one. A count of pulses, for example, has none."""
    return _BY_NAME.get(quantity)


def why_unknown(channel: Channel) -> str | None:
    """Say why the table does not describe this channel, so that nothing is known of its danger."""
    function = _BY_NAME.get(channel.function)
    if function is None or function.kind.unit != channel.function.unit:
        return f"calbench knows no function '{channel.function}' in {channel.function.symbol}"
    if function.is_ac != bool(channel.frequency_hz):
        return f"{function.label} cannot have a frequency of {channel.frequency_hz:g} Hz"
    return None


def function_made(channel: Channel) -> Function:
    """Return the channel's row. Raises `StopError` if it has none."""
    if cause := why_unknown(channel):
        raise StopError(Notice.of("refused", cause=cause))
    return _BY_NAME[channel.function]
