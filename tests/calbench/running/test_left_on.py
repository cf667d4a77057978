"""An output that may be on has somebody trying to switch it off, and is named wherever its run is shown."""

import os
import signal
import subprocess
import sys

import pytest

from calbench.jobs import load_job
from calbench.night import Queue
from calbench.night.messages import Messenger
from calbench.night.summary import summary
from calbench.night.worker import Worker
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.store.records import OutputsChanged, Started
from calbench_acquisition.store.run_folder import RunFolder
from tests.served import cut_the_power, eventually, process, serving
from tests.support import HIGH_VOLTAGE, calbench, calbench_json

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal or terminal")
BRIEF = HIGH_VOLTAGE.format(50).replace("2 min", "1 s\nnplc: 10\ncool_down_time: 0 s")
ENDLESS = BRIEF.replace("1 s", "100 h")
ARMED = "--arm-high-voltage"


def await_50_kv(served):
    eventually(lambda: served.rig.drives and "hold" in RunFolder(served.run).history().step)


def test_attempts_to_help_do_not_end_the_watchdog(tmp_path):
    with (
        serving(tmp_path, ENDLESS) as served,
        process(*served.arguments, ARMED, stderr=subprocess.PIPE) as child,
    ):
        await_50_kv(served)
        served.break_link()
        last_line = child.communicate(timeout=60)[1].decode().splitlines()[-1]
        assert last_line.startswith("DANGER: THE SOURCE MAY STILL BE ON")
        assert calbench("resume", served.run, ARMED).returncode == 1
        assert calbench("check", served.bench).returncode == 1
        assert served.rig.drives
        served.mend_link()
        eventually(lambda: not RunFolder(served.run).alarms())
        assert served.rig.drives == {}


def test_after_a_power_cut_the_output_is_named_and_a_refused_resume_switches_it_off(tmp_path):
    with serving(tmp_path, ENDLESS) as served, process(*served.arguments, ARMED) as child:
        await_50_kv(served)
        cut_the_power(child)
        alarm = "THE SOURCE MAY STILL BE ON (50 kV DC"
        assert alarm in calbench("show", served.run).stdout
        assert alarm in calbench("verify", served.run).stderr
        assert calbench_json("show", served.run)["live_outputs"]["source"].startswith("50 kV")
        assert served.rig.drives
        refused = calbench("resume", served.run, "--unattended")
        assert (refused.returncode, served.rig.drives) == (2, {})
        assert RunFolder(served.run).alarms() == []


def left_on(served, run):
    """The bench and the run's folder as a power cut leaves them."""
    texts = (path.read_text(encoding="utf-8") for path in (served.job, served.bench))
    with RunFolder.create(run, *texts, {"simulated": True, "seed": None}).writing() as writer:
        writer.append(Started([]))
        writer.record(OutputsChanged({"source": "50 kV DC"}))
    for command in (">S1 0.0005", ">S0R 1000", ">S0B 4", "F0", "F1", ">S0 50000"):
        served.source.receive(command)
    served.source.outbox.clear()
    assert served.rig.drives


@pytest.mark.parametrize("command", ["safe", "resume"])
def test_whoever_fails_to_switch_off_leaves_a_watchdog(tmp_path, command):
    with serving(tmp_path, ENDLESS) as served:
        left_on(served, served.run)
        served.break_link()
        failed = calbench(command, served.bench if command == "safe" else served.run)
        assert "MAY STILL BE ON" in failed.stdout + failed.stderr
        served.mend_link()
        eventually(lambda: not served.rig.drives)


def queue_after_a_power_cut(served, folder):
    queue = Queue(folder)
    queue.add_missing([served.job, served.job], served.bench, armed=True)
    with queue.editing() as contents:
        contents.entries[0].state, contents.entries[0].starts = "running", 1
    left_on(served, queue.run_path(contents.entries[0]))
    return queue


def test_a_queue_started_at_boot_waits_for_its_source(tmp_path, monkeypatch):
    with serving(tmp_path, BRIEF, speed=300) as served:
        queue = queue_after_a_power_cut(served, tmp_path / "night")
        queue.remove(queue.read().entries[1].name)
        assert "CHECK THE OUTPUT: THE SOURCE MAY STILL BE ON (50 kV DC)" in summary(queue)
        deliver, refusals = served.sim.bus.deliver, [ConnectionResetError()] * 5

        def deliver_once_up(instrument, message):
            if instrument is served.source and refusals:
                raise refusals.pop()
            deliver(instrument, message)

        monkeypatch.setattr(served.sim.bus, "deliver", deliver_once_up)
        Worker(queue, Messenger(()), print).work()
        assert [(x.state, x.cause) for x in queue.read().entries] == [("complete", None)]
        assert (served.rig.drives, refusals) == ({}, [])


def test_a_queue_does_not_bring_back_high_voltage_that_went_off_by_itself(tmp_path):
    with serving(tmp_path, BRIEF) as served:
        queue = queue_after_a_power_cut(served, tmp_path / "night")
        served.source.trip()
        Worker(queue, Messenger(()), print).work()
        first, second = queue.read().entries
        assert (first.state, second.state) == ("failed", "held")
        assert RunFolder(queue.run_path(first)).history().readings == 0


@posix_only
def test_a_closed_terminal_gives_130(tmp_path):
    import pty

    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with serving(tmp_path, ENDLESS) as served, process(*served.unarmed, **streams) as child:
        os.close(theirs)
        shown = b""
        while b"type ARM" not in shown:
            shown += os.read(ours, 4096)
        assert b"SIMULATED" in shown.rpartition(b"outputs off")[2]
        os.write(ours, b"ARM\n")
        while b"OUTPUT ON" not in shown:
            shown += os.read(ours, 4096)
        os.close(ours)
        child.send_signal(signal.SIGHUP)
        assert (child.wait(60), served.rig.drives) == (130, {})


def test_resume_refuses_a_3458a_with_another_serial_number(tmp_path):
    with serving(tmp_path, ENDLESS) as served:
        data = load_bench(served.bench).document.data

    def with_serial(serial):
        data["instruments"]["reference"]["serial"] = serial
        return parse_bench(as_yaml(data), "bench.yaml")

    texts = (ENDLESS, with_serial("US28031400").document.text)
    RunFolder.create(served.run, *texts, {"simulated": True, "seed": None})
    assert Launch.resuming(served.run, with_serial("us 28031400"), RunOptions()).out == served.run
    with pytest.raises(InputError, match="MY45040001, but the run was made with US28031400"):
        Launch.resuming(served.run, with_serial("MY45040001"), RunOptions())


def test_a_run_at_a_bench_is_refused_on_a_network_share(tmp_path, monkeypatch):
    monkeypatch.setattr("calbench_acquisition.store.disks.is_on_network", lambda path: True)
    with serving(tmp_path, ENDLESS) as served, pytest.raises(InputError, match="network share"):
        Queue(tmp_path / "night").add(served.job, served.bench, armed=True)
    assert Launch(load_job(served.job), None, served.run, RunOptions()).is_simulated
