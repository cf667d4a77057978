"""Which of the connection's rows a point has, by its job, its bench and the zeros among its readings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from calbench_analysis.jobs.readings import Row
from calbench_analysis.methods.n_point.connection import Effect, Meter
from calbench_analysis.methods.n_point.displays import ITEM, REFERENCE, zero_column
from calbench_analysis.methods.n_point.job import NPointJob
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.model import Input, Unit


def is_nulled(role: str, job: NPointJob, point: NPoint, rows: Sequence[Row]) -> bool:
    """A table with no zeros is of a nulled meter only where the job says so. A short is what it reads."""
    is_claimed = job.zero and "zero" in job.model_fields_set and not job.set_up and not point.input
    return is_claimed or any(zero_column(role) in row.values for row in rows)


def connection_effects(job: NPointJob, point: NPoint, rows: Sequence[Row], level: float) -> Iterator[Effect]:
    """Yield rows whose values add to the reference's known error."""
    facts, connection = job.facts(point), job.connection.overridden_by(point.connection)
    roles = [ITEM] * (job.item_kind == "meter")
    if not point.input and (
        job.reference_kind == "meter" or any(zero_column(REFERENCE) in x.values for x in rows)
    ):
        roles.append(REFERENCE)
    nulled = [role for role in roles if is_nulled(role, job, point, rows)]
    for role in [ITEM] if point.input else nulled:
        limit = facts.item_limit if role == ITEM else facts.reference_limit
        meter = Meter(
            *((facts.range, facts.resolution) if role == ITEM else (facts.reference_range, None)),
            point.test_current or (limit.test_current if limit else None),
            bool(limit and limit.is_offset_compensated),
        )
        name = "Short" if role == ITEM else "Reference's short"
        yield from connection.at_zero(point.function, point.wire_count, meter, name)
        if point.input == "open":
            yield from connection.at_open_input(meter)
    if point.input:
        return
    if point.wire_count == 2:
        if nulled != roles and not job.set_up.get(point.name, {}).get("compensates_leads"):
            yield from connection.of_leads()
    elif REFERENCE not in nulled and (limit := facts.reference_limit) and limit.more_without_null:
        row = Input.from_limit("Reference, not nulled", limit.more_without_null, Unit(point.function.symbol))
        yield Effect(row, Notice.of("note.reference_not_nulled"))
    # Two meters side by side get the same voltage, however they load their source.
    if point.function.stress == "voltage" and len(roles) == 1:
        parties = (
            (job.item_specification, facts.range),
            (job.reference_specification, facts.reference_range),
        )
        of_item, of_reference = (
            spec.impedance_on(point.function, range or abs(level)) if spec else None
            for spec, range in parties
        )
        source, meter_input = (of_reference, of_item) if roles == [ITEM] else (of_item, of_reference)
        for row, note in connection.of_loading(source, meter_input, level, point.frequency or 0.0):
            yield Effect(row if roles == [ITEM] else replace(row, value=-row.value), note)
