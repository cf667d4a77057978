"""The errors of power: that formed from the item's V and I with the phase meter, and the item's own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from calbench_analysis.jobs.readings import ReadingsError, Row, is_from_run
from calbench_analysis.methods.budgets import Term, inputs_of, linear
from calbench_analysis.methods.power_standard.job import PER_APPARENT_POWER, PowerPoint, PowerStandardJob
from calbench_analysis.methods.power_standard.transfer import (
    DVM_PAIRS,
    PLAUSIBLE_SHARE,
    Transfer,
    item_step,
    require_near,
)
from calbench_analysis.notices import Notice
from calbench_analysis.series.statistics import angle_difference_deg, mean, mean_angle_deg
from calbench_analysis.standards.transformers import DEGREE, angle_input
from calbench_analysis.uncertainty.functions import cos
from calbench_analysis.uncertainty.model import PERCENT, PPM, Figure, Input, Model

OWN_POWER_COLUMNS = ("power", "power_v", "power_i")

_LEAST_POWER_FACTOR = 0.01
_PLAUSIBLE_PHASE_DEG = 10.0
_APPARENT_ONLY = Notice.of("note.apparent_only", least=_LEAST_POWER_FACTOR)
_ONE_READING = Notice.of("note.power_read_once")


def _phase_meter(job: PowerStandardJob, point: PowerPoint) -> tuple[float, list[Term]]:
    """Its error in degrees, and its rows in the budget."""
    if pair := job.standards.sampling_pair:
        return 0.0, pair.phase_terms(point.frequency, 1.0)
    known = job.standards.phase_error(point.phase)
    return known.error, [(angle_input("Phase meter", known), 1.0)]


def _as_shown(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> Sequence[Row]:
    """A sampling pair's corrections are part of the instrument: the angle that it shows has them in it."""
    if (pair := job.standards.sampling_pair) is None:
        return rows
    lag_deg = pair.added_lag_deg(point.frequency)
    return [replace(row, values={**row.values, "phase": row["phase"] - lag_deg}) for row in rows]


class PowerStep:
    """Voltage and current together, after both have been calibrated."""

    def __init__(
        self,
        job: PowerStandardJob,
        point: PowerPoint,
        voltage: Transfer,
        current: Transfer,
        rows: Sequence[Row],
    ) -> None:
        for row in rows:
            if abs(angle_difference_deg(row["phase"], point.phase)) > _PLAUSIBLE_PHASE_DEG:
                raise ReadingsError(f"phase is {row['phase']:g}°, but the point is at {point.phase:g}°", row)
        rows = _as_shown(job, point, rows)
        self._job, self._point, self._rows = job, point, rows
        self._voltage, self._current = voltage, current
        meter_deg, of_meter = _phase_meter(job, point)
        #: Δφ, and the inputs by which it may be otherwise.
        self._error_rad = math.radians(meter_deg + job.standards.added_lag_deg)
        self._errors: list[Term] = [
            *of_meter,
            *job.standards.phase_terms(1.0),
        ]
        self._phase_deg = mean_angle_deg([row["phase"] for row in rows])
        self._phase_rad = math.radians(self._phase_deg)
        self._power_factor = math.cos(self._phase_rad)
        # The corrected angle is the divisor, and a large correction can take that to 90° too.
        self._has_active = (
            min(abs(self._power_factor), 2 * abs(math.cos(self._phase_rad - self._error_rad)))
            >= _LEAST_POWER_FACTOR
        )
        self._inputs = (*voltage.inputs, *current.inputs, *inputs_of(self._errors))
        names = {each.key for each in self._inputs}
        # All ranges of a DVM go back to one reference. A table from elsewhere keeps the publication's budget.
        is_assumed = job.dvm_correlation is None and is_from_run(rows)
        r = 1.0 if is_assumed else job.dvm_correlation
        self._correlations = tuple((*pair, r) for pair in DVM_PAIRS if r and names >= set(pair))
        self._notes = (Notice.of("note.dvm_correlated"),) if is_assumed and self._correlations else ()

    def formed(self) -> Iterator[Model]:
        """V·I·cos φ, as the publication has it: the phase meter is part of what is calibrated."""
        voltage, current, rows = self._voltage, self._current, self._rows
        indicated = (1 + voltage.estimate) * (1 + current.estimate) * self._power_factor
        true = math.cos(self._phase_rad - self._error_rad)
        angles_rad = [
            self._phase_rad + math.radians(angle_difference_deg(row["phase"], self._phase_deg))
            for row in rows
        ]
        scatter: tuple[Input, ...] = ()
        if len(rows) > 1:
            # What is slow in it is the source's angle, which moves the true and the formed power alike.
            scatter = (replace(Input.from_series("Scatter, phase", angles_rad, DEGREE), octaves_unseen=0),)

        def true_factor(x: Mapping[str, Any]) -> Any:
            return cos(self._phase_rad - self._deviation_rad(x) + sum(x[s.key] - s.value for s in scatter))

        def relative_to_active(x: Mapping[str, Any]) -> Any:
            return (indicated / true - 1) + (self._factor(x) / true_factor(x) - 1)

        def relative_to_apparent(x: Mapping[str, Any]) -> Any:
            return (indicated - true) + (self._factor(x) - true_factor(x))

        apparent_va = mean(voltage.true_values) * mean(current.true_values)
        active = Model(
            "power_error",
            "Power error",
            PERCENT,
            (*self._inputs, *scatter),
            relative_to_active,
            self._correlations,
            series_rows={"phase": [row.number for row in rows]},
            notes=self._notes if scatter else (_ONE_READING, *self._notes),
            reference_value=Figure("reference_value", "True power", apparent_va * true, "W"),
            indication=Figure("indication", "Power from V, I and φ", apparent_va * indicated, "W"),
            builds_on=dict.fromkeys(("voltage_error", "current_error"), 1.0),
        )
        if self._has_active:
            yield active
        yield replace(self._per_apparent(active), function=relative_to_apparent)

    def indicated(self, rows: Sequence[Row]) -> Iterator[Model]:
        """The item's own power. The transfer has calibrated its V and I, so they give the true levels."""
        rows = _as_shown(self._job, self._point, rows)
        apparent_va = [self._true_apparent_va(row) for row in rows]
        true_w = [
            va * math.cos(math.radians(row["phase"]) - self._error_rad)
            for row, va in zip(rows, apparent_va, strict=True)
        ]
        for row, va, watts in zip(rows, apparent_va, true_w, strict=True):
            if abs(row["power"] - watts) > PLAUSIBLE_SHARE * va:
                raise ReadingsError(f"power is {row['power']:g} W, but about {watts:.4g} W is expected", row)
        if self._has_active:
            yield self._indicated(rows, true_w, true_w, self._power_factor)
        yield self._per_apparent(self._indicated(rows, true_w, apparent_va, None))

    def _indicated(
        self, rows: Sequence[Row], true_w: Sequence[float], bases: Sequence[float], divisor: float | None
    ) -> Model:
        """The error as a share of `bases`: the active power, with cos φ as `divisor`, or the apparent."""
        job, point, shown_w = self._job, self._point, [row["power"] for row in rows]
        errors = [(shown - true) / base for shown, true, base in zip(shown_w, true_w, bases, strict=True)]
        share = self._power_factor / (divisor or 1.0)
        terms: list[Term] = []
        doubts: list[Notice] = []
        notes = [] if len(rows) > 1 else [_ONE_READING]
        coarsest = 0.0
        for name, column in (("voltage", "power_v"), ("current", "power_i"), ("power", "power")):
            shown, level = (
                item_step(job, point, name, rows, [column]),
                abs(mean([row[column] for row in rows])),
            )
            step = shown.size
            doubts += shown.doubts
            notes += shown.notes
            coarsest = max(coarsest, step / (abs(mean(bases)) if name == "power" else level))
            if step and name == "power":
                level = (level if divisor else 0.0) or abs(mean(bases))
                terms.append((Input.from_limit("Item's resolution, power", step / 2 / level, PPM), 1.0))
            elif step:
                again = Input.from_limit(
                    f"Item's resolution, {name} in the power step", step / 2 / level, PPM
                )
                terms.append((again, -share))
        if len(rows) > 1:
            terms.append((Input.from_series("Scatter, power", errors, PPM), 1.0))
        of_this_step = linear(mean(errors), terms)

        def error(x: Mapping[str, Any]) -> Any:
            true = cos(self._phase_rad - self._deviation_rad(x))
            return of_this_step(x) + (self._factor(x) - true) / (divisor or 1.0)

        # Both results come from the same readings, so one of them is enough for the health checks.
        series = {} if divisor else {"indicated power error": errors}
        return Model(
            "indicated_power_error",
            "Indicated power error",
            PERCENT,
            (*self._inputs, *inputs_of(terms)),
            error,
            self._correlations,
            series=series,
            series_rows={name: [row.number for row in rows] for name in series},
            series_step=coarsest if series else 0.0,
            notes=(*notes, *self._notes),
            doubts=tuple(doubts),
            reference_value=Figure("reference_value", "True power", mean(true_w), "W"),
            indication=Figure("indication", "Indicated power", mean(shown_w), "W"),
            builds_on=dict.fromkeys(("voltage_error", "current_error"), 1.0),
        )

    def _per_apparent(self, active: Model) -> Model:
        return replace(
            active,
            quantity=f"{active.quantity}_apparent",
            label=f"{active.label} per VA",
            unit=PER_APPARENT_POWER,
            notes=active.notes if self._has_active else (_APPARENT_ONLY, *active.notes),
            builds_on=dict.fromkeys(active.builds_on, self._power_factor),
        )

    def _true_apparent_va(self, row: Row) -> float:
        require_near(row, "power_v", self._point.voltage)
        require_near(row, "power_i", self._point.current)
        shown_va = abs(row["power_v"] * row["power_i"])
        return shown_va / (1 + self._voltage.estimate) / (1 + self._current.estimate)

    def _factor(self, x: Mapping[str, Any]) -> Any:
        return self._voltage.factor(x) * self._current.factor(x) * self._power_factor

    def _deviation_rad(self, x: Mapping[str, Any]) -> Any:
        return linear(0.0, self._errors)(x)
