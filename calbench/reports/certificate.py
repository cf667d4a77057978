"""What a certificate says, in whatever form: the facts that the PDF, the XML and the workbook share."""

import base64
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from calbench.methods import method_named
from calbench.register.naming import today
from calbench.reports.standards import ListedStandard, standards_of
from calbench.results import overdue
from calbench.results.calibration import Calibration, open_run, stored_job_file
from calbench.results.examples import example_doubts, is_example_warning
from calbench.results.provenance import Provenance, provenance_of, require_intact
from calbench.results.serials import mismatches
from calbench.tables.workbook import SIMULATED
from calbench_acquisition.files.documents import parse_document, read_document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.letterhead import read_letterhead
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.conformity.rules import DecisionRule, rule_name
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.paperwork import Laboratory, Signatory
from calbench_analysis.jobs.wording import Wording
from calbench_analysis.methods import Analysis
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Section
from calbench_analysis.uncertainty.doubts import Doubt, Weight

DRAFT = "DRAFT"
_MEANINGS = {
    SIMULATED: "the readings come from a simulated bench. No real item was calibrated.",
    DRAFT: "this is not a valid certificate.",
}
_SIMULATED_STANDARD = "the certificate of a standard comes from a simulated bench."
_RULES = {
    DecisionRule.SIMPLE: (
        "A result passes when its value lies within the tolerance, and fails otherwise. "
        "For a value at a limit, the risk of false acceptance is up to 50 %."
    ),
    DecisionRule.GUARD_BAND: (
        "A result passes when its value lies within the tolerance by at least w, and fails otherwise."
    ),
    DecisionRule.FOUR_OUTCOMES: (
        "A result passes when its value lies within the tolerance by at least w, and passes conditionally "
        "when within it by less. It fails conditionally when outside by up to w, and fails beyond that."
    ),
}
_LOST_READINGS = re.compile(r": \d+ (?:row|cell)\(s\) ")
_ROOM = {"temperature": ("°C", 1), "humidity": ("%", 0)}


@dataclass(frozen=True)
class RoomCondition:
    #: `temperature` or `humidity`.
    name: str
    least: str
    greatest: str
    unit: str

    @property
    def text(self) -> str:
        return " to ".join(f"{number} {self.unit}" for number in dict.fromkeys((self.least, self.greatest)))


@dataclass(frozen=True)
class Review:
    reviewer: str
    time: datetime
    signer: str
    #: SHA-256 of the signer's X.509 certificate, then of its issuers'.
    fingerprints: list[str]


@dataclass(frozen=True)
class Certificate:
    calibration: Calibration
    job_file: JobFile
    provenance: Provenance
    laboratory: Laboratory | None
    #: The laboratory's `logo` and `template`, where it has them.
    letterhead: dict[str, bytes]
    today: date
    #: Only while it is being issued.
    review: Review | None = None

    @property
    def job(self) -> Job:
        return self.calibration.job

    @property
    def method(self) -> Analysis:
        return method_named(self.job.method).analysis

    @property
    def wording(self) -> Wording:
        return self.laboratory.wording if self.laboratory else Wording()

    @property
    def number(self) -> str:
        return self.provenance.number

    @property
    def amends(self) -> dict[str, Any]:
        return dict(self.calibration.history.header.get("amends", {}))

    @property
    def replaces(self) -> str | None:
        if (issues := self.calibration.history.issues).all:
            return issues.standing.replaces if issues.standing else issues.all[-1].number
        named, earlier = self.job.certificate.replaces, self.amends.get("numbers")
        # A `replaces` that the old job had too is that job's business, and says nothing about this one.
        is_own = named and named != self.amends.get("replaces")
        return named if is_own or not earlier else self.provenance.last_issued or str(earlier[-1])

    @property
    def changes(self) -> list[str]:
        """From the certificate that this one replaces."""
        issues = self.calibration.history.issues
        return issues.changes if issues.all else list(self.amends.get("changes", ()))

    @property
    def replaced_hash(self) -> str | None:
        issues = self.calibration.history.issues.all
        return issues[-1].hash if issues else self.amends.get("hash")

    @property
    def title(self) -> str:
        return self.wording.amended_title if self.replaces else self.wording.title

    @property
    def description(self) -> str:
        return " ".join([self.wording.procedure or self.method.description, *self.job.particulars()])

    @property
    def signatory(self) -> Signatory | None:
        return self.job.certificate.signatory or (self.laboratory.signatory if self.laboratory else None)

    @property
    def issued(self) -> date:
        stated, days = self.job.certificate.issued, self.provenance.days
        if (issues := self.calibration.history.issues).standing:
            return date.fromisoformat(issues.standing.date)
        if stated and not issues.all and stated.isoformat() != self.amends.get("issued"):
            return stated
        # A simulated night ends tomorrow.
        return max(self.today, days[1]) if days and self.calibration.simulated else self.today

    @property
    def days_text(self) -> str | None:
        days = self.provenance.days
        return " to ".join(dict.fromkeys(map(str, days))) if days else None

    @property
    def marks(self) -> dict[str, str]:
        """SIMULATED and DRAFT where they apply, each with a line that explains it."""
        applies = {SIMULATED: self.calibration.simulated, DRAFT: self.missing}
        meanings = dict(_MEANINGS)
        if self.job.rests_on_simulation and not self.calibration.simulated:
            applies[SIMULATED], meanings[SIMULATED] = True, _SIMULATED_STANDARD
        return {mark: f"{mark}: {meaning}" for mark, meaning in meanings.items() if applies[mark]}

    @cached_property
    def standards(self) -> list[ListedStandard]:
        listed, found = standards_of(self.job), self.calibration.as_found
        # The readings before the adjustment may rest on other standards, or on their older certificates.
        known = {(x.name, x.serial, x.certificate) for x in listed}
        earlier = standards_of(found.job) if found else []
        return listed + [x for x in earlier if (x.name, x.serial, x.certificate) not in known]

    @property
    def adjustment(self) -> str | None:
        """What sets the results as found apart from the others, if there are any."""
        if not (kept := self.calibration.history.header.get("as_found")):
            return None
        days = f", {' to '.join(dict.fromkeys(kept['days']))}" if kept["days"] else ""
        words = self.wording
        return f"{words.as_found_legend} {words.as_found}: {words.number} {kept['number']}{days}."

    @property
    def room(self) -> list[RoomCondition]:
        conditions = []
        for name, (unit, places) in _ROOM.items():
            if span := self.provenance.spans.get(name):
                form = f".{places}f" if span.is_measured else ".6g"
                conditions.append(
                    RoomCondition(name, f"{span.least:{form}}", f"{span.greatest:{form}}", unit)
                )
        return conditions

    @property
    def decision_rule(self) -> str:
        job = self.job
        values = "rounded, as printed" if job.judge_rounded else "before rounding"
        explanation = f"{_RULES[job.decision_rule]} Values are judged {values}."
        name = rule_name(job.decision_rule, job.guard_band)
        extent = f" There are verdicts {self.judged_points}." if self.judged_points else ""
        return f"Decision rule: {name} (ILAC G8). {self.wording.decision_rule or explanation}{extent}"

    @property
    def judged_points(self) -> str | None:
        """Where that is not all of them, since a bare "pass" would claim the whole item."""
        judged, points = {name for name, _ in self.calibration.verdicts.statements}, self.job.points
        return f"at {len(judged)} of {len(points)} points" if len(judged) < len(points) else None

    @cached_property
    def departures(self) -> list[str]:
        history = self.calibration.history
        events = [*history.departures, *self._remarks_on_readings()]
        on_record = " ".join(events)
        late = [f"{text}." for text in self._overdue if text.rpartition(" on ")[0] not in on_record]
        counted = [text if n == 1 else f"{text} ({n} times)" for text, n in Counter(events).items()]
        return [*counted, *_exclusions(self.calibration), *late, *self._departures_as_found()]

    @property
    def reservations(self) -> list[str]:
        """The doubts that the customer is told of."""
        texts = [doubt.text for doubt in self._doubts if doubt.weight is Weight.STATED]
        return [f"{text[0].upper()}{text[1:].removesuffix('.')}." for text in texts]

    @cached_property
    def missing(self) -> list[str]:
        """What keeps this a draft."""
        if self.calibration.history.issues.standing:
            return []
        doubts = (doubt.warning for doubt in self._doubts if doubt.weight is Weight.DRAFT)
        return [*self._missing_results(), *self._missing_details(), *doubts]

    @property
    def warnings(self) -> list[str]:
        """All that the signatory should know, but for what is in `missing`."""
        of_run = [
            x
            for x in self.calibration.history.warnings
            if not x.endswith(overdue.REMEDY) and not is_example_warning(x)
        ]
        warnings = [*of_run, *(x.warning for x in self._doubts if x.weight is not Weight.DRAFT)]
        warnings += [f"{text}." for text in self._overdue]
        if self.laboratory and not self.laboratory.country:
            warnings.append("laboratory.country is not given, so certificate.xml says ZZ (unknown)")
        return [text for text in dict.fromkeys(warnings) if text not in self.missing]

    @cached_property
    def _doubts(self) -> list[Notice]:
        calibration, history = self.calibration, self.calibration.history
        doubts = [
            *calibration.evaluation.doubts,
            *calibration.verdicts.warnings,
            *history.recalculation(),
        ]
        doubts += [
            Doubt(
                f"{text}, and no reason is on record",
                Weight.DRAFT,
                "give --allow-overdue REASON to `supplement`",
            )
            for text in self._overdue
        ]
        if found := calibration.as_found:
            earlier = [*found.evaluation.doubts, *found.verdicts.warnings]
            if not calibration.simulated:
                standards = parse_document(found.history.job_text, "the job as found").data.get("standards")
                earlier += example_doubts({"standards": standards}, None, is_room_measured=True)
            remedy = "amend that run, then amend this one with --as-found"
            doubts += [
                Doubt(f"as found: {x.text}", x.weight, remedy)
                for x in earlier
                if x not in doubts and x.weight is not Weight.ADVICE
            ]
            if b"as_found" not in self.letterhead.get("template", b"as_found"):
                text = "the laboratory's template does not print the results as found"
                doubts.append(Doubt(text, Weight.DRAFT, "take that part from `calbench template`"))
        if not self.provenance.is_dry_run:
            doubts += [
                Doubt(mismatch.text, Weight.DRAFT, "amend the run with a corrected job")
                for mismatch in mismatches(self.job, history, history.bench_text)
                if not mismatch.is_explained(history)
            ]
        if not calibration.simulated:
            room = self.provenance.spans.get("temperature")
            laboratory = self.laboratory.model_dump(exclude={"wording"}) if self.laboratory else None
            data = self.job_file.document.data
            doubts += example_doubts(data, laboratory, is_room_measured=bool(room and room.is_measured))
        return doubts

    @cached_property
    def _overdue(self) -> list[str]:
        days = self.provenance.days
        found = overdue.unexplained(self.job_file, self.calibration.history, days[1]) if days else ()
        return list(dict.fromkeys(found))

    def _departures_as_found(self) -> Iterator[str]:
        if found := self.calibration.as_found:
            texts = [*dict.fromkeys(found.history.departures), *_exclusions(found)]
            texts += [f"There are no results at {name}." for name in found.evaluation.unfinished]
            yield from (f"{self.wording.as_found}: {text}" for text in texts)

    def _remarks_on_readings(self) -> Iterator[str]:
        """What a sequence said of a point, and the rows or cells of a table that gave no reading.

        The run's other warnings are about the bench, the computer or the form of a file.
        """
        points = tuple(f"{point.name}: " for point in self.job.points)
        of_job = {doubt.warning for doubt in self.job.doubts()}
        for text in self.calibration.history.remarks:
            if text not in of_job and (text.startswith(points) or _LOST_READINGS.search(text)):
                yield text

    def _missing_results(self) -> Iterator[str]:
        history, unfinished = self.calibration.history, self.calibration.evaluation.unfinished
        if history.status is not Status.COMPLETE:
            cause = f": {history.cause}" if history.cause else ""
            yield f"the run is not finished ({history.status}{cause})"
        if unfinished:
            yield f"results are missing at {', '.join(unfinished)}"

    def _missing_details(self) -> Iterator[str]:
        laboratory, customer, item = self.laboratory, self.job.customer, self.job.item
        required: dict[str, Any] = {
            "the laboratory's name (laboratory.name)": laboratory,
            "the laboratory's address (laboratory.address)": laboratory and laboratory.address,
            "the customer's name (customer.name)": customer,
            "the customer's address (customer.address)": customer and (customer.address or customer.contact),
            "what the item is (item.description or item.model)": item.description or item.model,
            "the item's serial number (item.serial)": item.serial,
            "the date of calibration (certificate.calibrated)": self.provenance.days,
            "the room temperature (room.temperature)": self.provenance.spans.get("temperature"),
            "the signatory (certificate.signatory)": self.signatory,
        }
        for what, given in required.items():
            if not (given.strip() if isinstance(given, str) else given):
                yield f"not given: {what}"
        for standard in self.standards:
            details = {"certificate": (standard.certificate or "").strip(), "due date": standard.due}
            if lacks := [what for what, given in details.items() if not given]:
                yield f"not given: the {' and '.join(lacks)} of {standard.key}"
        days = self.provenance.days
        if days and self.issued < days[1]:
            yield f"the date of issue, {self.issued}, is before the end of the calibration, {days[1]}"


def _exclusions(calibration: Calibration) -> list[str]:
    return [
        f"{row.point}: row {row.number} of the readings is excluded: {row.excluded}"
        for row in calibration.history.rows()
        if row.excluded
    ]


class _LaboratoryFile(Section):
    """Any file with a `laboratory` section, such as a bench."""

    model_config = ConfigDict(extra="ignore")

    laboratory: Laboratory


def read_certificate(run: Path, laboratory_file: Path | None, trials: int | None) -> Certificate:
    folder = RunFolder.existing(run)
    verification = require_intact(folder)
    calibration = open_run(run, trials=trials)
    provenance = provenance_of(folder, verification, calibration.job, calibration.history)
    laboratory, encoded = provenance.laboratory, calibration.history.header.get("stationery", {})
    if laboratory_file:
        document = read_document(laboratory_file)
        document.require_format(1)
        laboratory, encoded = document.validate(_LaboratoryFile).laboratory, read_letterhead(document)
    letterhead = {key: base64.b64decode(text) for key, text in encoded.items()}
    return Certificate(
        calibration,
        stored_job_file(calibration.history, folder),
        provenance,
        laboratory,
        letterhead,
        today(),
    )
