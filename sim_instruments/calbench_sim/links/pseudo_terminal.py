"""The instrument's end of a serial line, whose other end a client opens as it would a real port."""

import os
import sys
from contextlib import suppress


class PseudoTerminal:
    """Reads and writes as a socket does. Raises `OSError` where the system has no pseudo-terminals."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        # The client's end is kept open here too, or the line would hang up between two clients.
        self._near: int
        self._far: int
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.address: str = f"ASRL{os.ttyname(self._far)}::INSTR"

    def fileno(self) -> int:
        return self._near

    def recv(self, count: int) -> bytes:
        return os.read(self._near, count)

    def sendall(self, data: bytes) -> None:
        # What nobody reads is lost, as on a wire.
        with suppress(BlockingIOError):
            os.write(self._near, data)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)
