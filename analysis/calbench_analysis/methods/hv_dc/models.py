"""The correction of a DC high-voltage meter, and its budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from calbench_analysis.jobs.readings import (
    Column,
    ReadingsError,
    Row,
    TooFewReadingsError,
    rows_with,
    with_step_columns,
)
from calbench_analysis.methods.budgets import inputs_of, linear
from calbench_analysis.methods.hv_dc.job import VOLT, HvDcJob, HvPoint
from calbench_analysis.methods.resolution import display_step
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import VOLTAGE
from calbench_analysis.quantities.rounding import differences
from calbench_analysis.series.statistics import mean
from calbench_analysis.uncertainty.model import PPM, Figure, Input, Model

START, END = "start", "end"
COLUMNS = with_step_columns(
    Column("stage", choices=(START, END)),
    Column("reference", VOLTAGE),
    Column("item", VOLTAGE, of_item=True, lacks_step=lambda job, _: not job.item.resolution),
)

#: Further apart than this, readings belong to another point, or a ratio or a unit is wrong.
_PLAUSIBLE_SHARE = 0.2
_PLAUSIBLE_SHARE_OF_TOP = 0.01
#: A mean correction this small beside the voltage is what binary arithmetic leaves of zero.
_RESIDUE = 1e-14


def models(job: HvDcJob, point: HvPoint, rows: Sequence[Row]) -> Iterator[Model]:
    reference = job.standards.reference
    pairs = rows_with(rows, "stage", "reference", "item")
    for row in pairs:
        _check_plausible(job, point, row)
        if point.voltage and row["reference"] * pairs[0]["reference"] < 0:
            raise ReadingsError("the polarity changes within the point", row)
        if reference.is_by_voltage and row["reference"] * point.voltage < 0:
            raise ReadingsError("the polarity is not the point's, for which the reference is corrected", row)
    start, end = (_stage(pairs, stage, at_least) for stage, at_least in ((START, 2), (END, 1)))
    deviations, certified = job.standards_at(point)
    true_ratio = reference.ratio / math.prod(1 + each.shown_estimate * PPM.size for each in certified)
    at_start, at_end = (
        differences([true_ratio * x["reference"] for x in stage], [job.item.ratio * x["item"] for x in stage])
        for stage in (start, end)
    )
    voltage_v = true_ratio * mean([row["reference"] for row in start])
    indication_v = job.item.ratio * mean([row["item"] for row in start])
    self_heating_v = mean(at_start) - mean(at_end)

    of_item = display_step(start, ["item"], "the item", stated=job.item.resolution, key="item.resolution")
    of_reference = display_step(start, ["reference"], "the reference")
    steps_v = {"Item": job.item.ratio * of_item.size, "Reference": true_ratio * of_reference.size}

    scatter = Input.from_series("Scatter", at_start, VOLT)
    heating = Input.from_limit("Self-heating", abs(self_heating_v), VOLT)
    terms = [
        (scatter, 1.0),
        *((each, voltage_v) for each in deviations),
        *((each, -voltage_v) for each in certified),
        (heating, 1.0),
        *(
            (Input.from_limit(f"{role}'s resolution", step_v / 2, VOLT), -1.0 if role == "Item" else 1.0)
            for role, step_v in steps_v.items()
            if step_v
        ),
    ]
    indication = Figure("indication", "Indication", indication_v, "V")
    voltage = Figure("voltage", "Voltage", indication_v + scatter.value, "V")
    model = Model(
        "correction",
        "Correction",
        VOLT,
        inputs_of(terms),
        linear(scatter.value, terms),
        series={"correction at the start": at_start, "correction at the end": at_end},
        series_rows={
            "correction at the start": [row.number for row in start],
            "correction at the end": [row.number for row in end],
        },
        series_step=max(steps_v.values()),
        notes=(*of_item.notes, *of_reference.notes),
        figures=(indication, voltage, Figure("self_heating", "Self-heating", self_heating_v, "V")),
        level=abs(voltage_v) if point.voltage else None,
        published_notes=(Notice.of("published.correction_zero"),),
        doubts=of_item.doubts,
        reference_value=voltage,
        indication=indication,
        is_correction=True,
    )
    if voltage_v * point.voltage < 0:
        model = replace(model, notes=(*model.notes, Notice.of("note.opposite_polarity")))
    if abs(scatter.value) > _RESIDUE * abs(voltage_v):
        relative = math.hypot(
            math.hypot(scatter.standard_uncertainty, heating.standard_uncertainty) / scatter.value,
            *(each.standard_uncertainty for each in deviations),
        )
        published = Figure("U_relative", "relative U", 200 * relative, "%")
        model = replace(
            model, as_published=(published,), published_notes=(Notice.of("published.divides_by_correction"),)
        )
    yield model


def _stage(rows: Sequence[Row], stage: str, at_least: int) -> list[Row]:
    found = [row for row in rows if row.values["stage"] == stage]
    if len(found) < at_least:
        raise TooFewReadingsError(f"{len(found)} row(s) at the stage '{stage}'; at least {at_least} needed")
    return found


def _check_plausible(job: HvDcJob, point: HvPoint, row: Row) -> None:
    reference_v, item_v = job.standards.reference.ratio * row["reference"], job.item.ratio * row["item"]
    allowed_v = _PLAUSIBLE_SHARE * abs(point.voltage) or _PLAUSIBLE_SHARE_OF_TOP * job.top_v
    if abs(abs(reference_v) - abs(point.voltage)) > allowed_v:
        cause = f"the reference gives {reference_v / 1000:.6g} kV, but the point is at {point.describe()}"
    elif abs(item_v - reference_v) > allowed_v + (job.step_v or 0.0) / 2:
        cause = f"the item gives {item_v / 1000:.6g} kV and the reference {reference_v / 1000:.6g} kV"
    else:
        return
    raise ReadingsError(f"{cause}; check the ratios, the units and the signs", row)
