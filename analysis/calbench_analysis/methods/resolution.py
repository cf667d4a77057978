"""The step of a display for which the job and the specification give none, as its readings show it."""

from collections.abc import Sequence
from typing import NamedTuple

from calbench_analysis.jobs.readings import LEAST_COUNTS, Row, last_digit, step_column
from calbench_analysis.notices import Notice

#: Readings that spread over more steps than this have the rounding in their scatter.
_FLICKER_STEPS = 1.5


class DisplayStep(NamedTuple):
    """One step of a display, and what the certificate says of where it comes from."""

    #: 0 where the budget needs no row for it, or nothing shows it.
    size: float = 0.0
    notes: tuple[Notice, ...] = ()
    doubts: tuple[Notice, ...] = ()


def display_step(
    rows: Sequence[Row],
    columns: Sequence[str],
    display: str,
    *,
    stated: float | None = None,
    key: str | None = None,
    coarsest: float | None = None,
    despite_scatter: bool = False,
) -> DisplayStep:
    """Return the `stated` step, or else that of the last digit which the readings use.

    A round reading that never changes, such as 10 V, says nothing of the display: its last digit is
    coarser than a hundredth of it, or than `coarsest`. The certificate then stays a draft until the job has
    the `key`, if there is one.
    """
    if stated:
        return DisplayStep(stated)
    levels = {abs(row[column]) for row in rows for column in columns if column in row.values}
    if not levels:
        return DisplayStep()
    step = last_digit(levels)
    written = min((row[x] for x in map(step_column, columns) for row in rows if x in row.values), default=0.0)
    if len(levels) == 1 and (written or step > (coarsest or max(levels) / LEAST_COUNTS)):
        step = written
    if step <= 0:
        unknown = Notice.of("resolution.unknown", display=display, key=key, points=[])
        return DisplayStep(doubts=(unknown,) if key else ())
    if max(levels) - min(levels) > _FLICKER_STEPS * step and not despite_scatter:
        return DisplayStep()
    return DisplayStep(step, (Notice.of("note.resolution_from_digits", display=display),))
