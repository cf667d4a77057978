"""A waiting queue's word to whoever else uses its bench, who may never see its terminal or the console."""

import os
from collections.abc import Iterable
from contextlib import suppress

import psutil

from calbench_acquisition.bench.bench_lock import all_lock_names, shared_file
from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.files.whole_files import read_whole, write_whole

_SUFFIX = ".notice"


def post(addresses: Iterable[str], text: str | None) -> None:
    """Put up this process's notice at these addresses, or with None take it down."""
    for address in addresses:
        path = shared_file(address, f".{os.getpid()}{_SUFFIX}")
        with suppress(OSError):
            if text:
                write_whole(path, text)
                path.chmod(0o644)
            else:
                path.unlink()


def posted(bench: Bench) -> list[str]:
    """Return the notices of the queues that are still alive."""
    texts = set()
    for stem in (shared_file(address, "") for address in all_lock_names(bench)):
        for path in stem.parent.glob(f"{stem.name}.*{_SUFFIX}"):
            with suppress(OSError, ValueError):
                if psutil.pid_exists(int(path.suffixes[0][1:])):
                    texts.add(read_whole(path))
    return sorted(texts)
