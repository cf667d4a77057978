"""Disk space set aside, so that on a full disk the last records and the cause can still be kept."""

import os
from contextlib import suppress
from pathlib import Path

_RESERVE_BYTES = 2**20


def set_reserve(folder: Path) -> None:
    with suppress(OSError), (folder / "reserve.tmp").open("wb") as file:
        file.write(os.urandom(_RESERVE_BYTES))  # random, or a compressing file system would keep none


def free_reserve(folder: Path) -> None:
    with suppress(OSError):
        (folder / "reserve.tmp").unlink()
