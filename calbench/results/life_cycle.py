"""The life of a calibration: which certificate of it is valid, and what a run may therefore become.

All runs with a common lineage are one calibration, and it has at most one valid certificate. A run can be
issued only if there is none, or as the replacement of the one that it has grown from.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path

from calbench.results import serials
from calbench.results.given_numbers import UNUSED
from calbench.results.ledger import ISSUED, Entry, with_number
from calbench.results.lineage import Lineage, State
from calbench_analysis.notices import Notice


class Stage(StrEnum):
    #: Something is missing, or no report shows the run as it is.
    DRAFT = "draft"
    #: Its report is final and shows the run as it is. That is what `issue` signs.
    REVIEWED = "reviewed"
    ISSUED = "issued"
    #: A certificate that has not come from these records is valid in its place.
    REPLACED = "replaced"


@dataclass(frozen=True)
class Life:
    lineage: Lineage
    #: Every number that the laboratory has given.
    known: Sequence[Entry]
    #: The job's `certificate.replaces`.
    named: str | None = None
    #: The ledger's folder, as this computer reaches it.
    folder: Path | None = None

    @cached_property
    def certificates(self) -> list[Entry]:
        """Those of this calibration."""
        marks = self.lineage.marks
        found = [x for x in self._signed if marks & {x.get("hash"), *x.get("calibration", ())}]
        # The run's own records know of some, wherever the ledger is.
        found += [x for x in self.lineage.certificates if not with_number(found, x["number"])]
        for entry in found:
            successors = with_number(self._signed, entry["number"], "replaces")
            found += [x for x in successors if x not in found and _is_of_same_item(x, entry)]
        return found

    @property
    def valid(self) -> list[Entry]:
        """At most one, unless an earlier release issued more."""
        return [x for x in self.certificates if not self._successor(x)]

    @property
    def valid_number(self) -> str | None:
        return str(self._latest["number"]) if self._latest else None

    @cached_property
    def _last_of_its_own(self) -> Entry | None:
        grown_from = (
            x for state in self.lineage.states[::-1] for x in self.certificates if self.state_of(x) is state
        )
        return self.own or next(grown_from, None)

    @cached_property
    def _latest(self) -> Entry | None:
        """The valid certificate: where an earlier release left two, the one in this run's own line."""
        entry = self._last_of_its_own
        for _ in self.certificates:
            entry = entry and (self._successor(entry) or entry)
        is_one_of_several = len(self.valid) > 1 and entry in self.valid
        return entry if is_one_of_several else self.valid[-1] if self.valid else None

    @cached_property
    def own(self) -> Entry | None:
        """The certificate of these very records, whether it was issued from this folder or from a copy."""
        return next((x for x in self.certificates if x.get("hash") == self.lineage.hash), None)

    @cached_property
    def forerunner(self) -> Entry | None:
        """The valid certificate that an issue of this run would replace."""
        grown_from = [x for state in self.lineage.states for x in self.valid if self.state_of(x) is state]
        found = grown_from or with_number(self.valid, self.named)
        return found[-1] if found and not self.own else None

    @cached_property
    def replaced_by(self) -> str | None:
        if self.own:
            return str(successor["number"]) if (successor := self._successor(self.own)) else None
        return None if self.forerunner or not self.valid else self.valid_number

    @property
    def on_paper(self) -> State | None:
        """The last final report that this run has grown from, and that was not issued."""
        return next((x for x in reversed(self.lineage.states) if x.number and not x.is_issued), None)

    def stage(self, *, is_reviewed: bool = False) -> Stage:
        if self.replaced_by:
            return Stage.REPLACED
        return Stage.ISSUED if self.own else Stage.REVIEWED if is_reviewed else Stage.DRAFT

    def state_of(self, entry: Entry) -> State | None:
        return self.lineage.state_of(entry.get("hash"), entry["number"])

    @property
    def notices(self) -> list[Notice]:
        """What is said of the run wherever it is shown."""
        if not self.replaced_by:
            return []
        valid = self._latest or {}
        run = self.place_of(valid)
        last = self._last_of_its_own
        if not (last and (successor := self._successor(last))):
            return [Notice.of("life.overtaken", by=self.replaced_by, run=run)]
        by = successor["number"]
        return [
            Notice.of("life.replaced", number=last["number"], by=by, valid=valid.get("number", by), run=run)
        ]

    @property
    def before_a_change(self) -> list[Notice]:
        """What whoever is about to change the run's readings must know."""
        if self.replaced_by or not self.valid:
            return self.notices
        return [Notice.of("life.change_amends", number=self.valid_number)]

    def obstacles(self, subject: Entry, number: str | None, day: str) -> Iterator[Notice]:
        """Yield why the run cannot be issued on `day`, under this `number` if it has one of its own."""
        if self.own and not self.replaced_by:
            yield Notice.of("life.issued_elsewhere", number=self.own["number"], run=self.place_of(self.own))
        if self.own or self.replaced_by:
            yield from self.notices
            return
        for taken in with_number(self.known, number)[:1]:
            if taken.get("hash") != self.lineage.hash:
                yield Notice.of("life.number_taken", number=number, run=self.place_of(taken))
        replaced = self.forerunner
        if self.named and not with_number(self.certificates, self.named):
            named = next(iter(with_number(self._signed, self.named)), None)
            if replaced or (named and not _is_of_same_work(named, subject)):
                yield Notice.of("life.other_calibration", number=self.named)
            elif later := with_number(self._signed, self.named, "replaces"):
                yield Notice.of("life.named_is_replaced", number=self.named, by=later[0]["number"])
            replaced = replaced or named
        if replaced and day < (then := str(replaced.get("date") or replaced.get("time", ""))[:10]):
            yield Notice.of("life.before_forerunner", day=day, number=replaced["number"], then=then)

    @cached_property
    def _signed(self) -> list[Entry]:
        """A number that stays reserved may have been signed."""
        return [x for x in self.known if x.get("state") == ISSUED or not x.get(UNUSED)]

    def place_of(self, entry: Entry) -> str:
        """Return its run. The computer that issued it may have reached that by another path."""
        if self.folder and entry.get("below"):
            return str(self.folder / str(entry["below"]))
        return str(entry.get("run") or "another run")

    def _successor(self, entry: Entry) -> Entry | None:
        return next(iter(with_number(self.certificates, entry["number"], "replaces")), None)


def _is_of_same_item(one: Entry, other: Entry) -> bool:
    return not (one.get("item") and other.get("item")) or serials.are_same(one["item"], other["item"])


def _is_of_same_work(entry: Entry, subject: Entry) -> bool:
    """Readings that were analysed afresh have no lineage, so the item, the customer and the day must tell."""
    is_alike = all(entry.get(key) in (None, subject[key]) for key in ("customer", "calibrated"))
    return is_alike and _is_of_same_item(entry, subject)
