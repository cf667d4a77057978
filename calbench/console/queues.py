"""The queues below the served folder. Each night has a folder of its own."""

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from calbench.console.errors import ConflictError, MissingError
from calbench.console.folder import ServedFolder
from calbench.console.follower import ANALYSIS
from calbench.console.processes import Processes
from calbench.console.wire import Document
from calbench.night.queue import Queue, QueuedJob, level_text
from calbench.night.start_time import NOW, future_time_s
from calbench.running.runner import unused_folder
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError

_MOST_SHOWN = 10


def tick_the_box(what: str, level: str) -> str:
    return f"{what} switches {level} on with nobody there; tick the box that allows that"


class Queues:
    def __init__(self, served: ServedFolder, processes: Processes) -> None:
        self._served = served
        self._processes = processes
        #: Held from choosing tonight's queue until the job is in it.
        self.adding = threading.Lock()

    def named(self, name: str | Path) -> Queue:
        queue = Queue(self._served.inside(name))
        if not queue.file.is_file():
            raise MissingError("there is no such queue", self._served.name(queue.folder))
        self._served.require_no_way_out(queue.folder)
        for entry in queue.read().entries:
            self._served.inside(queue.run_path(entry))
        return queue

    def tonight(self) -> Queue:
        """The console's newest queue, unless that has been worked on and has ended: then a new one."""
        parent = self._served.inside("queues")
        if mine := sorted(x for x in self._served.contents().queues if x.parent == parent):
            queue = self.named(mine[-1])
            if queue.is_running() or not any(queue.run_path(x).exists() for x in queue.read().entries):
                return queue
        return Queue(unused_folder("night", parent))

    def listing(self) -> list[Document]:
        paths = sorted(self._served.contents().queues, key=lambda x: -Queue(x).file.lstat().st_mtime)
        with ANALYSIS:
            return [self.state(path) for path in paths[:_MOST_SHOWN]]

    def state(self, path: Path, *, is_brief: bool = False) -> Document:
        name = self._served.name(path)
        try:
            queue = self.named(path)
            if not is_brief:  # the files of these are read for their levels
                self._require_inside(queue, [x for x in queue.read().open_entries if x.dangerous_v is None])
            state = queue.as_json(is_brief=is_brief)
        except InputError as error:
            return {"queue": name, "error": self._served.shorten(str(error))}
        for job in state["jobs"]:
            run = Path(job["run"])
            job["run"] = self._served.name(run) if run.exists() else None
            job["cause"] = job["cause"] and self._served.shorten(job["cause"])
            del job["source"]
        state["waits_for"] = state["waits_for"] and self._served.shorten(state["waits_for"])
        del state["format"]
        refusal = self._processes.refusal(path)
        return {"queue": name, **state, "refusal": refusal and self._served.shorten(refusal)}

    def working(self, paths: list[Path]) -> list[Document]:
        """Return the state of each of these queues that may start a run by itself."""
        return [self.state(path, is_brief=True) for path in paths if self._is_running(path)]

    def start(self, name: str, at: str, *, is_armed: bool) -> None:
        queue = self.named(name)
        if queue.is_running():
            raise ConflictError("is being worked through already", name)
        self._require_inside(queue, queue.read().entries)
        # The date is spelt out, so that what a person asks for is never taken for a restart at boot.
        start_s = future_time_s(at or NOW, time.time())
        at = datetime.fromtimestamp(start_s, UTC).isoformat() if start_s else NOW
        if is_armed:
            queue.arm()
        elif level := level_text([x for x in queue.current().entries if x.lacks_arming]):
            raise InputError(tick_the_box("this queue", level))
        self._processes.launch(
            ["queue", f"--out={queue.folder}", f"--at={at}"], queue.folder, queue.is_running
        )

    def stop(self, path: Path) -> bool:
        """Whether there was a process to ask."""
        was_starting = self._processes.cancel(path)
        if is_running := self._is_running(path):
            self._served.require_no_way_out(path)
            Mailbox(path).request_stop()
        return was_starting or is_running

    def stop_all(self) -> list[str]:
        return [self._served.name(path) for path in self._served.contents().queues if self.stop(path)]

    def _require_inside(self, queue: Queue, entries: list[QueuedJob]) -> None:
        for entry in entries:
            self._served.job(self._served.name(self._served.inside(queue.job_path(entry))))
            if bench := queue.bench_path(entry):
                self._served.bench(self._served.name(self._served.inside(bench)))

    def _is_running(self, path: Path) -> bool:
        with suppress(InputError, OSError):
            queue = Queue(path)
            self._served.inside(queue.worker_lock().lock_file)
            return queue.is_running()
        return False
