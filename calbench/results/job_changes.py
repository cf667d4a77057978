"""What differs between two jobs of one calibration, as an amendment puts it on record."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from calbench.job_edits import LOG, spelt_out
from calbench.jobs import evaluate
from calbench.laboratory import EDITED, InForce, laboratory_of_run, stored_section
from calbench.results.details import SPANS
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Header
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.standards.standard import DETAILS
from calbench_analysis.uncertainty.model import Input

#: As a share of u. The limit of a drift is written with four digits.
_ROUNDING = 1e-3
#: More of a data sheet's keys tell a customer less than what they do to the budgets.
_MOST_REVISED_KEYS = 5
#: Paths differ between copies of one laboratory's section, and a scope is compared by its effect.
_UNSEEN_OF_LABORATORY = ("logo", "template", "numbering", "scope", EDITED)


def changes_between(old: JobFile, new: JobFile, history: History) -> Iterator[Notice]:
    """Laboratories are compared apart, since a job need not name its own."""
    before, after = stated_in(old, new.job), stated_in(new, old.job)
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
    yield from differences(before, after)


def laboratory_changes(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None) -> list[Notice]:
    """Return what a customer can see of it. A laboratory that is merely not named is no change."""
    if not (old and new):
        return []
    sections = [spelt_out({"laboratory": x}, Job)["laboratory"] for x in (old, new)]
    was, now = (x.get("scope") or [] for x in sections)
    changes = differences(seen_of_laboratory(old), seen_of_laboratory(new)) if "name" in old else ()
    return [*changes, *([Notice.of("change.scope", rows=was)] if was != now else [])]


def seen_of_laboratory(section: Mapping[str, Any]) -> dict[str, str]:
    data = spelt_out({"laboratory": section}, Job)["laboratory"]
    return dict(
        _leaves({key: x for key, x in data.items() if key not in _UNSEEN_OF_LABORATORY}, "laboratory")
    )


def laboratory_stated(history: History, run: Path) -> Mapping[str, Any] | None:
    """Return the laboratory up to which a run's changes are on record. Its file may have changed since."""
    return logged_laboratory(history) or laboratory_of_run(history, run).section


def close_log(header: Header, old: Mapping[str, Any] | None, new: InForce, reason: str) -> None:
    """Add the laboratory's changes and the reason to a new amendment's first record."""
    more = [*laboratory_changes(old, new.section), *reasons(reason)]
    header["amends"]["changes"] += [x.as_json() for x in more]
    if new.section:
        header["laboratory"], header["stationery"] = new.section, new.stationery


def reasons(text: str) -> list[Notice]:
    return [Notice.of("change.reason", reason=reason)] if (reason := " ".join(text.split())) else []


def logged_laboratory(history: History) -> Mapping[str, Any] | None:
    if history.issues.all:
        # An earlier release did not keep it with the issue, but knew no scope.
        return history.issues.all[-1].laboratory or stored_section(history) or {"scope": []}
    return stored_section(history) if "amends" in history.header else None


def stated_in(job_file: JobFile, other: Job) -> dict[str, str]:
    """Return a job's values by key. A point that the other job lacks is one value."""
    data = spelt_out(job_file.document.data, type(job_file.job))
    shared = {x.name for x in other.points}
    data["points"] = [x for x in data["points"] if x["name"].strip() in shared]
    stated = dict(_leaves({key: x for key, x in data.items() if key not in (LOG, "laboratory")}, ""))
    # The certificate says on its first page which one it replaces.
    stated.pop("certificate.replaces", None)
    own = (x for x in job_file.job.points if x.name not in shared)
    return stated | {f"points[{x.name}]": x.describe() or x.name for x in own}


def differences(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[Notice]:
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            yield change_of(key, before.get(key), after.get(key))


def change_of(key: str, before: str | None, after: str | None) -> Notice:
    if after is None:
        return Notice.of("change.removed", key=key, value=before)
    if before is None:
        return Notice.of("change.added", key=key, value=after)
    return Notice.of("change.altered", key=key, before=before, after=after)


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
    elif isinstance(node, list) and node and all(isinstance(x, str) for x in node):
        is_span = key in SPANS or key == "item.range"
        yield key, " to ".join(dict.fromkeys(node)) if is_span else ", ".join(node)
    elif isinstance(node, list):
        for number, child in enumerate(node, 1):
            label = child.get("name", number) if isinstance(child, dict) else number
            yield from _leaves(child, f"{key}[{label}]")
    elif node is not None:
        yield key, str(node)
