"""`calbench.run` and `calbench.connect`."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import calbench
from calbench_acquisition.bench.bench_lock import BenchBusyError, holding_bench
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from calbench_sim.clock import FastClock
from tests import support
from tests.served import eventually, serving
from tests.support import HIGH_VOLTAGE, SMALL_JOB, write

JOB = HIGH_VOLTAGE.format(50)


def test_a_dry_run_beside_the_users_own_modules(tmp_path):
    for name in ("analysis.py", "acquisition.py", "drivers/__init__.py", "configs/__init__.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write(tmp_path / name, "raise SystemExit('the wrong module')")
    write(tmp_path / "job.yaml", JOB)
    script = "import calbench; print(calbench.run('job.yaml', sim=True, out='run')['status'])"
    commands = (["script.py"], ["-m", "calbench", "init", "hv-dc", "lab"])
    write(tmp_path / "script.py", script)
    done = [
        subprocess.run([sys.executable, *x], cwd=tmp_path, capture_output=True, text=True) for x in commands
    ]
    assert [(x.returncode, x.stdout.split()[0]) for x in done] == [(0, "complete"), (0, "Wrote")]


@pytest.mark.parametrize("out", ["run", None])
def test_a_script_may_change_its_directory_during_a_run(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "job.yaml", JOB)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    done = calbench.run("job.yaml", sim=True, out=out, on_reading=lambda _: os.chdir(elsewhere))
    assert (done["status"], list(elsewhere.iterdir())) == ("complete", [])
    assert not verify(RunFolder.existing(Path(done["run"]))).problems


def test_callbacks_get_every_reading_and_answer_the_prompts(tmp_path):
    readings, prompts = [], []
    done = calbench.run(
        write(tmp_path / "job.yaml", JOB),
        sim=True,
        out=tmp_path / "run",
        on_reading=readings.append,
        on_prompt=lambda prompt: prompts.append(prompt["kind"]) or "ARM",
    )
    assert done == calbench.show(tmp_path / "run") | {"run": str(tmp_path / "run")}
    assert (done["status"], prompts, len(readings)) == ("complete", ["arm"], done["readings"])
    assert [x["value"] for x in readings if x["name"] == "reference"] == pytest.approx([5] * 4, rel=0.01)


@pytest.mark.parametrize(
    ("answer", "error"), [(lambda _: 1 / 0, ZeroDivisionError), (lambda _: None, TypeError)]
)
def test_a_callback_that_fails_stops_the_run(tmp_path, answer, error):
    job, readings = write(tmp_path / "job.yaml", JOB), []
    with pytest.raises(error):
        calbench.run(job, sim=True, out=tmp_path / "run", on_prompt=answer, on_reading=readings.append)
    assert calbench.show(tmp_path / "run")["status"] == "interrupted"
    assert {x["role"] for x in readings} == {"room"}


def test_a_script_is_under_the_limits_the_lock_and_safe(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served, calbench.connect(served.bench) as instruments:
        source, dvm = instruments["source"], instruments["dvm"]
        instruments["switch"].route("voltage")
        for level in (500, "-500 V", float("nan")):
            with pytest.raises(calbench.InputError, match=r"above the bench's limits|not a finite"):
                source.apply(voltage=level)
        assert served.rig.drives == {}
        source.apply(voltage="-10 V")
        assert dvm.read("dc_voltage", expected=10, integration="0.2 s") == pytest.approx(-10, rel=1e-3)
        with (
            pytest.raises(calbench.InputError, match="held by another process"),
            calbench.connect(served.bench),
        ):
            pass
        assert support.calbench_json("safe", served.bench)["ok"]
        assert served.rig.drives == {}
        with pytest.raises(calbench.BenchError, match="stopped"):
            source.apply(voltage=10)


def test_an_exception_ends_in_standby_and_high_voltage_must_be_armed(tmp_path):
    with serving(tmp_path, JOB) as served:
        with (
            pytest.raises(calbench.InputError, match="arm_high_voltage"),
            calbench.connect(served.bench) as bench,
        ):
            bench["source"].apply(voltage="1 kV", current="0.1 mA")
        with pytest.raises(ZeroDivisionError), calbench.connect(served.bench, arm_high_voltage=True) as bench:
            bench["source"].apply(voltage="1 kV", current="0.1 mA")
            assert served.rig.drives
            raise ZeroDivisionError
        assert served.rig.drives == {}


def test_a_script_that_idles_is_left_alone_and_one_that_dies_is_switched_off(tmp_path):
    script = """
import calbench, os, sys, time
with calbench.connect(sys.argv[1]) as bench:
    bench["switch"].route("voltage")
    bench["source"].apply(voltage=10)
    time.sleep(3.5)
    print("alive", flush=True)
    os._exit(7)
"""
    with serving(tmp_path, SMALL_JOB) as served:
        done = subprocess.run([sys.executable, "-c", script, served.bench], capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (7, "alive\n")
        eventually(lambda: not served.rig.drives)


def levels_of(served):
    drive, levels = served.rig.drive, []
    served.rig.drive = lambda role, x: (x and levels.append(abs(x.voltage_v or 0)), drive(role, x))[1]
    return levels


@pytest.mark.parametrize("sign", [1, -1])
def test_a_calibrator_s_dangerous_level_must_be_armed_and_is_proved_first(tmp_path, sign):
    with serving(tmp_path, SMALL_JOB) as served:
        levels = levels_of(served)
        with calbench.connect(served.bench) as bench:
            for level in ({"voltage": 61 * sign}, {"voltage": 31, "frequency": 50}):
                with pytest.raises(calbench.InputError, match="arm_high_voltage"):
                    bench["source"].apply(**level)
        assert levels == []
        with calbench.connect(served.bench, arm_high_voltage=True) as bench:
            bench["switch"].route("voltage")
            bench["source"].apply(voltage=100 * sign)
            assert levels[0] <= 30 and levels[-1] == 100
            assert bench["dvm"].read("dc_voltage", expected=100, integration=0.2) == pytest.approx(
                100 * sign, rel=1e-3
            )


@pytest.mark.parametrize("own_meter_v", [None, 0.0, 20.0])
def test_it_stays_off_if_no_meter_follows_the_source(tmp_path, own_meter_v):
    """No route is closed. A script's own meter that stands still proves nothing either."""
    with serving(tmp_path, SMALL_JOB) as served:
        levels, own = levels_of(served), {} if own_meter_v is None else {"proof": lambda: own_meter_v}
        with (
            pytest.raises(calbench.BenchError, match="not proved"),
            calbench.connect(served.bench, arm_high_voltage=True) as bench,
        ):
            bench["source"].apply(voltage=-100, **own)
        assert 0 < max(levels) <= 30 and served.rig.drives == {}


@pytest.mark.parametrize(
    ("proof", "cause"), [(lambda: "0 V", "does not follow"), (lambda: None, "None"), (True, "function")]
)
def test_a_script_s_own_proof_counts_even_if_a_meter_of_the_bench_follows(tmp_path, proof, cause):
    with (
        serving(tmp_path, SMALL_JOB) as served,
        calbench.connect(served.bench, arm_high_voltage=True) as bench,
    ):
        levels = levels_of(served)
        bench["switch"].route("voltage")
        with pytest.raises((calbench.BenchError, calbench.InputError), match=cause):
            bench["source"].apply(voltage=100, proof=proof)
        assert max(levels, default=0) <= 30 and served.rig.drives == {}


def test_a_script_s_own_meter_can_be_the_proof(tmp_path):
    with (
        serving(tmp_path, SMALL_JOB) as served,
        calbench.connect(served.bench, arm_high_voltage=True) as bench,
    ):
        bench["source"].apply(voltage=100, proof=lambda: served.rig.drives["source"].voltage_v / 1000)
        assert served.rig.drives["source"].voltage_v == 100


@pytest.fixture
def now_s(monkeypatch):
    """The script's time is the sum of this list: its waits, and the first entry, which a test moves."""
    clock, parts_s = FastClock(50), [0.0]
    clock.utc_s = clock.monotonic_s = lambda: sum(parts_s)
    clock.sleep = lambda duration_s: (parts_s.append(duration_s), time.sleep(duration_s / 50))
    monkeypatch.setattr("calbench_acquisition.bench_control.held_bench.clock_of", lambda _: clock)
    return parts_s


@pytest.mark.parametrize(("sign", "room_c", "minutes"), [(1, 23, 17), (-1, 30, 10)])
def test_a_script_keeps_to_the_duty_cycle(tmp_path, now_s, sign, room_c, minutes):
    """The 552xA's manual allows I amperes for 60 − T − I minutes in any hour."""
    job = support.small_text(("current: 5 A", "current: 20 A"), ("0.10000215", "0.010000215"))
    with serving(tmp_path, job, speed=50) as served:
        served.rig.room = lambda _at_s: (room_c, 45.0)
        with calbench.connect(served.bench) as bench:
            bench["switch"].route("current/R01")
            bench["source"].apply(current=20 * sign)
            now_s[0] = 60 * (minutes - 2)
            bench["source"].standby()
            bench["source"].apply(current=20 * sign)
            now_s[0] = 60 * minutes
            eventually(lambda: not served.rig.drives, patience_s=20)
            with pytest.raises(calbench.InputError, match="must rest for its duty cycle"):
                bench["source"].apply(current=20 * sign)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_current_that_is_raised_without_a_standby_counts_as_the_higher_one(tmp_path, now_s, sign):
    """At 23 °C, 20 A may flow for 17 min in any hour, and 3 A for ever."""
    job = support.small_text(("current: 5 A", "current: 20 A"), ("0.10000215", "0.010000215"))
    with serving(tmp_path, job, speed=50) as served, calbench.connect(served.bench) as bench:
        bench["switch"].route("current/R01")
        bench["source"].apply(current=3 * sign)
        bench["source"].apply(current=20 * sign)
        now_s[0] = 60 * 16.2
        bench["source"].standby()
        with pytest.raises(calbench.InputError, match="must rest for its duty cycle"):
            bench["source"].apply(current=20 * sign)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_source_that_stays_out_of_reach_is_named_and_left_to_the_watchdog(tmp_path, sign):
    with serving(tmp_path, SMALL_JOB) as served:
        with (
            pytest.warns(RuntimeWarning, match="MAY STILL BE ON"),
            pytest.raises(calbench.BenchError, match="not confirmed"),
            calbench.connect(served.bench) as bench,
        ):
            bench["source"].apply(voltage=10 * sign)
            served.break_link()
            with pytest.raises(calbench.BenchError):
                bench["source"].standby()
            with pytest.raises(calbench.BenchError, match="connect again"):
                bench["source"].apply(voltage=10 * sign)
        assert served.rig.drives
        served.mend_link()
        eventually(lambda: not served.rig.drives, patience_s=20)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_idle_script_hears_a_stop_and_gives_the_bench_up(tmp_path, sign):
    with serving(tmp_path, SMALL_JOB) as served, calbench.connect(served.bench) as bench:
        bench["source"].apply(voltage=10 * sign)
        locked = load_bench(served.bench).bench
        with pytest.raises(BenchBusyError) as busy, holding_bench(locked):
            pass
        Mailbox(busy.value.folder).request_stop()
        with holding_bench(locked, wait_s=20):
            assert served.rig.drives == {}
