"""Chooses the way to an instrument."""

from dataclasses import replace
from typing import Any

from calbench_drivers.clock import Timer
from calbench_drivers.links.port import Framing, Port, VisaPort
from calbench_drivers.links.prologix import PrologixPort


def open_port(
    manager: Any, address: str, adapter: str | None, framing: Framing, baud_rate: int | None, timer: Timer
) -> Port:
    if adapter:
        return PrologixPort(manager, adapter, address, framing, baud_rate, timer)
    return VisaPort(manager, address, replace(framing, baud_rate=baud_rate or framing.baud_rate), timer)
