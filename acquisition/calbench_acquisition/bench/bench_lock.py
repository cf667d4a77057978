"""One process at a bench. VISA cannot promise that: a socket or a serial port happily opens twice."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.errors import InputError

#: Longer than one round of a watchdog whose sources do not answer.
_WATCHDOG_ROUND_S = 20.0


class BenchBusyError(InputError):
    def __init__(self, address: str, run: Path | None) -> None:
        super().__init__(f"the bench is held by {f'the run {run}' if run else 'another process'} ({address})")
        self.run = run


@contextmanager
def holding_bench(bench: Bench, run: Path | None = None, *, wait_s: float = 0.3) -> Iterator[None]:
    """Locks each address, so that two bench files that share an instrument exclude each other too."""
    with ExitStack() as stack:
        for address, path in _lock_paths(bench).items():
            note = path.with_suffix(".holder")
            try:
                stack.enter_context(_lock(path, wait_s))
            except Timeout:
                raise BenchBusyError(address, _holder(note)) from None
            with suppress(OSError):
                note.unlink(missing_ok=True)
                note.write_text(str(run.resolve()) if run else "", encoding="utf-8")
        # The watchdog of a run that has just died may still be switching off.
        with suppress(Timeout), guarding_bench(bench, _WATCHDOG_ROUND_S):
            pass
        yield


@contextmanager
def guarding_bench(bench: Bench, wait_s: float) -> Iterator[None]:
    """Held by a watchdog for as long as it lives."""
    with ExitStack() as stack:
        for path in _lock_paths(bench).values():
            stack.enter_context(_lock(path.with_suffix(".watchdog"), wait_s))
        yield


def is_bench_held(bench: Bench) -> bool:
    try:
        for path in _lock_paths(bench).values():
            with _lock(path, 0):
                pass
    except Timeout:
        return True
    return False


def _lock_paths(bench: Bench) -> dict[str, Path]:
    folder = Path(tempfile.gettempdir()) / "calbench-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # every user of this computer must be able to take them
        folder.chmod(0o777)
    entries = [entry for entry in bench.instruments.values() if entry.model != OPERATOR]
    # An adapter serves one client, whichever of its instruments is meant.
    addresses = sorted({entry.location.split()[0] if entry.adapter else entry.location for entry in entries})
    return {x: folder / f"{hashlib.sha256(x.encode()).hexdigest()[:24]}.lock" for x in addresses}


def _lock(path: Path, wait_s: float) -> FileLock:
    return FileLock(path, timeout=wait_s, mode=0o666)


def _holder(note: Path) -> Path | None:
    with suppress(OSError, ValueError):
        if text := note.read_text(encoding="utf-8"):
            return Path(text)
    return None
