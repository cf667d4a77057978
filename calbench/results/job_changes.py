"""What differs between two jobs of one calibration, as an amendment lists it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from calbench.jobs import evaluate
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.history import History
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.standards.standard import DETAILS
from calbench_analysis.uncertainty.model import Input

#: As a share of u. The limit of a drift is written with four digits.
_ROUNDING = 1e-3
#: More of a data sheet's keys tell a customer less than what they do to the budgets.
_MOST_REVISED_KEYS = 5


def changes_between(old: JobFile, new: JobFile, history: History) -> Iterator[Notice]:
    before, after = (dict(_leaves(x.document.data, "")) for x in (old, new))
    if has_moved := _has_results(old.job) != _has_results(new.job):
        # A certificate's figures have moved between a method's keys and `results`, so compare the budgets.
        for key in before.keys() ^ after.keys():
            if key.startswith("standards.") and key.rpartition(".")[2] not in DETAILS:
                (before if key in before else after).pop(key)
    revised = {key for key, _ in before.items() ^ after.items() if key.startswith("specifications.")}
    rows = list(_changed_rows(old.job, new.job, history)) if revised or has_moved else []
    # A later release may have revised rows of a data sheet on which this calibration does not rest.
    matters = bool(revised) and (bool(rows) or not _has_same_limits(old.job, new.job))
    is_summed_up = matters and len(revised) > _MOST_REVISED_KEYS
    for name in new.document.data.get("specifications", ()) if is_summed_up else ():
        if any(key.startswith(f"specifications.{name}.") for key in revised):
            yield Notice.of("change.specification", name=name)
    if is_summed_up or not matters:
        before, after = ({key: x for key, x in y.items() if key not in revised} for y in (before, after))
    if has_moved or is_summed_up:
        yield from rows
    for key in before | after:
        if key not in after:
            yield Notice.of("change.removed", key=key, value=before[key])
        elif key not in before:
            yield Notice.of("change.added", key=key, value=after[key])
        elif before[key] != after[key]:
            yield Notice.of("change.altered", key=key, before=before[key], after=after[key])


def _has_results(job: Job) -> bool:
    return any(standard.results for _, standard in job.standards_listed())


def _has_same_limits(old: Job, new: Job) -> bool:
    before = {point.name: old.limits_at(point) for point in old.points}
    return all(new.limits_at(point) == before.get(point.name) for point in new.points)


def _changed_rows(old: Job, new: Job, history: History) -> Iterator[Notice]:
    """Yield each budget row whose estimate or u differs by more than a written figure's rounding."""
    before, after = (
        {
            (str(result.point), result.quantity, x.input.key): x.input
            for result in evaluate(job, history.rows()).results
            for x in result.budget.terms
            if x.input.evaluation == "B"
        }
        for job in (old, new)
    )
    points = defaultdict(list)
    measured = {place[:2] for place in before} & {place[:2] for place in after}
    for place, row in (before | after).items():
        was, now = before.get(place), after.get(place)
        if place[:2] in measured and not (was and now and _are_alike(was, now)):
            points[row.label, _figures(was), _figures(now)].append(place[0])
    for (label, said, says), names in points.items():
        yield Notice.of(
            "change.budget_row", row=label, points=[*dict.fromkeys(names)], before=said, after=says
        )


def _are_alike(was: Input, now: Input) -> bool:
    moved = abs(now.shown_estimate * now.unit.size - was.shown_estimate * was.unit.size)
    widened = abs(now.standard_uncertainty - was.standard_uncertainty)
    return max(moved, widened) <= _ROUNDING * was.standard_uncertainty


def _figures(row: Input | None) -> Notice:
    if not row:
        return Notice.of("change.no_row")
    u = row.standard_uncertainty / row.unit.size
    return Notice.of("change.row", estimate=row.shown_estimate, u=u, unit=row.unit.symbol)


def _leaves(node: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _leaves(child, f"{key}.{name}" if key else name)
    elif isinstance(node, list):
        for number, child in enumerate(node, 1):
            label = child.get("name", number) if isinstance(child, dict) else number
            yield from _leaves(child, f"{key}[{label}]")
    elif node is not None:
        yield key, str(node)
