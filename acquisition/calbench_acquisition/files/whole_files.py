"""Files that another process may be reading, written whole or not at all."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_TRIES = 40
_BETWEEN_TRIES_S = 0.05

T = TypeVar("T")


def write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.tmp")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    patiently(lambda: draft.replace(path))


def read_whole(path: Path) -> str:
    return patiently(lambda: path.read_text(encoding="utf-8"))


def patiently(action: Callable[[], T]) -> T:
    """Windows refuses to replace a file that is open, and to open one that is being replaced."""
    for _ in range(_TRIES - 1):
        try:
            return action()
        except PermissionError:
            time.sleep(_BETWEEN_TRIES_S)
    return action()
