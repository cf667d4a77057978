"""Where the runs and the queues are."""

import time
from pathlib import Path
from typing import NamedTuple

from calbench.console.folder import QUEUE_FILE, ServedFolder
from calbench.results.run_search import folders_below, holds_run

_SEARCH_EVERY_S = 0.5


class Found(NamedTuple):
    runs: list[Path]
    queues: list[Path]


class Index:
    def __init__(self, served: ServedFolder) -> None:
        self._served = served
        self._found = Found([], [])
        self._due_s = 0.0

    def recent(self) -> Found:
        return self.fresh() if time.monotonic() >= self._due_s else self._found

    def fresh(self) -> Found:
        began_s, folders = time.monotonic(), list(folders_below(self._served.root))
        self._found = found = Found(
            [folder for folder, files in folders if holds_run(files)],
            [folder for folder, files in folders if QUEUE_FILE in files],
        )
        # A very large folder is searched less often, so that searching never takes the processor over.
        self._due_s = began_s + max(_SEARCH_EVERY_S, 10 * (time.monotonic() - began_s))
        return found
