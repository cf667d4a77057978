"""A log of changes as a certificate lists it: netted, and in a customer's words."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from calbench.jobs import evaluate
from calbench.laboratory import InForce
from calbench.results.details import SPANS
from calbench.results.job_changes import (
    change_of,
    differences,
    laboratory_changes,
    logged_laboratory,
    seen_of_laboratory,
    stated_in,
)
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.history import History
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.paperwork import Laboratory
from calbench_analysis.notices import Notice
from calbench_analysis.notices.catalogue import CATALOGUE

_OF_A_KEY = ("change.added", "change.removed", "change.altered")
#: The sections that say who and what. The ledger keeps them as each certificate stated them.
_PARTIES = ("laboratory", "customer", "item")


def parties(job_file: JobFile, laboratory: InForce) -> dict[str, str]:
    """Return by key what a certificate says of the laboratory, the customer and the item."""
    stated = {key: x for key, x in stated_in(job_file, job_file.job).items() if _is_of_parties(key)}
    return stated | (seen_of_laboratory(laboratory.section) if laboratory.section else {})


def _is_of_parties(key: str) -> bool:
    return key.partition(".")[0] in _PARTIES


def _as_stated(log: Iterable[Notice], then: Mapping[str, str], now: Mapping[str, str]) -> Iterator[Notice]:
    """Yield the log with the parties' changes as they are between two certificates.

    A log misses some: of laboratory.yaml since a copy of the run was issued, and of a run as left's own job.
    """
    true = {x.parameters["key"]: x for x in differences(then, now)}
    for x in log:
        change = x.parameters["change"] if x.code == "change.in_as_found" else x
        if change.code not in _OF_A_KEY or not _is_of_parties(key := change.parameters["key"]):
            yield x
        elif key in true:
            yield true.pop(key)
    yield from true.values()


def as_listed(
    log: Iterable[Notice],
    job: Job,
    history: History,
    laboratory: InForce,
    measured: Collection[str],
    ends: tuple[Mapping[str, str], Mapping[str, str]] | None = None,
) -> list[Notice]:
    """Return a log as a certificate lists it. What a job says of a `measured` span is not on that.

    `ends` are the `parties` of the replaced certificate and of this one, where both are known.
    """
    log = [*log, *laboratory_changes(logged_laboratory(history), laboratory.section)]
    log = list(_as_stated(log, *ends)) if ends else log
    scope = next((x.parameters["rows"] for x in log if x.code == "change.scope"), None)
    if scope is not None and _has_same_effect(scope, job, history):
        log = [x for x in log if x.code != "change.scope"]
    # An earlier CMC may be below the present one, so its figures are not for the customer.
    changes = dict.fromkeys(Notice.of("change.cmc") if _is_of_cmc(x) else x for x in net_changes(log))
    seen = (x for x in changes if x.code not in _OF_A_KEY or SPANS.get(x.parameters["key"]) not in measured)
    return [_worded(x) for x in seen]


def _worded(change: Notice) -> Notice:
    if change.code == "change.in_as_found":
        inner = change.parameters["change"]
        return Notice.of(
            "change.in_as_found", change=Notice.of("change.cmc") if _is_of_cmc(inner) else _worded(inner)
        )
    if change.code not in _OF_A_KEY:
        return change
    return replace(change, parameters={**change.parameters, "key": in_words(change.parameters["key"])})


def _is_of_cmc(change: Notice) -> bool:
    return change.code in _OF_A_KEY and re.split(r"[.\[]", change.parameters["key"])[0] == "cmc"


def _has_same_effect(rows: list[Any], job: Job, history: History) -> bool:
    """Tell whether an earlier scope gives each result the U and the mark that it has now."""
    then = job.in_laboratory(Laboratory.model_validate({"name": "-", "scope": rows}))
    before, after = (
        [(x.expanded_uncertainty, x.in_scope is False) for x in evaluate(own, history.rows()).results]
        for own in (then, job)
    )
    return before == after


def net_changes(log: Iterable[Notice]) -> list[Notice]:
    """Return one change for each thing that differs between the ends of a log, and then the reasons."""
    found: dict[object, tuple[Notice, Any, Any]] = {}
    for x in log:
        given = x.parameters
        if x.code in _OF_A_KEY:
            subject: object = given["key"]
        elif x.code in ("change.as_found_added", "change.as_found_replaced"):
            subject = ("as found",)
        elif x.code == "change.budget_row":
            subject = (given["row"], *given["points"])
        else:
            found[x.code, x.brief] = x, None, x
            continue
        before = given.get("before", given["value"] if x.code == "change.removed" else None)
        after = given.get("after", given["value"] if x.code == "change.added" else given.get("run"))
        found[subject] = x, found[subject][1] if subject in found else before, after
    changes = [_between(x, before, after) for x, before, after in found.values() if before != after]
    return sorted(changes, key=lambda x: x.code == "change.reason")


def _between(last: Notice, before: Any, after: Any) -> Notice:
    if last.code in _OF_A_KEY:
        return change_of(last.parameters["key"], before, after)
    if last.code == "change.as_found_replaced" and before is None:
        return Notice.of("change.as_found_added", run=after)
    return replace(last, parameters={**last.parameters, "before": before}) if before else last


def _label(key: str) -> Notice:
    """Name a key of a job for a customer, who has never seen the file."""
    if f"detail.{key}" in CATALOGUE:
        return Notice.of(f"detail.{key}")
    if point := re.fullmatch(r"points\[(.+?)\](?:\.(.+))?", key):
        named = Notice.of("named.point", name=point[1])
        return Notice.of("named.part", whole=named, part=_words(point[2])) if point[2] else named
    if not key.startswith("standards."):
        return Notice.of("named.key", words=_words(key))
    whose, _, last = key.removeprefix("standards.").rpartition(".")
    if f"detail.standard.{last}" not in CATALOGUE:
        return Notice.of("named.standard", name=_words(key.removeprefix("standards.")))
    standard = Notice.of("named.standard", name=_words(whose))
    return Notice.of("named.part", whole=standard, part=Notice.of(f"detail.standard.{last}"))


def in_words(key: str) -> str:
    words = _label(key).text
    return words[:1].upper() + words[1:]


def _words(key: str) -> str:
    return re.sub(r"\[(.+?)\]", r" \1", key).replace("_", " ").replace(".", ", ")
