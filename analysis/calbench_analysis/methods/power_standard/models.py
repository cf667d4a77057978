"""The readings table of the power-standard method, and its results in the order in which they are found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from calbench_analysis.jobs.readings import Column, Row, require_whole, rows_with
from calbench_analysis.methods.power_standard.job import INDICATED, PowerPoint, PowerStandardJob
from calbench_analysis.methods.power_standard.power import OWN_POWER_COLUMNS, PowerStep
from calbench_analysis.methods.power_standard.transfer import (
    CURRENT_COLUMNS,
    PACE_COLUMNS,
    VOLTAGE_COLUMNS,
    current_transfer,
    voltage_transfer,
)
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import ANGLE, CURRENT, POWER, RATIO, TEMPERATURE, TIME, VOLTAGE
from calbench_analysis.uncertainty.model import Model

COLUMNS = (
    *(Column(name, VOLTAGE, of_item="_ac" in name) for name in VOLTAGE_COLUMNS),
    *(
        Column(name, CURRENT if name.startswith("i_") else VOLTAGE, of_item="_ac" in name)
        for name in CURRENT_COLUMNS
    ),
    Column("shunt_temperature", TEMPERATURE),
    Column("phase", ANGLE),
    Column("v_range", VOLTAGE, required=False),
    Column("vr_range", VOLTAGE, required=False),
    Column("power", POWER, required=False, of_item=True),
    Column("power_v", VOLTAGE, required=False, of_item=True),
    Column("power_i", CURRENT, required=False, of_item=True),
    *(Column(wait, TIME, required=False) for wait, _ in PACE_COLUMNS.values()),
    *(Column(unsettled, RATIO, required=False) for _, unsettled in PACE_COLUMNS.values()),
)

_NOT_JUDGED = Notice.of("item.power_not_read", columns=OWN_POWER_COLUMNS)


def models(job: PowerStandardJob, point: PowerPoint, rows: Sequence[Row]) -> Iterator[Model]:
    voltage = voltage_transfer(job, point, rows_with(rows, *VOLTAGE_COLUMNS))
    yield voltage.model()
    current = current_transfer(job, point, rows_with(rows, *CURRENT_COLUMNS, "shunt_temperature"))
    yield current.model()
    own = _rows_of_own_power(rows)
    step = PowerStep(job, point, voltage, current, rows_with(rows, "phase", at_least=1))
    doubts = (_NOT_JUDGED,) if not own and _own_power_is_to_be_judged(job, point) else ()
    yield from (replace(model, doubts=doubts) for model in step.formed())
    if own:
        yield from step.indicated(own)


def _rows_of_own_power(rows: Sequence[Row]) -> list[Row]:
    found = [row for row in rows if not row.values.keys().isdisjoint(OWN_POWER_COLUMNS)]
    require_whole(found, (*OWN_POWER_COLUMNS, "phase"))
    return found


def _own_power_is_to_be_judged(job: PowerStandardJob, point: PowerPoint) -> bool:
    named = {key for entry in (job.tolerance, point.tolerance) if entry for key in entry.by_name or ()}
    return bool(named & set(INDICATED) & job.limits_at(point).keys())
