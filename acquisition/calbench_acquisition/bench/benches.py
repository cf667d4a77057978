"""Bench files: which instrument plays which role, the switch's routes, and the safety limits."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from calbench_acquisition.bench import sampling
from calbench_acquisition.bench.instruments import OPERATOR, InstrumentEntry
from calbench_acquisition.bench.interlocks import Interlocks
from calbench_acquisition.files.documents import Document, parse_document, read_document
from calbench_analysis.jobs.paperwork import Laboratory
from calbench_analysis.schema import Amperes, Hertz, Key, Ohms, Positive, RefusalError, Section, Volts
from calbench_drivers.roles import Measurement, Output

BENCH_FORMAT = 1
#: The `visa` of a bench that was built from a job, and whose addresses mean nothing outside that dry run.
DRY_RUN = "dry-run"
SWITCH = "switch"
ROOM = "room"
#: Begins the name of a route that takes the current's leads to one of a source's posts.
POST_ROUTE = "post/"

_OPERATOR_READING_S = 15.0
_ROLES_OF_A_PAIR = ("phase_meter", "reference")


Value = TypeVar("Value")


class ByName(dict[str, Value]):
    """Finds a role or a wiring in any case. A shunt's name, with a digit or after a slash, must be exact."""

    def _typed(self, name: object) -> Any:
        if super().__contains__(name) or not isinstance(name, str):
            return name
        word, slash, rest = name.partition("/")
        alike = (key for key in self if key[: len(word)].lower() == word and key[len(word) :] == slash + rest)
        return name if re.search(r"\d", word) else next(alike, name)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._typed(name))

    def __getitem__(self, name: str) -> Value:
        return super().__getitem__(self._typed(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._typed(name), default)


class Rating(Section):
    """The most that something may be given: DC, or RMS."""

    voltage: Annotated[Volts | None, Key(common=True, protects="most")] = None
    current: Annotated[Amperes | None, Key(common=True, protects="most")] = None


class PartRating(Rating):
    """What an input or a part can take, and how it loads or passes on what it gets."""

    peak_voltage: Annotated[Volts | None, Key(protects="most")] = None
    #: Whether it may be given DC. What has a transformer at its input may not.
    dc: Annotated[
        bool | None, Key("May be given DC", "Never, if it has a transformer at its input.", protects="any")
    ] = None
    #: A divider's input over its output.
    ratio: Annotated[
        Annotated[Positive, Field(ge=1), BeforeValidator(lambda x: re.sub(r"\s*:\s*1\s*$", "", str(x)))]
        | None,
        Key(help="Of a divider: input over output.", example="100", protects="any"),
    ] = None
    #: In the current's path, and across the voltage.
    resistance: Annotated[Ohms | None, Key(help="In the current's path.", protects="any")] = None
    input_resistance: Annotated[Ohms | None, Key(help="Across the voltage.", protects="any")] = None


class Served(Section):
    """Written by `calbench sim serve`."""

    #: How much faster than real time the instruments run.
    speed: float = Field(gt=0, le=1e5)
    #: The loopback port at which the simulator takes the operator's part and tells the true values.
    port: int = Field(gt=0, lt=65536)


class Bench(Section):
    format: Annotated[int, Key(hidden=True)]
    laboratory: Annotated[Laboratory | None, Key(help="For this bench only, in place of the usual one.")] = (
        None
    )
    #: pyvisa's name for the VISA library: `@py`, `@ivi`, or a path.
    visa: Annotated[
        str, Key("VISA library", "@py is built in; @ivi is a vendor's, as GPIB cards need.", common=True)
    ] = "@py"
    mains_frequency: Annotated[Hertz, Key(common=True)] = 50.0
    instruments: Annotated[
        dict[str, InstrumentEntry], Key(help="Each in the role by which the method knows it.", rank=-2)
    ] = Field(min_length=1)
    limits: Annotated[
        Rating, Key("Safety limits", "No source is ever set above these: DC, or RMS.", common=True, rank=-1)
    ] = Rating()
    ratings: Annotated[
        dict[str, PartRating], Key(help="What each instrument or part can take.", common=True, rank=-1)
    ] = Field(default_factory=dict)
    #: For each wiring, the relays to close. A wiring that is not here is made by the operator.
    routes: Annotated[
        dict[str, list[int]],
        Key(
            help="The relays to close for each wiring; none if it is permanent. Any other is asked for.",
            protects="any",
        ),
    ] = Field(default_factory=dict)
    interlocks: Annotated[
        Interlocks, Key(help="A reading beyond one of these stops the run with the outputs off.")
    ] = Interlocks()
    #: Failures in a row after which a point is given up.
    attempts: Annotated[int, Key(help="Failures in a row after which a point is given up.")] = Field(
        default=3, ge=1, le=100
    )
    simulated: Annotated[bool, Key(hidden=True)] = False
    served: Annotated[Served | None, Key(hidden=True)] = None

    @field_validator("ratings", "routes")
    @classmethod
    def _by_name(cls, entries: dict[str, Any]) -> dict[str, Any]:
        return ByName(entries)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.served and not self.simulated:
            raise RefusalError(("served",), "only a simulated bench is served")
        for name in ("room_temperature", "room_humidity"):
            if self.interlocks.watches(name) and ROOM not in self.instruments:
                raise RefusalError(("interlocks", name), f"this needs an instrument in the role '{ROOM}'")
        if ROOM in self.instruments and self.instruments[ROOM].model == OPERATOR:
            cause = "the room is logged by an instrument only; without one, state it under `room` in the job"
            raise RefusalError(("instruments", ROOM, "model"), cause)
        self._check_routes()
        self._check_addresses()
        for role, entry in self.instruments.items():
            if entry.sampling:
                self._check_pair(role, entry.sampling.follower)
        return self

    def _check_pair(self, role: str, follower: str) -> None:
        place, other = ("instruments", role, "sampling"), self.instruments.get(follower)
        if role not in _ROLES_OF_A_PAIR:
            raise RefusalError(place, f"a sampling pair takes the role {' or '.join(_ROLES_OF_A_PAIR)}")
        if other is None or other.model != sampling.MODEL or other.sampling:
            raise RefusalError((*place, "follower"), f"this must be the role of another {sampling.MODEL}")
        for name in (role, follower):
            if found := self.instruments[name].why_no_samples:
                cause = f"this link cannot carry a sampling meter's binary records: {found[1]}"
                raise RefusalError(("instruments", name, found[0]), cause)
        for name, key in ((sampling.DIVIDER, "ratio"), (sampling.SHUNT, "resistance")):
            if name not in self.ratings or getattr(self.ratings[name], key) is None:
                raise RefusalError(place, f"a sampling pair needs ratings.{name}.{key}")

    def _check_routes(self) -> None:
        names: dict[frozenset[int], str] = {}
        for name, relays in self.routes.items():
            if relays and SWITCH not in self.instruments:
                raise RefusalError(("routes", name), f"relays need an instrument in the role '{SWITCH}'")
            if names.setdefault(frozenset(relays), name) != name:
                raise RefusalError(
                    ("routes", name), f"closes the same relays as '{names[frozenset(relays)]}'"
                )

    def _check_addresses(self) -> None:
        first: dict[str, str] = {}
        for role, entry in self.instruments.items():
            other = role if entry.model == OPERATOR else first.setdefault(entry.location, role)
            if not self.instruments[other].is_set_up_like(entry):
                cause = f"'{other}' has this address too, with another model or other options"
                raise RefusalError(("instruments", role, "address"), cause)

    def is_one_instrument(self, role: str, other: str) -> bool:
        first, second = self.instruments.get(role), self.instruments.get(other)
        return bool(first and second and first.address and first.location == second.location)

    def duration_s(self, role: str, request: Output | Measurement) -> float:
        """How long the instrument in `role` usually takes to settle or to read; 0 if there is none."""
        entry = self.instruments.get(role)
        if entry is None:
            return 0.0
        if entry.model == OPERATOR:
            return _OPERATOR_READING_S
        return entry.driver.duration_s(entry.settings(self.mains_frequency), request)

    def period_s(self, role: str, measurement: Measurement) -> float:
        """The same for a reading straight after another of its kind."""
        entry = self.instruments.get(role)
        if entry is None or entry.model == OPERATOR:
            return self.duration_s(role, measurement)
        return entry.driver.period_s(entry.settings(self.mains_frequency), measurement)


@dataclass(frozen=True)
class BenchFile:
    bench: Bench
    document: Document


def load_bench(path: Path) -> BenchFile:
    bench_file = _validate(read_document(path))
    if bench_file.bench.visa == DRY_RUN:
        raise bench_file.document.error(
            ("visa",), "this bench was made up for a dry run; use --sim, or a real bench"
        )
    return bench_file


def parse_bench(text: str, name: str) -> BenchFile:
    return _validate(parse_document(text, name))


def _validate(document: Document) -> BenchFile:
    document.require_format(BENCH_FORMAT)
    return BenchFile(document.validate(Bench), document)
