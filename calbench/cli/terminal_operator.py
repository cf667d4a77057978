"""Prompts at the terminal."""

import queue
import sys
import threading
import time
from contextlib import suppress

from calbench.cli.common import tell
from calbench.cli.standard_input import is_keyboard
from calbench_acquisition.errors import StopError
from calbench_acquisition.procedure.operator import Prompt, is_back
from calbench_analysis.notices import Notice

#: Nobody reads a wiring in less. An Enter this early was meant for the question before.
DEAF_S = 1.0


class TerminalOperator:
    """Reads in a thread, so that a signal or the console's STOP is still heard during a prompt.

    The display shows the question, since it is one of the run's records.
    """

    def __init__(self) -> None:
        self._lines: queue.Queue[bytes] = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._question = ""
        self._deaf_until_s = 0.0

    def offer(self, prompt: Prompt) -> None:
        self._question, self._deaf_until_s = prompt.text, 0.0
        if is_keyboard() and not prompt.detail.get("type_ahead"):
            # Half a number stays, since its other half alone would be another number.
            if prompt.kind not in ("value", "accept"):
                _discard_typed_ahead()
                self._deaf_until_s = time.monotonic() + DEAF_S
            # An Enter pressed an hour ago must not confirm a wiring, nor a reading pass for a later one.
            while not self._lines.empty() and self._lines.queue[0]:
                if "back" in prompt.detail and is_back(_text_of(self._lines.queue[0])):
                    break
                if early := _text_of(self._lines.get()):
                    tell(f"'{early}' was typed before this question, and is not taken.")
        if self._reader.ident is None:
            self._reader.start()

    def poll(self) -> str | None:
        try:
            line = self._lines.get(timeout=0.1)
        except queue.Empty:
            return None
        if not line:
            raise StopError(Notice.of("operator.input_closed", question=self._question))
        if not (answer := _text_of(line)) and time.monotonic() < self._deaf_until_s:
            self._deaf_until_s = time.monotonic() + DEAF_S  # a key that is held down never gets through
            tell("That Enter came too soon to count. Press it again when this is done.")
            return None
        return answer

    def _read(self) -> None:
        # Unbuffered: a daemon thread that holds the buffer's lock makes the interpreter abort at exit.
        with suppress(OSError, ValueError, AttributeError):
            while line := sys.stdin.buffer.raw.readline():  # type: ignore[union-attr]
                self._lines.put(line)
        self._lines.put(b"")


def _text_of(line: bytes) -> str:
    return line.decode(sys.stdin.encoding or "utf-8", "replace").strip()


def _discard_typed_ahead() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
