"""The statistics of one column of a log."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy

from calbench.tables.series import Series
from calbench_acquisition.errors import InputError
from calbench_analysis.notices import Notice, sentences
from calbench_analysis.quantities.parsing import full_turn
from calbench_analysis.series.allan import AllanPoint, allan_deviations
from calbench_analysis.series.health import Health, examine

STATS_FORMAT = 1


@dataclass(frozen=True)
class Summary:
    series: Series
    mean: float
    standard_deviation: float
    health: Health
    allan: list[AllanPoint]
    warnings: list[str]

    @classmethod
    def of(cls, series: Series, path: Path | None) -> Self:
        """Work out a series' statistics. Without a `path`, its lines are places in a list."""
        if len(series.values) < 2:
            cause = f"{len(series.values)} reading(s), but a standard deviation needs at least 2"
            raise InputError(cause, path, int(series.lines[0]) if len(series.lines) else None, series.name)
        series = _on_one_turn(series)
        values, word = series.values, "line" if path else "reading"
        health = examine(values)
        warnings = [*series.notes, *health.warnings(lambda index: f"{word} {series.lines[index]}")]
        if series.skipped:
            warnings.insert(0, Notice.of("log.readings_skipped", count=series.skipped))
        # About the first reading, so that a large offset costs no digits.
        offsets = values - values[0]
        mean, deviation = float(values[0] + offsets.mean()), float(offsets.std(ddof=1))
        return cls(series, mean, deviation, health, allan_deviations(values), sentences(warnings))

    @property
    def standard_uncertainty(self) -> float:
        return self.standard_deviation / math.sqrt(len(self.series.values))

    def as_json(self) -> dict[str, Any]:
        series, health = self.series, self.health
        return {
            "format": STATS_FORMAT,
            "column": series.name,
            "unit": series.unit,
            "n": len(series.values),
            "skipped": series.skipped,
            "mean": self.mean,
            "s": self.standard_deviation,
            "u": self.standard_uncertainty,
            "dof": len(series.values) - 1,
            "min": float(series.values.min()),
            "max": float(series.values.max()),
            "drift": health.drift,
            "drifts": health.drifts,
            "lag1_autocorrelation": health.autocorrelation,
            "autocorrelated": health.is_autocorrelated,
            "outliers": [
                {"line": int(series.lines[index]), "value": float(series.values[index])}
                for index in health.outliers
            ],
            "allan_deviation": [point._asdict() for point in self.allan],
            "warnings": list(self.warnings),
        }


def _on_one_turn(series: Series) -> Series:
    """A phase that flickers between 179.9° and −179.9° has a mean of 180°, not of zero."""
    values = series.values
    if numpy.ptp(values) < 5 or not (turn := full_turn(series.unit)):
        return series
    moved = values - turn * numpy.round((values - values[0]) / turn)
    if numpy.abs(values).max() > turn or not numpy.ptp(moved) < turn / 8 < numpy.ptp(values):
        return series
    return replace(series, values=moved)
