"""The rule: an output that may be on always has somebody trying to switch it off.

While a process drives the bench, that is its own task. A watchdog, which is a second process, takes the task
over when the first dies, hangs, or ends without having confirmed standby. This module is the first's side.
The two share a pipe. Each line on it is a pulse that says what is on, and its end hands the task over.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from calbench_acquisition.bench.bench_lock import holding_bench, require_one_name_each
from calbench_acquisition.bench.benches import BenchFile
from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.watchdog.assignment import DONE, READY, Assignment
from calbench_acquisition.errors import InputError, StopError
from calbench_acquisition.store.history import still_left_on
from calbench_acquisition.store.records import OutputsChanged, Record

#: For the messages of whoever leaves an output to a watchdog.
KEEPS_TRYING = "A watchdog keeps trying in the background until standby is confirmed."
_PULSE_EVERY_S = 0.2


def detached() -> dict[str, Any]:
    """Arguments for `Popen` that keep a child clear of its parent's Ctrl-C and terminal."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


class Watchdog:
    """`left_on` is what an earlier process left on. What the watchdog does goes on record in `run`."""

    def __init__(
        self,
        bench_file: BenchFile,
        run: Path | None,
        control: Control,
        left_on: Mapping[str, str] | None = None,
    ) -> None:
        self._left_on = dict(left_on or {})
        self._assignment = Assignment(
            bench_file.document.text, str(run.resolve()) if run else None, self._left_on, os.getpid()
        )
        self._control = control
        self._next_pulse_s = 0.0
        self._pulsing = threading.Lock()

    def __enter__(self) -> Self:
        self._process = _start(self._assignment)
        assert self._process.stdin
        self._pipe = self._process.stdin
        if sys.platform != "win32" or sys.version_info >= (3, 12):
            os.set_blocking(self._pipe.fileno(), False)
        self._control.pulse = self._pulse
        return self

    def __exit__(self, *_exception: object) -> None:
        self._control.pulse = lambda: None
        with suppress(OSError, subprocess.TimeoutExpired), self._pipe:
            if not self._left_on:
                self._pipe.write(DONE)
                self._process.wait(5)
        if self._left_on and self._process.poll():  # it has failed, so another must do its work
            with suppress(InputError):
                _leave(self._assignment._replace(left_on=self._left_on, pid=None))

    def hear(self, record: Record) -> None:
        if isinstance(record.event, OutputsChanged):
            self._left_on = still_left_on(self._left_on, record.event.live)
            self._next_pulse_s = 0.0
            self._pulse()

    def _pulse(self) -> None:
        with self._pulsing:
            if time.monotonic() >= self._next_pulse_s:
                self._next_pulse_s = time.monotonic() + _PULSE_EVERY_S
                with suppress(OSError, ValueError):
                    if self._pipe.write(json.dumps(self._left_on).encode() + b"\n"):
                        return
                self._control.stop("the watchdog is gone", StopError)


@contextmanager
def held_and_watched(
    bench_file: BenchFile,
    control: Control,
    folder: Path,
    run: Path | None = None,
    left_on: Mapping[str, str] | None = None,
) -> Iterator[Watchdog]:
    """Take the bench's lock and start its watchdog. Others ask for a stop through the mailbox in `folder`."""
    require_one_name_each(bench_file.bench)
    with holding_bench(bench_file.bench, folder), Watchdog(bench_file, run, control, left_on) as watchdog:
        yield watchdog


def hand_over(bench_file: BenchFile, left_on: Mapping[str, str], run: Path | None = None) -> None:
    """Leave sources that could not be switched off to a watchdog, unless one is at it already."""
    named_in = None if run else str(Path(bench_file.document.name).resolve())
    _leave(
        Assignment(
            bench_file.document.text, str(run.resolve()) if run else None, dict(left_on), None, named_in
        )
    )


def _leave(assignment: Assignment) -> None:
    pipe = _start(assignment).stdin
    assert pipe
    pipe.close()


def _start(assignment: Assignment) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        **detached(),
    )
    assert process.stdin and process.stdout
    with suppress(OSError):
        process.stdin.write(json.dumps(assignment).encode() + b"\n")
    with process.stdout as replies:
        reply = replies.readline().strip()
    if reply != READY:
        process.stdin.close()
        process.wait()
        raise InputError(f"the watchdog did not start: {reply.decode(errors='replace') or 'no answer'}")
    return process
