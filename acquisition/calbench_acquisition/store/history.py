"""The state of a run, rebuilt from its records. Engine, terminal, console and reports all read it here."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from calbench_acquisition.store.issues import Issues
from calbench_acquisition.store.on_periods import OnPeriods
from calbench_acquisition.store.records import (
    Announced,
    Answered,
    BenchChanged,
    BlockEntered,
    Continued,
    Created,
    CycleBegun,
    CycleDone,
    Departed,
    Event,
    Excluded,
    Finished,
    FoundFaulty,
    GaveUp,
    Header,
    Identified,
    Issued,
    OutputsChanged,
    Paused,
    PlannedBlock,
    Prompted,
    ReadingTaken,
    Record,
    RestsPlanned,
    Started,
    Status,
    Step,
    Superseded,
    Supplemented,
    TableRead,
    TakenBack,
    Truth,
    Warned,
)
from calbench_analysis.conformity.findings import FAULT
from calbench_analysis.jobs.readings import FROM_RUN, FROM_RUN_CELL, Row
from calbench_analysis.methods import FORMULAS
from calbench_analysis.notices import Notice, sentences

#: In `live_outputs`, the mark of a source that does not answer. Records hold it, so it never changes.
NOT_CONFIRMED = "not confirmed off"
#: In `live_outputs`, in place of a role: an output that only the operator can switch.
BY_HAND = "operator"
_ENDS_A_WAIT = (OutputsChanged, Prompted, Paused, BlockEntered, Started, Finished)


def still_left_on(before: Mapping[str, str], live: Mapping[str, str]) -> dict[str, str]:
    """By role, the last level of each source that calbench switched on and has not seen go off."""
    return {
        role: before[role] if text == NOT_CONFIRMED else text
        for role, text in live.items()
        if role != BY_HAND and (text != NOT_CONFIRMED or role in before)
    }


def may_be_on(role: str, detail: str) -> Notice:
    return Notice.of(
        "bench.load_may_be_on" if role == BY_HAND else "bench.source_may_be_on", role=role, detail=detail
    )


def _fill(table: dict[int, Row], cycle: CycleDone) -> None:
    for number, values in cycle.rows:
        earlier = table.get(number, Row(str(cycle.point), number, FROM_RUN_CELL))
        table[number] = replace(earlier, values={**earlier.values, **values})


class OpenPrompt(TypedDict):
    id: int
    kind: str
    text: str
    detail: dict[str, Any]


class ComingOn(TypedDict):
    #: By the run's clock, which on a simulated bench is ahead of the real one.
    at_s: float
    level: str | None


class SetAside(NamedTuple):
    """A point's table that counts no more."""

    rows: list[Row]
    #: Otherwise it was to supersede the point's table, and was never finished.
    is_superseded: bool


class _Suspended(NamedTuple):
    """All that a point had when it began to be measured again."""

    event: Superseded
    rows: dict[int, Row]
    cycles_done: dict[str, set[int]]
    enough_at: dict[str, int]
    #: Those of `notices`, `remarks` and `departures` that were about its readings.
    said: list[list[Notice]]
    departure: Notice


class History:
    def __init__(self) -> None:
        self.header: Header = {}
        #: The job, with any details that were added afterwards.
        self.job_text = ""
        #: The same job in its stored form. A run of format 1 has only the text.
        self.resolved_job: dict[str, Any] | None = None
        #: The bench file last used, which a resume may have replaced.
        self.bench_text: str | None = None
        self.status = Status.RUNNING
        #: Why the run ended, unless it is complete.
        self.ending: Notice | None = None
        #: It stopped for something that a person should look at before the bench is switched on again.
        self.hazard = False
        self.started_s = 0.0
        self.latest_s = 0.0
        #: How often the run was started: 1, plus its resumes.
        self.starts = 0
        self.readings = 0
        #: All that the run has warned of, in order.
        self.notices: list[Notice] = []
        #: Those of the notices that are no departure and no given-up point.
        self.remarks: list[Notice] = []
        #: For the certificate: resumes, repeated cycles, overrides and the like.
        self.departures: list[Notice] = []
        #: By role.
        self.instruments: dict[str, Identified] = {}
        #: By role, each output that is on or not known to be off.
        self.live_outputs: dict[str, str] = {}
        #: Of those, the sources that this run switched on, each with its last level.
        self.left_on: dict[str, str] = {}
        self.on_periods = OnPeriods()
        self.issues = Issues()
        #: Of the run as found, as the first record or the last issue took it.
        self.as_found_hash: str | None = None
        #: The room's latest temperature, if it is measured.
        self.room_c = -math.inf
        self.plan: list[PlannedBlock] = []
        self.block: str | None = None
        self.blocks_begun: set[str] = set()
        #: Of those, the ones since whose beginning an output has been on, or may have been.
        self.blocks_warmed: set[str] = set()
        self.cycles_done: dict[str, set[int]] = defaultdict(set)
        #: By block, when its latest cycle was finished.
        self.cycle_done_s: dict[str, float] = {}
        self.points_given_up: set[str] = set()
        self.step = ""
        #: It has been paused at some time, so somebody may have been at the bench.
        self.was_paused = False
        self.prompt: OpenPrompt | None = None
        #: The end of the present wait, if an output then comes on without a question.
        self.coming_on: ComingOn | None = None
        #: The simulator's true values, by point and quantity. Analysis never sees them.
        self.truth: dict[str, dict[str, float]] = {}
        self.tables_set_aside: list[SetAside] = []
        self._suspended: _Suspended | None = None
        #: The run was complete when it was last started.
        self._was_complete = False
        #: By block that ended early, its last cycle.
        self._enough_at: dict[str, int] = {}
        self._made_rows: dict[str, dict[int, Row]] = defaultdict(dict)
        self._tables: list[TableRead] = []
        #: What was warned of while a block ran.
        self._said_in_blocks: set[Notice] = set()
        self._is_prepared = False
        self._stage_began_s = 0.0
        #: The rests that have begun; and by block, what rests will add later.
        self._rested_s = 0.0
        self._later_s: dict[str, float] = {}
        #: By block: its plan, the time that it takes in all, and the time that it still needs.
        self._planned: dict[str, PlannedBlock] = {}
        self._whole_s: dict[str, float] = {}
        self._left_s: dict[str, float] = {}

    @property
    def simulated(self) -> bool:
        return bool(self.header.get("simulated")) or any(x.is_simulated for x in self.instruments.values())

    @property
    def is_dry_run(self) -> bool:
        return self.header.get("seed") is not None

    @property
    def cause(self) -> str | None:
        """`ending` in words, for showing."""
        return self.ending.warning if self.ending else None

    @property
    def warnings(self) -> list[str]:
        """`notices` in words, for showing."""
        return sentences(self.notices)

    def mark_crashed(self) -> None:
        self._end_remeasuring()
        self.status, self.ending, self.prompt = Status.CRASHED, Notice.of("end.process_died"), None

    def recalculation(self) -> list[Notice]:
        """Return the notice that the run was made with earlier formulas than today's, if it was."""
        revision = self.header.get("formulas", FORMULAS)
        return [Notice.of("run.recalculated", revision=revision)] if revision < FORMULAS else []

    def alarms(self) -> list[str]:
        """A sentence for each output that a run which has ended may have left on. Every view shows them."""
        if self.status.is_live:
            return []
        return sentences(may_be_on(role, self.left_on.get(role, x)) for role, x in self.live_outputs.items())

    def rows(self, point: str | None = None) -> list[Row]:
        """The readings table so far, from finished cycles only."""
        tables = self._rows.values() if point is None else [self._rows.get(point, {})]
        return [table[number] for table in tables for number in sorted(table)]

    def rows_after(self, cycle: CycleDone) -> list[Row]:
        """Its point's table, as it will be once that cycle is on record."""
        table = dict(self._rows.get(cycle.point or "", {}))
        _fill(table, cycle)
        return [table[number] for number in sorted(table)]

    def cycles_of(self, key: str, planned: int) -> int:
        """Those that the block has in all: as planned, unless it has ended early."""
        return self._enough_at.get(key, planned)

    def cycles_left(self, key: str, planned: int) -> int:
        return self.cycles_of(key, planned) - len(self.cycles_done.get(key, ()))

    def cycles_to_do(self, key: str, point: str | None, planned: int) -> int:
        """Those that are left, unless their point has been given up."""
        return 0 if point in self.points_given_up else self.cycles_left(key, planned)

    def points_cut_short(self) -> set[str]:
        return {x["point"] for x in self.plan if x["point"] and self.cycles_left(x["key"], x["cycles"]) > 0}

    def total_s(self) -> float:
        return sum(self._whole_s.values()) + self._rested_s + sum(self._later_s.values())

    def time_left_s(self) -> float:
        """Return the bench time that is left, as of the latest record."""
        left_s = sum(self._left_s.values(), 0.0)
        if self.block and self._left_s.get(self.block):
            block, spent_s = self._planned[self.block], self.latest_s - self._stage_began_s
            in_cycle_s = block["start_s"] + min(spent_s, block["cycle_s"])
            left_s -= in_cycle_s if self._is_prepared else min(spent_s, block["start_s"])
        return max(0.0, left_s)

    def _update_times(self, event: Event) -> None:
        """Work out again the times of only those blocks that the event concerns."""
        if isinstance(event, Started):
            self._planned, self._whole_s, self._left_s = {x["key"]: x for x in self.plan}, {}, {}
        blocks: Iterable[PlannedBlock] = ()
        if isinstance(event, Started | RestsPlanned | GaveUp | FoundFaulty | Superseded | Finished):
            blocks = self.plan
        elif isinstance(event, CycleDone | TakenBack) and event.block in self._planned:
            blocks = [self._planned[event.block]]
        for block in blocks:
            key, start_s, cycle_s = block["key"], block["start_s"], block["cycle_s"]
            cycles = self.cycles_to_do(key, block["point"], block["cycles"])
            self._whole_s[key] = start_s + self.cycles_of(key, block["cycles"]) * cycle_s
            self._left_s[key] = start_s + cycles * cycle_s + self._later_s.get(key, 0.0) if cycles else 0.0

    def apply(self, record: Record) -> None:
        """Kinds that are not named here are only for the log."""
        self.latest_s = record.time_s
        self.issues.follow(record)
        if isinstance(record.event, _ENDS_A_WAIT):
            self.coming_on = None
        match event := record.event:
            case ReadingTaken():
                self.readings += 1
                self.room_c = event.value if event.name == "room_temperature" else self.room_c
            case Step():
                self.step = event.text
            case OutputsChanged():
                self.live_outputs, self.left_on = event.live, still_left_on(self.left_on, event.live)
                self.on_periods.follow(self.left_on, self.block, record.time_s)
                self.blocks_warmed.update(self.blocks_begun if event.live else ())
            case Announced():
                self.coming_on = ComingOn(at_s=record.time_s + event.in_s, level=event.level)
            case Created():
                self.header, self.started_s = event.header, record.time_s
                self.bench_text = event.header.get("bench")
                self.job_text, self.resolved_job = event.header.get("job", ""), event.header.get("resolved")
                self.as_found_hash = event.header["as_found"]["hash"] if "as_found" in event.header else None
            case Issued() if event.as_found:
                self.header = self.header | {"as_found": event.as_found}
                self.as_found_hash = event.as_found["hash"]
            case Supplemented():
                self.job_text, self.resolved_job = event.job, event.resolved
            case BenchChanged():
                self.bench_text = event.text
            case Truth():
                self.truth = event.values
            case Identified():
                self.instruments[event.role] = event
            case Prompted():
                self.prompt = OpenPrompt(id=record.id, kind=event.kind, text=event.text, detail=event.detail)
            case Answered():
                self.prompt = None
            case Warned():
                self.remarks.append(event.notice)
                self._hear(event.notice)
            case Departed():
                self.departures.append(event.notice)
                self._hear(event.notice)
            case FoundFaulty():
                self._end_with_fault(event.notice)
                self._update_times(event)
            case Superseded():
                self._supersede(event)
                self._update_times(event)
            case _:
                self._apply_progress(event)
                self._apply_rows(event)
                self._update_times(event)

    def _hear(self, notice: Notice) -> None:
        self.notices.append(notice)
        if self.block:
            self._said_in_blocks.add(notice)

    def _end_with_fault(self, notice: Notice) -> None:
        """The fault is a row like any other, so it is exported, amended and superseded with the rest."""
        self.departures.append(notice)
        self._hear(notice)
        points = [notice.point] if notice.point else sorted(self.points_cut_short())
        for point in points:
            number = max(self._rows[point], default=0) + 1
            self._rows[point][number] = Row(point, number, {FAULT: notice.parameters["fault"]})
        for block in self.plan:
            if block["point"] in points or notice.point is None:
                self._enough_at[block["key"]] = len(self.cycles_done[block["key"]])

    def _supersede(self, event: Superseded) -> None:
        keys = [block["key"] for block in self.plan if block["point"] == event.point]
        rows, cycles_done = dict(self._rows[event.point]), {x: set(self.cycles_done[x]) for x in keys}
        enough_at = {key: self._enough_at.pop(key) for key in keys if key in self._enough_at}
        self.tables_set_aside.append(SetAside(self.rows(event.point), is_superseded=True))
        self._rows[event.point].clear()
        for key in keys:
            self.cycles_done[key].clear()
        # What was said of those readings goes with them. What was said of the bench stays.
        stale = {x for x in self._said_in_blocks if x.point == event.point}
        lists = self.notices, self.remarks, self.departures
        said = [[x for x in notices if x in stale] for notices in lists]
        self.notices, self.remarks, self.departures = ([x for x in own if x not in stale] for own in lists)
        code = "point.superseded" if event.results else "point.measured_again"
        again = Notice.of(code, event.point, reason=event.reason, results=event.results, quotes=event.quotes)
        self.notices.append(again)
        self.departures.append(again)
        if event.is_tentative:
            self._suspended = _Suspended(event, rows, cycles_done, enough_at, said, again)

    def _end_remeasuring(self) -> None:
        """Give a point its readings back, unless it has all its new ones.

        It replaces each attribute and changes none in place, since it may work on a shallow copy.
        """
        was, self._suspended = self._suspended, None
        if not was or (point := was.event.point) not in self.points_cut_short():
            return
        self.tables_set_aside, given_up = self.tables_set_aside[:-1], None
        lists = [list(x) for x in (self.notices, self.remarks, self.departures)]
        for notices in (lists[0], lists[2]):
            notices.remove(was.departure)
        self.notices, self.remarks, self.departures = (a + b for a, b in zip(was.said, lists, strict=True))
        # Breaking off must be no way to drop readings that look bad.
        if rows := self.rows(point):
            given_up = Notice.of("point.not_measured_again", point, reason=was.event.reason)
            self.tables_set_aside.append(SetAside(rows, is_superseded=False))
            self.notices.append(given_up)
            self.departures.append(given_up)
        self.issues = self.issues.without_last_change(given_up)
        self._made_rows = defaultdict(dict, self._rows | {point: was.rows})
        self.cycles_done = defaultdict(set, self.cycles_done | was.cycles_done)
        others = {key: x for key, x in self._enough_at.items() if key not in was.cycles_done}
        self._enough_at, self.points_given_up = others | was.enough_at, self.points_given_up - {point}

    def _apply_progress(self, event: Event) -> None:
        match event:
            case Started():
                self._end_remeasuring()
                self._was_complete = self.status is Status.COMPLETE
                if self.starts and self.status is not Status.COMPLETE:
                    code = "run.resumed" if self.ending else "run.resumed_after_death"
                    self.departures.append(Notice.of(code, cause=self.ending))
                self.starts += 1
                self.status, self.ending, self.plan = Status.RUNNING, None, event.plan
                self.block, self.prompt, self.hazard = None, None, False
                self.points_given_up.clear()
            case BlockEntered():
                self.block = event.block
                self.blocks_begun.add(event.block)
                self._is_prepared, self._stage_began_s = False, self.latest_s
            case RestsPlanned():
                self._rested_s, self._later_s = self._rested_s + event.now_s, event.later_s
                self._stage_began_s, self.prompt = self.latest_s + event.now_s, None
            case CycleBegun():
                self._is_prepared, self._stage_began_s = True, self.latest_s
            case CycleDone():
                self.cycles_done[event.block].add(event.cycle)
                self.cycle_done_s[event.block] = self.latest_s
                if event.is_enough:
                    self._enough_at[event.block] = event.cycle
                self._stage_began_s = self.latest_s
            case GaveUp():
                self._hear(event.notice)
                self.points_given_up.add(str(event.notice.point))
            case Paused():
                self.status, self.block, self.step = Status.PAUSED, None, "paused, with the outputs off"
                self.prompt, self.was_paused = None, True
            case Continued():
                self.status = Status.RUNNING
            case Finished():
                self.status, self.ending, self.hazard = Status(event.status), event.cause, bool(event.hazard)
                self.block, self.prompt, self.step = None, None, ""
                self._end_remeasuring()
                is_safe = not (self.hazard or self.live_outputs)
                if self._was_complete and is_safe and not self.points_cut_short():
                    self.status, self.ending = Status.COMPLETE, None

    @property
    def _rows(self) -> dict[str, dict[int, Row]]:
        """A table's rows are made when they are first wanted, since `analyse` has its own."""
        for table in self._tables:
            for point, number, cells, excluded in table.rows:
                self._made_rows[point][number] = Row(point, number, cells, excluded)
        self._tables = []
        return self._made_rows

    def _apply_rows(self, event: Event) -> None:
        match event:
            case CycleDone(point=str(point)):
                _fill(self._rows[point], event)
            case TakenBack():
                self.cycles_done[event.block].discard(event.cycle)
                self._enough_at.pop(event.block, None)
                for number, names in event.cells:
                    row = self._rows[event.point].pop(number)
                    rest = {name: x for name, x in row.values.items() if name not in names}
                    if rest.keys() - {FROM_RUN}:
                        self._rows[event.point][number] = replace(row, values=rest)
            case TableRead():
                kinds = [type(value) for _, _, cells, _ in event.rows for value in cells.values()]
                self.readings += len(kinds) - kinds.count(str)
                self._tables.append(event)
            case Excluded():
                table = self._rows[event.point]
                table[event.row] = replace(table[event.row], excluded=event.reason)
