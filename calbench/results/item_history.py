"""One item over its calibrations: how each result has moved, and whether it agrees with the one before."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calbench.register.files import plain_serial
from calbench.results.lives import Lives
from calbench.results.visits import AS_LEFT, Visit, read_visit, visits_that_count
from calbench.stored_jobs import stored_job
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Created, Supplemented
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.comparison import agrees, normalised_error
from calbench_analysis.uncertainty.result import Result

HISTORY_FORMAT = 1
_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class PastResult:
    visit: Visit
    result: Result
    before: "PastResult | None"

    def texts(self) -> dict[str, str]:
        """Rounded for people."""
        result, e_n = self.result, self.normalised_error()
        value = result.stated()
        change, drift = (" ± ".join(stated(*x)) if x else "" for x in (self.change(), self.drift_per_year()))
        e_n_text = "" if e_n is None else f"{e_n:+z.2f}"
        return {"value": " ± ".join(value), "change": change, "drift_per_year": drift, "E_n": e_n_text}

    def change(self) -> tuple[float, float] | None:
        """Return the change since the calibration before, with its U, taking the two as independent."""
        if self.before is None:
            return None
        new, old = self.result, self.before.result
        return new.value - old.value, math.hypot(new.expanded_uncertainty, old.expanded_uncertainty)

    def drift_per_year(self) -> tuple[float, float] | None:
        change = self.change()
        if not (change and self.before and self.visit.is_dated and self.before.visit.is_dated):
            return None
        years = (self.visit.day - self.before.visit.day).days / _DAYS_A_YEAR
        return (change[0] / years, change[1] / years) if years else None

    def normalised_error(self) -> float | None:
        if self.before is None:
            return None
        new, old = self.result, self.before.result
        return normalised_error(new.value, new.expanded_uncertainty, old.value, old.expanded_uncertainty)

    def as_json(self) -> dict[str, Any]:
        e_n = self.normalised_error()
        change, drift = (x and {"value": x[0], "U": x[1]} for x in (self.change(), self.drift_per_year()))
        return {
            "run": self.visit.run.as_posix(),
            "date": self.visit.day.isoformat(),
            **self.visit.as_json(),
            "point": self.result.point,
            "value": self.result.value,
            "U": self.result.expanded_uncertainty,
            "change": change,
            "drift_per_year": drift,
            "E_n": e_n if e_n is not None and math.isfinite(e_n) else None,
            "agree": None if e_n is None else agrees(e_n),
            "text": self.texts(),
        }


@dataclass
class ResultSeries:
    """One quantity under one set of conditions, oldest first."""

    conditions: str
    entries: list[PastResult] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        last = self.entries[-1]
        calibration = last.visit.calibration
        return {
            "simulated": calibration.simulated,
            "method": calibration.job.method,
            "model": calibration.job.item.model,
            "conditions": self.conditions,
            "quantity": last.result.quantity,
            "label": last.result.model.label,
            "unit": last.result.unit,
            "entries": [entry.as_json() for entry in self.entries],
        }


@dataclass(frozen=True)
class ItemHistory:
    serial: str
    #: The real ones first.
    series: list[ResultSeries]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        series = [x.as_json() for x in self.series]
        return {"format": HISTORY_FORMAT, "serial": self.serial, "warnings": self.warnings, "series": series}


def item_history(serial: str, runs: Iterable[Path]) -> ItemHistory:
    if not plain_serial(serial):
        raise InputError("give the item's serial number")
    visits, warnings, lives = [], [], Lives()
    for run in runs:
        try:
            if _is_of(RunFolder(run), serial):
                visits.append(read_visit(run, lives))
        except InputError as error:
            warnings.append(f"left out: {error}")
    visits = visits_that_count(visits)
    warnings += dict.fromkeys(
        f"{x.run} has no date of calibration, so that of its analysis is shown and no drift is worked out"
        for x in visits
        if not x.is_dated
    )
    has_namesakes = len({x.model for x in visits} - {""}) > 1
    if has_namesakes:
        warnings.append(f"items of several models have the serial number {serial}; they are kept apart")
    return ItemHistory(serial, _series(visits, by_model=has_namesakes), warnings)


def _is_of(folder: RunFolder, serial: str) -> bool:
    with folder.reading() as reader:
        records = list(reader.records(only=(Created.stored_as, Supplemented.stored_as)))
    history = History()
    for record in records:
        history.apply(record)
    if not history.job_text:
        return False
    job = stored_job(history, folder)
    return plain_serial(job.item.serial) == plain_serial(serial)


def _series(visits: list[Visit], *, by_model: bool) -> list[ResultSeries]:
    """Points are matched by their conditions: this year's P1 need not be last year's.

    No result is compared with one from before an adjustment.
    """
    last: dict[tuple[object, ...], dict[tuple[object, ...], PastResult]] = defaultdict(dict)
    found: dict[bool, dict[tuple[object, ...], ResultSeries]] = defaultdict(dict)
    for visit in visits:
        job, seen = visit.calibration.job, Counter[str]()
        before = last[visit.calibration.simulated, by_model and visit.model]
        if visit.part == AS_LEFT:
            before.clear()
        places: dict[str | None, str] = {}
        for point in job.points:
            conditions = point.describe() or point.name
            seen[conditions] += 1
            places[point.name] = conditions + (f" (no. {seen[conditions]})" if seen[conditions] > 1 else "")
        for result in visit.calibration.evaluation.results:
            conditions = places[result.point]
            key = (by_model and visit.model, job.method, conditions, result.quantity, result.unit)
            entries = found[visit.calibration.simulated].setdefault(key, ResultSeries(conditions)).entries
            before[key] = PastResult(visit, result, before.get(key))
            entries.append(before[key])
    return [*found[False].values(), *found[True].values()]
