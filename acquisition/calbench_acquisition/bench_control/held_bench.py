"""A bench that is held outside a run, with a run's lock, watchdog, gate and switching-off."""

import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from calbench_acquisition.bench.bench_lock import BenchBusyError, holding_bench
from calbench_acquisition.bench.benches import Bench, BenchFile
from calbench_acquisition.bench.rack import BusLog, Rack, visa_manager
from calbench_acquisition.engine.control import Control, Mailbox
from calbench_acquisition.engine.gate import Gate
from calbench_acquisition.engine.outputs import Outputs
from calbench_acquisition.engine.watchdog import held_and_watched
from calbench_acquisition.procedure.operator import Nobody
from calbench_acquisition.store.database import Writer
from calbench_drivers.clock import Clock, SystemClock, Timer


def clock_of(bench: Bench) -> Clock:
    return SystemClock(bench.served.speed if bench.served else 1.0)


def connected_rack(bench: Bench) -> "closing[Rack]":
    """Return a rack for work that switches nothing on. Nothing is sent yet."""
    return closing(Rack(bench, visa_manager(bench), Timer(clock_of(bench))))


class HeldBench:
    """A locked and watched bench, not yet opened. Its user must pass checkpoints often, or count as hung."""

    def __init__(
        self, bench_file: BenchFile, log: BusLog = lambda *_message: None, *, is_armed: bool = False
    ) -> None:
        self.bench = bench = bench_file.bench
        #: By role, why a source was not confirmed off at the end.
        self.unsafe: dict[str, str] = {}
        self.is_closed = False
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="calbench-")))
            self.control = control = Control(Mailbox(folder))
            self.timer = Timer(clock_of(bench), control.checkpoint)
            self.rack = Rack(bench, visa_manager(bench), self.timer, log)
            watchdog = stack.enter_context(held_and_watched(bench_file, control, folder))
            self.writer = stack.enter_context(closing(Writer(None, self.timer.clock.utc_s)))
            self.writer.listeners.append(watchdog.hear)
            gate = Gate(bench, is_armed=is_armed)
            self.outputs = Outputs(bench, self.rack, self.writer, control, Nobody().offer, gate)
            self._held = stack.pop_all()

    def close(self) -> None:
        """Switch off and give the bench up. The watchdog takes over a source that is not confirmed off."""
        if not self.is_closed:
            with self.control.handling_signals(), self._held:
                self.is_closed = True
                self.unsafe = self.outputs.switch_off()
                self.writer.commit()
        elif self.unsafe:
            # The watchdog may have succeeded since. Whoever holds the bench now must not be disturbed.
            with (
                self.control.handling_signals(),
                self.control.shielded(),
                suppress(BenchBusyError),
                holding_bench(self.bench),
                closing(self.rack),
            ):
                self.unsafe = self.rack.make_safe()
