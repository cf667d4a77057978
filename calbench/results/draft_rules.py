"""What keeps a certificate a draft, and what it must state as a departure or a reservation."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from calbench.results import overdue, remarks, serials
from calbench.results.as_found import handed_down
from calbench.results.calibration import Calibration
from calbench.results.country import country_of
from calbench.results.examples import example_doubts
from calbench.results.listed_standards import ListedStandard
from calbench.results.provenance import RunProvenance
from calbench_acquisition.files.documents import parse_document
from calbench_acquisition.store.records import Status
from calbench_analysis.evaluation import exclusion
from calbench_analysis.jobs.paperwork import Laboratory, Signatory
from calbench_analysis.jobs.scope import requoted
from calbench_analysis.notices import Notice, Weight


@dataclass(frozen=True)
class Findings:
    """The notices of one certificate, sorted by what follows from them."""

    calibration: Calibration
    provenance: RunProvenance
    laboratory: Laboratory | None
    signatory: Signatory | None
    standards: list[ListedStandard]
    issued: date
    #: Whether the template has a place for the results before an adjustment.
    prints_as_found: bool
    #: What the calibration's other certificates have against issuing this one, and to say of it once it is.
    obstacles: list[Notice]
    of_its_life: list[Notice]

    @cached_property
    def missing(self) -> list[Notice]:
        """What keeps the certificate a draft. Nothing does once it is issued."""
        if self.calibration.history.issues.standing:
            return []
        doubts = (x for x in self._doubts if x.weight is Weight.DRAFT)
        return [*self.obstacles, *self._missing_results(), *self._missing_details(), *doubts]

    @property
    def reservations(self) -> list[Notice]:
        """The doubts that the customer is told of."""
        return [x for x in self._doubts if x.weight is Weight.STATED and x not in self._of_days]

    @cached_property
    def departures(self) -> list[Notice]:
        """Return each departure of the calibration from its method, as often as it happened."""
        job, history = self.calibration.job, self.calibration.history
        on_record = [x for x in history.departures if x.code == "overdue"]
        late = (x for x in self._overdue if not overdue.is_among(x, on_record))
        return [
            *job.departures(),
            *_stated_departures(self.calibration),
            *remarks.on_readings(job, history),
            *_exclusions(self.calibration),
            *late,
            *(x for x in self._of_days if x.weight is Weight.STATED),
        ]

    @property
    def departures_as_found(self) -> list[Notice]:
        if not (found := self.calibration.as_found):
            return []
        unfinished = (Notice.of("as_found.no_results", name) for name in found.evaluation.unfinished)
        return [*_stated_departures(found), *_exclusions(found), *unfinished]

    @property
    def warnings(self) -> list[Notice]:
        """Return all that the signatory should know, except what is in `missing`."""
        recorded = remarks.not_of_job(self.calibration.job, self.calibration.history.notices)
        warnings = [
            *self.of_its_life,
            *(x for x in recorded if x.code not in remarks.FOREWARNINGS),
            *(x for x in self._doubts if x.weight is not Weight.DRAFT),
            *self._overdue,
        ]
        if self.laboratory and not country_of(self.laboratory):
            warnings.append(Notice.of("laboratory.no_country"))
        return list(dict.fromkeys(warnings))

    @cached_property
    def _overdue(self) -> list[Notice]:
        days = self.provenance.days
        return overdue.unexplained(self.calibration.job, self.calibration.history, days[1]) if days else []

    @cached_property
    def _of_days(self) -> list[Notice]:
        days = self.provenance.days
        return list(dict.fromkeys(self.calibration.job.doubts_on(*days))) if days else []

    @cached_property
    def _doubts(self) -> list[Notice]:
        calibration, history = self.calibration, self.calibration.history
        doubts = [*calibration.doubts, *(Notice.of("overdue.unexplained", overdue=x) for x in self._overdue)]
        doubts += self._of_days
        doubts += self._doubts_as_found(doubts)
        if not self.provenance.is_dry_run:
            doubts += serials.unexplained(calibration.job, history, history.bench_text)
        if not calibration.simulated:
            room = self.provenance.spans.get("temperature")
            laboratory = self.laboratory.model_dump(exclude={"wording"}) if self.laboratory else None
            data = parse_document(history.job_text, "job.yaml").data
            doubts += example_doubts(data, laboratory, is_room_measured=bool(room and room.is_measured))
        return doubts

    def _doubts_as_found(self, as_left: list[Notice]) -> list[Notice]:
        if not (found := self.calibration.as_found):
            return []
        earlier = list(found.doubts)
        # Without a date of its own, it was made no later than the calibration as left.
        kept = self.calibration.history.header["as_found"].get("days")
        if days := tuple(map(date.fromisoformat, kept)) if kept else self.provenance.days:
            # The next date is that of the job as left alone.
            earlier += (x for x in found.job.doubts_on(*days) if x.code != "next_due.too_early")
        if not self.calibration.simulated:
            standards = parse_document(found.history.job_text, "the job as found").data.get("standards")
            earlier += example_doubts({"standards": standards}, None, is_room_measured=True)
        doubts = [
            Notice.of(f"as_found.{x.weight}", doubt=x)
            for x in earlier
            if x not in as_left and x.weight is not Weight.ADVICE
        ]
        doubts += handed_down(self.calibration.job, self.calibration.history, found.job, self.provenance)
        return doubts if self.prints_as_found else [*doubts, Notice.of("as_found.not_in_template")]

    def _missing_results(self) -> Iterator[Notice]:
        history = self.calibration.history
        if history.status is not Status.COMPLETE:
            yield Notice.of("missing.end", state=[x for x in (str(history.status), history.ending) if x])
        if unfinished := self.calibration.evaluation.unfinished:
            yield Notice.of("missing.results", points=unfinished)

    def _missing_details(self) -> Iterator[Notice]:
        laboratory, days = self.laboratory, self.provenance.days
        customer, item = self.calibration.job.customer, self.calibration.job.item
        required = {
            ("laboratory.name",): laboratory,
            ("laboratory.address",): laboratory and laboratory.address,
            ("customer.name",): customer,
            ("customer.address",): customer and (customer.address or customer.contact),
            ("item.description", "item.model"): item.description or item.model,
            ("item.serial",): item.serial,
            ("certificate.calibrated",): days,
            ("room.temperature",): self.provenance.spans.get("temperature"),
            ("certificate.signatory",): self.signatory,
        }
        for keys, given in required.items():
            if _is_blank(given):
                what = "item.description_or_model" if len(keys) > 1 else keys[0]
                yield Notice.of("missing.detail", what=Notice.of(f"detail.{what}"), keys=keys)
        for standard in self.standards:
            if lacks := [key for key in ("certificate", "due") if _is_blank(getattr(standard, key))]:
                named = [Notice.of(f"detail.standard.{key}") for key in lacks]
                lack = Notice.of("missing.of_standard", what=named, key=standard.key)
                yield Notice.of("as_found.draft", doubt=lack) if standard.is_as_found else lack
        if days and self.issued < days[1]:
            yield Notice.of("issue.too_early", issued=str(self.issued), end=str(days[1]))


def _is_blank(given: Any) -> bool:
    return not (given.strip() if isinstance(given, str) else given)


def _stated_departures(calibration: Calibration) -> list[Notice]:
    job, results = calibration.job, calibration.evaluation.results
    return [requoted(x, job, results) for x in overdue.each_once(calibration.history.departures)]


def _exclusions(calibration: Calibration) -> list[Notice]:
    return [exclusion(row) for row in calibration.history.rows() if row.excluded]
