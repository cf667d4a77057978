"""A second process that switches the sources off when the run's own dies or hangs. This is the run's side.

The two share a pipe. Each byte on it is a pulse, and its end is the run's death.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from calbench_acquisition.engine.control import Control
from calbench_acquisition.errors import InputError, StopError
from calbench_acquisition.procedure.blocks import BY_HAND
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_acquisition.store.records import OutputsChanged, Record

LIVE, OFF, DONE = b"L", b"O", b"D"
READY = b"ready"
_PULSE_EVERY_S = 0.2


def detached() -> dict[str, Any]:
    """Arguments for `Popen` that keep a child clear of its parent's Ctrl-C and terminal."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


class Watchdog:
    def __init__(self, bench_text: str, run: Path, control: Control) -> None:
        self._order = {"bench": bench_text, "run": str(run.resolve()), "pid": os.getpid()}
        self._control = control
        self._state = OFF
        self._was_ever_live = False
        self._next_pulse_s = 0.0

    def __enter__(self) -> Self:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            **detached(),
        )
        assert self._process.stdin and self._process.stdout
        self._pipe = self._process.stdin
        with suppress(OSError):
            self._pipe.write(json.dumps(self._order).encode() + b"\n")
        with self._process.stdout as replies:
            reply = replies.readline().strip()
        if reply != READY:
            self._pipe.close()
            self._process.wait()
            raise InputError(f"the watchdog did not start: {reply.decode(errors='replace') or 'no answer'}")
        if sys.platform != "win32" or sys.version_info >= (3, 12):
            os.set_blocking(self._pipe.fileno(), False)
        self._control.pulse = self._pulse
        return self

    def __exit__(self, *_exception: object) -> None:
        self._control.pulse = lambda: None
        # If an output of ours is not confirmed off, the watchdog goes on trying after this process ends.
        is_done = self._state == OFF or not self._was_ever_live
        with suppress(OSError, subprocess.TimeoutExpired), self._pipe:
            if is_done:
                self._pipe.write(DONE)
                self._process.wait(5)

    def hear(self, record: Record) -> None:
        if isinstance(record.event, OutputsChanged):
            live = {role: text for role, text in record.event.live.items() if role != BY_HAND}
            self._state = LIVE if live else OFF
            self._was_ever_live |= any(text != NOT_CONFIRMED for text in live.values())
            self._next_pulse_s = 0.0
            self._pulse()

    def _pulse(self) -> None:
        if time.monotonic() >= self._next_pulse_s:
            self._next_pulse_s = time.monotonic() + _PULSE_EVERY_S
            with suppress(OSError):
                if self._pipe.write(self._state):
                    return
            self._control.stop("the watchdog is gone", StopError)
