"""Runs the command line in processes of its own, which outlive the server."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any

from calbench import refusals
from calbench.console.errors import ConflictError
from calbench.console.folder import ServedFolder
from calbench.exits import Exit
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.engine.watchdog import detached
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import RunFolder

#: With -P, a file in the served folder cannot stand in for one of our modules.
_CALBENCH = (sys.executable, "-P", "-m", "calbench")
_LOOK_EVERY_S = 0.03
_MOST_OF_MESSAGE = 2000
_REFUSAL = ".refusal.json"


class Processes:
    def __init__(self, served: ServedFolder) -> None:
        self._served = served
        self._lock = threading.Lock()
        #: By folder, the processes that are not under way yet, and whether to stop them.
        self._starting: dict[Path, threading.Event] = {}
        self._latest: dict[Path, tuple[subprocess.Popen[bytes], Path]] = {}

    def refusal(self, path: Path) -> str | None:
        """Why the last process on this folder gave up, if that was for bad input found after it had begun."""
        if path in self._latest and (latest := self._latest[path])[0].returncode == Exit.BAD_INPUT:
            return str(_failure(latest[1], Exit.BAD_INPUT))
        return None

    def starting(self) -> list[Path]:
        with self._lock:
            return list(self._starting)

    def cancel(self, path: Path) -> bool:
        """Have a process stop as soon as it can hear. Returns whether one was starting."""
        if cancelled := self._starting.get(path):
            cancelled.set()
        return cancelled is not None

    def launch(self, arguments: Sequence[str], path: Path, is_under_way: Callable[[], bool]) -> None:
        """Return once the process is under way, or raise with its own words if it ends before that."""
        with self._lock:
            if path in self._starting:
                raise ConflictError("is being started already", self._served.name(path))
            cancelled = self._starting[path] = threading.Event()
        try:
            # A file and not a pipe, which would break or fill up once the server is gone.
            with NamedTemporaryFile(
                dir=self._served.own("logs"), prefix=f"{path.name}-", suffix=".log", delete=False
            ) as log:
                process = self._spawn(arguments, Path(log.name), stdout=log, stderr=log)
            self._latest[path] = (process, Path(log.name))
            threading.Thread(target=process.wait, daemon=True).start()
            while True:
                status, has_begun = process.poll(), is_under_way()
                if cancelled.is_set() and status is None and (has_begun or RunFolder(path).store.exists()):
                    with suppress(OSError):
                        Mailbox(path).request_stop()
                if has_begun or status == 0:
                    return
                if status is not None:
                    raise _failure(Path(log.name), status)
                time.sleep(_LOOK_EVERY_S)
        finally:
            with self._lock:
                del self._starting[path]

    def ask(self, *arguments: str) -> dict[str, Any]:
        """What a command prints with --json."""
        with TemporaryDirectory() as folder, (log := Path(folder, "stderr.log")).open("wb") as stream:
            process = self._spawn([*arguments, "--json"], log, stdout=subprocess.PIPE, stderr=stream)
            try:
                return dict(json.loads(process.communicate()[0]))
            except ValueError:
                raise _failure(log, process.returncode) from None

    def _spawn(self, arguments: Sequence[str], log: Path, **streams: Any) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [*_CALBENCH, *arguments],
            cwd=self._served.root,
            env=refusals.environment(log.with_suffix(_REFUSAL)),
            stdin=subprocess.DEVNULL,
            **streams,
            **detached(),
        )


def _failure(log: Path, status: int) -> InputError:
    """Return the process's refusal. Without one, the end of its log says the most."""
    if refusal := refusals.left_in(log.with_suffix(_REFUSAL)):
        return refusal
    text = log.read_text(encoding="utf-8", errors="replace").strip()[-_MOST_OF_MESSAGE:]
    return InputError(text or f"calbench ended with status {status}")
