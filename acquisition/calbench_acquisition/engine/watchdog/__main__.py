"""The watchdog's own process: it listens for pulses, and switches the outputs off when they end."""

import json
import os
import queue
import signal
import sys
import threading
from contextlib import suppress

from calbench_acquisition.bench.bench_lock import guarding
from calbench_acquisition.engine.watchdog.assignment import DONE, READY, Assignment
from calbench_acquisition.engine.watchdog.guard import Guard
from calbench_acquisition.engine.watchdog.logoff import hold_up_logoff
from calbench_acquisition.errors import InputError

_TICK_S = 0.1
#: Counted in the watchdog's own ticks, so that a stall of the whole computer is not taken for a hang.
_HANG_TICKS_LIVE = 30
_HANG_TICKS_OFF = 1200
_LOGOFF = b"logoff"
_DIED = "died"


def main() -> None:
    # A shutdown signals every process at once, and this one has to outlive the run.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        assignment = Assignment(*json.loads(pipe.readline()))
    try:
        guard = Guard(assignment)
    except InputError as error:
        print(error, flush=True)
        return
    if assignment.pid is None:
        os.write(sys.stdout.fileno(), READY + b"\n")
    else:
        _keep_watch(guard, assignment.pid, assignment.left_on)
    guard.keep_trying()


def _keep_watch(guard: Guard, pid: int, left_on: dict[str, str]) -> None:
    pulses: queue.Queue[bytes] = queue.Queue()
    has_acted = threading.Event()
    threading.Thread(target=_listen, args=(pulses,), daemon=True).start()
    hold_up_logoff(lambda: pulses.put(_LOGOFF), has_acted)
    with guarding(set().union(*guard.names.values()), wait_s=30):
        os.write(sys.stdout.fileno(), READY + b"\n")
        cause, left_on = _watch(pulses, left_on)
        if cause is None:
            sys.exit()
        if cause != _DIED:
            # It could switch on again, and it holds ports that admit one client.
            with suppress(OSError):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        guard.switch_off(cause, left_on)
        has_acted.set()


def _listen(pulses: queue.Queue[bytes]) -> None:
    unread = b""
    with suppress(OSError):
        while data := os.read(0, 4096):
            *lines, unread = (unread + data).split(b"\n")
            if lines:
                pulses.put(lines[-1] + b"\n")
    pulses.put(b"")


def _watch(pulses: queue.Queue[bytes], left_on: dict[str, str]) -> tuple[str | None, dict[str, str]]:
    """Waits. Returns what became of the run, or None if it ended in good assignment; and what was on last."""
    silent_ticks, has_pulsed = 0, False
    while silent_ticks < (_HANG_TICKS_LIVE if left_on and has_pulsed else _HANG_TICKS_OFF):
        try:
            pulse = pulses.get(timeout=_TICK_S)
        except queue.Empty:
            silent_ticks += 1
            continue
        if pulse in (DONE, b"", _LOGOFF):
            return {DONE: None, b"": _DIED, _LOGOFF: "was ended by a shutdown or log-off"}[pulse], left_on
        left_on, silent_ticks, has_pulsed = json.loads(pulse), 0, True
    return "hung", left_on


if __name__ == "__main__":
    main()
