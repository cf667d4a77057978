"""The 552xA's manual: above 11 A, I amperes may flow for 60 − T − I minutes in any hour."""

import errno
import os

import pytest

from calbench.jobs import checked_procedure
from calbench.running import planning
from calbench.running.dry_run import DryRun
from calbench.running.runner import Launch, RunOptions
from calbench.running.simulation import Simulation
from calbench_acquisition.engine.autocal import AutocalLog
from calbench_acquisition.engine.heat_log import HeatLog
from calbench_acquisition.engine.rests import Rests
from calbench_acquisition.errors import InputError, Interrupted
from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.procedure.duty_cycle import HeatAccount, HotPeriod, with_duties
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status
from calbench_acquisition.store.run_folder import RunFolder
from calbench_drivers.roles import Output
from calbench_sim.faults import Fault, FaultKind
from tests.drivers.simulated import Desk
from tests.support import setting, small_job, write

BENCH = Simulation(small_job().job, 1).bench_file().bench


def minutes_of_rest(*spells, room_c=23):
    """Each spell is (amperes, minutes), and cannot be broken."""
    account, at_s, rests = HeatAccount(), 0.0, []
    for current_a, minutes in spells:
        block = Block("P", "b", None, None, 1, 0, 60 * minutes, [("source", Output(current_a=current_a))])
        (stretch,) = account.book(with_duties(block, BENCH, room_c), 1, at_s)
        at_s += stretch.rest_s + stretch.on_s
        rests.append(stretch.rest_s / 60)
    return rests


@pytest.mark.parametrize(
    ("spells", "rests"),
    [
        # 17 min, less half a minute of reserve: the third ends when the first has all but left the hour.
        ([(20, 8)] * 4, [0, 0, 43.5, 0]),
        ([(-20, 16), (20, 16)], [0, 43.5]),
        ([(12, 12), (12, 12), (12, 12)], [0, 0, 35.5]),
        ([(20, 10), (12, 10)], [0, 43.5]),
        ([(20, 16), (1, 30), (20, 16)], [0, 0, 13.5]),
        ([(11, 200), (10.9, 200), (5, 200)], [0, 0, 0]),
        ([(10, 40), (20, 5)], [0, 43.5]),
        ([(10, 40), (4.9, 40), (20, 5)], [0, 0, 3.5]),
        ([(10, 2), (20, 5), (10, 60)], [0, 0, 0]),
    ],
)
def test_rests(spells, rests):
    assert minutes_of_rest(*spells) == pytest.approx(rests, abs=0.02)


def test_a_warmer_room_allows_less():
    assert minutes_of_rest((20, 8), (20, 8), room_c=28) == pytest.approx([0, 48.5], abs=0.02)


@pytest.mark.parametrize(
    ("spells", "is_abuse"),
    [
        ([(20, 16.9)], False),
        ([(-20, 17.1)], True),
        ([(20, 9), (0, 30), (20, 9)], True),
        ([(20, 16), (0, 44), (20, 16)], False),
        ([(11, 300)], False),
        ([(10, 60), (1, 40), (20, 1)], True),
        ([(10, 60), (1, 44), (20, 1)], False),
    ],
)
@pytest.mark.damages
def test_the_simulator_keeps_its_own_count(spells, is_abuse):
    desk = Desk("fluke-5522a")
    for current_a, minutes in spells:
        desk.simulator.receive(f"OUT {current_a} A, 0 HZ;OPER")
        desk.clock.sleep(60 * minutes)
    desk.simulator.receive("STBY")
    assert any("duty cycle" in x for x in desk.rig.abuses) == is_abuse


def job_at(current, *changes):
    """Its current transfer takes about 7 min to prepare, and 3 min a cycle."""
    return small_job(
        ("current: 5 A", f"current: {current}"),
        ("resistance: 0.10000215 ohm", "resistance: 0.010000215 ohm"),
        ("difference: -8 ppm,", "difference: -8 ppm, exponent: 1.98,"),
        ("repeats: 3", "repeats: 5\nwarm_up_time: 1 min\nsettling_time: 33 s"),
        *changes,
    )


def finished(dry_run):
    history = dry_run.run().history
    assert (history.status, dry_run.simulation.bench.rig.abuses) == (Status.COMPLETE, [])
    return history


def steps(dry_run):
    return [x.body["text"] for x in dry_run.records if x.kind == "step"]


def test_rests_are_planned_taken_and_followed_by_a_new_warm_up():
    plan, dry_run = planning.plan(job_at("20 A"), None), DryRun(job_at("20 A"))
    current = [x for x in plan.steps if x.name in ("current", "rest")]
    assert [(x.name, x.cycles) for x in current] == [("current", 3), ("rest", 1), ("current", 2)]
    history = finished(dry_run)
    assert not history.departures
    assert history.latest_s - history.started_s == pytest.approx(plan.duration_s, rel=0.05)
    texts = steps(dry_run)
    after_rest = texts[max(i for i, x in enumerate(texts) if "rests" in x) :]
    assert after_rest.index("warm up") < after_rest.index("cycle 4 of 5, AC")

    replayed = History()
    for record in dry_run.records:
        replayed.apply(record)
        if record.kind == "step":
            left_s = history.latest_s - record.time_s
            assert replayed.time_left_s() == pytest.approx(left_s, abs=0.06 * plan.duration_s)
            assert replayed.time_left_s() <= replayed.total_s()


@pytest.mark.damages
def test_without_them_the_simulated_source_would_be_abused(monkeypatch):
    monkeypatch.setattr("calbench_acquisition.engine.rests._is_limited", lambda _block: False)
    dry_run = DryRun(job_at("20 A"))
    dry_run.run()
    assert "duty cycle" in dry_run.simulation.bench.rig.abuses[0]


def test_no_rest_below_11_a():
    dry_run = DryRun(job_at("10.9 A"))
    finished(dry_run)
    assert not [x for x in steps(dry_run) if "rests" in x]


@pytest.mark.parametrize(
    ("changes", "allowed"),
    [
        ([("1 min", "10 min")], "16.9 min in any hour at 23 °C"),
        ([setting("room: {temperature: 31 °C}")], "8.9 min"),
    ],
)
def test_a_stretch_that_cannot_be_broken_is_refused_with_the_minutes(changes, allowed):
    job_file = job_at("20 A", *changes)
    with pytest.raises(InputError, match=rf"points.*duty cycle allows 20.1 A.*{allowed}.* needs \d+.* min"):
        checked_procedure(job_file, Simulation(job_file.job, 1).bench_file())


def test_the_time_lost_to_a_fault_counts():
    dry_run = DryRun(job_at("20 A"))
    bus = dry_run.simulation.bench.bus

    def plant(record):
        if record.kind == "cycle" and record.body["block"] == "P1: current" and not bus.struck:
            bus.planted.append(Fault(FaultKind.GARBLED, 0, "dvm"))

    dry_run.writer.listeners.append(plant)
    assert finished(dry_run).departures


def test_a_cycle_that_takes_too_long_is_cut_off_and_repeated(monkeypatch):
    dry_run, enter, stalls = DryRun(job_at("20 A")), Rests.has_time_for, [1200]

    def stall(rests, block, duration_s):
        has_time = enter(rests, block, duration_s)
        if duration_s and block.name == "current" and stalls:
            for _ in range(stalls.pop()):
                rests._session.timer.sleep(1)
        return has_time

    monkeypatch.setattr(Rests, "has_time_for", stall)
    assert "duty cycle ran out" in " ".join(finished(dry_run).warnings)


def test_a_resume_remembers_the_time_before_it(tmp_path):
    def stop(record):
        if record.kind == "cycle" and (record.body["block"], record.body["cycle"]) == ("P1: current", 2):
            raise Interrupted("enough")

    out = tmp_path / "run"
    assert Launch(job_at("20 A"), None, out, RunOptions()).go(stop).status is Status.INTERRUPTED
    assert Launch.resuming(out, None, RunOptions()).go().status is Status.COMPLETE
    before, after, *_ = (x for x in RunFolder(out).history().on_periods.all if x.block == "P1: current")
    assert after.from_s - before.to_s > 43 * 60


def test_the_next_run_on_a_source_counts_the_last(tmp_path):
    path, ended_s, rested = tmp_path / "heat.json", 0.0, []
    for _ in range(2):
        dry_run = DryRun(job_at("20 A", ("repeats: 5", "repeats: 2")))
        clock, dry_run.surroundings.heat_log = dry_run.simulation.clock, HeatLog(path)
        clock.sleep(max(0.0, ended_s - clock.utc_s()))
        finished(dry_run)
        ended_s = clock.utc_s()
        rested.append(any("rests" in x for x in steps(dry_run)))
    assert rested == [False, True]


@pytest.mark.parametrize(
    ("text", "age_s", "rests"),
    [
        ("", 60, True),
        ('{"format": 1, "spells": [["damaged"]]}', 1200, True),
        ('{"format": 2}', -86400, True),
        ("", 3700, False),
    ],
)
def test_an_unreadable_log_counts_as_an_hour_used_up_when_it_was_written(tmp_path, text, age_s, rests):
    path, dry_run = write(tmp_path / "heat.json", text), DryRun(job_at("20 A", ("repeats: 5", "repeats: 2")))
    os.utime(path, (dry_run.simulation.clock.utc_s() - age_s,) * 2)
    dry_run.surroundings.heat_log = HeatLog(path)
    finished(dry_run)
    assert any("rests" in x for x in steps(dry_run)) == rests


def test_writing_over_an_unreadable_log_does_not_forget_that_it_was(tmp_path):
    path = write(tmp_path / "heat.json", "{")
    now_s = path.stat().st_mtime + 1
    HeatLog(path).keep(now_s, [], now_s)
    assert HeatLog(path).of_others(now_s, now_s)


@pytest.mark.parametrize(
    "save",
    [
        lambda path, at_s: HeatLog(path).keep(at_s, [HotPeriod("source", 0.0, at_s, 600.0)], at_s),
        lambda path, at_s: AutocalLog(path).done("dvm", at_s),
    ],
)
def test_a_log_that_cannot_be_written_to_the_end_stays_as_it_was(tmp_path, monkeypatch, save):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    save(path := tmp_path / "log.json", 10.0)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    save(path, 20.0)
    assert path.read_bytes() == before
