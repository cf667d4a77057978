"""How a standard's results have moved over its certificates, and the limit of drift that follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from calbench_analysis.standards.record import StandardCertificate, StandardFile
from calbench_analysis.standards.results import ResultRow

LEAST_CERTIFICATES = 3
#: Calibrations closer than this show their own scatter, which as a rate would pass for a huge drift.
LEAST_DAYS_APART = 30
DAYS_A_YEAR = 365.25


class Calibrated(NamedTuple):
    """One result as one certificate has it."""

    certificate: StandardCertificate
    figure: float
    standard_uncertainty: float

    @property
    def year(self) -> float:
        return self.certificate.date.toordinal() / DAYS_A_YEAR


@dataclass(frozen=True)
class DriftSeries:
    """One result over the certificates, oldest first. The figures are in `unit`."""

    result: ResultRow
    samples: Sequence[Calibrated]
    is_of_true_value: bool

    @property
    def unit(self) -> str:
        row = self.result.row
        return "ppm" if row.is_relative or not row.kind else row.kind.unit

    @property
    def span_days(self) -> int:
        return (self.samples[-1].certificate.date - self.samples[0].certificate.date).days

    @property
    def largest_change_a_year(self) -> float:
        return max(abs(b.figure - a.figure) / (b.year - a.year) for a, b in pairwise(self.samples))

    def slope_a_year(self) -> tuple[float, float]:
        """Return the slope of the least-squares line, and its standard uncertainty.

        That is from the certificates' own, taken as independent, or from the residuals if they say more.
        """
        n, years = len(self.samples), [x.year for x in self.samples]
        offsets = [year - math.fsum(years) / n for year in years]
        spread, mean = math.fsum(t * t for t in offsets), math.fsum(x.figure for x in self.samples) / n
        pairs = list(zip(offsets, self.samples, strict=True))
        slope = math.fsum(t * (x.figure - mean) for t, x in pairs) / spread
        stated = math.hypot(*(t * x.standard_uncertainty for t, x in pairs)) / spread
        residue = math.fsum((x.figure - mean - slope * t) ** 2 for t, x in pairs)
        return slope, max(stated, math.sqrt(residue / (n - 2) / spread) if n > 2 else 0.0)

    def limit(self, until: date) -> float:
        """Return the most that the result is taken to move from its newest certificate to `until`."""
        days, name = (until - self.samples[-1].certificate.date).days, self.result.describe()
        if len(self.samples) < LEAST_CERTIFICATES:
            raise ValueError(
                f"the drift of {name} needs {LEAST_CERTIFICATES} certificates at least "
                f"{LEAST_DAYS_APART} days apart, with no adjustment between them, and has {len(self.samples)}"
            )
        if days > self.span_days:
            raise ValueError(
                f"the drift of {name} is known over {self.span_days} days, which is too "
                f"little to say what it is in the {days} days to {until}"
            )
        return self.largest_change_a_year * days / DAYS_A_YEAR


class CertificateHistory:
    """A certificate, and those before it back to the last adjustment."""

    def __init__(self, standard: StandardFile, newest: StandardCertificate) -> None:
        certificates, in_force = [newest], standard.in_force
        end = next((n for n, x in enumerate(in_force) if x is newest), None)
        for earlier in reversed([x for x in in_force[:end] if x.date <= newest.date]):
            if certificates[-1].follows_adjustment(earlier):
                break
            certificates.append(earlier)
        self._results = [(x, {result.identity: result for result in x.results}) for x in certificates]

    def series(self, result: ResultRow, *, of_true_value: bool = False) -> DriftSeries:
        """Follow the error, or the true value of a resistor or a reference that shows nothing."""
        samples: list[Calibrated] = []
        of_true_value = of_true_value or bool(result.true_value and not result.indication)
        per = 1e6 if result.row.is_relative else 1.0
        for certificate, results in self._results:
            days_apart = (samples[-1].certificate.date - certificate.date).days if samples else math.inf
            if days_apart >= LEAST_DAYS_APART and (same := results.get(result.identity)):
                found = same.row.at()
                figure = (found.true_value or 0.0) if of_true_value else found.error
                samples.append(
                    Calibrated(certificate, figure * per, found.uncertainty.standard_uncertainty * per)
                )
        return DriftSeries(result, samples[::-1], of_true_value)
