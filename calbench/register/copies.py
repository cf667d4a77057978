"""What one certificate of the register gives to a job: its heading, and its results with their drift."""

from collections.abc import Callable
from datetime import date
from typing import Any

from calbench.register.files import RegisterEntry
from calbench_acquisition.files.inclusion import Sourced
from calbench_analysis.standards.drift import CertificateHistory, DriftSeries
from calbench_analysis.standards.record import DriftMethod, StandardCertificate
from calbench_analysis.standards.results import CONDITION_KEYS, ResultRow
from calbench_analysis.standards.standard import Standard

_LARGEST_CHANGE = (
    "not corrected; its limit is the fastest change between successive certificates since {first}, "
    "continued to {until}"
)


class CertificateCopy:
    """`kind` is the class of the standard where the job names it."""

    def __init__(self, entry: RegisterEntry, certificate: StandardCertificate, kind: type[Standard]) -> None:
        self._entry, self.certificate, self.kind = entry, certificate, kind
        index = next(n for n, x in enumerate(entry.standard.certificates) if x is certificate)
        self._place = ("certificates", index)
        #: By their place on the certificate, the results that are still in question.
        self.results = dict(enumerate(certificate.results))

    def source(self, *place: str | int) -> Sourced:
        return Sourced.at(self._entry.document, *self._place, *place)

    def keep_those_at(self, key: str, text: str) -> bool:
        """Pass over the results that give this condition otherwise. Tell whether any gives it as asked."""
        name = CONDITION_KEYS[key]

        def agrees(index: int, result: ResultRow) -> bool:
            try:
                asked = ResultRow.model_validate(self.source("results", index).value | {key: text})
            except ValueError:
                return False  # a voltage, say, where the result is of a current
            return asked.rounded_conditions == result.rounded_conditions

        self.results = {n: x for n, x in self.results.items() if name not in x.row.conditions or agrees(n, x)}
        return any(name in x.row.conditions for x in self.results.values())

    def keep_those_taken(self) -> None:
        taken = {id(row.stated) for row in self.kind.taken(x.row for x in self.results.values())}
        self.results = {n: x for n, x in self.results.items() if id(x) in taken}

    def keys_overridden(self) -> list[str]:
        """Return the standard's keys for the figures that the results give."""
        quantities = {row.quantity for row in self.kind.taken(x.row for x in self.results.values())}
        names = () if self.kind.is_table_row else self.kind.keys_stating(quantities)
        return [str(self.kind.model_fields[name].validation_alias or name) for name in names]

    def heading(self, method: DriftMethod, day: Callable[[], date]) -> dict[str, Sourced]:
        """Return the keys that only the register may give."""
        standard, certificate = self._entry.standard, self.certificate
        results = {n: self.source("results", n) for n in self.results}
        sources, said = [certificate], {}
        if method != "none" and (lacking := [n for n, x in self.results.items() if not x.drift]):
            if not certificate.due:
                cause = "give this, since the drift is taken to it"
                raise self._entry.document.error((*self._place, "due"), cause)
            # By the due date, the limit holds on whichever day a queued job gets its turn.
            until, history = max(certificate.due, day()), CertificateHistory(standard, certificate)
            for index in lacking:
                series = history.series(self.results[index], of_true_value=self.kind.is_artefact)
                drift = {"drift": {"limit": self._limit_text(series, until, index)}}
                results[index] = results[index].holding(results[index].value | drift)
                sources += [x.certificate for x in series.samples]
            said["drift_method"] = _LARGEST_CHANGE.format(first=min(x.date for x in sources), until=until)
        elif method != "none" and self.kind.certifies and not results:
            cause = "its drift is to enter the budget, but this certificate has no `results` for this place"
            raise self._entry.document.error(self._place, f"{cause}; give some, or `drift: none`")
        heading: dict[str, Any] = {
            "description": standard.description,
            "serial": standard.serial,
            "certificate": certificate.certificate,
            "due": certificate.due and certificate.due.isoformat(),
            "marks": sorted({mark for x in sources for mark in x.marks}),
            **said,
            "results": list(results.values()),
        }
        return {key: self.source(key).holding(x) for key, x in heading.items() if x}

    def _limit_text(self, series: DriftSeries, until: date, index: int) -> str:
        try:
            return f"{series.limit(until):.4g} {series.unit}".strip()
        except ValueError as error:
            cause = f"{error}; give this result a `drift: {{limit: …}}` of its own"
            raise self._entry.document.error((*self._place, "results", index), cause) from None
