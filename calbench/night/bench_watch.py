"""Who else uses a queue's benches while it waits."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from calbench_acquisition.bench.bench_lock import BenchBusyError, all_lock_names, holding_bench, is_held
from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import RunFolder

#: Enough to tell a holder from another process's look at the same lock.
_CONFIRM_S = 0.06


@dataclass
class BenchWatch:
    bench: Bench
    #: While somebody else holds the bench, who that is.
    busy: BenchBusyError | None = None
    #: When somebody else was last seen to let go of it.
    freed_s: float | None = None

    def __post_init__(self) -> None:
        self.addresses = all_lock_names(self.bench)

    def look(self, now_s: float) -> Path | None:
        """Return the run that has just let go of the bench, if it ended for a hazard."""
        if is_held(self.addresses):
            self.busy = self.busy or self._holder()
        elif self.busy:
            run, self.busy, self.freed_s = self.busy.folder, None, now_s
            return run if run and ended_for_hazard(run) else None
        return None

    def _holder(self) -> BenchBusyError | None:
        try:
            with holding_bench(self.bench, wait_s=_CONFIRM_S):
                return None
        except BenchBusyError as busy:
            return busy


def ended_for_hazard(run: Path) -> bool:
    with suppress(InputError):
        history = RunFolder.existing(run).history()
        return bool(history.hazard or history.live_outputs)
    return False
