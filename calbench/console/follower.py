"""Keeps up with one run by reading only what its store has gained."""

import copy
import json
import threading
from dataclasses import dataclass, field

from acquisition.control import Mailbox
from acquisition.errors import InputError
from acquisition.history import History, Status
from acquisition.run_folder import RunFolder
from acquisition.store import Record
from analysis.evaluation import Evaluation, evaluate
from analysis.job import Job
from calbench.console.convergence import Convergence
from calbench.console.traces import Traces
from calbench.console.wire import Document
from calbench.results import Calibration, stored_job

#: GTC keeps global state, so one thread at a time works out results.
ANALYSIS = threading.RLock()

#: One pass over the store. Readings are only counted, and bus messages, by far the most, are left in it.
_NEWS = """SELECT id, time_us, kind, CASE kind WHEN 'reading' THEN NULL ELSE body END
    FROM records WHERE id > ? AND kind != 'bus' ORDER BY id"""
#: Records of these kinds change no result.
_ROUTINE = frozenset(("step", "outputs", "attempt", "block", "prompt", "answer", "note", "instrument"))


@dataclass
class _Stretch:
    """The records from one entry into a block up to the next block."""

    block: str
    first: int
    #: None while it is the last stretch.
    end: int | None = None


@dataclass
class _Plotted:
    block: str
    traces: Traces = field(default_factory=Traces)
    seen: int = 0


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
        self._stretches: list[_Stretch] = []
        self._plotted = _Plotted("")
        self._convergence = Convergence()
        self._evaluated: tuple[int, Evaluation] | None = None
        self._job: Job | None = None

    @property
    def job(self) -> Job:
        self._job = self._job or stored_job(self._history, self.folder)
        return self._job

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
                "simulated": bool(history.header.get("simulated")),
                "dry_run": history.header.get("seed") is not None,
                "started_s": history.started_s,
                "latest_s": history.latest_s,
                "last_record": self._head[0],
                "revision": self._revision,
                "readings": history.readings,
                "live_outputs": history.live_outputs,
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
                {key: block[key] for key in ("key", "point", "name", "cycles")}
                | {
                    "cycles_done": len(history.cycles_done.get(block["key"], ())),
                    "given_up": block["point"] in history.points_given_up,
                }
                for block in history.plan
            ]

    def sessions(self) -> int:
        return self._history.sessions

    def convergence(self, point: str, quantity: str) -> list[Document]:
        with ANALYSIS:
            with self._lock:
                rows = self._history.rows(point)
            return self._convergence.steps(self.job, rows, quantity)

    def calibration(self) -> Calibration:
        with ANALYSIS:
            with self._lock:
                history, revision, known = self._shown(), self._revision, self._evaluated
                rows = None if known and known[0] == revision else history.rows()
            if known is None or rows is not None:
                known = self._evaluated = (revision, evaluate(self.job, rows or []))
            return Calibration(self.job, history, known[1])

    def readings(self, block: str | None) -> Document:
        """The readings of one block, thinned out. By default, of the one that was entered last."""
        with self._lock:
            block = block or (self._stretches[-1].block if self._stretches else "")
            spans = [(x.first, x.end or self._head[0]) for x in self._stretches if x.block == block]
        with self._plot_lock:
            if self._plotted.block != block:
                self._plotted = _Plotted(block)
            plotted = self._plotted
            for first, last in spans:
                if last > plotted.seen:
                    with self.folder.reading() as reader:
                        plotted.traces.extend(reader, max(first, plotted.seen), last)
                    plotted.seen = last
            return {"block": block or None, "traces": plotted.traces.as_json()}

    def _shown(self) -> History:
        history = copy.copy(self._history)
        history.warnings = list(history.warnings)
        if self._has_died:
            history.status, history.cause, history.prompt = Status.CRASHED, "its process died", None
        return history

    def _read_news(self) -> None:
        with self.folder.reading() as reader:
            known = next(reader.select("SELECT id, hash FROM records WHERE id = ?", self._head[0]), (0, b""))
            if known != self._head:
                self._forget()  # another run has taken this folder's place
            news = list(reader.select(_NEWS, self._head[0]))
            last, latest_s, digest = reader.head()
        try:
            for number, time_us, kind, body in news:
                if body is None:
                    self._history.readings += 1
                else:
                    self._apply(Record(number, time_us / 1e6, kind, json.loads(body)))
        except (ValueError, LookupError, TypeError) as error:
            self._forget()
            raise InputError(f"record {number} is damaged; see `calbench verify`", self.name) from error
        self._head, self._history.latest_s = (last, digest), latest_s

    def _apply(self, record: Record) -> None:
        self._history.apply(record)
        if record.kind not in _ROUTINE:
            self._revision = record.id
        elif record.kind == "block":
            if self._stretches:
                self._stretches[-1].end = record.id
            self._stretches.append(_Stretch(record.body["block"], record.id))
