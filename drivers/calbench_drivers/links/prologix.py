"""GPIB through a Prologix or AR488 adapter, by speaking `++` to it.

pyvisa-py's own support lets the adapter wait 50 ms for data, and the adapter's own limit is 3 s. A slow
reading is therefore awaited by serial poll, and fetched only once the instrument has it ready.
"""

import re
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from calbench_drivers.clock import Timer
from calbench_drivers.links.port import EOI_ADVICE, HELD_WRITE_S, CutReplyError, Framing, VisaPort
from calbench_drivers.links.transports import Transport, advice_when_silent

_SET_UP = (
    "++mode 1",
    "++auto 0",
    "++read_tmo_ms 500",
    "++eos 2",
    "++eoi 1",
    "++eot_enable 0",
    "++eot_char 10",
)
_ADAPTER_TIMEOUT_S = 2.0
#: An AR488 on an Arduino restarts when its port opens, and is deaf for about 1 s. It is given 3 s.
_GREETINGS, _GREETING_S = 6, 0.5
_QUIET_S = 0.05
_MOST_STRAY_LINES = 20
_POLL_S = 0.02


class _Adapter:
    """One connection, shared by the instruments on the adapter's bus."""

    def __init__(self, port: VisaPort) -> None:
        self.port = port
        self.users: set[int] = set()
        self.has_answered = False
        self._addressed: int | None = None
        self._ends_at_eoi = False
        self._in_step = False
        self._may_be_held = False

    def send(self, primary: int, line: str) -> None:
        try:
            if not self._in_step:
                self._start()
            if primary != self._addressed:
                self.port.write(f"++addr {primary}")
                self._addressed = primary
            self._may_be_held |= not line.startswith("++")
            self.port.write(line)
        except BaseException:
            self._in_step = False
            raise

    def ask(self, primary: int, line: str) -> bytes:
        self.send(primary, line)
        self._in_step = False
        # While an instrument holds a write, the adapter answers nothing.
        timeout_s = _ADAPTER_TIMEOUT_S + HELD_WRITE_S * self._may_be_held
        self._may_be_held = False
        for _ in range(_MOST_STRAY_LINES):
            if (reply := self.port.read_line(timeout_s)).strip(b"\r\n"):
                self._in_step = True
                break
        return reply

    def fetch(self, primary: int, *, ends_at_eoi: bool) -> bytes:
        self._mark_eoi(primary, ends_at_eoi)
        return self.ask(primary, "++read eoi")

    def fetch_bytes(self, primary: int, count: int) -> bytes:
        self._mark_eoi(primary, False)
        self.send(primary, "++read eoi")
        self._in_step = False
        data = self.port.read_bytes(count)
        self._in_step = True
        return data

    def _mark_eoi(self, primary: int, is_marked: bool) -> None:
        if is_marked != self._ends_at_eoi:
            # The adapter then marks EOI with a line feed of its own.
            self.send(primary, f"++eot_enable {is_marked:d}")
            self._ends_at_eoi = is_marked

    def restart(self) -> None:
        """Find the adapter again before the next message."""
        self._in_step = False

    def _start(self) -> None:
        self._addressed, self._ends_at_eoi, self.has_answered = None, False, False
        is_serial = self.port.transport is Transport.SERIAL
        if is_serial and self.port.is_open:
            # Reopening would restart an AR488, perhaps just when a source has to be switched off.
            with suppress(OSError):
                self.has_answered = self._answers(_GREETING_S)
        if not self.has_answered:
            self.port.reset()
            waits_s = [_GREETING_S] * _GREETINGS if is_serial else [_ADAPTER_TIMEOUT_S]
            self.has_answered = any(self._answers(wait_s) for wait_s in waits_s)
        if not self.has_answered:
            raise TimeoutError("no Prologix or AR488 adapter answers ++ver")
        if is_serial:
            # It may have heard more than one greeting.
            with suppress(TimeoutError):
                for _ in range(_MOST_STRAY_LINES):
                    self.port.read_line(_QUIET_S)
        for line in _SET_UP:
            self.port.write(line)
        self._in_step = True

    def _answers(self, within_s: float) -> bool:
        self.port.write("++ver")
        # On a serial adapter a late reply survives the reset, so read on to the adapter's own name.
        with suppress(TimeoutError, CutReplyError):
            for _ in range(_MOST_STRAY_LINES):
                if re.search(rb"GPIB|AR488", self.port.read_line(within_s)):
                    return True
        return False


#: By timer, which is one for each rack, and by address.
_adapters: WeakKeyDictionary[Timer, dict[str, _Adapter]] = WeakKeyDictionary()


class PrologixPort:
    is_gpib = carries_messages = True

    def __init__(
        self,
        manager: Any,
        adapter: str,
        address: str,
        framing: Framing,
        adapter_framing: Framing,
        timer: Timer,
    ) -> None:
        self.framing = framing
        self._timer = timer
        self._primary = int(address.split("::")[1])
        self._address = adapter
        self._port = VisaPort(manager, adapter, adapter_framing, timer)

    @property
    def _adapter(self) -> _Adapter:
        shared = _adapters.setdefault(self._timer, {})
        if self._address not in shared:
            shared[self._address] = _Adapter(self._port)
        shared[self._address].users.add(self._primary)
        return shared[self._address]

    def advice(self, error: OSError) -> str:
        if not self._adapter.has_answered:
            return f"It is the adapter {self._address} that fails. {self._adapter.port.advice(error)}"
        if isinstance(error, CutReplyError):
            return EOI_ADVICE
        return f"The adapter answers. {advice_when_silent(f'GPIB0::{self._primary}')}"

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
        return self._adapter.fetch(self._primary, ends_at_eoi=not self.framing.read_termination)

    def read_bytes(self, count: int) -> bytes:
        return self._adapter.fetch_bytes(self._primary, count)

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
