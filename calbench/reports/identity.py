"""Which certificate this is: its number and date, what it replaces, and what differs from that."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from calbench.results.calibration import Calibration
from calbench.results.given_numbers import Numbers
from calbench.results.ledger import ISSUED, Entry, with_number
from calbench.results.life_cycle import Life
from calbench.results.lineage import State, lineage_as_found
from calbench.results.listed_changes import as_listed, parties
from calbench.results.listed_standards import standards_of
from calbench.results.provenance import RunProvenance, unused_number
from calbench.results.serials import are_same
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.records import Issued
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.paperwork import Laboratory
from calbench_analysis.notices import Notice


@dataclass(frozen=True)
class Review:
    reviewer: str
    time: datetime
    signer: str
    #: SHA-256 of the signer's X.509 certificate, then of its issuers'.
    fingerprints: list[str]


@dataclass(frozen=True)
class Identity:
    calibration: Calibration
    job_file: JobFile
    provenance: RunProvenance
    today: date
    numbers: Numbers
    #: Every number that the laboratory has given.
    known: list[Entry]
    #: Only while it is being issued: the review, and the number that it is given.
    review: Review | None = None
    given: str | None = None

    @property
    def job(self) -> Job:
        return self.calibration.job

    @property
    def laboratory(self) -> Laboratory | None:
        return self.job.laboratory

    @cached_property
    def life(self) -> Life:
        return Life(
            self.provenance.lineage, self.known, self.job.certificate.replaces, self.numbers.path.parent
        )

    @property
    def pattern(self) -> str | None:
        """Of the series from which it gets its number, if it gets one from there."""
        numbering = self.laboratory.numbering if self.laboratory else None
        is_in_series = numbering and not (self.job.certificate.number or self.calibration.simulated)
        return numbering.pattern if numbering and is_in_series else None

    @cached_property
    def number(self) -> str:
        if self.given or self.standing or not (stated := self.job.certificate.number):
            return self.given or self.provenance.number
        used = [*self.life.lineage.numbers, *(x["number"] for x in self.life.certificates)]
        return unused_number(stated, [*used, self.life.named or ""])

    @property
    def standing(self) -> Issued | None:
        return self.calibration.history.issues.standing

    @property
    def amends(self) -> dict[str, Any]:
        return dict(self.calibration.history.header.get("amends", {}))

    @property
    def on_paper(self) -> State | None:
        """The report that it replaces, in a laboratory that has never issued a certificate."""
        is_issuing = (
            self.review or self.pattern or self.life.certificates or self.numbers.has_issued(self.known)
        )
        return None if is_issuing or self.life.named else self.life.on_paper

    @property
    def replaces(self) -> str | None:
        if self.standing:
            return self.standing.replaces
        if forerunner := self.life.forerunner:
            return str(forerunner["number"])
        return self.on_paper.number if self.on_paper else self.life.named

    @property
    def replaced_by(self) -> str | None:
        return self.life.replaced_by

    @cached_property
    def _replaced(self) -> State | None:
        """The records of the certificate that it replaces, if it has grown from them."""
        lineage, number = self.life.lineage, self.replaces
        for entry in with_number(self.life.certificates, number):
            return self.life.state_of(entry)
        if not number or (state := next((x for x in lineage.states if x.number == number), None)):
            return state if number else None
        # A `replaces` that the old job had too is that job's business, and says nothing about this one.
        return lineage.state_of(self.amends.get("hash")) if number != self.amends.get("replaces") else None

    @property
    def changes(self) -> list[str]:
        """What differs from the certificate that this one replaces."""
        if self._replaced:
            return self.changes_since(self._replaced)
        if not (named := with_number(self.known, self.replaces)):
            return []
        # It has not grown from that one, so only what the ledger keeps of it can be compared.
        return self._listed([Notice.of("change.not_compared"), *self._reason()], named[-1:])

    def changes_since(self, state: State) -> list[str]:
        entries = [x for x in self.life.certificates if x.get("hash") == state.hash]
        changes, kept = (
            self.life.lineage.changes_since(state),
            self.calibration.history.header.get("as_found"),
        )
        if self.amends and kept and (then := (found := lineage_as_found(kept)).state_of(state.hash)):
            # That certificate had none of the results as left, so what was amended in them is no news.
            changes = [*found.changes_since(then), Notice.of("change.adjusted"), *self._reason()]
        return self._listed(changes, entries)

    def _reason(self) -> list[Notice]:
        return [x for x in self.life.lineage.changes if x.code == "change.reason"][-1:]

    def _listed(self, changes: list[Notice], replaced: list[Entry]) -> list[str]:
        measured = [name for name, span in self.provenance.spans.items() if span.is_measured]
        then = next((x.get("parties") for x in replaced), None)
        ends, calibration = (then, self.subject["parties"]) if then else None, self.calibration
        listed = as_listed(changes, self.job, calibration.history, calibration.in_force, measured, ends)
        return [x.brief for x in listed]

    @property
    def replaced_hash(self) -> str | None:
        return self._replaced.hash if self._replaced else None

    @cached_property
    def subject(self) -> dict[str, Any]:
        """What the ledger says of the calibration."""
        return {
            "item": self.job.item.serial,
            "customer": self.job.customer.name if self.job.customer else None,
            "calibrated": self.days_text,
            "laboratory": self.laboratory.name if self.laboratory else None,
            "as_left": "as_found" in self.calibration.history.header,
            "calibration": self.life.lineage.calibration,
            "earlier": [
                {key: x[key] for key in ("number", "hash", "replaces", "date") if key in x}
                for x in self.life.certificates
            ],
            "parties": parties(self.job_file, self.calibration.in_force),
        }

    @cached_property
    def obstacles(self) -> list[Notice]:
        """Why the calibration's other certificates keep this one from being issued."""
        own_number = None if self.calibration.simulated or self.pattern else self.number
        of_its_life = self.life.obstacles(self.subject, own_number, self.issued.isoformat())
        return [*(self._amended_as_found() or of_its_life), *self._replaced_standards()]

    def _amended_as_found(self) -> list[Notice]:
        """A run as left must take in an amendment of its run as found, and cannot just name it."""
        valid = self.life.valid if self.subject["as_left"] and not self.life.own else []
        return [
            Notice.of("life.found_amended", number=x["number"], run=self.life.place_of(x))
            for x in valid
            if x.get("as_left") is False
            and not self.life.state_of(x)
            and Path(self.life.place_of(x)).exists()
        ]

    def _replaced_standards(self) -> Iterator[Notice]:
        """The laboratory may have calibrated a standard itself. Its state before an adjustment stays true."""
        for standard in () if self.standing else standards_of(self.job):
            for entry in with_number(self.known, standard.certificate):
                later = with_number(self.known, standard.certificate, "replaces")
                later = [
                    x for x in later if x.get("state") == ISSUED and x.get("as_left") == entry.get("as_left")
                ]
                if later and are_same(entry.get("item"), standard.serial):
                    yield Notice.of("life.standard_replaced", number=entry["number"], by=later[0]["number"])

    def mend_ledger(self) -> None:
        if not self.calibration.simulated:
            self.numbers.mend(self.known)

    @property
    def issued(self) -> date:
        stated, days = self.job.certificate.issued, self.provenance.days
        if self.standing:
            return date.fromisoformat(self.standing.date)
        # The date that a replaced certificate stated is not this one's.
        dates = (self.amends.get("issued"), *(x.get("date") for x in self.life.certificates))
        if stated and not (self.replaces and stated.isoformat() in dates):
            return stated
        # A simulated night ends tomorrow.
        return max(self.today, days[1]) if days and self.calibration.simulated else self.today

    @property
    def days_text(self) -> str | None:
        days = self.provenance.days
        return " to ".join(dict.fromkeys(map(str, days))) if days else None
