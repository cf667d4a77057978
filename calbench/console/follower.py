"""Keeps up with one run by reading only what its store has gained."""

import copy
import threading
import time
from array import array
from bisect import bisect
from itertools import pairwise

from calbench.console.convergence import Convergence
from calbench.console.traces import LARGEST_SAMPLE, Traces, sample_of
from calbench.console.wire import Document
from calbench.jobs import evaluate
from calbench.laboratory import InForce
from calbench.results.calibration import Calibration, job_in_force
from calbench.stored_jobs import stored_job
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError
from calbench_acquisition.store import queries
from calbench_acquisition.store.history import NOT_CONFIRMED, History, still_left_on
from calbench_acquisition.store.records import (
    Announced,
    Answered,
    BlockEntered,
    CycleBegun,
    Identified,
    Noted,
    OutputsChanged,
    Prompted,
    Record,
    Step,
)
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.evaluation import Evaluation
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.readings import Row

#: GTC keeps global state, so one thread at a time works out results.
ANALYSIS = threading.RLock()

#: Records of these kinds change no result.
_ROUTINE = (Step, OutputsChanged, CycleBegun, BlockEntered, Prompted, Answered, Noted, Identified, Announced)


class Follower:
    def __init__(self, folder: RunFolder, name: str) -> None:
        self.folder = folder
        self.name = name
        self._lock = threading.RLock()
        self._plot_lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._history = History()
        self._head: tuple[int, bytes] = (0, b"")
        self._revision = 0
        self._has_died = False
        #: Each entry into a block: its record's number and the block's key.
        self._entries: list[tuple[int, str]] = []
        #: By block, the numbers of its readings' records.
        self._readings_of: dict[str, array[int]] = {}
        self._plotted = ("", Traces())
        self._convergence = Convergence()
        self._evaluated: tuple[tuple[int, InForce], Job, Evaluation, list[Row]] | None = None
        self._job: tuple[str, Job] | None = None

    @property
    def job(self) -> Job:
        if not self._job or self._job[0] != self._history.job_text:
            self._job = self._history.job_text, stored_job(self._history, self.folder)
        return self._job[1]

    def refresh(self) -> None:
        with self._lock:
            was_live = self._history.status.is_live and self.folder.is_live()
            self._read_news()
            if not self._history.header:
                raise InputError("holds no run: its first record is missing", self.name)
            self._has_died = self._history.status.is_live and not was_live and not self.folder.is_live()
            if self._has_died:
                self._read_news()  # it may have ended in good order between the two looks
                self._has_died = self._history.status.is_live

    def state(self) -> Document:
        with self._lock:
            history, mailbox = self._shown(), Mailbox(self.folder.path)
            is_live = history.status.is_live
            return {
                "run": self.name,
                "status": str(history.status),
                "cause": history.cause,
                "hazard": history.hazard,
                "simulated": history.simulated,
                "dry_run": history.is_dry_run,
                "measured": history.bench_text is not None,
                "as_found": history.header["as_found"]["number"] if "as_found" in history.header else None,
                "started_s": history.started_s,
                "latest_s": history.latest_s,
                "last_record": self._head[0],
                "revision": self._revision,
                "readings": history.readings,
                "live_outputs": history.live_outputs,
                "left_on": history.left_on,
                "coming_on": _coming_on(history),
                "alarms": history.alarms(),
                "prompt": history.prompt,
                "requested": next((x for x in ("stop", "pause") if is_live and mailbox.has(x)), None),
                "resumable": bool(history.header["bench"]) and not is_live and history.status != "complete",
                "block": history.block,
                "step": history.step,
                "total_s": history.total_s(),
                "time_left_s": history.time_left_s(),
            }

    def blocks(self) -> list[Document]:
        with self._lock:
            history = self._history
            return [
                {
                    "key": block["key"],
                    "point": block["point"],
                    "name": block["name"],
                    "cycles": history.cycles_of(block["key"], block["cycles"]),
                    "cycles_done": len(history.cycles_done.get(block["key"], ())),
                    "given_up": block["point"] in history.points_given_up,
                }
                for block in history.plan
            ]

    def starts(self) -> int:
        return self._history.starts

    def rows(self, point: str) -> list[Row]:
        with self._lock:
            return self._history.rows(point)

    def convergence(self, point: str, quantity: str) -> list[Document]:
        with ANALYSIS:
            return self._convergence.steps(self.job, self.rows(point), quantity)

    def calibration(self) -> Calibration:
        with ANALYSIS:
            with self._lock:
                history, revision, known = self._shown(), self._revision, self._evaluated
                rows = known[3] if known and known[0][0] == revision else history.rows()
            job, in_force = job_in_force(self.job, self.folder, history)
            if known is None or known[0] != (revision, in_force):
                known = self._evaluated = ((revision, in_force), job, evaluate(job, rows), rows)
            calibration = Calibration(known[1], history, known[2], in_force)
            _ = calibration.verdicts  # which may work out earlier results
            return calibration

    def readings(self, block: str | None, *, quick: bool = False) -> Document:
        """The readings of one block, thinned out. By default, of the one that was entered last."""
        with self._plot_lock:
            with self._lock:
                block = block or (self._entries[-1][1] if self._entries else "")
                if self._plotted[0] != block:
                    self._plotted = (block, Traces())
                traces = self._plotted[1]
                news = self._readings_of[block][traces.count :].tolist() if block in self._readings_of else []
            is_sample = quick and len(news) > LARGEST_SAMPLE and not traces.count
            if is_sample:
                traces, news = Traces(), sample_of(news)
            if news:
                with self.folder.reading() as reader:
                    traces.extend(reader, news)
            return {"block": block or None, "sample": is_sample, "traces": traces.as_json()}

    def _shown(self) -> History:
        history = copy.copy(self._history)
        history.notices = list(history.notices)
        if self._has_died:
            history.mark_crashed()
        return history

    def _read_news(self) -> None:
        with self.folder.reading() as reader:
            if queries.hash_of(reader, self._head[0]) != self._head[1]:
                self._forget()  # another run has taken this folder's place
            readings, news = queries.news(reader, self._head[0])
            last, latest_s, digest = reader.head()
            if any(
                isinstance(x.event, OutputsChanged) and NOT_CONFIRMED in x.event.live.values() for x in news
            ):
                # The news has only the last change, and a silent source's level is in one before it.
                for change in reader.records(after=self._head[0], only=[OutputsChanged.stored_as]):
                    self._history.left_on = still_left_on(self._history.left_on, change.body["live"])
        try:
            for record in news:
                self._apply(record)
        except (ValueError, LookupError, TypeError) as error:
            self._forget()
            raise InputError(f"record {record.id} is damaged; see `calbench verify`", self.name) from error
        self._file_readings(readings)
        self._head, self._history.latest_s = (last, digest), latest_s

    def _apply(self, record: Record) -> None:
        self._history.apply(record)
        if not isinstance(record.event, _ROUTINE):
            self._revision = record.id
        elif isinstance(record.event, BlockEntered):
            self._entries.append((record.id, record.event.block))

    def _file_readings(self, numbers: list[int]) -> None:
        self._history.readings += len(numbers)
        starts = [bisect(numbers, entered) for entered, _ in self._entries]
        for (_, block), (first, end) in zip(self._entries, pairwise([*starts, len(numbers)]), strict=True):
            self._readings_of.setdefault(block, array("q")).extend(numbers[first:end])


def _coming_on(history: History) -> Document | None:
    if not (history.coming_on and history.status.is_live):
        return None
    # A simulated bench's clock runs ahead of the real one, and only its records show how far.
    in_s = history.coming_on["at_s"] - max(history.latest_s, time.time())
    return {**history.coming_on, "in_s": max(0.0, in_s)}
