"""What a run has grown from: by changes in its own folder, by amendments, and by an adjustment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from calbench_acquisition.store import queries, upgrade
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import AsFound
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice


class State(NamedTuple):
    """A calibration's records as they once stood."""

    hash: str
    #: How many of the lineage's changes came before it.
    changes: int
    #: Of its certificate. One that was not issued may have been signed on paper.
    number: str | None = None
    is_issued: bool = False


@dataclass(frozen=True)
class Lineage:
    #: Hashes that every run of this calibration has, and no other run.
    calibration: list[str]
    #: Oldest first.
    states: list[State]
    changes: list[Notice]
    #: Of the records on which the certificate rests: all, or those that were there when it was issued.
    hash: str

    @classmethod
    def from_json(cls, kept: Mapping[str, Any]) -> Self:
        kept = upgrade.lineage(kept)
        changes = [Notice.from_json(x) for x in kept["changes"]]
        return cls(kept["calibration"], [State(*x) for x in kept["states"]], changes, kept["hash"])

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"changes": [x.as_json() for x in self.changes]}

    @property
    def marks(self) -> set[str]:
        """Each hash by which a certificate or another run is known to be of this calibration."""
        return {*self.calibration, *(x.hash for x in self.states)}

    @property
    def numbers(self) -> list[str]:
        return [x.number for x in self.states if x.number]

    @property
    def certificates(self) -> Iterator[dict[str, Any]]:
        """Those that were issued on the way here, as a ledger has them."""
        before = None
        for x in (x for x in self.states if x.is_issued):
            yield {"number": x.number, "hash": x.hash, "replaces": before}
            before = x.number

    def state_of(self, hash: str | None, number: str | None = None) -> State | None:
        return next((x for x in self.states if x.hash == hash or (x.is_issued and x.number == number)), None)

    def changes_since(self, state: State) -> list[Notice]:
        return self.changes[state.changes :]

    def written_as(self, number: str | None, hash: str) -> Self:
        """Return the same with the number of a final report that was written, and not issued."""
        states = [x._replace(number=number) if x.hash == hash and not x.number else x for x in self.states]
        return replace(self, states=states)


def lineage_as_found(kept: AsFound | None) -> Lineage:
    return Lineage.from_json(kept.get("lineage", kept)) if kept else Lineage([], [], [], "")


def lineage_of(folder: RunFolder, history: History) -> Lineage:
    with folder.reading() as reader:
        first, resting = queries.hash_of(reader, 1).hex(), list(queries.resting_hashes(reader))
    earlier, issues = inherited(history) or Lineage([first], [], [], first), history.issues
    numbers, states = {x.hash: x.number for x in issues.all}, list(earlier.states)
    for record, hash in resting:
        so_far = len(earlier.changes) + sum(at <= record for at, _ in issues.log)
        states.append(State(hash, so_far, numbers.get(hash), hash in numbers))
    changes = [*earlier.changes, *(x for _, x in issues.log), *_changes_as_found(history)]
    return Lineage(earlier.calibration, states, changes, (issues.standing or states[-1]).hash)


def inherited(history: History) -> Lineage | None:
    """Return what the run's first record says of the runs that it has grown from."""
    amended = Lineage.from_json(amends) if (amends := history.header.get("amends")) else None
    if not (kept := history.header.get("as_found")) or (kept.get("is_real") and history.simulated):
        return amended
    found = lineage_as_found(kept)
    if not amended:
        return replace(found, changes=[*found.changes, Notice.of("change.adjusted")])
    known = {x.hash for x in amended.states}
    states = [*(x._replace(changes=0) for x in found.states if x.hash not in known), *amended.states]
    return replace(
        amended, calibration=[*dict.fromkeys(amended.calibration + found.calibration)], states=states
    )


def _changes_as_found(history: History) -> Iterator[Notice]:
    """Yield what has changed in the run as found since this one's certificate, or its amendment, took it."""
    kept, taken = history.header.get("as_found"), history.as_found_hash
    if kept and (history.issues.all or "amends" in history.header):
        found = lineage_as_found(kept)
        if state := found.state_of(taken):
            yield from (Notice.of("change.in_as_found", change=x) for x in found.changes_since(state))
