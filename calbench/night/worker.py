"""Works through a queue. Each run is a process of its own, so that its crash is not the queue's."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import UTC, datetime

from filelock import Timeout

from calbench.jobs import load_job
from calbench.night.messages import Messenger
from calbench.night.queue import Entry, Queue, UnwritableError, options_of
from calbench.night.summary import entry_summary, headline, summary
from calbench.results.calibration import open_run
from calbench.running.bench_check import check_bench
from calbench.running.runner import NOT_KEPT_AWAKE, Launch, keeping_awake
from calbench.running.switching_off import switch_off_what_was_left
from calbench_acquisition.bench.bench_lock import lock_names
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.engine.control import Control, Mailbox
from calbench_acquisition.engine.watchdog import detached
from calbench_acquisition.errors import InputError, Interrupted, StoreError
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.reserve import free_reserve, set_reserve
from calbench_acquisition.store.run_folder import RunFolder

#: How often a job is started in all, if its process keeps dying.
MOST_STARTS = 3
_LOOK_EVERY_S = 0.1


class Worker:
    def __init__(self, queue: Queue, messenger: Messenger, tell: Callable[[str], None]) -> None:
        self._queue = queue
        self._messenger = messenger
        self._tell_or_fail = tell
        self._mailbox = Mailbox(queue.folder)
        self._control = Control(self._mailbox)

    def work(self) -> None:
        """Raises `InputError` for what can be foreseen, `Interrupted` for a stop, or `StoreError`."""
        try:
            lock = self._queue.worker_lock().acquire()
        except Timeout:
            raise InputError("this queue is already being worked through", self._queue.folder) from None
        self._mailbox.clear()
        is_real = not all(entry.simulated for entry in self._queue.read().entries)
        awake = keeping_awake() if is_real else nullcontext(enter_result=True)
        with lock, self._control.handling_signals(), awake as is_kept_awake:
            for ended in self._queue.read().entries:
                if not ended.is_open:  # its watchdog may have gone with a power cut
                    switch_off_what_was_left(self._queue.run_path(ended), self._tell)
            self._foresee()
            with self._queue.editing() as contents:
                contents.has_begun = True
                if not is_kept_awake and NOT_KEPT_AWAKE not in contents.warnings:
                    contents.warnings.append(NOT_KEPT_AWAKE)
            if not is_kept_awake:
                self._tell(f"warning: {NOT_KEPT_AWAKE}")
            set_reserve(self._queue.folder)
            ending = ""
            try:
                self._await_start()
                while entry := next((x for x in self._queue.read().entries if x.is_open), None):
                    self._control.checkpoint()
                    self._advance(entry)
            except Interrupted as stop:
                ending = f"; the queue stopped: {stop}"
                raise
            except InputError as error:
                ending = f"; the queue stopped: {error}"
                raise StoreError(f"the queue stopped: {error}") from error
            finally:
                free_reserve(self._queue.folder)
                self._mailbox.clear()
                self._conclude(ending)

    def _foresee(self) -> None:
        """Everything that would refuse a job later in the night refuses the queue now."""
        contents, checked = self._queue.read(), set()
        if contents.has_begun or any(entry.state == "running" for entry in contents.entries):
            return  # a restart in the night, with nobody there to hear a refusal
        delay_s = max(0.0, (contents.start_s or 0.0) - time.time())
        for entry in contents.entries:
            if not entry.is_open or self._history(entry):
                continue
            bench_path = self._queue.bench_path(entry)
            bench_file = load_bench(bench_path) if bench_path else None
            job_file, out = load_job(self._queue.job_path(entry)), self._queue.run_path(entry)
            delay_s += Launch(job_file, bench_file, out, options_of(entry), delay_s=delay_s).duration_s
            if bench_file and bench_file.document.text not in checked:
                checked.add(bench_file.document.text)
                for state in check_bench(bench_file).instruments:
                    if not state.ok:
                        raise bench_file.document.error(("instruments", state.role), state.detail)

    def _await_start(self) -> None:
        start_s = self._queue.read().start_s or 0.0
        if start_s > time.time():
            self._tell(f"Waiting until {datetime.fromtimestamp(start_s, UTC).astimezone():%Y-%m-%d %H:%M}")
        while start_s > time.time():
            self._control.checkpoint()
            time.sleep(_LOOK_EVERY_S)

    def _advance(self, entry: Entry) -> None:
        history = self._history(entry)
        if history and history.status.is_live:  # it outlived an earlier worker
            self._await_end(entry, RunFolder(self._queue.run_path(entry)).is_live)
        elif history is None or history.status in (Status.CRASHED, Status.INTERRUPTED):
            if entry.starts >= MOST_STARTS:
                is_hazard = self._is_hazard(entry)
                switch_off_what_was_left(self._queue.run_path(entry), self._tell)
                return self._close(entry, f"its process died {entry.starts} times", is_hazard=is_hazard)
            if not self._claim(entry):
                return None
            if refusal := self._run(entry, resume=history is not None):
                return self._close(entry, refusal, is_hazard=self._is_hazard(entry))
        history = self._history(entry)
        if history and history.status is Status.INTERRUPTED:
            # Whoever stopped the run wants the bench off, so the next job must not start either.
            self._update(entry, state="waiting", starts=0)
            raise Interrupted(history.cause)
        # A run that has crashed looks alive while its watchdog writes.
        if history and not (history.status is Status.CRASHED or history.status.is_live):
            self._close(entry, history.cause, is_hazard=history.hazard)
        return None

    def _is_hazard(self, entry: Entry) -> bool:
        history = self._history(entry)
        return history is not None and bool(history.hazard or history.live_outputs)

    def _run(self, entry: Entry, *, resume: bool) -> str | None:
        """Returns the message with which the run was refused, if it was."""
        out, bench = self._queue.run_path(entry), self._queue.bench_path(entry)
        arguments = ["resume", out]
        if not resume:
            where = ["--bench", bench] if bench else ["--sim", "--seed", entry.seed]
            arguments = ["run", self._queue.job_path(entry), "--out", out, *where]
        arguments += ["--unattended", "--queued", *["--arm-high-voltage"] * entry.armed]
        arguments += [f"--speed={entry.speed}"] * bool(entry.speed)
        arguments += [f"--allow-overdue={entry.overdue_reason}"] * bool(entry.overdue_reason)
        arguments += [f"--allow-serial-mismatch={entry.serial_reason}"] * bool(entry.serial_reason)
        self._tell(f"{entry.name}: {'resumed' if resume else 'started'}")
        with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
            command = [sys.executable, "-P", "-m", "calbench", *map(str, arguments)]
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log, **detached()
            )
            self._await_end(entry, lambda: process.poll() is None)
            log.seek(0)
            return log.read().strip().rpartition("error: ")[2] if process.returncode == 2 else None

    def _await_end(self, entry: Entry, is_live: Callable[[], bool]) -> None:
        stop = None
        while is_live():
            try:
                self._control.checkpoint()
            except Interrupted as error:
                stop = error
                with suppress(OSError):  # its folder may not be there yet
                    if RunFolder(self._queue.run_path(entry)).store.exists():
                        Mailbox(self._queue.run_path(entry)).request_stop()
            time.sleep(_LOOK_EVERY_S)
        if stop:
            self._update(entry, state="waiting", starts=0)
            raise stop

    def _close(self, entry: Entry, cause: str | None, *, is_hazard: bool = False) -> None:
        verdict = None if cause else open_run(self._queue.run_path(entry)).as_json().get("verdict")
        entry = self._update(entry, state="failed" if cause else "complete", cause=cause, verdict=verdict)
        self._tell(": ".join(filter(None, (entry.name, entry.state, cause))))
        if cause:
            self._messenger.send(f"calbench: {entry.name} failed", entry_summary(self._queue, entry))
        if is_hazard and not entry.simulated:
            for other in self._queue.read().entries:
                if other.is_open and not other.simulated and self._addresses(other) & self._addresses(entry):
                    self._update(
                        other, state="held", cause=f"{entry.name} stopped for a hazard on this bench"
                    )

    def _conclude(self, ending: str) -> None:
        with suppress(InputError), self._queue.editing() as contents:
            contents.has_begun = False
        self._write_summary()
        self._messenger.send(headline(self._queue.read().entries) + ending, summary(self._queue))
        if failures := self._messenger.failures():
            with suppress(InputError), self._queue.editing() as contents:
                contents.warnings += failures
            self._write_summary()

    def _claim(self, entry: Entry) -> bool:
        """False if the job was taken out of the queue a moment ago."""
        with self._queue.editing() as contents:
            claimed = [other for other in contents.entries if other.name == entry.name]
            for other in claimed:
                other.state, other.starts = "running", other.starts + 1
        return bool(claimed)

    def _update(self, entry: Entry, **changes: object) -> Entry:
        try:
            entry = self._change(entry, changes)
        except UnwritableError:
            free_reserve(self._queue.folder)
            entry = self._change(entry, changes)
        self._write_summary()
        return entry

    def _change(self, entry: Entry, changes: dict[str, object]) -> Entry:
        with self._queue.editing() as contents:
            index = [other.name for other in contents.entries].index(entry.name)
            contents.entries[index] = contents.entries[index].model_copy(update=changes)
        return contents.entries[index]

    def _write_summary(self) -> None:
        with suppress(OSError):
            write_whole(self._queue.folder / "summary.txt", summary(self._queue))

    def _history(self, entry: Entry) -> History | None:
        with suppress(InputError):
            return RunFolder.existing(self._queue.run_path(entry)).history()
        return None

    def _addresses(self, entry: Entry) -> set[str]:
        path = self._queue.bench_path(entry)
        return set().union(*lock_names(load_bench(path).bench).values()) if path else set()

    def _tell(self, text: str) -> None:
        with suppress(OSError):  # the terminal may be long gone
            self._tell_or_fail(text)
