"""How a standard's results have moved over its certificates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from calbench.register.files import Certificate, StandardFile
from calbench.register.rows import ResultRow

LEAST_CERTIFICATES = 3
#: Calibrations closer than this show their own scatter, which as a rate would pass for a huge drift.
LEAST_DAYS_APART = 30
DAYS_A_YEAR = 365.25


class Sample(NamedTuple):
    certificate: Certificate
    figure: float
    standard_uncertainty: float


@dataclass(frozen=True)
class Course:
    """One result over the certificates, oldest first, in the unit of its figures."""

    row: ResultRow
    samples: Sequence[Sample]
    is_of_true_value: bool

    @property
    def span_days(self) -> int:
        return (self.samples[-1].certificate.date - self.samples[0].certificate.date).days

    @property
    def largest_change_a_year(self) -> float:
        return max(abs(b.figure - a.figure) / (_years(b) - _years(a)) for a, b in pairwise(self.samples))

    def slope_a_year(self) -> tuple[float, float]:
        """Of the least-squares line, with its standard uncertainty.

        That is from the certificates' own, taken as independent, or from the residuals if they say more.
        """
        n, years = len(self.samples), [_years(x) for x in self.samples]
        offsets = [year - math.fsum(years) / n for year in years]
        spread, mean = math.fsum(t * t for t in offsets), math.fsum(x.figure for x in self.samples) / n
        pairs = list(zip(offsets, self.samples, strict=True))
        slope = math.fsum(t * (x.figure - mean) for t, x in pairs) / spread
        stated = math.hypot(*(t * x.standard_uncertainty for t, x in pairs)) / spread
        residue = math.fsum((x.figure - mean - slope * t) ** 2 for t, x in pairs)
        return slope, max(stated, math.sqrt(residue / (n - 2) / spread) if n > 2 else 0.0)

    def limit(self, until: date) -> float:
        """The most that it is taken to move from its newest certificate to `until`."""
        days = (until - self.samples[-1].certificate.date).days
        if len(self.samples) < LEAST_CERTIFICATES:
            raise ValueError(
                f"the drift of {self.row.describe()} needs {LEAST_CERTIFICATES} certificates at least "
                f"{LEAST_DAYS_APART} days apart, with no adjustment between them, and has {len(self.samples)}"
            )
        if days > self.span_days:
            raise ValueError(
                f"the drift of {self.row.describe()} is known over {self.span_days} days, which is too "
                f"little to say what it is in the {days} days to {until}"
            )
        return self.largest_change_a_year * days / DAYS_A_YEAR


def _years(sample: Sample) -> float:
    return sample.certificate.date.toordinal() / DAYS_A_YEAR


class Past:
    """A certificate, and those before it back to the last adjustment."""

    def __init__(self, standard: StandardFile, newest: Certificate) -> None:
        self._rows = [(newest, {row.identity: row for row in newest.results})]
        in_force = standard.in_force
        end = next((n for n, x in enumerate(in_force) if x is newest), None)
        for earlier in reversed([x for x in in_force[:end] if x.date <= newest.date]):
            later = self._rows[-1][0]
            # A correction holds for one ratio, so a new ratio is an adjustment.
            if later.adjusted or later.keys.get("ratio") != earlier.keys.get("ratio"):
                break
            self._rows.append((earlier, {row.identity: row for row in earlier.results}))

    def course(self, row: ResultRow, *, of_true_value: bool = False) -> Course:
        """Of the error; or of the true value, for a resistor or a reference that shows nothing."""
        samples: list[Sample] = []
        of_true_value = of_true_value or (row.true_value is not None and row.indication is None)
        for certificate, rows in self._rows:
            is_apart = (
                not samples or (samples[-1].certificate.date - certificate.date).days >= LEAST_DAYS_APART
            )
            if is_apart and (same := rows.get(row.identity)):
                found = same.figures
                figure = (found.true_value or 0.0) if of_true_value else found.error
                samples.append(Sample(certificate, figure, found.standard_uncertainty))
        return Course(row, samples[::-1], of_true_value)
