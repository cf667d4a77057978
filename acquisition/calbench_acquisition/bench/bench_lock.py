"""One process at a bench. VISA cannot promise that: a socket or a serial port happily opens twice."""

import hashlib
import os
import re
import socket
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path

from filelock import FileLock, Timeout

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.errors import InputError

#: Longer than one round of a watchdog whose sources do not answer.
_WATCHDOG_ROUND_S = 20.0


class BenchBusyError(InputError):
    """`folder` is where its holder takes requests: a run's own, or a passing one."""

    def __init__(self, address: str, folder: Path | None) -> None:
        # `Path.exists` raises for a folder that another account keeps to itself.
        is_run = folder is not None and os.path.exists(folder / "job.yaml")  # noqa: PTH110
        super().__init__(
            f"the bench is held by {f'the run {folder}' if is_run else 'another process'} ({address})"
        )
        self.folder = folder


def lock_names(bench: Bench) -> dict[str, set[str]]:
    """Return, by role, every name under which another bench file could reach the same instrument."""
    # An adapter serves one client, whichever of its instruments is meant.
    return {
        role: _aliases(
            entry.location.split()[0] if entry.adapter else entry.location,
            entry.adapter or str(entry.address),
        )
        for role, entry in bench.instruments.items()
        if entry.model != OPERATOR
    }


def all_lock_names(bench: Bench) -> set[str]:
    return set().union(*lock_names(bench).values())


@contextmanager
def holding_bench(bench: Bench, folder: Path | None = None, *, wait_s: float = 0.3) -> Iterator[None]:
    """Locks each address, so that two bench files that share an instrument exclude each other too."""
    names = all_lock_names(bench)
    with ExitStack() as stack:
        for name in sorted(names):
            note = shared_file(name, ".holder")
            try:
                stack.enter_context(_lock(shared_file(name), wait_s))
            except Timeout:
                raise BenchBusyError(name, _holder(note)) from None
            with suppress(OSError):
                note.unlink(missing_ok=True)
                stack.callback(_remove, note)
                note.write_text(str(folder.resolve()) if folder else "", encoding="utf-8")
        # The watchdog of a run that has just died may still be switching off.
        with suppress(Timeout), guarding(names, _WATCHDOG_ROUND_S):
            pass
        yield


def require_one_name_each(bench: Bench) -> None:
    """Two drivers on one instrument would each undo the other's settings."""
    entries = bench.instruments
    for (role, mine), (other, theirs) in combinations(lock_names(bench).items(), 2):
        a, b = entries[role], entries[other]
        is_one_device = a.location.split()[-1] == b.location.split()[-1] or not (a.adapter or b.adapter)
        if mine & theirs and a.location != b.location and is_one_device:
            cause = f"this is the same instrument as '{role}' under another name; write both addresses alike"
            raise InputError(cause, key=f"instruments.{other}.address")


@contextmanager
def guarding(names: Iterable[str], wait_s: float) -> Iterator[None]:
    """Held by a watchdog while it may switch off at any moment. Raises `Timeout`."""
    with ExitStack() as stack:
        for name in sorted(names):
            stack.enter_context(_lock(shared_file(name, ".watchdog"), wait_s))
        yield


def duty_lock(duty: str) -> FileLock:
    """Held by the one watchdog that keeps trying on behalf of a run or a bench file."""
    return _lock(shared_file(duty, ".duty"), 2)


def is_held(names: Iterable[str]) -> bool:
    try:
        for name in names:
            with _lock(shared_file(name), 0):
                pass
    except Timeout:
        return True
    return False


def _aliases(location: str, address: str) -> set[str]:
    if serial := re.fullmatch(r"ASRL(.+?)(?:::INSTR)?", address, re.IGNORECASE):
        port = os.path.realpath(serial[1]) if "/" in serial[1] else serial[1].upper().removeprefix("COM")
        return {location, f"ASRL{port}::INSTR".upper()}
    if lan := re.fullmatch(r"TCPIP\d*::(\[.*\]|[^:]+)::(.*)", location):
        hosts = {lan[1].strip("[]")}
        with suppress(OSError, UnicodeError):  # a name that does not resolve reaches no instrument either
            hosts |= {str(found[4][0]) for found in socket.getaddrinfo(lan[1].strip("[]").lower(), None)}
        return {location, *(f"TCPIP0::{host}::{lan[2]}".upper() for host in hosts)}
    return {location}


def _common_folder() -> Path:
    """The same for every process and account of this computer, which the temporary folder is not."""
    if sys.platform == "win32":  # other accounts may only read a file under %PROGRAMDATA%
        return Path(os.getenv("PUBLIC", "C:/Users/Public"))
    # A service may have a /tmp of its own.
    locks = Path("/run/lock")
    return locks if locks.is_dir() and locks.stat().st_mode & stat.S_IWOTH else Path("/tmp")


def _remove(note: Path) -> None:
    with suppress(OSError):
        note.unlink()


def shared_file(name: str, suffix: str = ".lock") -> Path:
    """Return the file that stands for this name to every process of the computer."""
    folder = _common_folder() / "calbench-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # every user of this computer must be able to take them
        folder.chmod(0o777)
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}{suffix}"


def _lock(path: Path, wait_s: float) -> FileLock:
    # An idle script's bench is given up by another thread than the one that took it.
    return FileLock(path, timeout=wait_s, mode=0o666, thread_local=False)


def _holder(note: Path) -> Path | None:
    with suppress(OSError, ValueError):
        if text := note.read_text(encoding="utf-8"):
            return Path(text)
    return None
