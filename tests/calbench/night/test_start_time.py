"""A queue starts a dangerous job only at a time that it has shown. The clock is the test's own."""

import math
import random
from contextlib import ExitStack, nullcontext
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest

from calbench.jobs import load_job
from calbench.night import Queue
from calbench.night.start_time import future_time_s, time_text
from calbench.night.worker import Worker
from calbench_acquisition.bench.bench_lock import holding_bench
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.errors import InputError, Interrupted, StoreError
from calbench_acquisition.store.records import Continued, Finished, OutputsChanged, Paused, Started, Status
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from tests.served import serving
from tests.support import HIGH_VOLTAGE, calbench, write

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86400
SEEDS = range(12)
#: Local time, far from any change of summer time.
NOON_S = datetime(2030, 1, 10, 12).timestamp()  # noqa: DTZ001


def local(at_s):
    return datetime.fromtimestamp(at_s)  # noqa: DTZ006


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A bench in real time, whose instruments are never spoken to, and a job for each level in kV."""
    folder = tmp_path_factory.mktemp("files")
    with serving(folder, HIGH_VOLTAGE.format(50), speed=1) as served:
        # They have one name, so that one can take the other's place in a queue.
        jobs = {
            kv: write(tmp_path_factory.mktemp("job") / "hv.yaml", HIGH_VOLTAGE.format(kv)) for kv in (10, 50)
        }
        runs = {is_hazard: folder / f"other-{is_hazard}" for is_hazard in (False, True)}
        for is_hazard, path in runs.items():
            with RunFolder.create(path, "job", "bench").writing() as writer:
                writer.record(Finished(Status.STOPPED, Notice.in_words("it stopped"), hazard=is_hazard))
        yield SimpleNamespace(
            jobs=jobs, bench_path=served.bench, bench=load_bench(served.bench).bench, runs=runs
        )


@pytest.fixture(autouse=True)
def no_instruments(monkeypatch):
    def check(bench_file):
        with holding_bench(bench_file.bench, wait_s=0):
            return SimpleNamespace(instruments=[])

    monkeypatch.setattr("calbench.night.worker.check_bench", check)
    monkeypatch.setattr("calbench.night.worker.keeping_awake", lambda: nullcontext(True))
    monkeypatch.setattr("calbench.night.worker.set_reserve", lambda _folder: None)
    for module in ("worker", "queue"):  # only to be quick
        monkeypatch.setattr(f"calbench.night.{module}.load_job", parsed_by_text(load_job))
        monkeypatch.setattr(f"calbench.night.{module}.load_bench", parsed_by_text(load_bench))


def parsed_by_text(load):
    known = {}

    def parsed(path, **options):
        key = path.read_bytes(), repr(options)
        return known.get(key) or known.setdefault(key, load(path, **options))

    return parsed


class PowerCut(BaseException):
    pass


class Night:
    """The laboratory around a real queue and worker: their clock, their terminal and their messenger."""

    poll_s = 0.2

    def __init__(self, folder, files, on_sleep):
        self.queue, self.files, self.on_sleep = Queue(folder), files, on_sleep
        self.now_s, self.told, self.sent, self.started = NOON_S, [], [], []
        self.holder, self.is_hazard = None, False
        self.on_start = lambda _entry: None

    def utc_s(self):
        return self.now_s

    def sleep(self, _duration_s):
        self.on_sleep(self)

    def send(self, _title, body):
        self.sent.append(body)

    def failures(self):
        return []

    def add(self, kv=50):
        return self.queue.add(self.files.jobs[kv], self.files.bench_path, armed=True)

    def hold(self, *, is_hazard=False):
        self.holder, self.is_hazard = ExitStack(), is_hazard
        self.holder.enter_context(holding_bench(self.files.bench, self.files.runs[is_hazard]))

    def let_go(self):
        self.holder.close()
        self.holder = None

    def cut_the_power(self):
        raise PowerCut(self.queue.file.read_bytes())

    def work(self, at=None):
        worker = Worker(self.queue, self, lambda text: self.told.append((self.now_s, text)), self)
        worker._run = self._run
        try:
            worker.work(at)
        except PowerCut as cut:
            self.queue.file.write_bytes(cut.args[0])  # a worker with no power writes no last word

    def _run(self, entry, resume):
        if refusal := self.on_start(entry):
            return refusal
        self.started.append(self.now_s)
        self.now_s += entry.duration_s
        return "the test plays no run"


def go_on(night):
    """Let the time pass, quickly while the start is far off."""
    night.now_s = max(night.now_s + 10, (night.queue.read().start_s or 0) - 20)


def stop(_night):
    raise Interrupted("STOP")


class Operators:
    """People who do things at random, and who know only what they have typed and been told."""

    def __init__(self, folder, files, seed):
        self.rng, self.night = random.Random(seed), Night(folder, files, self.meanwhile)
        self.night.on_start = self.check
        #: No job may start before this, for what was typed or done.
        self.earliest_s = 0.0
        self.typed, self.was_cut, self.is_forbidden = None, False, False
        #: By job, from when it can have been announced. A job that must be held has None.
        self.known_s = {}
        self.last_end_s, self.let_go_s, self.is_calm = 0.0, 0.0, False

    def play(self):
        night, rng = self.night, self.rng
        for _ in range(5):
            while len(night.queue.read().open_entries) < 2:
                self.add()
            shown_s = night.queue.read().start_s
            ends_s = [0, 20, 20, 10 * MINUTE_S, 15 * HOUR_S, 15 * HOUR_S]
            night.now_s = max(night.now_s, rng.choice([0, shown_s or 0])) + rng.choice(ends_s)
            soon = local(night.now_s + rng.choice([-2, 2, 90]) * MINUTE_S)
            times = [None, "now", *[f"{soon:%H:%M}"] * 3, soon.isoformat()]
            self.start(rng.choice(times + [self.typed] * (9 if self.was_cut else 2)))
        if night.holder:
            night.let_go()
        self.is_calm, self.last_deeds = True, ["swap", "wait"]
        self.add()
        self.start("now")
        assert not night.queue.read().open_entries

    def add(self):
        entry = self.night.add(self.rng.choice([10, 50]))
        self.known_s.setdefault((entry.name, entry.dangerous_v), self.night.now_s)

    def start(self, at):
        night, contents = self.night, self.night.queue.read()
        is_time_of_day = at is not None and len(at) == len("18:00")
        is_restart = self.was_cut and at == self.typed and at != "now"
        self.is_forbidden, self.has_dozed, self.let_go_s = False, False, 0.0
        if at is None or (is_restart and not (is_time_of_day and self.is_morning(contents))):
            self.earliest_s = contents.start_s or 0.0
            self.miss(contents, 0)
        elif at == "now":
            self.earliest_s = 0.0
        elif is_time_of_day:
            today = datetime.fromisoformat(f"{local(night.now_s):%Y-%m-%d}T{at}")
            self.earliest_s = (today + timedelta(days=today.timestamp() <= night.now_s)).timestamp()
        elif (asked_s := datetime.fromisoformat(at).timestamp()) < night.now_s:
            with pytest.raises(InputError, match="has passed"):
                night.work(at)
            return
        else:
            self.earliest_s = asked_s
        self.known_s = {name: at_s and night.now_s for name, at_s in self.known_s.items()}
        self.typed, self.was_cut = at or self.typed, False
        try:
            night.work(at)
        except Interrupted:
            pass
        except StoreError:
            assert self.is_forbidden or self.has_dozed

    def is_morning(self, contents):
        return self.night.now_s > (contents.start_s or 1e18) + contents.duration_s + 15 * MINUTE_S

    def miss(self, contents, allowed_s):
        """The start may have gone by while the computer was off or asleep."""
        if contents.start_s and self.night.now_s > contents.start_s + allowed_s and not self.night.holder:
            self.earliest_s, self.is_forbidden = self.night.now_s + 5 * MINUTE_S, self.is_morning(contents)

    def meanwhile(self, night):
        contents, rng = night.queue.read(), self.rng
        deeds = ["wait"] * 8 + ["stop", "cut", "cut", "add", "swap", "bench", "bench", "doze", "reset"]
        deed = rng.choice(deeds + ["bench"] * 8 * bool(night.holder))
        if self.is_calm:  # so that the last night ends
            deed = self.last_deeds.pop() if self.last_deeds else "wait"
        if deed == "stop":
            stop(night)
        elif deed == "cut":
            self.was_cut = True
            night.cut_the_power()
        elif deed in ("add", "swap"):
            if deed == "swap":
                night.queue.remove(contents.open_entries[-1].name)
            self.add()
        elif deed == "bench" and night.holder:
            night.let_go()
            self.let_go_s = night.now_s
            if night.is_hazard:
                self.known_s |= dict.fromkeys((x.name, x.dangerous_v) for x in contents.open_entries)
        elif deed == "bench":
            night.hold(is_hazard=rng.random() < 0.2)
        elif deed == "doze":
            night.now_s += rng.choice([10 * MINUTE_S, 30 * HOUR_S])
            self.has_dozed = True
            self.miss(contents, MINUTE_S)
        elif deed == "reset":
            self.earliest_s, self.typed = night.now_s + HOUR_S, local(night.now_s + HOUR_S).isoformat()
            night.queue.start_at(self.earliest_s, self.typed)
        else:
            go_on(night)

    def check(self, entry):
        night, now_s = self.night, self.night.now_s
        start_s = night.queue.read().start_s
        (entry,) = (x for x in night.queue.read().entries if x.name == entry.name)  # a run goes by the name
        announcements = [(at_s, text) for at_s, text in night.told if text.startswith("The queue starts")]
        assert announcements
        assert time_text(start_s) in announcements[-1][1]
        assert entry.dangerous_v == 10e3 or "50 kV" in announcements[-1][1]
        assert start_s <= now_s <= max(start_s, self.last_end_s) + MINUTE_S
        assert not self.is_forbidden
        assert not night.holder
        assert (known_s := self.known_s[entry.name, entry.dangerous_v]) is not None
        assert now_s >= max(self.earliest_s, self.let_go_s + 5 * MINUTE_S)
        assert any(known_s <= at_s <= now_s - 30 for at_s, _ in announcements)
        self.last_end_s = now_s + entry.duration_s
        if not self.is_calm and self.rng.random() < 0.2:
            self.was_cut = True
            night.cut_the_power()
        if not self.is_calm and self.rng.random() < 0.2:
            self.add()


def play(folder, files, seed):
    operators = Operators(folder / str(seed), files, seed)
    try:
        operators.play()
    finally:
        if operators.night.holder:
            operators.night.let_go()
    return operators.night.started


@pytest.mark.parametrize("seed", SEEDS)
def test_no_job_starts_before_the_time_last_shown_nor_long_after(tmp_path, files, seed):
    assert play(tmp_path, files, seed)


#: By clause of the rule, what breaks it.
BREAKS = {
    "a time typed again": ("worker.keeps_its_time", lambda x, text, _now_s: text == x.start_as_typed),
    "a start is told": ("worker.Worker._tell", lambda *_: None),
    "notice of each job": ("start_time.NOTICE_S", 0.0),
    "a job in another's place": ("queue.QueuedJob.identity", property(lambda entry: entry.name)),
    "a missed start": ("start_time.LATE_S", math.inf),
    "time to stand clear": ("start_time.CLEARING_S", 30.0),
    "the morning after": ("start_time.OVERDUE_S", math.inf),
    "a busy bench": ("bench_watch.is_held", lambda _: False),
    "a bench just used": ("bench_watch.BenchWatch.freed_s", property(lambda _: None, lambda *_: None)),
    "another run's hazard": ("bench_watch.ended_for_hazard", lambda _: False),
}


@pytest.mark.parametrize("clause", BREAKS)
def test_those_nights_notice_a_broken_clause(tmp_path, files, monkeypatch, clause):
    monkeypatch.setattr(f"calbench.night.{BREAKS[clause][0]}", BREAKS[clause][1])
    with pytest.raises(AssertionError):
        for seed in SEEDS:
            play(tmp_path, files, seed)


def test_what_a_power_cut_left_on_does_not_come_back_as_the_computer_boots(tmp_path, files, monkeypatch):
    switched_off = []
    monkeypatch.setattr(
        "calbench.night.worker.switch_off_what_was_left", lambda *_: switched_off.append(night.now_s)
    )
    night = Night(tmp_path, files, go_on)
    entry, night.on_start = night.add(), lambda _entry: night.cut_the_power()
    night.work("13:00")
    with RunFolder.create(night.queue.run_path(entry), "job", "bench").writing() as writer:
        writer.record(Started([]))
        writer.record(OutputsChanged({"source": "50 kV DC"}))
    night.now_s, night.on_start = (boot_s := night.now_s + MINUTE_S), lambda _entry: None
    switched_off.clear()
    night.work("13:00")
    assert (switched_off, night.started) == ([boot_s], [boot_s + 5 * MINUTE_S])


def test_a_time_that_is_typed_again_a_minute_late_is_tomorrows(tmp_path, files):
    night = Night(tmp_path, files, stop)
    night.add()
    with pytest.raises(Interrupted):
        night.work("12:01")
    night.now_s, night.on_sleep = NOON_S + 2 * MINUTE_S, go_on
    night.work("12:01")
    assert night.started == [NOON_S + DAY_S + MINUTE_S]
    assert (
        night.told[1][1]
        == "The queue starts at 2030-01-11 12:01:00, and switches on up to 50 kV (SIMULATED)."
    )


@pytest.mark.parametrize(
    ("at", "boot_s", "start_s"),
    [
        ("18:00", 5 * HOUR_S, 6 * HOUR_S),
        ("18:00", 6 * HOUR_S + MINUTE_S, 6 * HOUR_S + 6 * MINUTE_S),
        ("18:00", 21 * HOUR_S, 30 * HOUR_S),
        ("2030-01-10T18:00", 21 * HOUR_S, None),
    ],
)
def test_the_same_command_at_boot_carries_on_only_during_the_night(tmp_path, files, at, boot_s, start_s):
    night = Night(tmp_path, files, Night.cut_the_power)
    night.add()
    night.work(at)
    night.now_s, night.on_sleep = NOON_S + boot_s, go_on
    with nullcontext() if start_s else pytest.raises(StoreError, match="50 kV does not come on by itself"):
        night.work(at)
    assert night.started == ([NOON_S + start_s] if start_s else [])
    is_put_off = start_s not in (None, 6 * HOUR_S)
    assert any(time_text(NOON_S + (start_s or 0)) in text for text in night.sent) == is_put_off
    assert [x.state for x in night.queue.read().entries] == ["failed" if start_s else "waiting"]


@pytest.mark.parametrize("is_hazard", [False, True])
def test_a_queue_waits_for_whoever_holds_its_bench(tmp_path, files, is_hazard):
    def let_go_at_two(night):
        if night.holder and night.now_s >= NOON_S + 2 * HOUR_S:
            assert str(files.runs[is_hazard]) in night.queue.as_json()["waits_for"]
            night.let_go()
        else:
            night.now_s += 10 * MINUTE_S if night.holder else 10

    night = Night(tmp_path, files, let_go_at_two)
    night.add()
    night.hold(is_hazard=is_hazard)
    night.work("13:00")
    assert night.started == ([] if is_hazard else [NOON_S + 2 * HOUR_S + 5 * MINUTE_S])
    assert ("held" if is_hazard else "2030-01-10 14:05:00, and switches on up to 50 kV") in night.sent[0]


@pytest.mark.parametrize("is_paused", [False, True])
def test_after_a_job_that_was_paused_the_next_has_a_new_start_time(tmp_path, files, is_paused):
    def run(entry):
        starts_s.append(night.now_s)
        with RunFolder.create(night.queue.run_path(entry), "job", "bench").writing() as writer:
            for event in [Paused(), Continued()] * is_paused + [
                Finished(Status.STOPPED, Notice.in_words("it ended"), hazard=False)
            ]:
                writer.record(event)

    night, starts_s = Night(tmp_path, files, go_on), []
    night._run = lambda entry, resume: run(entry)
    night.add(10)
    night.add(50)
    night.work("13:00")
    assert starts_s == [NOON_S + HOUR_S, NOON_S + HOUR_S + 5 * MINUTE_S * is_paused]
    assert any("13:05:00, and switches on up to 50 kV" in text for text in night.sent) == is_paused


def test_whoever_uses_the_bench_meanwhile_is_told_of_the_queue(tmp_path):
    def use_the_bench(night):
        told.extend(calbench(*x).stderr for x in (("safe", served.bench), served.unarmed))
        stop(night)

    with serving(tmp_path, HIGH_VOLTAGE.format(-50)) as served:
        files, told = SimpleNamespace(jobs={50: served.job}, bench_path=served.bench), []
        night = Night(tmp_path / "night", files, use_the_bench)
        night.add()
        with pytest.raises(Interrupted):
            night.work("13:00")
        assert "KEEP CLEAR" not in calbench("safe", served.bench).stderr
    wanted = "From 2030-01-10 13:00:00 on, it switches on up to -50 kV by itself"
    assert [wanted in text.splitlines()[-1] for text in told] == [True, True]


def test_a_job_whose_bench_is_taken_as_it_starts_does_not_fail(tmp_path, files):
    def be_refused(_entry):
        night.on_start = lambda _entry: None
        night.hold()
        return "the bench is held"

    night = Night(tmp_path, files, lambda night: night.let_go() if night.holder else go_on(night))
    night.add()
    night.on_start = be_refused
    night.work("13:00")
    assert (night.started, night.queue.read().entries[0].starts) == ([NOON_S + HOUR_S + 5 * MINUTE_S], 1)


@pytest.mark.parametrize("text", ["25:00", "tonight", "2030-01-10T11:59"])
def test_what_is_no_time_to_come_is_refused(text):
    with pytest.raises(InputError, match=r"is not a time|2030-01-10 11:59:00 has passed"):
        future_time_s(text, NOON_S)
