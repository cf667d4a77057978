"""The bytes of a file that a user names, or why it cannot be read."""

import stat
from pathlib import Path

from calbench_acquisition.errors import InputError


def read_bytes(path: Path, limit_mb: int) -> bytes:
    limit = limit_mb * 1_000_000
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", path)
        data = b""
        if status.st_size <= limit:
            with path.open("rb") as file:
                # A pipe has no size to go by.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError as error:
        raise InputError("there is no such file", path) from error
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path) from error
    if max(status.st_size, len(data)) > limit:
        raise InputError(f"the file is larger than the limit of {limit_mb} MB", path)
    if not data:
        raise InputError("the file is empty", path)
    return data
