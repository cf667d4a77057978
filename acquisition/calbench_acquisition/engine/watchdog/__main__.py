"""The watchdog's own process. All is loaded beforehand, so that only the connection is left to make."""

import json
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from calbench_acquisition.bench.bench_lock import guarding_bench, is_bench_held
from calbench_acquisition.bench.benches import Bench, parse_bench
from calbench_acquisition.bench.rack import Rack, visa_manager
from calbench_acquisition.engine.watchdog import DONE, LIVE, READY
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.procedure.blocks import BY_HAND
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_acquisition.store.records import Finished, OutputsChanged, Status, Warned, WatchdogActed
from calbench_acquisition.store.run_folder import RunFolder
from calbench_drivers.clock import SystemClock, Timer

_TICK_S = 0.1
#: Counted in the watchdog's own ticks, so that a stall of the whole computer is not taken for a hang.
_HANG_TICKS_LIVE = 30
_HANG_TICKS_OFF = 1200
_KEEP_TRYING_S = 120.0


def main() -> None:
    # A shutdown signals every process at once, and this one has to outlive the run.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        order = json.loads(pipe.readline())
    try:
        bench = parse_bench(order["bench"], "the bench").bench
        rack = Rack(bench, visa_manager(bench), Timer(SystemClock()))
    except InputError as error:
        print(error, flush=True)
        return
    with guarding_bench(bench, wait_s=30):
        os.write(sys.stdout.fileno(), READY + b"\n")
        cause = _watch()
        if cause == "hung":
            # It could wake and switch on again, and it holds ports that admit one client.
            with suppress(OSError):
                os.kill(order["pid"], getattr(signal, "SIGKILL", signal.SIGTERM))
        if cause:
            _switch_off(rack, bench, RunFolder(Path(order["run"])), cause)


def _watch() -> str | None:
    """Waits. Returns what became of the run, or None if it ended in good order."""
    pulses: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        with suppress(OSError):
            while data := os.read(0, 4096):
                pulses.put(data[-1:])
        pulses.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    state, silent_ticks = b"?", 0
    while silent_ticks < (_HANG_TICKS_LIVE if state == LIVE else _HANG_TICKS_OFF):
        try:
            state, silent_ticks = pulses.get(timeout=_TICK_S), 0
        except queue.Empty:
            silent_ticks += 1
        if state in (DONE, b""):
            return None if state else "died"
    return "hung"


def _switch_off(rack: Rack, bench: Bench, folder: RunFolder, cause: str) -> None:
    give_up_s, reported = time.monotonic() + _KEEP_TRYING_S, None
    while True:
        unsafe = rack.make_safe()
        rack.close()
        if unsafe.keys() != reported:
            reported = unsafe.keys()
            with suppress(InputError, StoreError):
                _record(folder, cause, unsafe)
        if not unsafe or time.monotonic() > give_up_s:
            return
        time.sleep(0.5)
        if is_bench_held(bench):  # whoever has it now begins by switching off
            return


def _record(folder: RunFolder, cause: str, unsafe: dict[str, str]) -> None:
    history = folder.history()
    done = "; ".join(f"THE {role.upper()} MAY STILL BE ON: {why}" for role, why in unsafe.items())
    done = (
        f"the watchdog could not confirm standby. {done}"
        if unsafe
        else "the watchdog put every source in standby"
    )
    by_hand = {role: text for role, text in history.live_outputs.items() if role == BY_HAND}
    folder.free_reserve()
    with folder.writing() as writer:
        writer.append(WatchdogActed(cause, unsafe))
        writer.append(OutputsChanged(by_hand | dict.fromkeys(unsafe, NOT_CONFIRMED)))
        writer.append(Warned(done))
        if history.status.is_live or history.status is Status.CRASHED:
            writer.append(Finished(Status.CRASHED, f"its process {cause}; {done}"))
        writer.commit()


main()
