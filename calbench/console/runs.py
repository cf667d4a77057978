"""The runs below the served folder: those that need watching, and the list of all."""

import threading
from collections import OrderedDict
from collections.abc import Collection
from pathlib import Path

from calbench.console.errors import ConflictError
from calbench.console.folder import OWN, ServedFolder
from calbench.console.follower import Follower
from calbench.console.job_copies import details_of
from calbench.console.stages import Stages, facts_of
from calbench.console.wire import Document
from calbench.results.index_table import IndexTable
from calbench.results.run_search import STORE_FILES
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError
from calbench_acquisition.store import queries
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.run_folder import RunFolder

PAGE = 30
_MOST_FOLLOWED = 12
_LISTED = ("status", "cause", "simulated", "started_s", "last_record", "alarms", "as_found")
_GOING_ON = {"stage": "draft", **dict.fromkeys(("issued", "replaced_by", "valid", "valid_run"))}
_ACKNOWLEDGED = "acknowledged"


class Runs:
    def __init__(self, served: ServedFolder) -> None:
        self._index = IndexTable()
        self._served = served
        self._lock = threading.Lock()
        self._followers: OrderedDict[Path, Follower] = OrderedDict()
        #: The runs that needed watching at the last look.
        self._watched: list[Path] = []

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

    def watched(self, paths: list[Path]) -> list[Document]:
        """Return the state of each run that is going on, or has ended without its outputs confirmed off."""
        states = {}
        for path, end in zip(paths, self._index.answers(self._last_word, paths, STORE_FILES), strict=True):
            # A run whose store stops being readable stays in view.
            is_lost = not end["started_s"] and path in self._watched
            if not (is_lost or end["is_live"] or (end["is_on"] and not self.is_acknowledged(end))):
                continue
            try:
                state = self.follow(path).state()
            except InputError as error:
                # A new store is unreadable for a moment while it is being made.
                if (is_lost or end["started_s"]) and RunFolder(path).store.exists():
                    states[path] = {"run": self._served.name(path), "error": self._served.shorten(str(error))}
                continue
            if Status(state["status"]).is_live or (state["live_outputs"] and not self.is_acknowledged(state)):
                states[path] = state
        self._watched = list(states)
        return list(states.values())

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
        """Return the file for this one ending, so that the run can raise the alarm again after a resume."""
        return self._served.inside(
            Path(OWN, _ACKNOWLEDGED, f"{state['started_s']:.6f}-{state['last_record']}")
        )

    def stages(self) -> Stages:
        return Stages(self._served, self._index)

    def listing(self, offset: int, only: Collection[Path] | None = None) -> Document:
        paths = [x for x in self._served.contents().runs if only is None or x in only]
        ends = self._index.answers(self._last_word, paths, STORE_FILES)
        newest_first = sorted(zip(paths, ends, strict=True), key=lambda x: -x[1]["started_s"])
        stages = self.stages()
        return {
            "runs": [self._row(path, stages) for path, _ in newest_first[offset : offset + PAGE]],
            "total": len(paths),
            "older": offset + PAGE if paths[offset + PAGE :] else None,
        }

    def stop_all(self) -> tuple[list[str], list[str]]:
        """Return the runs that were asked to stop, and why any could not be. Watched runs are asked first."""
        stopped: list[str] = []
        failures: list[str] = []
        known = self._watched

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
        ask([path for path in self._served.contents().runs if path not in known])
        return stopped, failures

    def _last_word(self, path: Path) -> tuple[Document, bool]:
        """Tell the index what is known of a run without reading it through."""
        end: Document = {"started_s": 0.0, "is_live": False, "is_on": False}
        try:
            folder = self._served.run(path)
            end["is_live"] = folder.is_live()
            with folder.reading() as reader:
                end |= {"started_s": queries.first_time_s(reader), "last_record": reader.head()[0]}
                end["is_on"] = bool(queries.live_outputs(reader))
        except (InputError, ValueError, TypeError):
            return end, False
        return end, not end["is_live"]

    def _row(self, path: Path, stages: Stages) -> Document:
        try:
            run = self._served.run(path).path
            (kept,) = self._index.answers(self._summary, [run], STORE_FILES, outside=stages.surroundings)
            row = kept["row"] | (stages.of(run, kept) if "life" in kept else _GOING_ON)
        except InputError as error:
            row = {"error": self._served.shorten(str(error))}
        is_acknowledged = bool(row.get("alarms")) and self.is_acknowledged(row)
        return {"run": self._served.name(path), **row, "acknowledged": is_acknowledged}

    def _summary(self, path: Path) -> tuple[Document, bool]:
        # Not by way of `follow`, where a page of old runs would push out the one that is being watched.
        follower = self._followers.get(path) or Follower(RunFolder(path), self._served.name(path))
        follower.refresh()
        calibration, state = follower.calibration(), follower.state()
        summary = {key: state[key] for key in _LISTED} | {
            "method": calibration.job.method,
            "verdict": calibration.verdicts.overall,
            "verdict_extent": extent.text if (extent := calibration.verdicts.extent) else None,
            **details_of(calibration.job),
        }
        if calibration.history.status.is_live:
            return {"row": summary}, False
        return {"row": summary, **facts_of(follower)}, True


def stop(folder: RunFolder) -> bool:
    """Ask the run to stop, and return whether there was a process to ask."""
    if is_live := folder.is_live():
        Mailbox(folder.path).request_stop()
    return is_live
