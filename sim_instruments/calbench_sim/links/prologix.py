"""A Prologix or AR488 GPIB adapter in controller mode, as far as calbench speaks to it."""

import re
from collections import deque
from collections.abc import Mapping

from calbench_sim.faults import Bus
from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import RigClock

_LONGEST_WAIT_MS = 3000
_BOOTLOADER_S = 1.0
_DEFAULTS = {
    "addr": 0,
    "read_tmo_ms": 500,
    "mode": 1,
    "auto": 0,
    "eos": 0,
    "eoi": 1,
    "eot_enable": 0,
    "eot_char": 0,
}


def split_lines(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole lines that are not empty, and the rest. An escaped CR or LF ends no line."""
    *lines, rest = re.split(rb"(?<!\x1b)[\r\n]", data)
    return list(filter(None, lines)), rest


class PrologixAdapter:
    version = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00"

    def __init__(self, instruments: Mapping[int, SimInstrument], bus: Bus, clock: RigClock) -> None:
        self.instruments = instruments
        self._bus = bus
        self._clock = clock
        self._settings = dict(_DEFAULTS)
        #: While an instrument holds a write, the adapter attends to nothing else.
        self._held_until_s = 0.0

    def talk(self, line: bytes) -> list[tuple[float, bytes]]:
        text, now_s = line.decode("ascii", "replace"), max(self._clock.monotonic_s(), self._held_until_s)
        instrument = self.instruments.get(self._settings["addr"])
        if not text.startswith("++"):
            if instrument:
                self._held_until_s = max(now_s, instrument.holds_bus_until_s)
                # The adapter swallows a plus sign that is not escaped.
                self._bus.deliver(instrument, re.sub(r"\x1b(.)|\+", r"\1", text, flags=re.DOTALL))
            return []
        command, _, argument = text[2:].partition(" ")
        if command == "read" and instrument and not instrument.outbox:
            instrument.addressed_to_talk()
        if command in self._settings and argument.isdigit():
            self._settings[command] = int(argument)
        elif command == "ver":
            return [(now_s, self.version + b"\r\n")]
        elif command not in ("clr", "spoll", "read"):
            return [(now_s, b"Unrecognized command\r\n")]
        elif instrument and command == "clr":
            instrument.device_clear()
        elif instrument and command == "spoll":
            is_ready = instrument.outbox and instrument.outbox[0][0] <= now_s
            return [(now_s, b"%d\r\n" % (instrument.data_ready_bit if is_ready else 0))]
        elif instrument and instrument.outbox:
            wait_s = min(self._settings["read_tmo_ms"], _LONGEST_WAIT_MS) / 1000
            if instrument.outbox[0][0] <= now_s + wait_s:
                due_s, reply = instrument.outbox.popleft()
                at_eoi = bytes([self._settings["eot_char"]]) if self._settings["eot_enable"] else b""
                return [(due_s, reply + at_eoi)]
        return []


class UsbAdapter(PrologixAdapter):
    """An AR488 on an Arduino Uno or Nano: opening its port restarts it, and its bootloader is deaf."""

    version = b"AR488 GPIB controller, ver. 0.53"

    def __init__(self, instruments: Mapping[int, SimInstrument], bus: Bus, clock: RigClock) -> None:
        super().__init__(instruments, bus, clock)
        self.outbox: deque[tuple[float, bytes]] = deque()
        self.restarts = 0
        self._deaf_until_s = 0.0

    def port_opened(self) -> None:
        self.restarts += 1
        self.outbox.clear()
        self._settings = dict(_DEFAULTS)
        self._deaf_until_s = self._clock.monotonic_s() + _BOOTLOADER_S

    def receive(self, data: bytes) -> None:
        if self._clock.monotonic_s() >= self._deaf_until_s:
            for line in split_lines(data)[0]:
                self.outbox += self.talk(line)
