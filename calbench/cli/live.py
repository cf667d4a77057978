"""Progress on standard error: a live panel on a terminal, plain lines elsewhere.

It runs in its own thread, so that a frozen terminal or a full pipe never holds up the bench.
"""

import queue
import threading
from contextlib import suppress
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from calbench.cli.common import duration_text
from calbench.methods import method_named
from calbench.views.result import ResultView
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import (
    Announced,
    BlockEntered,
    CycleDone,
    OutputsChanged,
    Prompted,
    Record,
    Step,
    Told,
)
from calbench_analysis.evaluation import results_at
from calbench_analysis.jobs.job import Job

#: Records waiting, beyond which progress is skipped, so that a huge dry run does not wait for its display.
_FAR_BEHIND = 3000


def _question(prompt: Prompted) -> str:
    detail = prompt.detail
    is_deed = prompt.kind in ("wiring", "confirm") and "faulty" not in detail
    hints = ["Enter when done; no stops"] if is_deed else []
    if "expected_text" in detail and "typed" not in detail:
        hints.append(f"about {detail['expected_text']}")
    if "back" in detail:
        hints.append(f"b takes back {detail['back']}")
    shown = f" (the simulated meter shows {detail['shown']})" if "shown" in detail else ""
    return f"> {prompt.text}{shown}" + (f" [{'; '.join(hints)}]" if hints else "")


class LiveDisplay:
    def __init__(self, job: Job, history: History | None = None, *, is_simulated: bool = False) -> None:
        self._is_simulated = is_simulated
        self._job = job
        self._points = {point.name: point for point in job.points}
        self._history = history or History()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._live = self._new_panel()
        self._records: queue.SimpleQueue[Record | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._point: str | None = None
        self._is_typing = False
        #: That point's results so far, by label.
        self._running: dict[str, str] = {}

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._records.put(None)
        self._thread.join()

    def hear(self, record: Record) -> None:
        self._records.put(record)

    def _new_panel(self) -> Live:
        return Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def _follow(self) -> None:
        # A closed terminal or pipe ends the display, not the run.
        with suppress(OSError, SystemExit):
            try:
                while record := self._records.get():
                    self._history.apply(record)
                    self._show(record)
            finally:
                if self._live.is_started:
                    self._live.stop()

    def _show(self, record: Record) -> None:
        history, is_terminal = self._history, self._console.is_terminal
        match event := record.event:
            case Prompted():
                if self._live.is_started:
                    self._live.stop()
                    # One that is started again would first rub out as many lines as it last had.
                    self._live = self._new_panel()
                self._is_typing = event.kind in ("value", "accept")
                # The panel is gone while the operator types, so each prompt carries its state.
                self._console.print(self._state())
                self._console.print(_question(event), style="bold yellow")
            case Announced(level=str(level)) if not is_terminal:
                self._console.print(f"{level} will come on by itself in {duration_text(event.in_s)}")
            case Step() | OutputsChanged():
                self._is_typing = False
            case Told():
                self._console.print(f"warning: {event.notice.warning}", style="yellow")
            case _ if self._records.qsize() > _FAR_BEHIND:
                return
            case BlockEntered():
                if event.point != self._point:
                    self._point, self._running = event.point, {}
                if not is_terminal:
                    self._console.print(f"{self._progress_text()}  {event.block}")
            case CycleDone(point=str(point)) if event.rows:
                changed = "; ".join(self._update_budget(point))
                if not is_terminal:
                    line = f"{self._progress_text()}  {event.block}, cycle {event.cycle}  {changed}"
                    self._console.print(line.rstrip())
        # Between two readings the panel stays away, or it would wipe out what is being typed.
        if is_terminal and not history.prompt and not self._is_typing and self._records.empty():
            self._live.start()
            self._live.update(self._panel(), refresh=True)

    def _update_budget(self, point: str) -> list[str]:
        """Returns the results that have changed, or else the latest."""
        method = method_named(self._job.method).analysis
        results = results_at(method, self._job, self._points[point], self._history.rows(point))
        before, self._running = self._running, {x.model.label: str(ResultView(x).statement) for x in results}
        changed = [label for label, text in self._running.items() if before.get(label) != text]
        return [f"{label} {self._running[label]}" for label in changed or list(self._running)[-1:]]

    def _share_done(self) -> float:
        total_s = self._history.total_s()
        return 1 - self._history.time_left_s() / total_s if total_s else 0.0

    def _progress_text(self) -> str:
        return f"{self._share_done():4.0%}  {duration_text(self._history.time_left_s()):>11} left"

    def _state(self) -> Text:
        live = "; ".join(f"{role} {text}" for role, text in self._history.live_outputs.items())
        outputs = Text(f" OUTPUT ON: {live} ", "bold white on red") if live else Text("outputs off", "green")
        return (
            Text.assemble(outputs, "  ", (" SIMULATED ", "bold black on yellow"))
            if self._is_simulated or self._history.simulated
            else outputs
        )

    def _panel(self) -> RenderableType:
        history = self._history
        bar = Table.grid(padding=(0, 1))
        bar.add_row(ProgressBar(1.0, self._share_done(), width=36), self._progress_text())
        step = Text(" · ".join(filter(None, (history.block, history.step))))
        return Group(
            bar, step, self._state(), *(Text(f"{label}  {text}") for label, text in self._running.items())
        )
