"""The error of a meter or a source at one point, and its budget."""

from collections.abc import Iterator, Sequence
from functools import partial

from calbench_analysis.jobs.readings import Column, ReadingsError, Row, rows_with, with_step_columns
from calbench_analysis.methods.n_point.circuit import connection_effects, is_nulled
from calbench_analysis.methods.n_point.displays import (
    ITEM,
    REFERENCE,
    lacks_step,
    resolution_inputs,
    step_of,
    zero_column,
)
from calbench_analysis.methods.n_point.item import ROOM_TEMPERATURE, has_two_terminals, shows_scatter
from calbench_analysis.methods.n_point.job import ERROR, Facts, NPointJob
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.pooled import pooled_mean
from calbench_analysis.notices import Notice, amount
from calbench_analysis.quantities.parsing import TEMPERATURE, Kind
from calbench_analysis.quantities.rounding import differences
from calbench_analysis.series.statistics import mean
from calbench_analysis.uncertainty.functions import total
from calbench_analysis.uncertainty.model import Figure, Input, Model, Unit

_READING = Kind("a reading", "")

#: Further than this from its point, a reading has another point's name or a wrong unit or sign.
_PLAUSIBLE_SHARE = 0.2
_PLAUSIBLE_SHARE_OF_RANGE = 0.05
#: No range shows this many times its own name.
_BEYOND_ANY_RANGE = 10
#: Of the largest term of the budget.
_NEGLIGIBLE_SHARE = 0.5


def _kind_at(point: NPoint) -> Kind:
    return point.function.kind


COLUMNS = with_step_columns(
    *(
        Column(role, _READING, kind_at=_kind_at, of_item=role == ITEM, lacks_step=partial(lacks_step, role))
        for role in (ITEM, REFERENCE)
    ),
    *(
        Column(zero_column(role), _READING, required=False, kind_at=_kind_at, of_item=role == ITEM)
        for role in (ITEM, REFERENCE)
    ),
    Column(ROOM_TEMPERATURE, TEMPERATURE, required=False),
)


def models(job: NPointJob, point: NPoint, rows: Sequence[Row]) -> Iterator[Model]:
    facts, unit = job.facts(point), Unit(point.function.symbol)
    pairs = rows_with(rows, ITEM, REFERENCE, at_least=min(point.repeats or job.repeats or 1, 2))
    items, references = (_zeroed(rows, pairs, role) for role in (ITEM, REFERENCE))
    for row, item, reference in zip(pairs, items, references, strict=True):
        _check_plausible(point, facts, row, item, reference)
    errors = differences(items, references)

    pooled = (point.repeatability.s, point.repeatability.dof) if point.repeatability else None
    if pooled or len(errors) > 1:
        measured, of_scatter = pooled_mean("Scatter", errors, unit, pooled)
    else:
        measured = Input("Single reading", 0.0, unit, value=errors[0])
        of_scatter = (Notice.of("note.read_once"),)
    of_standard, is_certified_value = facts.reference.for_readings(references, job.reference_kind)
    of_item, of_reference = (step_of(role, job, point, pairs) for role in (ITEM, REFERENCE))
    effects = list(connection_effects(job, point, rows, mean(references)))
    of_standard += tuple(x.input for x in effects)
    inputs = (
        measured,
        *resolution_inputs(ITEM, of_item.size, unit, rows),
        *of_standard,
        *resolution_inputs(REFERENCE, of_reference.size, unit, rows),
    )

    true_value = mean(references) - sum(x.value for x in of_standard)
    indication = Figure("indication", "Indication", mean(items), unit.symbol)
    reference_value = Figure("reference_value", "Reference value", true_value, unit.symbol)
    figures = [indication, reference_value]
    figures += [Figure("range", "Range", facts.range, unit.symbol)] if facts.range else []
    if point.value:
        share = (mean(items) - true_value) / true_value
        figures.append(Figure("error_relative", "Relative error", 100 * share, "%"))
    figures += _room_figures(job, point, pairs)
    doubts = [*_doubts(job, point, items, references), *of_item.doubts, *of_reference.doubts]
    doubts += _open_questions(job, point, rows, mean(items) - true_value, of_item.size)
    is_fine = shows_scatter(
        facts.range or point.value, of_item.size if job.item_kind == "meter" else of_reference.size
    )
    if is_fine and len(errors) == 1 and not pooled:
        doubts.append(Notice.of("readings.single", points=[]))
    # Among sixty short series, some drift by chance. That is no news where it cannot move the result.
    negligible = _NEGLIGIBLE_SHARE * max(each.standard_uncertainty for each in inputs)
    yield Model(
        ERROR,
        "Error",
        unit,
        inputs,
        total,
        series={ERROR: errors} if max(errors) - min(errors) > negligible else {},
        series_rows={ERROR: [row.number for row in pairs]},
        series_step=max(of_item.size, of_reference.size),
        figures=tuple(figures),
        notes=(
            *_zero_notes(rows),
            *of_scatter,
            *[Notice.of("note.not_nulled")] * bool(_more_without_null(job, point, rows)),
            *dict.fromkeys(x.note for x in effects),
            *of_item.notes,
            *of_reference.notes,
            *[Notice.of("note.certified_value_read")] * is_certified_value,
        ),
        level=abs(point.value),
        takes_prefix=True,
        indication=indication,
        indication_step=of_item.size,
        reference_value=reference_value,
        doubts=tuple(doubts),
    )


def _zeroed(rows: Sequence[Row], pairs: Sequence[Row], role: str) -> list[float]:
    """Each reading less its own row's zero, so that the zero's scatter counts too."""
    column = zero_column(role)
    zeros = [row[column] for row in rows if column in row.values]
    usual = mean(zeros) if zeros else 0.0
    return [row[role] - (row[column] if column in row.values else usual) for row in pairs]


def _more_without_null(job: NPointJob, point: NPoint, rows: Sequence[Row]) -> float:
    """Return by how much the item's tolerance is wider than planned, since its readings have no zero."""
    limit = job.facts(point).item_limit
    if not limit or not job.is_judged_by_specification(point) or is_nulled(ITEM, job, point, rows):
        return 0.0
    return limit.more_without_null


def _open_questions(
    job: NPointJob, point: NPoint, rows: Sequence[Row], error: float, step: float
) -> Iterator[Notice]:
    """Yield what the job left unsaid, where only the readings show that it matters."""
    facts = job.facts(point)
    if (limit := facts.item_limit) and 0 < abs(error) - limit.half_width <= _more_without_null(
        job, point, rows
    ):
        yield Notice.of("item.null_unknown", points=[])
    is_assumed = job.item_kind == "meter" and point.wire_count and not (point.wires or job.set_up)
    if is_assumed and not facts.resolution and has_two_terminals(facts.range or point.value, step):
        yield Notice.of("item.wires_unknown", points=[])


def _room_figures(job: NPointJob, point: NPoint, pairs: Sequence[Row]) -> Iterator[Figure]:
    """Yield the logged temperature that is nearest the item's band. A run logs none within that band."""
    logged_c = [x[ROOM_TEMPERATURE] for x in pairs if ROOM_TEMPERATURE in x.values]
    if (
        (limit := job.facts(point).item_limit)
        and logged_c
        and (len(logged_c) == len(pairs) or not job.set_up)
    ):
        nearest_c = min(logged_c, key=lambda x: abs(x - sum(limit.band_c) / 2))
        yield Figure(ROOM_TEMPERATURE, "Room temperature", nearest_c, "°C")


def _zero_notes(rows: Sequence[Row]) -> Iterator[Notice]:
    if any(zero_column(ITEM) in row.values for row in rows):
        yield Notice.of("note.zeroed")
    if any(zero_column(REFERENCE) in row.values for row in rows):
        yield Notice.of("note.reference_zeroed")


def _allowed(point: NPoint, facts: Facts) -> float:
    """Infinite at a zero on an unknown range, where nothing gives a scale."""
    allowed = max(_PLAUSIBLE_SHARE * abs(point.value), _PLAUSIBLE_SHARE_OF_RANGE * (facts.range or 0.0))
    return allowed or float("inf")


def _check_plausible(point: NPoint, facts: Facts, row: Row, item: float, reference: float) -> None:
    text, scale = point.function.text, max(abs(point.value), facts.range or 0.0)
    if abs(reference - point.value) > (_PLAUSIBLE_SHARE * abs(point.value) or _allowed(point, facts)):
        cause = f"the reference gives {text(reference, 6)}"
    elif scale and abs(item) > _BEYOND_ANY_RANGE * scale:
        cause = f"the item gives {text(item, 6)}"
    else:
        return
    remedy = "check the unit and the sign, or write `faulty` under item if the item is broken"
    raise ReadingsError(f"{cause}, but the point is at {text(point.value)}; {remedy}", row)


def _doubts(
    job: NPointJob, point: NPoint, items: Sequence[float], references: Sequence[float]
) -> Iterator[Notice]:
    facts, unit = job.facts(point), point.function.symbol
    if abs(mean(items) - mean(references)) > _allowed(point, facts):
        yield Notice.of(
            "item.far_off", item=amount(mean(items), unit), reference=amount(mean(references), unit)
        )
