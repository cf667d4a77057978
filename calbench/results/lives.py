"""The life of each run that a view shows, with the laboratory's numbers looked up once for all of them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from calbench.laboratory import file_above, laboratory_in
from calbench.results.calibration import Calibration, job_in_force
from calbench.results.given_numbers import Numbers
from calbench.results.index_table import Answer
from calbench.results.ledger import Entry, identity, with_number
from calbench.results.life_cycle import Life
from calbench.results.lineage import Lineage, State, lineage_of
from calbench.results.previews import digest
from calbench.stored_jobs import stored_job
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Header
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job


def life_facts(run: Path, job: Job, history: History) -> Answer:
    """Return the run's own part in its life, as plain data. An index may keep it, but never the life."""
    laboratory = job.laboratory
    return {
        "lineage": replace(lineage_of(RunFolder(run), history), changes=[]).as_json(),
        "named": job.certificate.replaces,
        "simulated": history.simulated,
        "may_be_on": bool(history.status.is_live or history.live_outputs),
        "laboratory_file": history.header.get("laboratory_file"),
        "laboratory": laboratory and laboratory.name,
        "ledger": laboratory and laboratory.numbering and laboratory.numbering.ledger,
    }


def read_life_facts(run: Path) -> Answer:
    folder = RunFolder.existing(run)
    history = folder.history()
    job = stored_job(history, folder)
    with suppress(InputError):  # A faulty laboratory.yaml must not hide what the ledger beside it says.
        job = job_in_force(job, folder, history)[0]
    return life_facts(run, job, history)


class Known:
    """The numbers of one laboratory at one moment."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, entry in enumerate(entries):
            for mark in (entry.get("hash"), entry.get("replaces"), *entry.get("calibration", ())):
                self._places[str(mark).casefold()].append(place)
            self._places[entry["number"].casefold()].append(place)

    @cached_property
    def digest(self) -> str:
        return digest(ascii(self.entries).encode())

    def around(self, lineage: Lineage) -> list[Entry]:
        """Return those that can be of this calibration, so that no row of a list reads them all."""
        marks = [*lineage.marks, *lineage.numbers]
        found: set[int] = set()
        for mark in marks:
            news = {*self._places.get(mark.casefold(), ())} - found
            found |= news
            marks += [self.entries[x]["number"] for x in news]
        return [self.entries[x] for x in sorted(found)]


class Lives:
    """For one view at one moment: what it has looked up, it never looks up again."""

    def __init__(self) -> None:
        self._known: dict[str, Known] = {}
        self._runs: dict[str, dict[tuple[str, str], str]] = {}

    def known(self, numbers: Numbers, *, simulated: bool) -> Known:
        if (key := repr((numbers, simulated))) not in self._known:
            self._known[key] = Known(numbers.known(simulated=simulated))
        return self._known[key]

    def of_facts(self, run: Path, facts: Answer) -> Life:
        """While an output may be on, nobody waits for a search: the run's own records must do."""
        lineage = Lineage.from_json(facts["lineage"])
        if facts["may_be_on"]:
            return Life(lineage, [], facts["named"])
        known = self.known(numbers := numbers_of(run, facts), simulated=facts["simulated"])
        return Life(lineage, known.around(lineage), facts["named"], numbers.path.parent)

    def of(self, run: Path, calibration: Calibration) -> Life:
        return self.of_facts(run, life_facts(run, calibration.job, calibration.history))

    def of_run(self, run: Path) -> Life:
        return self.of_facts(run, read_life_facts(run))

    def of_file(self, file: Path, number: str | None, hash: str | None) -> Life | None:
        """Return the life of a signed certificate, if the run or the laboratory around `file` knows of it."""
        numbers, is_named = Numbers.of_run(file, Header(), None), False
        with suppress(InputError):
            if run := run_around(file):
                numbers, is_named = numbers_of(run, read_life_facts(run)), True
        with suppress(InputError):
            if not is_named and (above := file_above(file)):
                numbers = Numbers.of_run(file, Header(), laboratory_in(above)[0])
        for simulated in (False, True):
            entries = self.known(numbers, simulated=simulated).entries
            # By its hash too, since another laboratory may give the same numbers.
            for x in (x for x in with_number(entries, number) if hash and x.get("hash") == hash):
                state = State(x["hash"], 0, x["number"], True)
                return Life(Lineage(x.get("calibration", []), [state], [], state.hash), entries)
        return None

    def run_of(self, entry: Entry, numbers: Numbers) -> Path | None:
        """Return the run that has this certificate now: it may have been moved, or mounted elsewhere."""
        if (key := repr(numbers)) not in self._runs:
            self._runs[key] = {}
            for x in numbers.of_runs():
                self._runs[key].setdefault(identity(x), x["run"])
        places = (self._runs[key].get(identity(entry)), entry.get("run"))
        return next((Path(x) for x in places if x and RunFolder(Path(x)).store.exists()), None)


def numbers_of(run: Path, facts: Answer) -> Numbers:
    header = Header(laboratory_file=facts["laboratory_file"]) if facts["laboratory_file"] else Header()
    named = Path(facts["ledger"]) if facts["ledger"] else None
    return replace(Numbers.of_run(run, header, None, named=named), laboratory=facts["laboratory"])


def run_around(file: Path) -> Path | None:
    return next((x for x in file.resolve().parents if RunFolder(x).store.exists()), None)
