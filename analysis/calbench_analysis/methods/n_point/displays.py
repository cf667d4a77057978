"""The resolution of whichever meter is read at a point: the item, the reference, or both."""

from collections.abc import Iterator, Sequence

from calbench_analysis.jobs.readings import Row, last_digit
from calbench_analysis.methods.n_point.job import NPointJob
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.resolution import DisplayStep, display_step
from calbench_analysis.uncertainty.model import Input, Unit

ITEM, REFERENCE = "item", "reference"
_KEYS = {ITEM: "the point's resolution", REFERENCE: "the point's reference_resolution"}
#: So many readings that differ, and all end in a zero, do not do so by chance.
_ENOUGH_TO_TELL = 4


def zero_column(role: str) -> str:
    return f"{role}_zero"


def lacks_step(role: str, job: NPointJob, point: NPoint) -> bool:
    """Return whether a meter may be read in this role, with a step that only its readings can show."""
    if role == ITEM:
        return job.item_kind == "meter" and not _known(role, job, point)
    return job.reference_kind == "meter" and not point.input and not _known(role, job, point)


def step_of(role: str, job: NPointJob, point: NPoint, rows: Sequence[Row]) -> DisplayStep:
    readings = {row[role] for row in rows}
    own = point.resolution if role == ITEM else point.reference_resolution
    # A setting is exact. Where the job does not say what its standard is, a setting never changes.
    kind = job.item_kind if role == ITEM else job.reference_kind or ("meter" if len(readings) > 1 else None)
    if role == REFERENCE and (point.input or not (own or kind == "meter")):
        return DisplayStep()
    known = _known(role, job, point)
    if kind != "meter":
        return DisplayStep(known or 0.0)
    if known and not own and len(readings) > 1 and len(rows) >= _ENOUGH_TO_TELL:
        # The meter was set to fewer digits than its specification has, or fewer were written down.
        known = None if last_digit(readings) > known else known
    return display_step(rows, [role], f"the {role}", stated=known, key=_KEYS[role], despite_scatter=True)


def resolution_inputs(role: str, step: float, unit: Unit, rows: Sequence[Row]) -> Iterator[Input]:
    if step:
        key = f"{role.capitalize()}'s resolution"
        yield Input.from_limit(key, step / 2, unit)
        if any(zero_column(role) in row.values for row in rows):
            yield Input.from_limit(f"{key} at zero", step / 2, unit)


def _known(role: str, job: NPointJob, point: NPoint) -> float | None:
    if role == ITEM:
        return point.resolution or job.facts(point).resolution
    return job.facts(point).reference_step
