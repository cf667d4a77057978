"""The error and the budget of the power-factor method."""

import math
from collections.abc import Callable, Iterator, Sequence

from calbench_analysis.jobs.loads import LoadPoint
from calbench_analysis.jobs.readings import Column, ReadingsError, Row, rows_with
from calbench_analysis.methods.budgets import Term, inputs_of, linear, uncorrected
from calbench_analysis.methods.power_factor.job import PowerFactorJob, PowerFactorStandards, ReferenceFigures
from calbench_analysis.methods.resolution import display_step
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import ANGLE, RATIO
from calbench_analysis.quantities.rounding import differences
from calbench_analysis.series.statistics import mean
from calbench_analysis.standards.loads import power_factor_text
from calbench_analysis.standards.transformers import angle_input
from calbench_analysis.uncertainty.model import ONE, PERCENT, Figure, Input, Model

COLUMNS = (
    Column("reference", RATIO, required=False),
    Column("phase", ANGLE, required=False),
    Column("item", RATIO, of_item=True),
)

#: Further apart than this, two power factors are not of the same load, or one has a slip in it.
_PLAUSIBLE_DIFFERENCE = 0.2
_REVERSED_BEYOND_DEG = 100.0
_AT_ZERO = "Reference at power factor 0"


def models(job: PowerFactorJob, point: LoadPoint, rows: Sequence[Row]) -> Iterator[Model]:
    rows, standards, known = rows_with(rows, "item"), job.standards, job.standards_at(point)
    correct, nominal = _corrector(standards, known, point), point.power_factor
    references, items = zip(*[_pair(correct, point, nominal, row) for row in rows], strict=True)
    mean_reference = mean(references)
    of_item = display_step(rows, ["item"], "the item", stated=job.item.resolution, key="item.resolution")
    if any("reference" in row.values for row in rows):
        of_reference, slope = display_step(rows, ["reference"], "the reference"), 1.0
    else:
        of_reference = display_step(rows, ["phase"], "the reference")
        slope = math.radians(abs(math.sin(math.radians(point.phase_deg))))
    per = mean_reference if point.power_factor else 1.0
    half_step, reference_half_step = of_item.size / 2 / per, slope * of_reference.size / 2 / per
    errors = differences(items, references)
    if point.power_factor:
        errors = [error / reference for error, reference in zip(errors, references, strict=True)]
        quantity, label, unit = "power_factor_error", "Power factor error", PERCENT
        notes = uncorrected(standards.reference.by_load, known.own, "the reference")
    else:
        quantity, label, unit = "power_factor_error_absolute", "Power factor error, absolute", ONE
        notes = (Notice.of("note.power_factor_zero"),)
    terms = [
        (Input.from_series("Scatter", errors, unit), 1.0),
        *_reference_terms(standards, known, point, mean_reference),
        (Input.from_limit("Item's resolution", half_step, unit), 1.0),
    ]
    if reference_half_step:
        terms.append((Input.from_limit("Reference's resolution", reference_half_step, unit), -1.0))
        notes += of_reference.notes
    reference = Figure("reference_power_factor", "reference", mean_reference, "")
    item = Figure("item_power_factor", "item", mean(items), "")
    yield Model(
        quantity,
        label,
        unit,
        inputs_of(terms),
        linear(mean(errors), terms),
        series={label.lower(): errors},
        series_rows={label.lower(): [row.number for row in rows]},
        series_step=2 * max(half_step, reference_half_step),
        figures=(reference, item),
        notes=(*notes, *of_item.notes),
        doubts=(*of_item.doubts, *_reversed_current(point, rows)),
        reference_value=reference,
        indication=item,
    )


def _reference_terms(
    standards: PowerFactorStandards, known: ReferenceFigures, point: LoadPoint, factor: float
) -> list[Term]:
    # Where the reference shows too much lag, the true power factor is higher on L and lower on C.
    slope = math.sqrt(max(0.0, 1 - factor**2)) / factor if point.power_factor else 1.0
    per_rad = -math.copysign(slope, point.phase_deg)
    own, angle = known.own, known.angle
    terms: list[Term] = [(part, -1.0) for part in known.parts if point.power_factor or not (own or angle)]
    if own:
        key, unit = ("Reference certificate", PERCENT) if point.power_factor else (_AT_ZERO, ONE)
        terms.append((own.as_input(key, unit), 1.0))
    if angle and (point.power_factor or not own):
        terms.append((angle_input("Reference, angle", angle._replace(error=known.angle_error_deg)), per_rad))
    terms += standards.reference.phase_terms(per_rad)
    return terms + (pair.phase_terms(point.frequency, per_rad) if (pair := standards.sampling_pair) else [])


def _pair(
    correct: Callable[[float, Row], float], point: LoadPoint, nominal: float, row: Row
) -> tuple[float, float]:
    """The true power factor, and the item's."""
    values = row.values
    if "phase" in values:
        _require_direction(point, row)
    if "reference" in values:
        reference = float(values["reference"])
    elif "phase" in values:
        reference = math.cos(math.radians(row["phase"]))
    else:
        raise ReadingsError("a row needs 'reference', or the phase meter's angle as 'phase [deg]'", row)
    item = float(values["item"])
    if nominal:
        # Many displays mark a leading current with a minus sign.
        reference, item = abs(reference), abs(item)
    reference = correct(reference, row)
    if nominal and reference < 1e-12:
        raise ReadingsError("the reference is 0, where there is no relative error; use a point 0L or 0C", row)
    if abs(reference - nominal) > _PLAUSIBLE_DIFFERENCE / 2:
        wanted = power_factor_text(point.phase_deg)
        raise ReadingsError(f"the reference is {reference:g}, but the point is at {wanted}", row)
    if abs(item - reference) > _PLAUSIBLE_DIFFERENCE:
        raise ReadingsError(f"item is {item:g}, but the reference is {reference:g}", row)
    return reference, item


def _corrector(
    standards: PowerFactorStandards, known: ReferenceFigures, point: LoadPoint
) -> Callable[[float, Row], float]:
    """The reference's own error is taken out first, and then what its transformers add to the angle."""
    pair, is_relative = standards.sampling_pair, bool(point.power_factor)
    error = known.own.error if known.own else 0.0
    lag_rad = math.radians(known.angle_error_deg + standards.reference.added_lag_deg)
    lag_rad += math.radians(pair.added_lag_deg(point.frequency)) if pair else 0.0

    def correct(shown: float, row: Row) -> float:
        shown = shown / (1 + error) if is_relative else shown - error
        if not lag_rad:
            return shown
        if point.phase_deg:
            seen_rad = math.copysign(math.acos(max(-1.0, min(shown, 1.0))), point.phase_deg)
        elif "phase" in row.values:
            seen_rad = math.radians(math.remainder(row["phase"], 180))
        else:  # Near 1, a power factor tells neither the size of the angle nor its direction.
            seen_rad = lag_rad
        return shown + math.cos(seen_rad - lag_rad) - math.cos(seen_rad)

    return correct


def _require_direction(point: LoadPoint, row: Row) -> None:
    angle_deg = math.remainder(row["phase"], 360)
    if angle_deg * point.phase_deg < 0:
        found, wanted = ("leads", "lags") if angle_deg < 0 else ("lags", "leads")
        raise ReadingsError(
            f"phase is {row['phase']:g}°, so the current {found}, but it {wanted} at "
            f"{power_factor_text(point.phase_deg)}; check the point, and that the meter's sign is positive "
            "for a lagging current",
            row,
        )


def _reversed_current(point: LoadPoint, rows: Sequence[Row]) -> Iterator[Notice]:
    """120° has the cosine of 0.5L but for its sign, and is what 0.5C gives with a reversed lead."""
    angles_deg = [abs(math.remainder(row["phase"], 360)) for row in rows if "phase" in row.values]
    if point.phase_deg and max(angles_deg, default=0.0) > _REVERSED_BEYOND_DEG:
        yield Notice.of("phase.reversed")
