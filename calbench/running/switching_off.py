"""Switching a bench off from outside: by `safe`, and whenever a run that may have left it on is refused."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from calbench.running.bench_check import BenchState, InstrumentState
from calbench.running.guarded import connected_rack
from calbench_acquisition.bench.bench_lock import BenchBusyError, holding_bench
from calbench_acquisition.bench.benches import BenchFile, parse_bench
from calbench_acquisition.engine.control import Control, Mailbox
from calbench_acquisition.engine.watchdog import KEEPS_TRYING, hand_over
from calbench_acquisition.engine.watchdog.duty import record_switching_off
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_acquisition.store.run_folder import RunFolder

_RUN_STOPS_WITHIN_S = 2.0


def make_bench_safe(bench_file: BenchFile, run: RunFolder | None = None) -> BenchState:
    """Switch every source off. Whoever holds the bench is asked to stop, but is not waited for long.

    With `run`, it goes on that run's record if the run had left an output on.
    """
    bench = bench_file.bench
    # A second Ctrl-C must not cut into this.
    with Control().handling_signals(), ExitStack() as stack:
        try:
            stack.enter_context(holding_bench(bench))
        except BenchBusyError as busy:
            with suppress(OSError, BenchBusyError):
                if busy.folder:
                    Mailbox(busy.folder).request_stop()
                stack.enter_context(holding_bench(bench, wait_s=_RUN_STOPS_WITHIN_S))
        rack = stack.enter_context(connected_rack(bench))
        unsafe = rack.make_safe()
        if run and not (run.history().live_outputs.keys() & rack.sources.keys()):
            run = None
        if run:
            record_switching_off(run, rack, unsafe, "calbench")
        if unsafe:
            hand_over(bench_file, dict.fromkeys(unsafe, NOT_CONFIRMED), run.path if run else None)
    states = []
    for role in rack.sources:
        entry, identity = bench.instruments[role], rack.instruments[role].identity
        detail = f"MAY STILL BE ON: {unsafe[role]}. {KEEPS_TRYING}" if role in unsafe else "in standby"
        states.append(InstrumentState(role, entry.model, entry.address, role not in unsafe, identity, detail))
    return BenchState(states)


def make_run_safe(path: Path) -> BenchState:
    """The same for the bench that this run last used."""
    folder = RunFolder.existing(path)
    history = folder.history()
    if history.bench_text is None or history.is_dry_run:
        return BenchState([])
    return make_bench_safe(parse_bench(history.bench_text, str(path / "bench.yaml")), folder)


@contextmanager
def never_leaving_on(run: Path, tell: Callable[[str], None]) -> Iterator[None]:
    """Around an attempt to resume `run`. If that ends before the engine has begun, this switches off."""
    try:
        yield
    except (InputError, KeyboardInterrupt) as refusal:
        with suppress(InputError):
            history = RunFolder.existing(run).history()
            # Whoever holds the bench has begun by switching off, and must not be stopped for this.
            is_ours = not (
                history.status.is_live or history.is_dry_run or isinstance(refusal, BenchBusyError)
            )
            if history.left_on and is_ours:
                _switch_off_if_free(run, str(history.bench_text), tell)
        with suppress(InputError):
            for alarm in RunFolder.existing(run).alarms():
                tell(f"DANGER: {alarm}")
        raise


def _switch_off_if_free(run: Path, bench_text: str, tell: Callable[[str], None]) -> None:
    with holding_bench(parse_bench(bench_text, str(run / "bench.yaml")).bench):
        pass
    tell(
        "The run had left an output on. Every source is in standby."
        if make_run_safe(run).ok
        else KEEPS_TRYING
    )
