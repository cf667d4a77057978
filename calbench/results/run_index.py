"""The runs and the YAML files below a folder, each with what the index knows of it."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from calbench.register.files import SUFFIXES, is_standard, plain_serial
from calbench.results.index_table import Answer, IndexTable
from calbench.results.index_table import Progress as Progress
from calbench.results.run_search import RUN_FILES, folders_below, holds_run, require_folder
from calbench.results.standards_written import Written, standards_written
from calbench.results.surroundings import Surroundings
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import read_document
from calbench_acquisition.store.run_folder import RunFolder


class IndexedRun(NamedTuple):
    path: Path
    method: str | None
    status: str
    simulated: bool
    #: The first and the last day of the work, as ISO dates.
    date: str
    last_date: str
    #: False for analysed readings whose job gives no date: `date` is then that of the analysis.
    is_dated: bool
    started_s: float
    item: str | None
    serial: str | None
    asset: str | None
    customer: str | None
    verdict: str | None
    certificate: str | None
    #: Every number that its certificate has had, those of the runs that it amends too.
    numbers: list[str]
    #: What `Lives` needs to tell whether it is issued or replaced, which no index may keep.
    life: Answer | None
    standards: list[Written]
    #: The serial numbers of the bench's instruments but the item, which the job need not name.
    instruments: list[str]
    #: Why some of this is missing or not to be trusted.
    problem: str | None


class IndexedFile(NamedTuple):
    path: Path
    #: `standard`, `job` or `other`.
    kind: str
    standards: list[Written]


@dataclass
class Index:
    runs: list[IndexedRun] = field(default_factory=list)
    files: list[IndexedFile] = field(default_factory=list)
    #: Runs that cannot be read at all, and folders that were not searched.
    gaps: dict[Path, str] = field(default_factory=dict)
    #: YAML files that cannot be read.
    unreadable: dict[Path, str] = field(default_factory=dict)


def indexed(folder: Path, progress: Progress | None = None) -> Index:
    """Return what lies below the folder at this moment."""
    table, index = IndexTable(), Index()
    runs, files = [], []
    for path, names in folders_below(require_folder(folder), index.gaps):
        if holds_run(names):
            runs.append(path)
        else:
            files += [path / name for name in names if name.lower().endswith(SUFFIXES) and name[0] != "."]
    answers = table.answers(_facts_of_run, runs, RUN_FILES, progress, Surroundings())
    for path, facts in zip(runs, answers, strict=True):
        if "error" in facts:
            index.gaps[path] = facts["error"]
        else:
            fields: Answer = facts | {"standards": _standards(facts["standards"])}
            index.runs.append(IndexedRun(path, *(fields[x] for x in IndexedRun._fields[1:])))
    for path, facts in zip(files, table.answers(_facts_of_file, files), strict=True):
        if "error" in facts:
            index.unreadable[path] = facts["error"]
            continue
        shared = facts["shared"] and table.answers(_facts_of_file, [path.parent / facts["shared"]])[0]
        stored = (shared and shared.get("standards")) or facts["standards"]
        index.files.append(IndexedFile(path, facts["kind"], _standards(stored)))
    return index


def search(
    folder: Path,
    *,
    text: str | None = None,
    serial: str | None = None,
    customer: str | None = None,
    since: date | None = None,
    until: date | None = None,
    verdict: str | None = None,
) -> list[IndexedRun]:
    """Return the matching runs, newest first.

    `text`, `serial` and `customer` match any part, in any letter case. An asset number counts as a serial.
    """

    def has(sought: str | None, *texts: str | None) -> bool:
        return not sought or any(plain_serial(sought) in plain_serial(x) for x in texts)

    found = (
        run
        for run in indexed(folder).runs
        if has(serial, run.serial, run.asset)
        and has(customer, run.customer)
        and has(text, run.serial, run.asset, run.customer, run.item, run.method, run.path.name, *run.numbers)
        and (not since or run.last_date >= since.isoformat())
        and (not until or run.date <= until.isoformat())
        and verdict in (None, "", run.verdict)
    )
    return sorted(found, key=lambda run: (run.date, run.started_s), reverse=True)


def runs_of_item(serial: str, folder: Path) -> list[Path]:
    """Return the item's runs, and the runs that cannot be read and so may be of this item too."""
    index = indexed(folder)
    its = [run.path for run in index.runs if plain_serial(run.serial) == plain_serial(serial)]
    return [*its, *(path for path in index.gaps if RunFolder(path).store.exists())]


def _standards(stored: list[Any]) -> list[Written]:
    """Rebuild the standards of a run or a job from the plain data that the index keeps."""
    return [Written(*x) for x in stored]


def _facts_of_run(path: Path) -> tuple[Answer, bool]:
    from calbench.results.run_facts import facts_of_run  # It loads the whole analysis.

    return facts_of_run(path)


def _facts_of_file(path: Path) -> tuple[Answer, bool]:
    try:
        data = read_document(path).data
    except InputError as error:
        return {"error": str(error)}, False
    if not isinstance(data, dict) or is_standard(data):
        return {"kind": "standard" if is_standard(data) else "other", "shared": None, "standards": []}, True
    section = data.get("standards", {} if "method" in data else data)
    return {
        "kind": "job" if "method" in data else "other",
        "shared": section.replace("\\", "/") if isinstance(section, str) else None,
        "standards": standards_written(section),
    }, True
