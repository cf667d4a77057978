"""A command replaces only what it wrote itself, and only while nobody has edited that.

A table has no place for a mark. So each output is noted by its hash, as an empty file in the user's folder.
"""

import hashlib
import os
import re
from contextlib import suppress
from itertools import count
from pathlib import Path

from platformdirs import user_state_path

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.whole_files import as_bytes, write_whole

#: The places in a run folder that are the run's, also while nothing is there.
_OF_A_RUN = re.compile(
    r"(job|bench)\.yaml|run\.(sqlite.*|lock)|(seal|preview)\.json|reserve\.tmp|(control|earlier-reports)(/.*)?"
    r"|report(/(issued-.*|certificate\.(pdf|xml)|results\.xlsx|label\.pdf))?",
    re.IGNORECASE,
)


def write_own(path: Path, content: str | bytes, kind: str, *, may_move_aside: bool = False) -> None:
    """Write an output of this `kind`, such as `plot`, where there is nothing or an unedited one of its kind.

    Any other file there raises `InputError`, or with `may_move_aside` is kept as NAME.kept.
    """
    require_outside_records(path)
    data = as_bytes(content)
    try:
        if os.path.lexists(path) and not _is_replaceable(path, data, kind):
            if not (may_move_aside and path.is_file()):
                cause = f"exists, and is not an unedited {kind} that you wrote with calbench"
                raise InputError(f"{cause}; choose another name, or delete it", path)
            names = (path.with_name(f"{path.name}.kept{n or ''}") for n in count())
            path.rename(next(x for x in names if not os.path.lexists(x)))
        # First, so that no kill leaves an output that is not known. Without its note, one is merely kept.
        with suppress(OSError):
            (note := _note(data, kind)).parent.mkdir(parents=True, exist_ok=True)
            note.touch()
        write_whole(path, data)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error


def require_outside_records(path: Path) -> None:
    """Refuse a place where a run keeps its records or its certificates. Other files may lie beside those."""
    real = Path(os.path.realpath(path))
    for folder in real.parents:
        if _OF_A_RUN.fullmatch(real.relative_to(folder).as_posix()) and (folder / "run.sqlite").is_file():
            raise InputError("belongs to a run, whose files are never overwritten; choose another name", path)


def _is_replaceable(path: Path, data: bytes, kind: str) -> bool:
    if not path.is_file():
        return False
    old = path.read_bytes()
    return old in (b"", data) or os.path.lexists(_note(old, kind))


def _note(data: bytes, kind: str) -> Path:
    return user_state_path("calbench") / "written" / hashlib.sha256(f"{kind}\0".encode() + data).hexdigest()
