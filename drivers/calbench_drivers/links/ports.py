"""Chooses the way to an instrument."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from calbench_drivers.clock import Timer
from calbench_drivers.links.port import Framing, InstrumentPort, VisaPort
from calbench_drivers.links.prologix import PrologixPort

ADAPTER_FRAMING = Framing(baud_rate=115200)


def open_port(
    manager: Any, address: str, adapter: str | None, framing: Framing, serial: Mapping[str, Any], timer: Timer
) -> InstrumentPort:
    """`serial` holds the fields of `Framing` that the bench file sets: an adapter's, if there is one."""
    if adapter:
        return PrologixPort(manager, adapter, address, framing, replace(ADAPTER_FRAMING, **serial), timer)
    return VisaPort(manager, address, replace(framing, **serial), timer)
