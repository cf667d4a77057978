"""Every certificate that a laboratory is known to have given, and the one way to give another.

A ledger can be restored from a backup, so it has two witnesses: the issued runs near it, and a copy of what
this user has issued. What either knows goes back into the ledger with the next issue.
"""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from calbench.laboratory import file_above, file_of_run
from calbench.results import ledger
from calbench.results.index_table import Answer, IndexTable
from calbench.results.ledger import ISSUED, RESERVED, Entry, Ledger, holding_ledger, identity
from calbench.results.lineage import Lineage, inherited
from calbench.results.run_search import DEEPEST, STORE_FILES, folders_below, holds_run
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.store import queries, upgrade
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Created, Header, Issued, Record
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.paperwork import Laboratory

#: In a reserved entry: no calibration of this ledger was signed under this number.
UNUSED = "unused"
#: In a reserved entry: the name of an empty file that lies in the run until that has its record.
ATTEMPT = "attempt"


@dataclass(frozen=True)
class Numbers:
    """Where the numbers of one run's laboratory are kept."""

    path: Path
    #: By `--ledger` or `numbering.ledger`. Such a ledger must exist, and has a series of its own.
    is_named: bool
    #: Each folder in which issued runs are sought, and how deep.
    near: dict[Path, int]
    laboratory: str | None
    #: The laboratory.yaml under which the run was made, if that cannot be found now.
    lost: str | None = None

    @classmethod
    def of_run(
        cls,
        run: Path,
        header: Header,
        laboratory: Laboratory | None,
        laboratory_file: Path | None = None,
        named: Path | None = None,
    ) -> Self:
        numbering = laboratory.numbering if laboratory else None
        named = named or (Path(numbering.ledger) if numbering and numbering.ledger else None)
        file = file_of_run(header, run) or file_above(laboratory_file)
        path = named or (file.with_name(ledger.FILE_NAME) if file else ledger.default_ledger())
        beside = next(x for x in (*run.resolve().parents, run) if not RunFolder(x).store.exists())
        near = {} if file and beside.is_relative_to(file.parent) else {beside: 1}
        return cls(
            Path(os.path.realpath(os.path.expanduser(path))),  # noqa: PTH111 (never raises, unlike Path's)
            named is not None,
            near | ({file.parent: DEEPEST} if file else {}),
            laboratory.name if laboratory else None,
            None if file or named else header.get("laboratory_file"),
        )

    def known(self, *, simulated: bool = False) -> list[Entry]:
        """Read without a lock, to show. A rehearsal is in no ledger, so only its runs tell of it."""
        if simulated:
            return [x for x in self.of_runs() if x.get("simulated")]
        return self._completed(_entries_in(self.path))

    @contextmanager
    def holding(self, *, may_begin: bool = False) -> Iterator["Book"]:
        with holding_ledger(self.path, may_begin=may_begin or not self.is_named) as book:
            yield Book(book, self._completed(book.entries))

    def has_issued(self, known: list[Entry]) -> bool:
        """Tell whether any of these was issued in the laboratory's folder, or beside the run."""
        return any(Path(str(x.get("run"))).is_relative_to(root) for x in known for root in self.near)

    def mend(self, known: list[Entry]) -> None:
        """Put into the ledger what a crash or a restored backup has kept out of it, if it can be written."""
        if self.path.exists() and known != _entries_in(self.path):
            with suppress(InputError), self.holding() as book:
                book.enter()

    def _completed(self, entries: list[Entry]) -> list[Entry]:
        # Before a laboratory's folder had a ledger, its series was in the user's own.
        own = [] if self.is_named else _entries_in(ledger.default_ledger())
        witnessed = [(x.pop("ledger", None), x) for x in _entries_in(_witness())]
        answers = self._asked_of_runs()
        merged = _merged(
            *entries,
            *(x for x in own if x.get("laboratory") in (None, self.laboratory)),
            *(x for path, x in witnessed if path == str(self.path)),
            *(x for answer in answers for x in answer["entries"] if not x.get("simulated")),
        )
        # The same series may go on in other folders. Their numbers are taken, and the rest is their business.
        others = {path for path, x in witnessed if x.get("laboratory") == self.laboratory} - {str(self.path)}
        related = {x for x in others if self._shares_series(Path(x), merged, witnessed)}
        same = (x for path, x in witnessed if path in related)
        taken = {identity(x)[0] for x in merged}
        merged += _merged(
            *(
                {"number": x["number"], "state": RESERVED, UNUSED: True, "run": x.get("run")}
                for x in same
                if identity(x)[0] not in taken
            )
        )
        settled = [
            self._settled(x) if x.get("state") == RESERVED and not x.get(UNUSED) else x for x in merged
        ]
        return _merged(*settled, *_named_by([*settled, *answers], settled))

    def _shares_series(self, other: Path, known: list[Entry], witnessed: list[tuple[Any, Entry]]) -> bool:
        """Two folders do if they have a certificate in common, as a copy has. The user's own ledger does."""
        if self.is_named or self.path == Path(os.path.realpath(ledger.default_ledger())):
            return not self.is_named
        theirs = (*_entries_in(other), *(x for path, x in witnessed if path == str(other)))
        return bool(set(map(identity, theirs)) & {identity(x) for x in known if "hash" in x})

    def of_runs(self) -> Iterator[Entry]:
        return (x for answer in self._asked_of_runs() for x in answer["entries"])

    def _asked_of_runs(self) -> list[Answer]:
        runs = [
            folder
            for root, deepest in self.near.items()
            for folder, files in folders_below(root, deepest=deepest)
            if holds_run(files)
        ]
        return IndexTable().answers(_issued_from, runs, STORE_FILES)

    def _settled(self, entry: Entry) -> Entry:
        """Ask its run whether a process that died got as far as the record. With no answer, it may have.

        A run with neither the record nor the attempt's file is from a backup, and cannot tell.
        """
        for place in filter(None, (entry.get("below"), entry.get("run"))):
            folder = RunFolder(self.path.parent / str(place))
            with suppress(InputError, OSError, ValueError), folder.reading() as reader:
                # Looked for first, since a live process removes it once the record is there.
                is_witness = (folder.path / entry.get(ATTEMPT, "")).exists()
                answer, is_read = _issued_from(folder.path)
                if identity(entry) in map(identity, answer["entries"]):
                    return entry | {"state": ISSUED}
                is_its_run = any(x == entry.get("hash") for _, x in queries.resting_hashes(reader))
                if is_its_run and is_witness and is_read:
                    return entry | {UNUSED: True}
        return entry


@dataclass(frozen=True)
class Book:
    """A ledger that this process holds, with all that its witnesses know."""

    ledger: Ledger
    known: list[Entry]

    def enter(self, *news: Entry) -> None:
        folder = self.ledger.path.parent
        for entry in (x for x in news if Path(x["run"]).is_relative_to(folder)):
            # Another computer may reach the folder by another path.
            entry["below"] = Path(entry["run"]).relative_to(folder).as_posix()
        present, renewed = {identity(x): x for x in self.ledger.entries}, set(map(identity, news))
        learnt = (x for x in self.known if present.get(identity(x)) != x and identity(x) not in renewed)
        self.ledger.enter(*learnt, *news)
        self.known[:] = self.ledger.entries
        if news:
            with suppress(InputError), holding_ledger(_witness(), may_begin=True) as copy:
                copy.enter(*(x | {"ledger": str(self.ledger.path)} for x in news))

    @contextmanager
    def giving(self, entry: Entry, run: Path) -> Iterator[None]:
        """Reserve the number while the run gets its record."""
        attempt = run / f".issuing-{secrets.token_hex(8)}"
        try:
            write_whole(attempt, b"")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", run) from error
        self.enter(entry | {"state": RESERVED, ATTEMPT: attempt.name})
        yield
        with suppress(OSError):
            attempt.unlink()
        with suppress(InputError):  # It is issued, and the next look at the ledger learns that from the run.
            self.enter(entry)


def entry_of(issue: Issued, run: Path) -> Entry:
    return {
        "number": issue.number,
        "state": ISSUED,
        "time": issue.time,
        "date": issue.date,
        "reviewer": issue.reviewer,
        "replaces": issue.replaces,
        "run": os.path.realpath(run).encode("utf-8", "replace").decode("utf-8"),
        "hash": issue.hash,
        **(issue.subject or {}),
    }


def _named_by(heirs: list[Entry], known: list[Entry]) -> Iterator[Entry]:
    """Yield what certificates and amendments name as issued before them. Its line and its run may be lost."""
    lines, numbers = set(map(identity, known)), {identity(x)[0] for x in known if "hash" in x}
    for heir in (x for x in heirs if not x.get(UNUSED)):
        for earlier in heir.get("earlier", ()):
            # An earlier release's amendment kept the number, but not always with its hash.
            if identity(earlier) in lines or identity(earlier)[0] not in numbers:
                yield earlier | {"state": ISSUED, "calibration": heir.get("calibration", [])}


def _witness() -> Path:
    return ledger.default_ledger().with_name("issued-here.jsonl")


def _entries_in(path: Path) -> list[Entry]:
    """Only the ledger that is being held refuses to be damaged."""
    try:
        return Ledger(path).entries
    except (InputError, OSError):
        return []


def _merged(*entries: Entry) -> list[Entry]:
    """The first to say a thing of a certificate is believed, but that it is issued needs only one."""
    merged: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        key = identity(entry)
        merged[key] = entry | merged.get(key, {})
        if entry.get("state") == ISSUED:
            merged[key] = {name: x for name, x in merged[key].items() if name != UNUSED} | {"state": ISSUED}
    return list(merged.values())


def _inherited_by(first: Record) -> Lineage | None:
    history = History()
    history.apply(first)
    return None if history.simulated else inherited(history)


def _issued_from(run: Path) -> tuple[Answer, bool]:
    """Its certificates, and the `earlier` ones of the runs that it has grown from."""
    entries: list[dict[str, Any]] = []
    heritage: Answer = {}
    try:
        with RunFolder(run).reading() as reader:
            first, *issues = reader.records(only=(Created.stored_as, Issued.stored_as))
            # A served instrument marks a run, whatever its bench file says.
            is_simulated = bool(issues) and RunFolder(run).history().simulated
            for issue in (Issued.from_body(x.body) for x in issues):
                subject = issue.subject or upgrade.subject(first.body, queries.hash_of(reader, 1).hex())
                entries.append(entry_of(issue, run) | subject | ({"simulated": True} if is_simulated else {}))
            if before := _inherited_by(first):
                heritage = {"earlier": list(before.certificates), "calibration": before.calibration}
    except (InputError, ValueError, TypeError, KeyError):
        return {"entries": entries}, False
    return {"entries": entries, **heritage}, True
