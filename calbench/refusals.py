"""How a calbench process tells the one that started it why it refused its input."""

import json
import os
from contextlib import suppress
from pathlib import Path

from calbench_acquisition.errors import InputError
from calbench_analysis.notices import Notice

_VARIABLE = "CALBENCH_REFUSAL_FILE"


def environment(path: Path) -> dict[str, str]:
    """Return the environment for a child process that is to leave its refusal in `path`."""
    return {**os.environ, _VARIABLE: str(path)}


def leave(error: InputError) -> None:
    """Write the refusal where the parent process has asked for it, if it has."""
    if path := os.environ.get(_VARIABLE):
        notice = error.notice and error.notice.as_json()
        with suppress(OSError):
            Path(path).write_text(
                json.dumps({"message": str(error), "key": error.key, "notice": notice}), encoding="ascii"
            )


def left_in(path: Path) -> InputError | None:
    """Return the refusal that a child process has left, if it has left one."""
    try:
        left = json.loads(path.read_text(encoding="ascii"))
    except (OSError, ValueError):
        return None
    error = InputError(left["message"])
    error.key, error.notice = left["key"], left["notice"] and Notice.from_json(left["notice"])
    return error
