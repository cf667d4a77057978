"""The runs below the served folder. What is known of a run is kept until its store changes."""

import threading
from collections import OrderedDict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from calbench.console.errors import ConflictError
from calbench.console.folder import OWN, ServedFolder
from calbench.console.follower import Follower
from calbench.console.index import Index
from calbench.console.job_copies import details_of
from calbench.console.wire import Document
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError
from calbench_acquisition.store import queries
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.run_folder import RunFolder

PAGE = 30
_MOST_FOLLOWED = 12
_LISTED = ("run", "status", "cause", "simulated", "started_s", "last_record", "alarms", "as_found")
_ACKNOWLEDGED = "acknowledged"


@dataclass
class _Glance:
    """What can be told of a run without reading it through."""

    signature: tuple[int, ...]
    started_s: float = 0.0
    #: It was going on, or its last word was that an output is on.
    needs_watching: bool = False
    summary: Document | None = None


class Runs:
    def __init__(self, served: ServedFolder, index: Index) -> None:
        self._index = index
        self._served = served
        self._lock = threading.Lock()
        self._followers: OrderedDict[Path, Follower] = OrderedDict()
        self._glances: dict[Path, _Glance] = {}

    def follow(self, name: str | Path) -> Follower:
        """The run, brought up to date."""
        folder = self._served.run(name)
        with self._lock:
            follower = self._followers.pop(folder.path, None) or Follower(
                folder, self._served.name(folder.path)
            )
            self._followers[folder.path] = follower
            if len(self._followers) > _MOST_FOLLOWED:
                self._followers.popitem(last=False)
        follower.refresh()
        return follower

    def starts(self, path: Path) -> int:
        """How often the run has been started: 0 while its folder is still being made."""
        try:
            return self.follow(path).starts()
        except InputError:
            return 0

    def watched(self) -> list[Document]:
        """The state of each run that is going on, or that has ended without its outputs confirmed off."""
        states = []
        for path in self._index.recent().runs:
            if not (glance := self._glance(path)).needs_watching or not path.exists():
                continue
            try:
                state = self.follow(path).state()
            except InputError as error:
                # A store is unreadable for a moment while it is being made.
                if glance.started_s:
                    states.append({"run": self._served.name(path), "error": self._served.shorten(str(error))})
                continue
            glance.needs_watching = Status(state["status"]).is_live or (
                bool(state["live_outputs"]) and not self.is_acknowledged(state)
            )
            if glance.needs_watching:
                states.append(state)
        return states

    def acknowledge(self, name: str) -> None:
        """Somebody has switched off what a run left on. This is kept beside the run, whose record stays."""
        state = self.follow(name).state()
        if Status(state["status"]).is_live:
            raise ConflictError("is still going on", name)
        self._served.own(_ACKNOWLEDGED)
        self._acknowledgement(state).touch()

    def is_acknowledged(self, state: Document) -> bool:
        return self._acknowledgement(state).exists()

    def _acknowledgement(self, state: Document) -> Path:
        """Of this one ending: after a resume, the run can raise the alarm again."""
        return self._served.inside(
            Path(OWN, _ACKNOWLEDGED, f"{state['started_s']:.6f}-{state['last_record']}")
        )

    def listing(self, offset: int, only: Collection[Path] | None = None) -> Document:
        paths = [x for x in self._index.fresh().runs if only is None or x in only]
        glances = sorted(((self._glance(x), x) for x in paths), key=lambda x: -x[0].started_s)
        page = [self._summary(path, glance) for glance, path in glances[offset : offset + PAGE]]
        page = [x | {"acknowledged": bool(x.get("alarms")) and self.is_acknowledged(x)} for x in page]
        return {
            "runs": page,
            "total": len(glances),
            "older": offset + PAGE if glances[offset + PAGE :] else None,
        }

    def stop_all(self) -> tuple[list[str], list[str]]:
        """The runs that were asked to stop, and why any could not be. Those known to be live come first."""
        stopped: list[str] = []
        failures: list[str] = []
        known = [path for path, glance in list(self._glances.items()) if glance.needs_watching]

        def ask(paths: list[Path]) -> None:
            for path in paths:
                try:
                    if stop(self._served.run(path)):
                        stopped.append(self._served.name(path))
                except InputError:
                    pass  # it is gone, or is no run of this folder
                except OSError as error:
                    failures.append(f"{self._served.name(path)} cannot be stopped from here: {error}")

        ask(known)
        ask([path for path in self._index.fresh().runs if path not in known])
        return stopped, failures

    def _glance(self, path: Path) -> _Glance:
        signature, glance = _signature(path), self._glances.get(path)
        if glance is None or glance.signature != signature:
            glance = _Glance(signature, glance.started_s if glance else 0.0)
            with suppress(InputError, ValueError, TypeError):
                folder = self._served.run(path)
                glance.needs_watching = folder.is_live()
                with folder.reading() as reader:
                    glance.started_s = queries.first_time_s(reader)
                    glance.needs_watching = glance.needs_watching or bool(queries.live_outputs(reader))
            self._glances[path] = glance
        return glance

    def _summary(self, path: Path, glance: _Glance) -> Document:
        if glance.summary:
            return glance.summary
        try:
            # Not by way of `follow`, where a page of old runs would push out the one that is being watched.
            follower = self._followers.get(path) or Follower(self._served.run(path), self._served.name(path))
            follower.refresh()
            calibration, state = follower.calibration(), follower.state()
        except InputError as error:
            return {"run": self._served.name(path), "error": self._served.shorten(str(error))}
        summary = {key: state[key] for key in _LISTED} | {
            "method": calibration.job.method,
            "verdict": calibration.verdicts.overall,
            "issued": standing.number if (standing := calibration.history.issues.standing) else None,
            **details_of(calibration.job),
        }
        if not calibration.history.status.is_live:
            glance.summary = summary
        return summary


def stop(folder: RunFolder) -> bool:
    """Whether there was a process to ask."""
    if is_live := folder.is_live():
        Mailbox(folder.path).request_stop()
    return is_live


def _signature(path: Path) -> tuple[int, ...]:
    store, numbers = RunFolder(path).store, []
    for file in (store, store.with_name(f"{store.name}-wal")):
        with suppress(OSError):
            status = file.stat()
            numbers += [status.st_mtime_ns, status.st_size]
    return tuple(numbers)
