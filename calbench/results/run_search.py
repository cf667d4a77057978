"""Finds the runs and the other files that lie below a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import COPIES, RunFolder

DEEPEST = 6
_STORE = RunFolder(Path()).store.name
_OF_A_RUN = ("report", "earlier-reports", "control")
#: The files of a run that change whenever its records do.
STORE_FILES = (_STORE, f"{_STORE}-wal")
#: All the files on which a run's results and its verification rest.
RUN_FILES = (*STORE_FILES, RunFolder(Path()).seal.name, *COPIES)


def require_folder(path: Path) -> Path:
    if not path.is_dir():
        raise InputError("is not a folder" if path.exists() else "does not exist", path)
    return path


def folders_below(
    root: Path, gaps: dict[Path, str] | None = None, *, deepest: int = DEEPEST
) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder with its files' names. Links, hidden folders and environments are not entered.

    Nor are a run's own folders, but any other in it is: an amendment may be kept inside its original.
    `gaps` gets the folders that were too deep or closed, each with the cause.
    """
    missed, waiting = {} if gaps is None else gaps, [(root, 0)]
    while waiting:
        folder, depth = waiting.pop()
        try:
            # With os.walk and a new Path for each folder, the console's every look would take twice as long.
            with os.scandir(folder) as listing:
                entries = list(listing)
            folders = sorted(x.name for x in entries if x.is_dir(follow_symlinks=False))
        except OSError as error:
            missed[folder] = f"it cannot be opened: {error.strerror}"
            continue
        files = sorted({x.name for x in entries}.difference(folders))
        if depth and "pyvenv.cfg" in files:
            continue
        yield folder, files
        if holds_run(files):
            waiting += [(folder / x, depth) for x in reversed(folders) if x not in _OF_A_RUN and x[0] != "."]
        elif depth < deepest:
            waiting += [(folder / x, depth + 1) for x in reversed(folders) if not x.startswith(".")]
        elif folders:
            missed[folder] = f"folders more than {deepest} deep are not searched"


def holds_run(files: list[str]) -> bool:
    return _STORE in files
