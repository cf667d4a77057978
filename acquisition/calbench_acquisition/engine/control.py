"""Requests to a run from outside: signals, and small files in its folder that any process may write."""

import re
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from calbench_acquisition.errors import Interrupted
from calbench_acquisition.files.whole_files import write_whole
from calbench_analysis.notices import Notice

_LOOK_EVERY_S = 0.05
_REQUEST = re.compile(r"stop|pause|answer-\d+|\.[0-9a-f]{16}\.tmp")
_SIGNALS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "SIGHUP",
    "SIGQUIT": "SIGQUIT",
}


class PauseAsked(BaseException):
    """Ends the present step as a stop does, so that no sequence takes it for a fault."""


class Mailbox:
    """The side that a console or a script uses."""

    def __init__(self, run_folder: Path) -> None:
        self._folder = run_folder / "control"

    def request_stop(self) -> None:
        self._put("stop")

    def request_pause(self) -> None:
        """The run pauses before it next switches on. A cycle whose output is on is finished first."""
        self._put("pause")

    def request_continue(self) -> None:
        (self._folder / "pause").unlink(missing_ok=True)

    def answer(self, prompt_id: int, text: str) -> None:
        self._put(f"answer-{prompt_id}", text)

    def has(self, name: str) -> bool:
        return (self._folder / name).exists()

    def take_answer(self, prompt_id: int) -> str | None:
        with suppress(OSError):
            text = (self._folder / f"answer-{prompt_id}").read_text(encoding="utf-8")
            (self._folder / f"answer-{prompt_id}").unlink()
            return text
        return None

    def clear(self) -> None:
        """A queue's folder is the user's, who may keep other files under `control`."""
        with suppress(OSError):
            for request in self._folder.iterdir():
                if _REQUEST.fullmatch(request.name):
                    request.unlink()
            self._folder.rmdir()

    def _put(self, name: str, text: str = "") -> None:
        self._folder.mkdir(exist_ok=True)
        write_whole(self._folder / name, text)


class Control:
    """The run's side. A stop only sets a flag, so it can never cut into the switching-off."""

    def __init__(self, mailbox: Mailbox | None = None) -> None:
        self.mailbox = mailbox
        #: Called at every checkpoint, to show that the run is alive.
        self.pulse: Callable[[], None] = lambda: None
        #: A signal has come, so the process as a whole is meant to end.
        self.was_signalled = False
        #: Called at every checkpoint outside the switching-off. It may raise to end the present step.
        self.guard: Callable[[], None] = lambda: None
        self._stop: BaseException | None = None
        self._is_shielded = False
        self._is_pausable = False
        self._next_look_s = 0.0

    @property
    def pause_requested(self) -> bool:
        return self.mailbox is not None and self.mailbox.has("pause")

    def stop(self, cause: Notice | str, kind: type[BaseException] = Interrupted) -> None:
        self._stop = self._stop or kind(cause)

    def _hear_signal(self, name: str, *_signal: object) -> None:
        self.was_signalled = True
        self.stop(Notice.of("end.signal", signal=name))

    def checkpoint(self) -> None:
        if (now_s := time.monotonic()) >= self._next_look_s:
            self._next_look_s = now_s + _LOOK_EVERY_S
            self.pulse()
            if self.mailbox and self.mailbox.has("stop"):
                self.stop(Notice.of("end.stop_asked"))
        if self._stop and not self._is_shielded:
            raise self._stop
        if not self._is_shielded:
            self.guard()
            if self._is_pausable:
                self.heed_pause()

    def heed_pause(self) -> None:
        if self.pause_requested:
            raise PauseAsked

    @contextmanager
    def pausable(self) -> Iterator[None]:
        """Make every checkpoint within raise `PauseAsked` once a pause has been requested."""
        self._is_pausable = True
        try:
            yield
        finally:
            self._is_pausable = False

    @contextmanager
    def shielded(self) -> Iterator[None]:
        was_shielded, self._is_shielded = self._is_shielded, True
        try:
            yield
        finally:
            self._is_shielded = was_shielded

    @contextmanager
    def handling_signals(self) -> Iterator[None]:
        previous = {}
        if threading.current_thread() is threading.main_thread():
            for name, cause in _SIGNALS.items():
                number = getattr(signal, name, None)
                # Under nohup, a closed terminal is meant not to stop the run.
                if number is not None and not (
                    name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN
                ):
                    previous[number] = signal.signal(number, partial(self._hear_signal, cause))
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
