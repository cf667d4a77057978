"""What the runs and the YAML files below a folder say, kept so that each is opened once.

The index is a cache. It is replaced whole, so that two processes can only repeat each other's work, and every
entry is checked against its file's size and time before it is believed.
"""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_path

from calbench.register.files import SUFFIXES, is_standard, plain_serial
from calbench.results.run_search import folders_below, holds_run, require_folder
from calbench.results.standards_written import Written, standards_written
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import read_document
from calbench_acquisition.files.whole_files import write_whole

INDEX_FORMAT = 1
INDEX_NAME = ".calbench-index.json"
_STAMPED = ("run.sqlite", "run.sqlite-wal", "seal.json")
#: A first indexing that is interrupted keeps what it has done up to the last of these.
_SAVE_EVERY = 250

Facts = dict[str, Any]
#: Told how many runs have been opened, and how many there are to open.
Progress = Callable[[int, int], None]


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
    customer: str | None
    verdict: str | None
    certificate: str | None
    is_issued: bool
    #: Every number that its certificate has had, those of the runs that it amends too.
    numbers: list[str]
    hash: str | None
    #: The hash of the run that it replaces.
    amends: str | None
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
    """As the folder is at this moment."""
    cache, index = _Cache(require_folder(folder)), Index()
    runs, files = [], []
    for path, names in folders_below(folder, index.gaps):
        if holds_run(names):
            runs.append(path)
        else:
            files += [path / name for name in names if name.lower().endswith(SUFFIXES) and name[0] != "."]
    for path, facts in zip(runs, cache.of_runs(runs, progress), strict=True):
        if "error" in facts:
            index.gaps[path] = facts["error"]
        else:
            fields: Facts = facts | {"standards": [Written(*x) for x in facts["standards"]]}
            index.runs.append(IndexedRun(path, **fields))
    for path in files:
        facts = cache.of_file(path)
        if "error" in facts:
            index.unreadable[path] = facts["error"]
            continue
        shared = facts["shared"] and cache.of_file(path.parent / facts["shared"]).get("standards", [])
        index.files.append(
            IndexedFile(path, facts["kind"], [Written(*x) for x in shared or facts["standards"]])
        )
    cache.save(is_complete=True)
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
    """Newest first. `text`, `serial` and `customer` match any part, in any letter case."""

    def has(sought: str | None, *texts: str | None) -> bool:
        return not sought or any(plain_serial(sought) in plain_serial(x) for x in texts)

    found = (
        run
        for run in indexed(folder).runs
        if has(serial, run.serial)
        and has(customer, run.customer)
        and has(text, run.serial, run.customer, run.item, run.method, run.path.name, *run.numbers)
        and (not since or run.last_date >= since.isoformat())
        and (not until or run.date <= until.isoformat())
        and verdict in (None, "", run.verdict)
    )
    return sorted(found, key=lambda run: (run.date, run.started_s), reverse=True)


def runs_of_item(serial: str, folder: Path) -> list[Path]:
    """With those that cannot be read, and so may be its too."""
    index = indexed(folder)
    its = [run.path for run in index.runs if plain_serial(run.serial) == plain_serial(serial)]
    return [*its, *(path for path in index.gaps if (path / _STAMPED[0]).exists())]


def _stamp(*paths: str) -> list[int]:
    stamp = []
    for path in paths:
        try:
            status = os.stat(path)  # noqa: PTH116 (a Path for each would double the time)
            stamp += [status.st_size, status.st_mtime_ns if status.st_size else 0]
        except (OSError, ValueError):
            stamp += [0, 0]
    return stamp


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


class _Cache:
    """By the path within the folder: a stamp, the seal of a run, and the facts."""

    def __init__(self, folder: Path) -> None:
        self._prefix = len(str(folder / "x")) - 1
        # The spare is for a folder that cannot be written.
        spare = user_cache_path("calbench") / f"index-{_digest(str(folder.resolve()))}.json"
        self._spare, is_a_run = spare, (folder / _STAMPED[0]).exists()
        self._homes = [spare] if is_a_run else [folder / INDEX_NAME, spare]
        self._heading = (
            f"calbench index {INDEX_FORMAT} {version('calbench')} {_digest(str(IndexedRun._fields))}"
        )
        self._old: dict[str, Any] = {}
        self._new: dict[str, Any] = {}
        self._has_changed = False
        for home in self._homes:
            with suppress(OSError, ValueError):
                heading, digest, text = home.read_text(encoding="utf-8").split("\n")
                if (heading, digest) == (self._heading, _digest(text)):
                    self._old |= json.loads(text)

    def _key(self, path: Path) -> str:
        return str(path)[self._prefix :].replace(os.sep, "/")

    def _known(self, path: Path, stamp: list[int]) -> Facts | None:
        key = self._key(path)
        if (entry := self._new.get(key) or self._old.get(key)) and entry[0] == stamp:
            self._new[key] = entry
            return entry[2]  # type: ignore[no-any-return]
        return None

    def _keep(self, path: Path, stamp: list[int], seal: str | None, facts: Facts) -> None:
        self._new[self._key(path)], self._has_changed = [stamp, seal, facts], True

    def of_file(self, path: Path) -> Facts:
        stamp = _stamp(str(path))
        if (facts := self._known(path, stamp)) is None:
            facts = _facts_of_file(path)
            if "error" not in facts:
                self._keep(path, stamp, None, facts)
        return facts

    def of_runs(self, paths: list[Path], progress: Progress | None) -> list[Facts]:
        stamps = {path: _stamp(*(f"{path}{os.sep}{name}" for name in _STAMPED)) for path in paths}
        found = {path: self._known(path, stamp) for path, stamp in stamps.items()}
        if not (stale := [path for path, facts in found.items() if facts is None]):
            return [facts or {} for facts in found.values()]
        from calbench.results.run_facts import facts_of_run, seal_of

        by_seal = {seal: facts for _, seal, facts in self._old.values() if seal}
        for done, path in enumerate(stale, 1):
            # A run that was moved or copied is known by its seal. One that has changed where it lies is not.
            seal = (text := seal_of(path)) and f"{text} {stamps[path][0]} {stamps[path][2]}"
            known = None if self._key(path) in self._old else by_seal.get(seal)
            facts, is_lasting = (known, True) if known else facts_of_run(path)
            found[path] = facts
            if is_lasting:
                self._keep(path, stamps[path], None if facts["problem"] else seal, facts)
                if seal and not facts["problem"]:
                    by_seal[seal] = facts
            if progress:
                progress(done, len(stale))
            if not done % _SAVE_EVERY and not known:
                self.save(is_complete=False)
        return [facts or {} for facts in found.values()]

    def save(self, *, is_complete: bool) -> None:
        if not self._has_changed and len(self._new) == len(self._old):
            return
        text = json.dumps(self._new if is_complete else self._old | self._new, separators=(",", ":"))
        for home in self._homes:
            try:
                home.parent.mkdir(parents=True, exist_ok=True)
                write_whole(home, f"{self._heading}\n{_digest(text)}\n{text}")
            except OSError:
                continue
            if home != self._spare:
                with suppress(OSError):
                    self._spare.unlink()
            return


def _facts_of_file(path: Path) -> Facts:
    try:
        data = read_document(path).data
    except InputError as error:
        return {"error": str(error)}
    if not isinstance(data, dict) or is_standard(data):
        return {"kind": "standard" if is_standard(data) else "other", "shared": None, "standards": []}
    section = data.get("standards", {} if "method" in data else data)
    return {
        "kind": "job" if "method" in data else "other",
        "shared": section.replace("\\", "/") if isinstance(section, str) else None,
        "standards": standards_written(section),
    }
