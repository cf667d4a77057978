"""Files that another process may be reading, written whole or not at all."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

_TRIES = 40
_BETWEEN_TRIES_S = 0.05

T = TypeVar("T")


def write_whole(path: Path, content: str | bytes) -> None:
    write_together({path: as_bytes(content)})


def as_bytes(content: str | bytes) -> bytes:
    """Text is written as UTF-8, with this system's line ends."""
    return content.replace("\n", os.linesep).encode() if isinstance(content, str) else content


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write all the files or none. They are on disk when this returns, and keep their permissions.

    A full disk, or a workbook that is open on Windows, must not leave old and new files side by side.
    An `OSError` names the file that could not be written.
    """
    # Two processes may write one file at the same time.
    drafts = {path: path.with_name(f".{secrets.token_hex(8)}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            with draft.open("xb") as file:
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
            if len(drafts) > 1 and path.exists():
                path.open("ab").close()
            with suppress(OSError):
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            retry_on_lock(partial(draft.replace, path))
    except BaseException as error:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    # Or a power cut could bring back a file that was replaced. Windows cannot open a folder.
    for folder in {path.parent for path in contents}:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def read_whole(path: Path) -> str:
    return retry_on_lock(lambda: path.read_text(encoding="utf-8"))


def retry_on_lock(action: Callable[[], T]) -> T:
    """Repeat an action while Windows refuses it because the file is open, or is being replaced."""
    for _ in range(_TRIES - 1):
        try:
            return action()
        except PermissionError:
            time.sleep(_BETWEEN_TRIES_S)
    return action()
