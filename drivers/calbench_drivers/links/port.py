"""Bytes to and from one VISA resource, with the quirks of pyvisa-py and pyserial kept here."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal, Protocol, TypeVar

from calbench_drivers.clock import Timer
from calbench_drivers.links.transports import (
    Transport,
    advice_when_silent,
    advice_when_unreachable,
    transport_of,
)
from calbench_drivers.links.worker import PortThread, StuckError

T = TypeVar("T")
Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"]

#: A busy GPIB instrument holds a write, and so does a serial one with flow control.
HELD_WRITE_S = 10.0
EOI_ADVICE = "If EOI alone ends its replies, a profile needs read_termination: none"
_OPEN_S = 2.0
_REST_OF_LINE_S = 1.0
#: A serial port's one and only timeout: on Windows, changing it loses bytes that are under way.
_SERIAL_SLICE_S = 0.1
_MOST_SERIAL_SLICES = 600
_MOST_BITS_A_CHARACTER = 12
_LONGEST_REPLY = 65536
#: Binary data come in pieces, between which a shared bus is free for switching off.
_PIECE, _BETWEEN_BYTES_S = 2048, 2.0
#: What an empty line holds, or the end of the last one: an LF may follow the CR that ended it.
_BLANK = b"\r\n"
#: All that pyvisa-py says of a host that does not answer: the number of VI_ERROR_TMO.
_TIMED_OUT = "could not connect: -1073807339"


@dataclass(frozen=True)
class Framing:
    write_termination: str = "\n"
    #: Empty where EOI alone ends a reply.
    read_termination: str = "\n"
    baud_rate: int = 9600
    _: KW_ONLY
    #: The bit of the GPIB status byte that says a reply is waiting: MAV in IEEE 488.2.
    data_ready_bit: int = 16
    data_bits: int = 8
    parity: Parity = "none"
    stop_bits: int = 1
    flow_control: FlowControl = "none"

    @property
    def serial_line(self) -> str:
        character = f"{self.data_bits}{self.parity[0].upper()}{self.stop_bits}"
        return f"{self.baud_rate} baud, {character}, flow control {self.flow_control}"


class InstrumentPort(Protocol):
    """A way to an instrument. Failures are `OSError`; utter silence is its subclass `TimeoutError`.

    However long a call takes, it goes on calling its timer's checkpoint.
    """

    framing: Framing

    @property
    def is_gpib(self) -> bool: ...

    @property
    def carries_messages(self) -> bool:
        """Whether `reset` empties the instrument, and a read with no query pending is an error."""

    def advice(self, error: OSError) -> str:
        """What to try, after a connection has failed so."""

    def reset(self) -> None:
        """Open the port if need be, and drop what is under way on it as far as the transport can."""

    def write(self, message: str) -> None: ...

    def read_line(self, timeout_s: float) -> bytes: ...

    def read_bytes(self, count: int) -> bytes:
        """Exactly so many, whatever their values."""

    def close(self) -> None: ...


class CutReplyError(OSError):
    """A reply began, but did not end."""


class VisaPort:
    def __init__(self, manager: Any, address: str, framing: Framing, timer: Timer) -> None:
        self.framing = framing
        self.transport = transport_of(address)
        self.is_gpib = self.transport.is_gpib
        self.carries_messages = self.transport.carries_messages
        self._manager = manager
        self._address = address
        self._timer = timer
        self._worker = PortThread(timer)
        self._resource: Any = None
        self._timeout_s: float | None = None

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def advice(self, error: OSError) -> str:
        if isinstance(error, CutReplyError) and self.carries_messages:
            return EOI_ADVICE
        if self.is_open and isinstance(error, TimeoutError | CutReplyError):
            return advice_when_silent(self._address, self.framing.serial_line)
        return advice_when_unreachable(self._address)

    def reset(self) -> None:
        # Always reopen: clear() on a socket whose peer has gone never returns.
        self.close()
        self._timer.checkpoint()
        self._resource = self._worker.call(self._open, undo=_close)
        self._timer.checkpoint()

    def write(self, message: str) -> None:
        data = (message + self.framing.write_termination).encode("ascii")
        self._use(lambda resource: self._write(resource, data), HELD_WRITE_S)

    def read_line(self, timeout_s: float) -> bytes:
        ending = self.framing.read_termination[-1:].encode("ascii")
        if self.transport is Transport.SERIAL:
            line = self._read_serial(ending, timeout_s)
        else:
            line = self._read_in_slices(timeout_s)
        if not line:
            raise TimeoutError(f"no reply within {timeout_s:.3g} s")
        if line.strip(_BLANK) and not line.endswith(ending):
            raise CutReplyError(f"the reply {line[:200]!r} was cut short")
        return line

    def read_bytes(self, count: int) -> bytes:
        data, left_s = bytearray(), _BETWEEN_BYTES_S
        while len(data) < count:
            # A read also ends at each byte that happens to be the line's ending.
            more = self._use(partial(self._read_some, most=count - len(data)), _BETWEEN_BYTES_S)
            data += more
            is_slice = self.transport is Transport.SERIAL
            left_s = _BETWEEN_BYTES_S if more else left_s - _SERIAL_SLICE_S if is_slice else 0.0
            if left_s < 1e-3:
                raise CutReplyError(f"it stopped after about {len(data)} of {count} bytes")
            self._timer.checkpoint()
        return bytes(data)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            self._worker.finish(lambda: _close(resource))

    def _use(self, function: Callable[[Any], T], lasting_s: float = 0.0) -> T:
        resource = self._resource
        if resource is None:
            raise OSError("the port is not open")

        def use() -> T:
            with _AS_OS_ERROR:
                return function(resource)

        try:
            return self._worker.call(use, lasting_s=lasting_s)
        except StuckError:
            self.close()
            raise

    def _open(self) -> Any:
        with _AS_OS_ERROR:
            resource = self._manager.open_resource(self._address, open_timeout=round(_OPEN_S * 1000))
            self._timeout_s = None
            try:
                resource.read_termination = self.framing.read_termination[-1:] or None
                if self.transport is Transport.SERIAL:
                    _set_up_serial(resource, self.framing)
                elif self.carries_messages:
                    self._within(resource, _OPEN_S).clear()
                elif connection := _socket_of(resource):
                    # Nagle adds 44 ms to a query after a write, and pyvisa-py's attribute for it raises.
                    with suppress(OSError):
                        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            except BaseException:
                _close(resource)
                raise
        return resource

    def _write(self, resource: Any, data: bytes) -> None:
        if self.transport is not Transport.SERIAL:
            self._within(resource, HELD_WRITE_S).write_raw(data)
            return
        # Windows counts the time on the wire against the timeout, so each piece takes half of it at most.
        size = max(1, int(self.framing.baud_rate * _SERIAL_SLICE_S / 2 / _MOST_BITS_A_CHARACTER))
        for start in range(0, len(data), size):
            resource.write_raw(data[start : start + size])

    def _read_serial(self, ending: bytes, timeout_s: float) -> bytes:
        line, left_s, slices = b"", timeout_s, 0
        while True:
            more = self._use(lambda resource: _read_bytewise(resource, ending))
            line = (line + more).lstrip(_BLANK)
            left_s = _REST_OF_LINE_S if more and line else left_s - _SERIAL_SLICE_S
            slices += bool(line)
            if line.endswith(ending) or left_s < 1e-3 or slices > _MOST_SERIAL_SLICES:
                return line
            self._timer.checkpoint()

    def _read_some(self, resource: Any, most: int) -> bytes:
        if self.transport is Transport.SERIAL:
            return _read_bytewise(resource, None, most)
        with suppress(TimeoutError):
            return _read(self._within(resource, _BETWEEN_BYTES_S), min(most, _PIECE))[0]
        return b""

    def _read_in_slices(self, timeout_s: float) -> bytes:
        # Slices leave a shared GPIB bus free for switching off. USBTMC aborts the transfer at each timeout.
        longest_s = timeout_s if self.transport is Transport.USB else self._timer.clock.bus_poll_s
        left_s = timeout_s
        while True:
            slice_s = min(longest_s, left_s)
            left_s -= slice_s
            try:
                return self._use(partial(self._read_message, within_s=slice_s), slice_s)
            except TimeoutError:
                if left_s < 1e-3:
                    return b""
            self._timer.checkpoint()

    def _read_message(self, resource: Any, within_s: float) -> bytes:
        """Read one message, which is empty where HiSLIP has nothing more to give."""
        if self.transport is Transport.USB:
            return _read(self._within(resource, within_s), _LONGEST_REPLY)[0]
        # A timeout inside a reply loses its head, so only the first byte is waited for in slices.
        try:
            first, is_whole = _read(self._within(resource, within_s), 1)
        except TimeoutError:
            _raise_if_closed(resource)
            raise
        if first in _BLANK or (is_whole and self.carries_messages):
            return first
        try:
            return first + _read(self._within(resource, _REST_OF_LINE_S), _LONGEST_REPLY)[0]
        except TimeoutError:
            raise CutReplyError(f"the reply that began with {first!r} was cut short") from None

    def _within(self, resource: Any, timeout_s: float) -> Any:
        if timeout_s != self._timeout_s:
            resource.timeout = max(1, round(timeout_s * 1000))
            self._timeout_s = timeout_s
        return resource


def _set_up_serial(resource: Any, framing: Framing) -> None:
    from pyvisa import constants

    resource.baud_rate = framing.baud_rate
    resource.data_bits = framing.data_bits
    resource.parity = constants.Parity[framing.parity]
    resource.stop_bits = constants.StopBits.two if framing.stop_bits == 2 else constants.StopBits.one
    resource.flow_control = constants.ControlFlow[framing.flow_control]
    resource.timeout = round(_SERIAL_SLICE_S * 1000)
    if hasattr(line := _interface_of(resource), "write_timeout"):
        line.write_timeout = HELD_WRITE_S
    resource.flush(constants.BufferOperation.discard_read_buffer)


def _read(resource: Any, count: int) -> tuple[bytes, bool]:
    """One read, and whether it met the reply's end. pyvisa's own loops never end on HiSLIP's empty reads."""
    from pyvisa.constants import StatusCode

    with resource.ignore_warning(StatusCode.success_max_count_read), _AS_OS_ERROR:
        data, status = resource.visalib.read(resource.session, count)
    return bytes(data), status != StatusCode.success_max_count_read


def _read_bytewise(resource: Any, ending: bytes | None, most: int = _LONGEST_REPLY) -> bytes:
    """Read single bytes for about one slice of time.

    A longer read would throw away what it has when it times out.
    """
    data, end_s = b"", time.monotonic() + _SERIAL_SLICE_S
    with suppress(TimeoutError):
        while len(data) < most and (not data or time.monotonic() < end_s):
            if (ending is not None and data.endswith(ending)) or not (byte := _read(resource, 1)[0]):
                break
            data += byte
    return data


def _interface_of(resource: Any) -> Any:
    """pyvisa-py's own socket or serial port. Other libraries have none."""
    with suppress(AttributeError, KeyError):
        return resource.visalib.sessions[resource.session].interface
    return None


def _socket_of(resource: Any) -> socket.socket | None:
    interface = _interface_of(resource)
    return interface if isinstance(interface, socket.socket) else None


def _raise_if_closed(resource: Any) -> None:
    # pyvisa-py would spin at full speed until the timeout, and then call it silence.
    connection = _socket_of(resource)
    if connection and select.select([connection], [], [], 0)[0] and not connection.recv(1, socket.MSG_PEEK):
        raise ConnectionResetError("it has closed the connection")


def _close(resource: Any) -> None:
    with suppress(Exception):
        resource.close()


class _AsOsError:
    """VISA backends fail with many kinds of exception, a bare `Exception` among them."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, OSError):
            if getattr(error, "abbreviation", None) == "VI_ERROR_TMO":
                raise TimeoutError("timed out") from error
            if str(error).endswith(_TIMED_OUT):
                raise OSError("could not connect: timed out") from error
            raise OSError(" ".join(str(error).split()) or type(error).__name__) from error


_AS_OS_ERROR = _AsOsError()
