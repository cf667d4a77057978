"""Runs calls that may block in a thread, so that the watchdog's pulse and a stop request never wait for them.

pyvisa-py ignores its timeouts while it resolves a name, and while it opens or closes VXI-11 and HiSLIP.
"""

import math
import queue
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from calbench_drivers.clock import Timer

T = TypeVar("T")

#: A call that ends within this is never given up, so a stop leaves a healthy port at once free for STBY.
_UNDISTURBED_S = 0.5
_TICK_S = 0.1
#: Longer than any limit of pyvisa-py's own.
_STUCK_S = 30.0

_Calls = queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]


class StuckError(OSError):
    """A call never came back. Whatever it was using must be left to it."""


class PortThread:
    """Calls run strictly in turn: an OPER that was given up can never arrive after the STBY that followed."""

    def __init__(self, timer: Timer) -> None:
        self._timer = timer
        self._calls: _Calls | None = None
        #: In virtual time that runs flat out, nothing blocks.
        self._is_virtual = math.isinf(timer.clock.bus_poll_s)

    def call(
        self, function: Callable[[], T], *, lasting_s: float = 0.0, undo: Callable[[T], None] | None = None
    ) -> T:
        """`lasting_s` is how long it may rightly take. `undo` gets a result that nobody waits for."""
        if self._is_virtual:
            return function()
        future = self._submit(function)
        try:
            # In ticks, so that a stall of this computer does not count.
            for tick in range(round((lasting_s + _STUCK_S) / _TICK_S)):
                if _is_done(future, _TICK_S if tick else _UNDISTURBED_S):
                    return future.result()
                self._timer.checkpoint()
            self._calls = None
            raise StuckError(f"the VISA library did not come back within {lasting_s + _STUCK_S:.0f} s")
        except BaseException:
            if not future.cancel() and undo:
                future.add_done_callback(lambda done: None if done.exception() else undo(done.result()))
            raise

    def finish(self, function: Callable[[], None]) -> None:
        """Have it done in any case, but wait only briefly."""
        if self._is_virtual:
            function()
        elif not _is_done(self._submit(function), _UNDISTURBED_S):
            # For the pulse alone: a stop stays pending, and clearing up has to go on.
            with suppress(BaseException):
                self._timer.checkpoint()

    def _submit(self, function: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        if self._calls is None:
            self._calls = _Calls()
            threading.Thread(target=_serve, args=(self._calls,), daemon=True).start()
            weakref.finalize(self, self._calls.put, None)
        self._calls.put((function, future))
        return future


def _is_done(future: Future[Any], within_s: float) -> bool:
    with suppress(TimeoutError):
        future.exception(within_s)
    return future.done()


def _serve(calls: _Calls) -> None:
    while call := calls.get():
        _run(*call)
        del call  # it refers to the port, whose end is to end this thread


def _run(function: Callable[[], T], future: Future[T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)
