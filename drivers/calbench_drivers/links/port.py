"""Bytes to and from one VISA resource, with the quirks of pyvisa-py kept here."""

import socket
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from calbench_drivers.clock import Timer

# Nothing may block for longer than these: the watchdog takes three silent seconds for a hang.
_OPEN_TIMEOUT_MS = 2000
_REST_OF_LINE_S = 1.0


@dataclass(frozen=True)
class Framing:
    write_termination: str = "\n"
    read_termination: str = "\n"
    baud_rate: int = 9600
    rts_cts: bool = False
    #: The bit of the GPIB status byte that says a reply is waiting: MAV in IEEE 488.2.
    data_ready_bit: int = 16
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = 1
    #: None leaves it to `rts_cts`.
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] | None = None


class Port(Protocol):
    """A way to an instrument. Failures are `OSError`; silence is its subclass `TimeoutError`."""

    framing: Framing

    @property
    def is_gpib(self) -> bool: ...

    def reset(self) -> None:
        """Open the port if need be, and drop what is under way on it as far as the transport can."""

    def write(self, message: str) -> None: ...

    def read_line(self, timeout_s: float) -> bytes: ...

    def close(self) -> None: ...


class VisaPort:
    def __init__(self, manager: Any, address: str, framing: Framing, timer: Timer) -> None:
        self.framing = framing
        self._manager = manager
        self._address = address
        self._timer = timer
        self._resource: Any = None
        self._timeout_s: float | None = None

    @property
    def is_gpib(self) -> bool:
        return "GPIB" in self._address.upper()

    def reset(self) -> None:
        from pyvisa.constants import BufferOperation

        # Always reopen: clear() on a socket whose peer has gone never returns.
        self.close()
        with _AS_OS_ERROR:
            self._open()
            if self._address.upper().startswith("ASRL"):
                self._resource.flush(BufferOperation.discard_read_buffer)
            elif not self._address.upper().endswith("SOCKET"):
                self._resource.clear()

    def write(self, message: str) -> None:
        with _AS_OS_ERROR:
            self._within(_REST_OF_LINE_S).write_raw(
                (message + self.framing.write_termination).encode("ascii")
            )

    def read_line(self, timeout_s: float) -> bytes:
        # A timeout inside a reply loses its head, so only the wait for the first byte is cut into slices.
        left_s = timeout_s
        while True:
            slice_s = min(self._timer.clock.bus_poll_s, left_s)
            left_s -= slice_s
            try:
                with _AS_OS_ERROR:
                    first: bytes = self._within(slice_s).read_bytes(1)
                break
            except TimeoutError:
                if left_s < 1e-3:
                    raise TimeoutError(f"no reply within {timeout_s:.3g} s") from None
            self._timer.checkpoint()
        ending = self.framing.read_termination[-1].encode("ascii")
        with _AS_OS_ERROR:
            line = first if first == ending else first + self._within(_REST_OF_LINE_S).read_raw()
        if not line.endswith(ending):
            raise TimeoutError(f"the reply {line!r} was cut short")
        return line

    def close(self) -> None:
        resource, self._resource, self._timeout_s = self._resource, None, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _open(self) -> None:
        from pyvisa.constants import ControlFlow

        self._resource = resource = self._manager.open_resource(self._address, open_timeout=_OPEN_TIMEOUT_MS)
        resource.read_termination = self.framing.read_termination[-1]
        if self._address.upper().startswith("ASRL"):
            resource.baud_rate = self.framing.baud_rate
            if self.framing.rts_cts:
                resource.flow_control = ControlFlow.rts_cts
        # Nagle adds 44 ms to a query after a write. pyvisa-py's attribute for it raises, so go to its socket.
        with suppress(AttributeError, KeyError, OSError):
            connection = resource.visalib.sessions[resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _within(self, timeout_s: float) -> Any:
        if self._resource is None:
            raise OSError("the port is not open")
        if timeout_s != self._timeout_s:
            self._resource.timeout = max(1, round(timeout_s * 1000))
            self._timeout_s = timeout_s
        return self._resource


class _AsOsError:
    """VISA backends fail with many kinds of exception, a bare `Exception` among them."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, OSError):
            if getattr(error, "abbreviation", None) == "VI_ERROR_TMO":
                raise TimeoutError("timed out") from error
            raise OSError(" ".join(str(error).split()) or type(error).__name__) from error


_AS_OS_ERROR = _AsOsError()
