"""A power-factor working standard against a reference, after Velychko, Karpenko and Gachok."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Repeats
from calbench_analysis.jobs.loads import LoadPoint, power_factor_text
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.jobs.readings import Column, ReadingsError, Row, rows_with
from calbench_analysis.methods import Analysis
from calbench_analysis.quantities.parsing import ANGLE, RATIO
from calbench_analysis.schema import Ratio, Seconds, Section, Uncertainty
from calbench_analysis.series.statistics import mean
from calbench_analysis.standards.standard import Standard
from calbench_analysis.uncertainty.coverage import STUDENT_95
from calbench_analysis.uncertainty.model import ONE, PERCENT, Figure, Input, Model

#: Further apart than this, two power factors are not of the same load, or one has a slip in it.
_PLAUSIBLE_DIFFERENCE = 0.2


class PowerFactorItem(Item):
    #: One step of its display.
    resolution: Annotated[Ratio, Field(ge=0, le=0.1)]


class Reference(Standard):
    """Both parts are relative to the power factor."""

    systematic: Uncertainty
    random: Uncertainty | None = None
    #: Absolute, in place of both, at power factor 0.
    at_zero: Uncertainty | None = None


class Standards(Section):
    reference: Reference


class PowerFactorJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {
        "power_factor_error": Measurand(PERCENT),
        "power_factor_error_absolute": Measurand(ONE),
    }

    item: PowerFactorItem
    points: Sequence[LoadPoint]
    standards: Standards
    repeats: Repeats = 20
    reference_from: Literal["reference_meter", "phase_meter"] = "reference_meter"
    functional_check: bool = True
    settling_time: Seconds = 30.0
    reading_interval: Seconds = 5.0


def models(job: PowerFactorJob, point: LoadPoint, rows: Sequence[Row]) -> Iterator[Model]:
    rows = rows_with(rows, "item")
    references, items = zip(*(_pair(point, row) for row in rows), strict=True)
    if point.power_factor:
        errors = [(item - reference) / reference for reference, item in zip(references, items, strict=True)]
        quantity, label, unit = "power_factor_error", "Power factor error", PERCENT
        half_step = job.item.resolution / 2 / mean(references)
    else:
        errors = [item - reference for reference, item in zip(references, items, strict=True)]
        quantity, label, unit = "power_factor_error_absolute", "Power factor error, absolute", ONE
        half_step = job.item.resolution / 2
    stated = job.standards.reference
    parts = {"Reference, systematic": stated.systematic, "Reference, random": stated.random}
    if not point.power_factor and stated.at_zero:
        parts = {"Reference at power factor 0": stated.at_zero}
    of_reference = [part.as_input(name, unit) for name, part in parts.items() if part]
    scatter = Input.from_series("Scatter", errors, unit)
    resolution = Input.from_limit("Item's resolution", half_step, unit)
    yield Model(
        quantity,
        label,
        unit,
        (scatter, *of_reference, resolution),
        lambda x: x[scatter.name] + x[resolution.name] - sum(x[part.name] for part in of_reference),
        series={label.lower(): errors},
        series_rows={label.lower(): [row.number for row in rows]},
        series_step=2 * half_step,
        figures=(
            Figure("reference_power_factor", "reference", mean(references), ""),
            Figure("item_power_factor", "item", mean(items), ""),
        ),
        notes=() if point.power_factor else (_note_at_zero(stated),),
    )


def _pair(point: LoadPoint, row: Row) -> tuple[float, float]:
    """The reference's and the item's power factor."""
    if "reference" in row.values:
        reference = row["reference"]
    elif "phase" in row.values:
        reference = math.cos(math.radians(row["phase"]))
    else:
        raise ReadingsError("a row needs 'reference', or the phase meter's angle as 'phase [deg]'", row)
    item = row["item"]
    if point.power_factor:
        # Many displays mark a leading current with a minus sign.
        reference, item = abs(reference), abs(item)
        if reference < 1e-12:
            raise ReadingsError(
                "the reference is 0, where there is no relative error; use a point 0L or 0C", row
            )
    if abs(reference - point.power_factor) > _PLAUSIBLE_DIFFERENCE / 2:
        nominal = power_factor_text(point.phase_deg)
        raise ReadingsError(f"the reference is {reference:g}, but the point is at {nominal}", row)
    if abs(item - reference) > _PLAUSIBLE_DIFFERENCE:
        raise ReadingsError(f"item is {item:g}, but the reference is {reference:g}", row)
    return reference, item


def _note_at_zero(reference: Reference) -> str:
    note = "At power factor 0 there is no relative error, so the difference from the reference is stated."
    if reference.at_zero:
        return note
    return f"{note} The reference's uncertainty is taken to be as large as at power factor 1."


ANALYSIS = Analysis(
    name="power-factor",
    title="Power factor, by comparison with a reference",
    description=(
        "The item and the reference measured the same sinusoidal voltage and current, and were read in "
        "pairs. The error is the item's power factor minus the reference's, relative to the reference's. "
        "L marks a lagging current, C a leading one."
    ),
    job_type=PowerFactorJob,
    columns=(
        Column("reference", RATIO, required=False),
        Column("phase", ANGLE, required=False),
        Column("item", RATIO),
    ),
    coverage=STUDENT_95,
    models=models,
)
