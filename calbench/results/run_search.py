"""Finds the runs and the other files that lie below a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import COPIES, RunFolder

DEEPEST = 6
_STORE = RunFolder(Path()).store.name
#: The files of a run that change whenever its records do.
STORE_FILES = (_STORE, f"{_STORE}-wal")
#: All the files on which a run's results and its verification rest.
RUN_FILES = (*STORE_FILES, RunFolder(Path()).seal.name, *COPIES)


def require_folder(path: Path) -> Path:
    if not path.is_dir():
        raise InputError("is not a folder" if path.exists() else "does not exist", path)
    return path


def folders_below(root: Path, gaps: dict[Path, str] | None = None) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with its files' names. Links, hidden folders, environments and runs are not entered.

    `gaps` gets the folders that were too deep or closed, each with the cause.
    """
    missed = {} if gaps is None else gaps

    def note(error: OSError) -> None:
        missed[Path(error.filename)] = f"it cannot be opened: {error.strerror}"

    for name, folders, files in os.walk(root, onerror=note):
        folder = Path(name)
        if "pyvenv.cfg" in files and folder != root:
            folders.clear()
            continue
        is_last = _STORE in files or len(folder.parts) - len(root.parts) >= DEEPEST
        if is_last and folders and _STORE not in files:
            missed[folder] = f"folders more than {DEEPEST} deep are not searched"
        folders[:] = [] if is_last else sorted(x for x in folders if not x.startswith("."))
        yield folder, sorted(files)


def holds_run(files: list[str]) -> bool:
    return _STORE in files
