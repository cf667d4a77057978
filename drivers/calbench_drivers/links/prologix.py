"""GPIB through a Prologix or AR488 adapter, by speaking `++` to it.

pyvisa-py's own support lets the adapter wait 50 ms for data, and the adapter's own limit is 3 s. A slow
reading is therefore awaited by serial poll, and fetched only once the instrument has it ready.
"""

import re
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from calbench_drivers.clock import Timer
from calbench_drivers.links.port import Framing, VisaPort

_SET_UP = ("++mode 1", "++auto 0", "++read_tmo_ms 500", "++eos 2", "++eoi 1", "++eot_enable 0")
_ADAPTER_TIMEOUT_S = 2.0
_POLL_S = 0.02


class _Adapter:
    """One connection, shared by the instruments on the adapter's bus."""

    def __init__(self, port: VisaPort) -> None:
        self.port = port
        self.users: set[int] = set()
        self._addressed: int | None = None
        self._in_step = False

    def send(self, primary: int, line: str) -> None:
        try:
            if not self._in_step:
                self._start()
            if primary != self._addressed:
                self.port.write(f"++addr {primary}")
                self._addressed = primary
            self.port.write(line)
        except BaseException:
            self._in_step = False
            raise

    def ask(self, primary: int, line: str) -> bytes:
        self.send(primary, line)
        self._in_step = False
        reply = self.port.read_line(_ADAPTER_TIMEOUT_S)
        self._in_step = True
        return reply

    def restart(self) -> None:
        """Reconnect before the next message."""
        self._in_step = False

    def _start(self) -> None:
        self._addressed = None
        self.port.reset()
        for line in (*_SET_UP, "++ver"):
            self.port.write(line)
        # On a serial adapter a late reply survives the reset, so read on to the adapter's own name.
        for _ in range(20):
            if re.search(rb"GPIB|AR488", self.port.read_line(_ADAPTER_TIMEOUT_S)):
                self._in_step = True
                return
        raise OSError("no Prologix or AR488 adapter answers ++ver")


#: By timer, which is one for each rack, and by address.
_adapters: WeakKeyDictionary[Timer, dict[str, _Adapter]] = WeakKeyDictionary()


class PrologixPort:
    is_gpib = True

    def __init__(
        self, manager: Any, adapter: str, address: str, framing: Framing, baud_rate: int | None, timer: Timer
    ) -> None:
        self.framing = framing
        self._timer = timer
        self._primary = int(address.split("::")[1])
        self._address = adapter
        self._port = VisaPort(manager, adapter, Framing(baud_rate=baud_rate or 115200), timer)

    @property
    def _adapter(self) -> _Adapter:
        shared = _adapters.setdefault(self._timer, {})
        if self._address not in shared:
            shared[self._address] = _Adapter(self._port)
        shared[self._address].users.add(self._primary)
        return shared[self._address]

    def reset(self) -> None:
        # A write to a dead connection can succeed, so prove the adapter before trusting it with the clear.
        with suppress(OSError):
            self._poll()
        self._adapter.send(self._primary, "++clr")

    def write(self, message: str) -> None:
        self._adapter.send(self._primary, re.sub(r"([+\r\n\x1b])", "\x1b\\1", message))

    def read_line(self, timeout_s: float) -> bytes:
        waited_s = 0.0
        while not self._poll() & self.framing.data_ready_bit:
            if waited_s >= timeout_s:
                raise TimeoutError(f"no reply within {timeout_s:.3g} s")
            pause_s = min(_POLL_S, 0.001 + waited_s / 4)
            self._timer.sleep(pause_s)
            waited_s += pause_s
        return self._adapter.ask(self._primary, "++read eoi")

    def close(self) -> None:
        adapter = self._adapter
        adapter.users.discard(self._primary)
        if not adapter.users:
            adapter.port.close()
            del _adapters[self._timer][self._address]

    def _poll(self) -> int:
        reply = self._adapter.ask(self._primary, "++spoll")
        if not reply.strip().isdigit():
            self._adapter.restart()
            raise OSError(f"the adapter answered a serial poll with {reply!r}")
        return int(reply)
