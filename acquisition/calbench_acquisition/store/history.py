"""The state of a run, rebuilt from its records. Engine, terminal, console and reports all read it here."""

from collections import defaultdict
from dataclasses import replace
from enum import StrEnum
from typing import Any

from calbench_acquisition.store.database import Record
from calbench_analysis.jobs.readings import Row

#: In `live_outputs`, the text of a source that does not answer.
NOT_CONFIRMED = "not confirmed off"


class Status(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    COMPLETE = "complete"
    #: It ran to the end, but some points have no results.
    INCOMPLETE = "incomplete"
    #: By a fault or an interlock.
    STOPPED = "stopped"
    #: By Ctrl-C, SIGTERM or the STOP button.
    INTERRUPTED = "interrupted"
    #: Its process died without a last word.
    CRASHED = "crashed"

    @property
    def is_live(self) -> bool:
        return self in (Status.RUNNING, Status.PAUSED)


class History:
    """A record of kind `x` is applied by `_on_x`. Other kinds are only for the log."""

    def __init__(self) -> None:
        #: The first record: job and bench as text, `simulated`, `seed`, the software's version.
        self.header: dict[str, Any] = {}
        #: The bench file last used, which a resume may have replaced.
        self.bench_text: str | None = None
        self.status = Status.RUNNING
        self.cause: str | None = None
        #: It stopped for something that a person should look at before the bench is switched on again.
        self.hazard = False
        self.started_s = 0.0
        self.latest_s = 0.0
        #: How often the run was started: 1, plus its resumes.
        self.sessions = 0
        self.readings = 0
        self.warnings: list[str] = []
        #: For the certificate: resumes, repeated cycles, overrides and the like.
        self.departures: list[str] = []
        #: By role: model, address, identity, serial.
        self.instruments: dict[str, dict[str, Any]] = {}
        #: By role, each output that is on or not known to be off.
        self.live_outputs: dict[str, str] = {}
        #: The blocks: key, point, name, cycles, start_s, cycle_s.
        self.plan: list[dict[str, Any]] = []
        self.block: str | None = None
        self.blocks_begun: set[str] = set()
        self.cycles_done: dict[str, set[int]] = defaultdict(set)
        self.points_given_up: set[str] = set()
        self.step = ""
        #: The open prompt: id, kind, text, detail.
        self.prompt: dict[str, Any] | None = None
        #: The simulator's true values, by point and quantity. Analysis never sees them.
        self.truth: dict[str, dict[str, float]] = {}
        self._rows: dict[str, dict[int, Row]] = defaultdict(dict)
        self._is_prepared = False
        self._stage_began_s = 0.0

    @property
    def simulated(self) -> bool:
        return bool(self.header.get("simulated"))

    def apply(self, record: Record) -> None:
        self.latest_s = record.time_s
        if handler := getattr(self, f"_on_{record.kind}", None):
            handler(record)

    def rows(self, point: str | None = None) -> list[Row]:
        """The readings table so far, from finished cycles only."""
        tables = self._rows.values() if point is None else [self._rows.get(point, {})]
        return [table[number] for table in tables for number in sorted(table)]

    def total_s(self) -> float:
        return sum(block["start_s"] + block["cycles"] * block["cycle_s"] for block in self.plan)

    def time_left_s(self) -> float:
        """Bench time, as of the latest record."""
        left_s = 0.0
        for block in self.plan:
            cycles = block["cycles"] - len(self.cycles_done.get(block["key"], ()))
            if not cycles or block["point"] in self.points_given_up:
                continue
            left_s += block["start_s"] + cycles * block["cycle_s"]
            if block["key"] == self.block:
                spent_s = self.latest_s - self._stage_began_s
                in_cycle_s = block["start_s"] + min(spent_s, block["cycle_s"])
                left_s -= in_cycle_s if self._is_prepared else min(spent_s, block["start_s"])
        return max(0.0, left_s)

    def _on_run(self, record: Record) -> None:
        self.header, self.started_s = record.body, record.time_s
        self.bench_text = record.body.get("bench")

    def _on_bench(self, record: Record) -> None:
        self.bench_text = record.body["text"]

    def _on_started(self, record: Record) -> None:
        if self.sessions:
            self.departures.append(f"The run was resumed ({self.cause or 'its process had died'}).")
        self.sessions += 1
        self.status, self.cause, self.plan = Status.RUNNING, None, record.body["plan"]
        self.block, self.prompt = None, None
        self.points_given_up.clear()

    def _on_finished(self, record: Record) -> None:
        self.status, self.cause = Status(record.body["status"]), record.body.get("cause")
        self.hazard = record.body.get("hazard", False)
        self.block, self.prompt, self.step = None, None, ""

    def _on_paused(self, _record: Record) -> None:
        self.status, self.block, self.step = Status.PAUSED, None, "paused, with the outputs off"

    def _on_continued(self, _record: Record) -> None:
        self.status = Status.RUNNING

    def _on_truth(self, record: Record) -> None:
        self.truth = record.body["values"]

    def _on_instrument(self, record: Record) -> None:
        self.instruments[record.body["role"]] = record.body

    def _on_outputs(self, record: Record) -> None:
        self.live_outputs = record.body["live"]

    def _on_block(self, record: Record) -> None:
        self.block = record.body["block"]
        self.blocks_begun.add(record.body["block"])
        self._is_prepared, self._stage_began_s = False, record.time_s

    def _on_attempt(self, record: Record) -> None:
        self._is_prepared, self._stage_began_s = True, record.time_s

    def _on_step(self, record: Record) -> None:
        self.step = record.body["text"]

    def _on_reading(self, _record: Record) -> None:
        self.readings += 1

    def _on_cycle(self, record: Record) -> None:
        body = record.body
        self.cycles_done[body["block"]].add(body["cycle"])
        self._stage_began_s = record.time_s
        for number, values in body["rows"]:
            earlier = self._rows[body["point"]].get(number, Row(body["point"], number, {}))
            self._rows[body["point"]][number] = replace(earlier, values={**earlier.values, **values})

    def _on_table(self, record: Record) -> None:
        for point, number, values, excluded in record.body["rows"]:
            self._rows[point][number] = Row(point, number, values, excluded)
            self.readings += sum(not isinstance(value, str) for value in values.values())

    def _on_exclusion(self, record: Record) -> None:
        table, number = self._rows[record.body["point"]], record.body["row"]
        table[number] = replace(table[number], excluded=record.body["reason"])

    def _on_prompt(self, record: Record) -> None:
        self.prompt = {"id": record.id, **record.body}

    def _on_answer(self, _record: Record) -> None:
        self.prompt = None

    def _on_warning(self, record: Record) -> None:
        self.warnings.append(record.body["text"])

    def _on_departure(self, record: Record) -> None:
        self._on_warning(record)
        # A customer has no use for addresses and raw replies.
        self.departures.append(record.body.get("brief", record.body["text"]))

    def _on_gave_up(self, record: Record) -> None:
        self._on_warning(record)
        self.points_given_up.add(record.body["point"])
