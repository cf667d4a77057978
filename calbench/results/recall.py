"""Everything that rests on one standard: for when it comes back out of tolerance."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from calbench.register.files import plain_serial, read_standard
from calbench.results.index_table import Answer, IndexTable
from calbench.results.life_cycle import Life
from calbench.results.lives import Lives
from calbench.results.run_index import Index, IndexedRun, Progress, indexed
from calbench_acquisition.errors import InputError

RECALL_FORMAT = 1


@dataclass(frozen=True)
class Use:
    run: IndexedRun
    #: The serial numbers from the standard in question to the one that this run used.
    through: tuple[str, ...]
    #: The number of the standard's certificate that this run used.
    standard_certificate: str | None
    #: The link is by date alone: a run on the way names no certificate that is known here.
    is_by_date: bool
    life: Life | None = None

    def as_json(self) -> dict[str, Any]:
        run, life = self.run, self.life
        own, replaced_by = life and life.own, life and life.replaced_by
        return {
            "run": run.path.as_posix(),
            "item": run.serial or run.item,
            "date": run.date,
            "certificate": own["number"] if own else run.certificate,
            "verdict": run.verdict,
            "serial": run.serial,
            "description": run.item,
            "customer": run.customer,
            "method": run.method,
            "status": run.status,
            "simulated": run.simulated,
            "issued": bool(own),
            "dated": run.is_dated,
            "replaced": bool(replaced_by),
            "replaced_by": replaced_by,
            "valid_certificate": life and life.valid_number,
            "through": list(self.through[1:]),
            "by_date": self.is_by_date,
            "standard_certificate": self.standard_certificate,
        }


@dataclass(frozen=True)
class Recall:
    serial: str
    since: date | None
    uses: list[Use]
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        return {
            "format": RECALL_FORMAT,
            "serial": self.serial,
            "since": self.since and self.since.isoformat(),
            "runs": [use.as_json() for use in self.uses],
            "warnings": self.warnings,
        }


def used(serial: str, folder: Path, since: date | None = None, progress: Progress | None = None) -> Recall:
    if not plain_serial(serial):
        raise InputError("give the standard's serial number")
    index = indexed(folder, progress)
    trace = _Trace(index)
    uses = sorted(trace.uses(serial, since), key=lambda x: (len(x.through), x.run.date, x.run.started_s))
    lives = Lives()
    uses = [replace(x, life=lives.of_facts(x.run.path, x.run.life)) if x.run.life else x for x in uses]
    warnings = [f"{path} may rest on it too, but {cause}" for path, cause in index.gaps.items()]
    warnings += [f"{use.run.path}: {use.run.problem}" for use in uses if use.run.problem]
    if undated := sum(not use.run.is_dated for use in uses):
        warnings.append(f"{undated} run(s) have no date of calibration, so that of their analysis counts")
    if plain_serial(serial) not in trace.users:
        warnings.append(f"no run below {folder} names a standard with the serial number '{serial}'")
    if nameless := sum(not run.standards or any(not x.serial for x in run.standards) for run in index.runs):
        warnings.append(f"{nameless} run(s) have a standard with no serial number, which cannot be traced")
    return Recall(serial, since, uses, warnings)


class _Trace:
    def __init__(self, index: Index) -> None:
        #: By a standard's serial: each run that used it, and the certificate that the run names.
        self.users: dict[str, list[tuple[IndexedRun, str | None]]] = defaultdict(list)
        self._calibrations: dict[str, list[IndexedRun]] = defaultdict(list)
        for run in index.runs:
            self._calibrations[plain_serial(run.serial)].append(run)
            for standard in run.standards:
                if standard.serial:
                    self.users[plain_serial(standard.serial)].append((run, standard.certificate))
            for serial in set(map(plain_serial, run.instruments)) - {
                plain_serial(x.serial) for x in run.standards
            }:
                self.users[serial].append((run, None))
        self._found: set[int] = set()
        #: By serial and then by number, the date of each certificate of the register.
        self._registered: dict[str, dict[str, str]] = defaultdict(dict)
        files = [x.path for x in index.files if x.kind == "standard"]
        for answer in IndexTable().answers(_certificate_dates, files):
            for serial, dates in answer.items():
                self._registered[serial] |= dates

    def uses(self, serial: str, since: date | None) -> Iterator[Use]:
        """Breadth first, and each run once, so that standards which calibrated each other end the search."""
        start = since.isoformat() if since else ""
        first = (
            Use(run, (serial,), number, False)
            for run, number in self.users.get(plain_serial(serial), ())
            if run.last_date >= start
        )
        queue = deque(self._new(first))
        while queue:
            yield (use := queue.popleft())
            queue.extend(self._new(self._onward(use)))

    def _new(self, uses: Iterable[Use]) -> Iterator[Use]:
        for use in uses:
            if id(use.run) not in self._found:
                self._found.add(id(use.run))
                yield use

    def _onward(self, use: Use) -> Iterator[Use]:
        """The runs that used this run's item under this run's certificate."""
        source, item = use.run, plain_serial(use.run.serial)
        if not source.serial or item not in self.users:
            return
        # Each of an item's calibrations leads here, so a run that is found is not looked at again.
        self.users[item] = users = [x for x in self.users[item] if id(x[0]) not in self._found]
        if not users:
            return
        registered, calibrations = self._registered.get(item, {}), self._calibrations[item]
        own = {plain_serial(x) for x in source.numbers}
        known = {plain_serial(x) for run in calibrations for x in run.numbers}
        # One that was imported as a draft has another number than the run has now, but the run's date.
        known |= {number for number, day in registered.items() if not source.date <= day <= source.last_date}
        # A certificate that is not known here may be this one, misspelt: until the item's next calibration.
        days = [x.date for x in calibrations if x.status == "complete" and x.simulated == source.simulated]
        end = min(
            (x for x in (*days, *registered.values()) if x > source.last_date), default=date.max.isoformat()
        )
        for run, number in users:
            is_named = plain_serial(number) in own
            is_open = plain_serial(number) not in known and run.simulated >= source.simulated
            if is_named or (is_open and source.date <= run.last_date and run.date <= end):
                through = (*use.through, source.serial)
                yield Use(run, through, number, use.is_by_date or not is_named)


def _certificate_dates(path: Path) -> tuple[Answer, bool]:
    """Tell the index a standard's serial number, with the date of each of its certificates by number."""
    try:
        standard = read_standard(path).standard
    except InputError:
        return {}, False
    dates = {plain_serial(x.certificate): x.date.isoformat() for x in standard.certificates}
    return {plain_serial(standard.serial): dates}, True
