"""A Prologix GPIB adapter in controller mode, as far as calbench speaks to it."""

import re
from collections.abc import Mapping

from calbench_sim.faults import Bus
from calbench_sim.instrument import SimInstrument
from calbench_sim.world.rig import Clock

_LONGEST_WAIT_MS = 3000


class PrologixAdapter:
    def __init__(self, instruments: Mapping[int, SimInstrument], bus: Bus, clock: Clock) -> None:
        self._instruments = instruments
        self._bus = bus
        self._clock = clock
        self._settings = {
            "addr": 0,
            "read_tmo_ms": 500,
            "mode": 1,
            "auto": 0,
            "eos": 0,
            "eoi": 1,
            "eot_enable": 0,
        }

    def talk(self, line: bytes) -> list[tuple[float, bytes]]:
        text, now_s = line.decode("ascii", "replace"), self._clock.monotonic_s()
        instrument = self._instruments.get(self._settings["addr"])
        if not text.startswith("++"):
            if instrument:
                # The adapter swallows a plus sign that is not escaped.
                self._bus.deliver(instrument, re.sub(r"\x1b(.)|\+", r"\1", text, flags=re.DOTALL))
            return []
        command, _, argument = text[2:].partition(" ")
        if command in self._settings and argument.isdigit():
            self._settings[command] = int(argument)
        elif command == "ver":
            return [(now_s, b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n")]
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
                return [instrument.outbox.popleft()]
        return []
