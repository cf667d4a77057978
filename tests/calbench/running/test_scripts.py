"""`calbench.run` and `calbench.connect`."""

import subprocess
import sys

import pytest

import calbench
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
    with pytest.raises(error):
        calbench.run(write(tmp_path / "job.yaml", JOB), sim=True, out=tmp_path / "run", on_prompt=answer)
    shown = calbench.show(tmp_path / "run")
    assert (shown["status"], shown["readings"]) == ("interrupted", 0)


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
