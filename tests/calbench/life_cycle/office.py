"""A laboratory's office, in which two people do whatever a seed tells them, and the auditor looks on."""

import json
import re
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from random import Random

from calbench.job_edits import assignments_of
from calbench.jobs import load_job
from calbench.reports import write_report
from calbench.reports.signing.issuing import issue
from calbench.reports.supplement import supplement
from calbench.results.amending import amend
from calbench.results.calibration import analyse
from calbench.results.exclusion import exclude_row, superseding
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.errors import InputError
from tests.calbench.life_cycle.auditor import Auditor, BreachError, Paper, Signed, require
from tests.calbench.life_cycle.machinery import COMPUTERS, RIGHT_CLOCK, Killed, copy_folder
from tests.calbench.reports.documents import LABORATORY, write_job
from tests.calbench.reports.signing.material import small_job
from tests.support import write

LEDGER = "certificate-numbers.jsonl"
#: How often each is done.
_STEPS = {
    "calibrate": 5, "exclude": 8, "remeasure": 3, "supplement": 5, "amend": 9, "adjust": 4, "report": 10,
    "issue": 26, "copy": 5, "back_up": 4, "restore_run": 5, "restore_ledger": 4, "restore_all": 3,
    "change_computer": 10, "set_clock": 2, "move_house": 2, "leave_file": 3, "remove_report": 1,
}  # fmt: skip
#: The most writes of a command after which it is killed.
_WRITES = {"calibrate": 5, "adjust": 5, "amend": 5, "exclude": 3, "supplement": 3, "report": 7, "issue": 14}


@dataclass(frozen=True)
class Run:
    """What its user knows of a run."""

    calibration: int
    job: dict
    #: A word for each thing that has made it what it is.
    steps: tuple[str, ...]
    #: Those that an amendment must tell of. All runs share this set.
    told: set[str]
    is_measured: bool = False
    as_found: str | None = None
    #: The certificate that its user has named as the one that it replaces.
    replaces: str | None = None
    #: Every step that the folder of its run as found has held since.
    steps_as_found: frozenset[str] = frozenset()
    #: The certificates that its records name.
    names: frozenset[Signed] = frozenset()


class Office:
    def __init__(self, machinery, key, seed):
        self.at, self.key, self.random = machinery, key, Random(seed)
        self.auditor, self.runs, self.backups = Auditor(), {}, []
        self.diary, self.counts = [], Counter()
        self.has_pattern, self.has_own_numbers = seed % 3 != 2, seed % 2 == 1
        self.fatal_write = None
        self._words, self._calibrations, self._told = (f"w{n}" for n in count(1)), count(), set()
        #: By their paths in the share, the issued files and the users' own.
        self._issued_files, self._own_files = {}, {}
        self.move_house()

    def work(self, steps):
        self.do("calibrate")
        for name in self.random.choices(list(_STEPS), list(_STEPS.values()), k=steps):
            is_killed = name in _WRITES and self.random.random() < (0.3 if name == "issue" else 0.12)
            self.do(name, fatal_write=self.random.randint(1, _WRITES[name]) if is_killed else None)
        self.finish()

    def do(self, step, *arguments, fatal_write=None, **options):
        """Return what the command does, or None if it was refused or killed."""
        self.fatal_write = fatal_write
        self.diary.append(f"{self.at.computer}: {step}")
        done = getattr(self, step if self.runs else "calibrate")(*arguments, **options)
        self._look_around()
        return done

    # The commands.

    def calibrate(self, number=None, replaces=None, *, is_measured=None):
        n, choose = next(self._calibrations), self.random
        details = {"calibrated": str(datetime.now().astimezone().date())}
        if number or (self.has_own_numbers and choose.random() < 0.6):
            details["number"] = number or choose.choice(["C-1", "c-1", "C-2", "K-0002", "C-1-A1"])
        out = [x.paper.number for x in self.auditor.signed if x.is_out]
        if replaces or (
            replaces is None and out and choose.random() < 0.15
        ):  # It was left in a job that is used again.
            details["replaces"] = replaces or choose.choice(out)
        customer = {"name": f"Customer {n // 2}", "address": next(self._words)}
        job = small_job(repeats=5, certificate=details, customer=customer, item={"serial": f"S{n % 2}"})
        del job["laboratory"]
        job["slow_noise"] = False  # Or readings that happen to drift would keep it a draft.
        is_measured = choose.random() < 0.3 if is_measured is None else is_measured
        return self._take_readings(Run(n, job, (), self._told, is_measured))

    def adjust(self, name=None):
        found = self.runs[name := self._pick(name)]
        return self._take_readings(replace(found, as_found=name), self._path(name))

    def _take_readings(self, run, as_found=None):
        name = next(self._words)
        job, out = write_job(self.at.share / "job.yaml", run.job), self._path(name)
        if run.is_measured:
            self.fatal_write = None
            self._command(lambda: Launch(load_job(job), None, out, RunOptions(as_found=as_found)).go(), name)
        else:
            rows = "".join(f"P1,0.5,{self.random.gauss(0.5, 2e-4):.5f}\n" for _ in range(7))
            table = write(self.at.share / "readings.csv", f"point,reference,item\n{rows}")
            self._command(lambda: analyse(job, table, out, as_found=as_found), name)
        run = replace(run, replaces=run.job["certificate"].get("replaces"))
        return self._grown(run, name, name) if self.at.commits >= 2 else None

    def exclude(self, name=None, row=None):
        name, word, row = self._pick(name), self._reason(), row or self.random.randint(1, 5)
        self._command(lambda: exclude_row(self._path(name), "P1", row, word), word)
        return self.at.commits and self._grown(self.runs[name], name, word)

    def remeasure(self, name=None):
        if not any(x.is_measured for x in self.runs.values()):
            return self.calibrate(is_measured=True)
        name, word = self._pick(name, lambda x: x.is_measured), self._reason()
        path = self._path(name)
        again = lambda: Launch.resuming(path, None, RunOptions(again=superseding(path, "P1", word))).go()  # noqa: E731
        return self._command(again, word) and self._grown(self.runs[name], name, word)

    def supplement(self, name=None, entry=None):
        entry = entry or self._detail(may_replace=not name)
        name, word = self._pick(name), next(self._words)
        self._command(lambda: supplement(self._path(name), [entry], is_unsigned=True), entry)
        return self.at.commits and self._grown(self.runs[name], name, word, entry)

    def amend(self, name=None, entry=None):
        is_inside = not name and self.random.random() < 0.2
        entry = entry or self._detail(may_replace=not name)
        name, word = self._pick(name), self._reason()
        new = f"{name}/{word}" if is_inside else word
        self._command(
            lambda: amend(self._path(name), assignments_of([entry]), word, self._path(new)), entry, new
        )
        return self._grown(self.runs[name], new, word, entry) if self.at.commits >= 2 else None

    def report(self, name=None):
        name = self._pick(name)
        if report := self._command(lambda: write_report(self._path(name))):
            self._check_standing(name, report.replaced_by)
        return report

    def issue(self, name=None):
        name = self._pick(name, lambda x: not any(y.run.steps == x.steps for y in x.names))
        run, shown, before = self.runs[name], self._preview(name), len(self.at.signed)
        unknown = [x for x in self.auditor.signed if not self._is_traceable(x)]
        report = self._command(lambda: issue(self._path(name), self.key, "A. Reviewer"))
        for xml in self.at.signed[before:]:
            new = Signed(Paper(xml), run, name, self.at.computer, unknown, is_recorded=bool(self.at.commits))
            self.diary[-1] += f" → {new}"
            self.auditor.note(new)
            self._check_standing(name, None)
            if shown:
                self.auditor.check_preview(new, shown)
            if new.is_recorded:
                self.runs[name] = replace(run, names=run.names | {new})
        return report

    # What people do without calbench.

    def copy(self, name=None):
        name, new = self._pick(name), next(self._words)
        if "/" in name or any(x.startswith(f"{name}/") for x in self.runs):
            return None
        copy_folder(self._path(name), self._path(new))
        self.diary[-1] += f" {new}"
        self.runs[new] = self.runs[name]
        return new

    def back_up(self):
        folder = copy_folder(self.at.share, self.at.root / f"backup-{len(self.backups)}")
        self.backups.append((folder, dict(self.runs)))
        return self.backups[-1]

    def restore_run(self, name=None, backup=None):
        if backup := backup or self._backup():
            self._restore(f"runs/{name or self.random.choice([*backup[1], *self.runs])}", *backup)

    def restore_ledger(self):
        if backup := self._backup():
            (self.at.share / LEDGER).unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                shutil.copy2(backup[0] / LEDGER, self.at.share)

    def restore_all(self):
        if backup := self._backup():
            self._restore(".", *backup)

    def change_computer(self):
        self.at.sit_at(next(x for x in COMPUTERS if x != self.at.computer))

    def set_clock(self, days=None):
        self.at.days_ahead[self.at.computer] = RIGHT_CLOCK + (days or self.random.choice([-40, 0, 1]))

    def move_house(self):
        section = LABORATORY | {"address": next(self._words)}
        section |= {"numbering": {"pattern": "K-{n:4}"}} if self.has_pattern else {}
        write_job(self.at.share / "laboratory.yaml", {"format": 1, "laboratory": section})

    def leave_file(self, name=None, file=None):
        file = file or self.random.choice(["certificate.pdf", "certificate.xml", "results.xlsx"])
        path = self._path(self._pick(name)) / "report" / file
        path.parent.mkdir(exist_ok=True)
        self._own_files[path.relative_to(self.at.share)] = write(path, next(self._words)).read_bytes()

    def remove_report(self, name=None):
        self._remove(self._path(self._pick(name)) / "report")

    # The end: each calibration gets a correction, by doing what the messages say.

    def finish(self, start=None):
        self.at.days_ahead = dict.fromkeys(COMPUTERS, RIGHT_CLOCK + 1)
        for calibration in sorted({x.calibration for x in self.runs.values()} - self.auditor.beyond_help):
            names = [x for x, run in self.runs.items() if run.calibration == calibration]
            name = start if start in names else self.random.choice(names)
            order = self._corrected(name)
            if calibration not in self.auditor.beyond_help:
                valid = self.auditor.valid(calibration)
                require([order in x.paper.details for x in valid] == [True], "way out", f"{name}: {valid}")

    def _corrected(self, name):
        order, visited, calibration = next(self._words), [], self.runs[name].calibration
        for _ in range(4):
            visited.append(name)
            name = self.do("amend", name, f"customer.order={(order := next(self._words))}")
            require(name, "way out", "a run cannot be amended")
            if self.do("issue", name) or calibration in self.auditor.beyond_help:
                break
            for _ in range(3):
                advice = {x.code: x for x in self.do("report", name).notices}
                if lost := advice.get("life.replaced") or advice.get("life.overtaken"):
                    there = self._named(lost.parameters["run"])
                    if there and there not in visited:
                        break
                    entry = f"certificate.replaces={lost.parameters.get('valid', lost.parameters['by'])}"
                    require(entry in lost.warning, "way out", f"nothing comes of: {lost.warning}")
                elif "life.number_taken" in advice:
                    entry = f"certificate.number=N-{len(self.diary)}"
                elif advice.keys() & {"life.other_calibration", "life.named_is_replaced"}:
                    entry = "certificate.replaces="
                else:
                    self.do("issue", name)
                    return order
                name = self.do("amend" if lost else "supplement", name, entry)
                require(name, "way out", f"{entry} is refused")
            else:
                break
            name = there
        return order

    def _named(self, place):
        """The run at a path from a message. One that is in the share must be given as it is reached here."""
        name = Path(place).as_posix().partition("/runs/")[2]
        require(name not in self.runs or Path(place) == self._path(name), "way out", f"{place} is not here")
        return name if name in self.runs else None

    # Keeping track.

    def _path(self, name):
        return self.at.share / "runs" / name

    def _pick(self, name, is_apt=lambda _: True):
        """Mostly a recent run, for which the command makes sense."""
        if not name:
            apt = [x for x, run in self.runs.items() if is_apt(run) or self.random.random() < 0.1]
            name = self.random.choice((apt or [*self.runs])[-self.random.choice([2, 4, 99]) :])
        self.diary[-1] += f" {name}"
        return name

    def _reason(self):
        self._told.add(word := next(self._words))
        return word

    def _detail(self, *, may_replace):
        out = [x.paper.number for x in self.auditor.signed if x.is_out]
        if may_replace and out and self.random.random() < 0.1:
            return f"certificate.replaces={self.random.choice(out)}"
        return f"customer.{self.random.choice(['address', 'order'])}={next(self._words)}"

    def _grown(self, run, name, word, entry=""):
        key, _, value = entry.partition("=")
        replaces = value if key == "certificate.replaces" else run.replaces
        self.runs[name] = replace(run, steps=(*run.steps, word), replaces=replaces)
        return name

    def _command(self, command, *remarks):
        self.diary[-1] = " ".join([self.diary[-1], *remarks])
        step = self.diary[-1].split()[1]
        try:
            with self.at.process(self.fatal_write):
                done = command()
        except Killed:
            self.diary[-1] += f", killed after write {self.fatal_write}"
            self.counts[f"{step} killed"] += 1
        except InputError as error:
            self.diary[-1] += f", refused: {str(error).replace(str(self.at.root), '')}"
            self.counts[f"{step} refused"] += 1
        except Exception as error:
            raise BreachError("no traceback", repr(error)) from error
        else:
            self.counts[step] += 1
            return done
        return None

    def _backup(self):
        if not self.backups:
            self.back_up()
            return None
        backup = self.random.choice(self.backups[-3:])
        self.diary[-1] += f" from {backup[0].name}"
        return backup

    def _restore(self, part, folder, runs):
        self.diary[-1] += f" {part}"
        self._remove(self.at.share / part)
        if (folder / part).exists():
            copy_folder(folder / part, self.at.share / part)
        is_in = lambda name: Path("runs", name).is_relative_to(part)  # noqa: E731
        self.runs = {x: y for x, y in self.runs.items() if not is_in(x)}
        self.runs |= {x: y for x, y in runs.items() if is_in(x)}
        for signed in (x for x in self.auditor.signed if is_in(x.folder)):
            signed.is_in_doubt = True

    def _remove(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        for files in (self._issued_files, self._own_files):
            for path in [x for x in files if (self.at.share / x).is_relative_to(folder)]:
                del files[path]

    def _is_traceable(self, signed):
        """Whether this computer issued it or a successor, or the ledger or a run names either."""
        return any(signed in self.auditor.chain(x) for x in self.auditor.signed if self._is_in_reach(x))

    def _is_in_reach(self, signed):
        if signed.computer == self.at.computer and signed.is_recorded:
            return True
        if any(signed in x.names for x in self.runs.values()):
            return True
        ledger = self.at.share / LEDGER
        lines = map(json.loads, ledger.read_text(encoding="utf-8").splitlines() if ledger.exists() else ())
        own = (x for x in lines if signed.has_number(x.get("number")) and x.get("hash") == signed.paper.hash)
        return any(x["state"] == "issued" or x.get("time") == signed.paper.time for x in own)

    def _preview(self, name):
        """The final report that a reviewer would find."""
        with suppress(FileNotFoundError):
            content = (self._path(name) / "report" / "certificate.pdf").read_bytes()
            if content.startswith(b"<") and b"<!-- signature" not in content:
                return None if (paper := Paper(content)).is_draft else paper
        return None

    def _check_standing(self, name, replaced_by):
        """`replaced_by` is what calbench says of the run, which is None if it signs it."""
        run, auditor = self.runs[name], self.auditor
        if run.calibration in auditor.beyond_help:
            return
        of_it, valid = auditor.of(run.calibration), auditor.valid(run.calibration)
        if replaced_by:
            is_true = any(x.has_number(replaced_by) and (x.is_recorded or x.is_in_doubt) for x in of_it)
            require(is_true, "replaced", f"{name} is said to be replaced by {replaced_by}")
        elif valid and self._is_traceable(valid[0]):
            # A successor may be on record whose files have not been written.
            heads, steps = (
                [x for x in of_it if valid[0] in auditor.chain(x)],
                {*run.steps, *run.steps_as_found},
            )
            is_heir = any(x.run.steps[-1] in steps or x.has_number(run.replaces) for x in heads)
            require(is_heir, "replaced", f"nothing says that {valid[0]} has replaced {name}")

    def _look_around(self):
        share = self.at.share
        for name, run in self.runs.items():
            if found := self.runs.get(run.as_found):
                self.runs[name] = replace(run, steps_as_found=run.steps_as_found | {*found.steps})
        for path, content in self._issued_files.items():
            require((share / path).exists() and (share / path).read_bytes() == content, "files", path)
        for path, content in self._own_files.items():
            kept = (share / path.parents[1]).glob(f"**/{path.name}")
            require(any(x.read_bytes() == content for x in kept), "files", f"the user's {path} is gone")
        for name in self.runs:
            for file in self._path(name).glob("report/[!.]*"):
                if (path := file.relative_to(share)) not in self._issued_files:
                    content = file.read_bytes()
                    if signature := re.search(rb"<!-- signature (\d+)", content):
                        self.auditor.signed[int(signature[1])].is_out = True
                    if file.name.startswith("issued-"):
                        self._issued_files[path] = content
        self.auditor.check()
