"""Bad nights with real processes, through pyvisa-py and loopback sockets."""

import signal
import sys

import psutil
import pytest

from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from calbench_sim.faults import Fault, FaultKind
from tests.served import eventually, process, serving
from tests.support import SMALL_JOB, calbench, calbench_json, setting, small_text, write

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
#: Short readings make for short time-outs, which a served bench waits out in real time.
JOB = small_text(("repeats: 3", "repeats: 2"), setting("nplc: 10\nwarm_up_time: 0 s"))
#: Stays in its first warm-up for as long as any test lasts.
ENDLESS_JOB = small_text(setting("nplc: 10\nwarm_up_time: 100 h"))


def records(run, *kinds):
    with RunFolder(run).reading() as reader:
        return list(reader.records(only=kinds))


def assert_right(document):
    assert document["status"] == "complete"
    assert len(document["results"]) == 4
    assert all(abs(r["value"] - r["true_value"]) < 1.5 * r["U"] for r in document["results"])


def await_watchdog(run):
    return eventually(lambda: not RunFolder(run).is_live() and records(run, "watchdog"))[0].body


@pytest.mark.parametrize(("fault", "cause"), [("kill", "died"), ("hang", "hung")])
def test_the_watchdog_switches_off_and_the_run_resumes(tmp_path, fault, cause):
    with serving(tmp_path, JOB) as served:
        with process(*served.arguments, "--fault", f"{fault}@0s") as child:
            assert child.wait(60) != 0
        assert await_watchdog(served.run) == {"cause": cause, "unsafe": {}}
        assert [bool(r.body["live"]) for r in records(served.run, "outputs")[-2:]] == [True, False]
        assert served.rig.drives == {}
        shown = calbench_json("show", served.run)
        assert (shown["status"], shown["simulated"]) == ("crashed", True)
        before = records(served.run, "reading")
        assert_right(calbench_json("resume", served.run, stdin="ARM\n"))
        assert records(served.run, "reading")[: len(before)] == before != []
        cycles = [(r.body["block"], r.body["cycle"]) for r in records(served.run, "cycle")]
        assert len(cycles) == len(set(cycles)) == 6
        assert verify(RunFolder(served.run)).problems == []
        assert (served.rig.drives, served.rig.abuses) == ({}, [])


def test_kill_from_outside(tmp_path):
    with serving(tmp_path, ENDLESS_JOB) as served, process(*served.arguments) as child:
        eventually(lambda: served.rig.drives)
        assert RunFolder(served.run).history().status == "running"
        # A shutdown signals every process before it kills the first. Windows has no such signals.
        watchdog = psutil.Process(child.pid).children()[0]
        for name in ("SIGINT", "SIGTERM", "SIGHUP") * (sys.platform != "win32"):
            watchdog.send_signal(getattr(signal, name))
        child.kill()
        assert await_watchdog(served.run)["cause"] == "died"
        assert served.rig.drives == {}


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_ends_in_standby_however_often_it_comes(tmp_path, name):
    with serving(tmp_path, ENDLESS_JOB) as served, process(*served.arguments) as child:
        eventually(lambda: served.rig.drives)
        while served.rig.drives:
            child.send_signal(getattr(signal, name))
        child.wait(60)
        history = RunFolder(served.run).history()
        assert (history.status, history.live_outputs) == ("interrupted", {})
        assert records(served.run, "watchdog") == []


def test_a_held_bench_is_refused_and_safe_stops_its_holder(tmp_path):
    with serving(tmp_path, ENDLESS_JOB) as served, process(*served.arguments) as child:
        eventually(lambda: served.rig.drives)
        second = calbench(*served.arguments[:-1], tmp_path / "second")
        assert (second.returncode, (tmp_path / "second").exists()) == (2, False)
        assert f"held by the run {served.run}" in second.stderr
        assert served.rig.drives
        assert calbench_json("safe", served.bench)["ok"]
        assert child.wait(60) == 130
        assert served.rig.drives == {}


@pytest.mark.parametrize("adapter", [False, True])
def test_faults_on_real_sockets_end_in_a_right_result(tmp_path, adapter):
    kinds = ["closed", "garbled", "restart", "overload", "cut", *([] if adapter else ["late", "missing"])]
    job = JOB.replace("repeats: 2", "repeats: 3")
    with serving(tmp_path, job, speed=5000, adapter=adapter) as served:
        write(served.bench, served.bench.read_text(encoding="utf-8") + "attempts: 10\n")
        served.sim.bus.planted += [Fault(FaultKind(kind), 1200, "dvm") for kind in kinds]
        assert_right(calbench_json(*served.arguments))
        assert served.sim.bus.planted == []
        assert (served.rig.drives, served.rig.abuses) == ({}, [])


def test_sim_serve_and_check_as_a_user_runs_them(tmp_path):
    job, bench = write(tmp_path / "job.yaml", JOB), tmp_path / "bench.yaml"
    with process("sim", "serve", job, "--out", bench, "--speed", 3000, "--fault", "trip@15min"):
        eventually(bench.exists)
        checked = calbench_json("check", bench)
        assert [x["identity"][:7] for x in checked["instruments"] if x["role"] == "dvm"] == ["HP3458A"]
        order = ("run", job, "--bench", bench, "--out", tmp_path / "run")
        stopped = calbench_json(*order, status=1, stdin="ARM\n")
        assert "dropped to standby" in stopped["cause"]
        assert_right(calbench_json("resume", tmp_path / "run", "--arm-high-voltage"))
    assert not any(x["ok"] for x in calbench_json("check", bench, status=1)["instruments"])
    assert "MAY STILL BE ON" in calbench_json("safe", bench, status=1)["instruments"][0]["detail"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("disk-full", "disk is full"), ("overheat@1h", "shunt_temperature"), ("kill", "died")],
)
def test_a_dry_run_stops_and_resumes_with_the_same_hidden_errors(tmp_path, fault, cause):
    job, run = write(tmp_path / "job.yaml", SMALL_JOB), tmp_path / "run"
    assert calbench("run", job, "--sim", "--seed", 5, "--out", run, "--fault", fault).returncode != 0
    assert cause in RunFolder(run).history().cause
    assert_right(calbench_json("resume", run))
    assert len(records(run, "truth")) == 1
    times_s = [record.time_s for record in records(run, "reading")]
    assert times_s == sorted(times_s)


def test_resume_refuses_another_instrument(tmp_path, monkeypatch):
    with serving(tmp_path, JOB, speed=5000) as served:
        served.sim.bus.planted.append(Fault(FaultKind.TRIP, 100))
        assert calbench(*served.arguments).returncode == 1
        source = next(x for x in served.sim.instruments.values() if x.role == "source")
        monkeypatch.setattr(source, "do_identity", lambda: "FLUKE,5522A,7777777,1.1+1.3+1.8")
        assert (
            "this run began with 'FLUKE,5522A,1972905"
            in calbench_json("resume", served.run, status=1)["cause"]
        )


def test_wiring_prompts_at_the_terminal(tmp_path):
    with serving(tmp_path, JOB, speed=5000) as served:
        lines = served.bench.read_text(encoding="utf-8").splitlines(keepends=True)
        write(served.bench, "".join(line for line in lines if not line.startswith("  current/R01:")))
        refused = calbench(*served.arguments, "--unattended")
        assert (refused.returncode, served.run.exists()) == (2, False)
        assert "'P1: current' needs one" in refused.stderr
        assert "nobody can answer" in calbench_json(*served.arguments, status=1)["cause"]
        assert_right(calbench_json("resume", served.run, stdin="\n\nARM\n"))
        assert served.rig.abuses == []
