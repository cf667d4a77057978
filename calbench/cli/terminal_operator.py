"""Prompts at the terminal."""

import queue
import sys
import threading
from contextlib import suppress

from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure.operator import Prompt


class TerminalOperator:
    """Reads in a thread, so that a signal or the console's STOP is still heard during a prompt.

    The display shows the question, since it is one of the run's records.
    """

    def __init__(self) -> None:
        self._lines: queue.Queue[bytes] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._question = ""

    def offer(self, prompt: Prompt) -> None:
        self._question = prompt.text
        if sys.stdin and sys.stdin.isatty():
            _discard_typed_ahead()
            # An Enter pressed an hour ago must not confirm a change of wiring.
            while not self._lines.empty() and self._lines.queue[0]:
                self._lines.get()
        if self._reader.ident is None:
            self._reader.start()

    def poll(self) -> str | None:
        try:
            line = self._lines.get(timeout=0.1)
        except queue.Empty:
            return None
        if not line:
            raise StopError(f"standard input is closed, so nobody can answer: {self._question}")
        return line.decode(sys.stdin.encoding or "utf-8", "replace").strip()

    def _read(self) -> None:
        # Unbuffered: a daemon thread that holds the buffer's lock makes the interpreter abort at exit.
        with suppress(OSError, ValueError, AttributeError):
            while line := sys.stdin.buffer.raw.readline():  # type: ignore[union-attr]
                self._lines.put(line)
        self._lines.put(b"")


def _discard_typed_ahead() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
