"""Every kind of record that a run stores, but for the bus messages.

Stored kinds and keys never change. A field that is added later has a default, and is stored only where it
differs from that.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from enum import StrEnum
from functools import cache, cached_property
from typing import Any, ClassVar, Final, NotRequired, Self, TypedDict, cast

from calbench_acquisition.store import upgrade
from calbench_analysis.jobs.set_up import SetUp
from calbench_analysis.notices import Notice

_KINDS: dict[str, type["Event"]] = {}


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


class Event:
    """What one record says."""

    stored_as: ClassVar[str]

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.stored_as, _KINDS[kind] = kind, cls

    @classmethod
    def from_body(cls, body: dict[str, Any]) -> Self:
        """Keys that a later release has added are passed over."""
        return cls(**{name: body[name] for name in _field_names(cast(type, cls)) if name in body})

    def stored(self) -> tuple[str, dict[str, Any]]:
        body = vars(self).copy()
        for name, default in _optional_fields(cast(type, type(self))):
            if body[name] == default:
                del body[name]
        return self.stored_as, body


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(x.name for x in fields(kind))


@cache
def _optional_fields(kind: type) -> tuple[tuple[str, Any], ...]:
    return tuple((x.name, x.default) for x in fields(kind) if x.default is not MISSING)


@dataclass(frozen=True)
class Unknown(Event):
    """A kind that this release does not know. It stays in the log."""

    kind: str
    body: dict[str, Any]

    def stored(self) -> tuple[str, dict[str, Any]]:
        return self.kind, self.body


class AsFound(TypedDict):
    #: Of that run's certificate, and of its records.
    number: str
    hash: str
    days: list[str] | None
    job: str
    #: As in `Header`.
    resolved: NotRequired[dict[str, Any]]
    set_up: NotRequired[SetUp]
    #: As in `TableRead`.
    rows: list[tuple[str, int, Mapping[str, float | str], str | None]]
    #: Notices, as JSON.
    departures: list[dict[str, Any]]
    #: The least and the greatest, where the bench measured it.
    room_c: tuple[float, float] | None
    #: As in `Header`.
    set_aside: NotRequired[list[dict[str, Any]]]
    #: That run ended before it had all its readings.
    is_unfinished: NotRequired[bool]
    #: That run is not simulated, so a simulated one is no part of its calibration.
    is_real: NotRequired[bool]
    #: The room's least and greatest temperature, whether measured or stated.
    temperature_c: NotRequired[list[float] | None]
    #: The keys of its job that an amendment has corrected in the job as left.
    outdated: NotRequired[list[str]]
    #: When a bench began to take its readings.
    measured_s: NotRequired[float | None]
    #: Where that run lay: from this run's folder, and as a full path.
    paths: NotRequired[list[str]]
    #: What that run had grown from.
    lineage: NotRequired[dict[str, Any]]


class Header(TypedDict, total=False):
    format: int
    #: The software's version.
    calbench: str
    #: The files' texts. Analysed readings have no bench.
    job: str
    bench: str | None
    #: The job as it was resolved from that text, with its standards and specifications.
    resolved: dict[str, Any]
    #: What the bench adds to that job.
    set_up: SetUp
    simulated: bool
    #: Of a dry run; None on any other bench.
    seed: int | None
    utc_offset_s: float
    #: The laboratory's logo and template, in base64.
    stationery: dict[str, str]
    #: The laboratory.yaml above the run or its job, and its section if the job and the bench have none.
    laboratory_file: str
    laboratory: dict[str, Any] | None
    #: What passed from the run that this one amends.
    amends: dict[str, Any]
    #: What this run keeps of the one before the item was adjusted.
    as_found: AsFound
    #: Notices, as JSON: the verdicts of the run that this one amends, and those that it had set aside.
    set_aside: list[dict[str, Any]]
    #: Notices, as JSON: what was doubtful in the text of an old run's job, of which this is an amendment.
    doubts: list[dict[str, Any]]
    #: The revision of the methods' formulas when the run was made.
    formulas: int


@dataclass(frozen=True)
class Created(Event, kind="run"):
    header: Header

    @classmethod
    def from_body(cls, body: Any) -> Self:
        return cls(cast(Header, upgrade.header(body)))

    def stored(self) -> tuple[str, dict[str, Any]]:
        return self.stored_as, dict(self.header)


@dataclass(frozen=True)
class BenchChanged(Event, kind="bench"):
    text: str


@dataclass(frozen=True)
class Truth(Event, kind="truth"):
    #: By point and quantity.
    values: dict[str, dict[str, float]]


class PlannedBlock(TypedDict):
    key: str
    point: str | None
    name: str
    cycles: int
    start_s: float
    cycle_s: float


@dataclass(frozen=True)
class Started(Event, kind="started"):
    plan: list[PlannedBlock]


@dataclass(frozen=True)
class Identified(Event, kind="instrument"):
    role: str
    identity: str | None
    model: str
    address: str | None
    serial: str | None

    @property
    def is_simulated(self) -> bool:
        """A served instrument ends its identity with this word, whatever the bench file says of it."""
        # A driver may add to the reply, as the 3458A's adds its revision.
        return " SIMULATED" in (self.identity or "")


@dataclass(frozen=True)
class OutputsChanged(Event, kind="outputs"):
    #: By role, each output that is on or not known to be off.
    live: dict[str, str]


@dataclass(frozen=True)
class BlockEntered(Event, kind="block"):
    block: str
    point: str | None


@dataclass(frozen=True)
class RestsPlanned(Event, kind="rests"):
    """For a source's duty cycle."""

    #: The rest that begins now.
    now_s: float
    #: By block, what later rests and the starts after them will add.
    later_s: dict[str, float]


@dataclass(frozen=True)
class Announced(Event, kind="announced"):
    """The run waits with its outputs off, and will then switch on without a question."""

    in_s: float
    #: The level that then comes on, in words, if it is dangerous to touch.
    level: str | None


@dataclass(frozen=True)
class CycleBegun(Event, kind="attempt"):
    block: str
    point: str | None
    cycle: int


@dataclass(frozen=True)
class Step(Event, kind="step"):
    text: str


# `Final` in place of `frozen`, which takes three times as long to make one.
@dataclass
class ReadingTaken(Event, kind="reading"):
    point: Final[str | None]
    #: The number of its `CycleBegun` record. Readings whose attempt ends in no cycle are superseded.
    attempt: Final[int | None]
    role: Final[str]
    name: Final[str]
    value: Final[float]
    unit: Final[str]
    raw: Final[str]


@dataclass(frozen=True)
class Sampled(Event, kind="samples"):
    """What two meters took together. The readings that come from it name its number."""

    point: str | None
    attempt: int | None
    role: str
    rate_hz: float
    aperture_s: float
    #: Each for the voltage's meter, then the current's. The counts are as `samples.pack` gives them.
    ranges_v: list[float]
    volts_per_count: list[float]
    counts: list[str]
    #: Why no reading was taken from it.
    refused: str | None = None


@dataclass(frozen=True)
class CycleDone(Event, kind="cycle"):
    block: str
    point: str | None
    cycle: int
    attempt: int
    #: Each row's number, and the cells that this cycle adds to it.
    rows: list[tuple[int, dict[str, float | str]]]
    #: The block ends with it, short of its planned cycles, since more would not lower U.
    is_enough: bool = False


@dataclass(frozen=True)
class TakenBack(Event, kind="taken_back"):
    """A finished cycle counts no more, since a reading was mistyped, or has grown too old for its row."""

    block: str
    point: str
    cycle: int
    #: Each row's number, and the names of the cells that the cycle had added to it.
    cells: list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Noted(Event, kind="note"):
    point: str | None
    name: str
    value: float
    unit: str


@dataclass(frozen=True)
class TableRead(Event, kind="table"):
    file: str
    #: Point, row number, cells, and why the row is excluded.
    rows: list[tuple[str, int, Mapping[str, float | str], str | None]]


@dataclass(frozen=True)
class Excluded(Event, kind="exclusion"):
    point: str
    row: int
    reason: str
    operator: str | None


@dataclass(frozen=True)
class Supplemented(Event, kind="supplement"):
    #: By key, the details that were given, with None for one that was removed; and the job's whole text now.
    details: dict[str, Any]
    job: str
    operator: str | None
    #: As in `Header`.
    resolved: dict[str, Any] | None = None
    #: Notices, as JSON: what differs from before, and why.
    changes: list[dict[str, Any]] | None = None
    #: Whoever made the change has declared that the certificate written before it was never signed.
    is_unsigned: bool = False


@dataclass(frozen=True)
class Superseded(Event, kind="superseded"):
    """The point's readings so far count no more, and it is to be measured again."""

    point: str
    reason: str
    #: Its results as they stood, in words.
    results: list[str]
    #: The readings count again if the run ends before the point has all its new ones.
    is_tentative: bool = False
    #: The same results in parts, so that a U can be left out once a higher CMC holds.
    quotes: list[dict[str, Any]] | None = None


@dataclass(frozen=True)
class Issued(Event, kind="issued"):
    """The run was reviewed, and its certificate signed."""

    number: str
    replaces: str | None
    #: Of issue, as printed.
    date: str
    verdict: str | None
    #: Of the records before this one, which are what was reviewed.
    hash: str
    reviewer: str
    #: Of the review and the signature, by this computer's clock. ISO 8601, as is the time stamp.
    time: str
    signer: str
    #: SHA-256 of the signer's X.509 certificate.
    fingerprint: str
    test_key: bool
    time_stamp: str | None
    #: By suffix, in base64. A signature cannot be derived again, so it is kept here.
    files: dict[str, str]
    #: The section of the laboratory that signed.
    laboratory: dict[str, Any] | None = None
    #: As in `Header`, if that run had changed since.
    as_found: AsFound | None = None
    #: What the ledger says of it beside the above, so that a ledger can be made again from the runs.
    subject: dict[str, Any] | None = None


@dataclass(frozen=True)
class Prompted(Event, kind="prompt"):
    kind: str
    text: str
    detail: dict[str, Any]


@dataclass(frozen=True)
class Answered(Event, kind="answer"):
    #: The number of its `Prompted` record.
    prompt: int
    text: str


@dataclass(frozen=True)
class Told(Event):
    """A record of a notice. Its words are stored too, for whoever reads the store without calbench."""

    notice: Notice

    @classmethod
    def from_body(cls, body: dict[str, Any]) -> Self:
        return cls(upgrade.notice_in(body))

    def stored(self) -> tuple[str, dict[str, Any]]:
        return self.stored_as, {"text": self.notice.warning, "notice": self.notice.as_json()}


class Warned(Told, kind="warning"):
    """The signatory should know of it. If the catalogue has it as stated, it is on the certificate too."""


class Departed(Told, kind="departure"):
    """The certificate lists it as a departure from the method."""


class GaveUp(Told, kind="gave_up"):
    """The notice's point gets no results."""

    @classmethod
    def from_body(cls, body: dict[str, Any]) -> Self:
        return cls(upgrade.notice_in(body).at(body["point"]))

    def stored(self) -> tuple[str, dict[str, Any]]:
        kind, body = super().stored()
        return kind, {"point": self.notice.point, **body}


class FoundFaulty(Told, kind="faulty"):
    """The item has the notice's `fault`. Its point fails, or with no point, each that is still to do."""


@dataclass(frozen=True)
class Paused(Event, kind="paused"):
    pass


@dataclass(frozen=True)
class Continued(Event, kind="continued"):
    pass


@dataclass(frozen=True)
class Traceback(Event, kind="traceback"):
    text: str


@dataclass(frozen=True)
class WatchdogActed(Event, kind="watchdog"):
    cause: str
    #: By role, why a source is not confirmed off.
    unsafe: dict[str, str]


@dataclass(frozen=True)
class Finished(Event, kind="finished"):
    status: Status
    cause: Notice | None
    #: A person should look at the bench before it is switched on again.
    hazard: bool | None = None

    @classmethod
    def from_body(cls, body: dict[str, Any]) -> Self:
        return cls(body["status"], upgrade.cause_in(body), body.get("hazard"))

    def stored(self) -> tuple[str, dict[str, Any]]:
        kind, body = super().stored()
        if self.cause:
            body |= {"cause": self.cause.warning, "notice": self.cause.as_json()}
        return kind, body


class Record:
    """One row of the store. `body` is as it is stored, and `event` the same with its type."""

    def __init__(self, id: int, time_s: float, kind: str, body: dict[str, Any]) -> None:
        self.id = id
        #: UTC, in seconds since 1970.
        self.time_s = time_s
        self.kind = kind
        self.body = body

    @classmethod
    def of(cls, event: Event, id: int = 0, time_s: float = 0.0) -> Self:
        record = cls(id, time_s, *event.stored())
        if not isinstance(event, Unknown):
            record.event = event
        return record

    @cached_property
    def event(self) -> Event:
        """Raises `TypeError` or `KeyError` for a damaged record."""
        kind = _KINDS.get(self.kind)
        return kind.from_body(self.body) if kind else Unknown(self.kind, self.body)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._as_stored() == other._as_stored()

    def __repr__(self) -> str:
        return f"Record{self._as_stored()}"

    def _as_stored(self) -> tuple[int, float, str, dict[str, Any]]:
        return self.id, self.time_s, self.kind, self.body
