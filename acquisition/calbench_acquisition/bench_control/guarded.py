"""A bench outside a run. Whatever switches on there is under the same limits, lock and watchdog."""

import math
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from calbench_acquisition.bench.bench_lock import holding_bench, require_one_name_each
from calbench_acquisition.bench.benches import Bench, BenchFile
from calbench_acquisition.bench.rack import BusLog, Rack, visa_manager
from calbench_acquisition.engine.control import Control, Mailbox
from calbench_acquisition.engine.gate import Gate
from calbench_acquisition.engine.outputs import Outputs
from calbench_acquisition.engine.watchdog import Watchdog
from calbench_acquisition.errors import Interrupted, StopError
from calbench_acquisition.procedure.operator import Nobody, Prompt
from calbench_acquisition.store.database import Writer
from calbench_drivers.clock import Clock, SystemClock, Timer

_LOOK_EVERY_S = 0.1
_BETWEEN_TRIES_S = 0.5


def clock_of(bench: Bench) -> Clock:
    return SystemClock(bench.served.speed if bench.served else 1.0)


def connected_rack(bench: Bench) -> "closing[Rack]":
    """For what switches nothing on. Nothing is sent yet."""
    return closing(Rack(bench, visa_manager(bench), Timer(clock_of(bench))))


@dataclass
class GuardedBench:
    rack: Rack
    outputs: Outputs
    control: Control
    timer: Timer
    #: Hold this while using the bench. While it is free, a stop from outside switches off by itself.
    in_use: threading.RLock = field(default_factory=threading.RLock)
    #: By role, why a source is not confirmed off. Filled in at the end.
    unsafe: dict[str, str] = field(default_factory=dict)

    def switch_off(self) -> None:
        with self.in_use, self.control.handling_signals():
            self.unsafe = self.outputs.make_safe()
            self.rack.close()


@contextmanager
def guarded_bench(
    bench_file: BenchFile,
    require_yes: Callable[[Prompt], None] | None = None,
    log: BusLog = lambda _role, _direction, _text: None,
    *,
    is_armed: bool = False,
) -> Iterator[GuardedBench]:
    """No instrument is opened yet. It ends in standby, or else with a watchdog that keeps trying."""
    bench = bench_file.bench
    require_one_name_each(bench)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="calbench-")))
        control = Control(Mailbox(folder))
        timer = Timer(clock_of(bench), control.checkpoint)
        rack = Rack(bench, visa_manager(bench), timer, log)
        stack.enter_context(holding_bench(bench, folder))
        writer = stack.enter_context(closing(Writer(None, timer.clock.utc_s)))
        writer.listeners.append(stack.enter_context(Watchdog(bench_file, None, control)).hear)
        gate = Gate(bench, is_armed=is_armed)
        outputs = Outputs(bench, rack, writer, control, require_yes or Nobody().offer, gate)
        guarded = GuardedBench(rack, outputs, control, timer)
        has_ended = threading.Event()
        minder = threading.Thread(target=_mind, args=(guarded, writer, has_ended), daemon=True)
        minder.start()
        try:
            yield guarded
        finally:
            guarded.switch_off()
            has_ended.set()
            minder.join()
            writer.commit()


def _mind(guarded: GuardedBench, writer: Writer, has_ended: threading.Event) -> None:
    """A script may sit at a prompt or work on something else with an output on, and that is no hang."""
    next_try_s = 0.0
    while not has_ended.wait(_LOOK_EVERY_S):
        guarded.control.pulse()
        if time.monotonic() >= next_try_s and guarded.in_use.acquire(blocking=False):
            try:
                guarded.control.checkpoint()
            except (Interrupted, StopError):
                guarded.switch_off()
                writer.commit()
                # The watchdog waits for as long as this process lives, so until then the trying is ours.
                next_try_s = time.monotonic() + _BETWEEN_TRIES_S if guarded.unsafe else math.inf
            finally:
                guarded.in_use.release()
