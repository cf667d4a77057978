"""Something else goes wrong while an output is on, or while its run is being rescued."""

import socket
import threading
from contextlib import ExitStack, closing

import pytest
import typer

import calbench as api
from calbench.cli.commands import measure
from calbench.cli.commands.queue import queue as queue_command
from calbench.console.routes.acting import Pace
from calbench.night import Queue
from calbench.night.messages import Messenger
from calbench.night.worker import MOST_STARTS, Worker
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.bench_control.held_bench import connected_rack
from calbench_acquisition.bench_control.switching_off import make_run_safe
from calbench_acquisition.engine.watchdog import guard
from calbench_acquisition.engine.watchdog.assignment import Assignment
from calbench_acquisition.errors import InputError, Interrupted
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.store.records import Finished, Identified, OutputsChanged, Status
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from calbench_drivers.links.port import VisaPort
from tests.calbench.running.test_left_on import BRIEF, left_on, queue_after_a_power_cut
from tests.served import eventually, serving
from tests.support import SMALL_JOB, calbench, write


@pytest.fixture
def served(tmp_path):
    with serving(tmp_path, BRIEF) as served:
        yield served


@pytest.fixture
def handed_over(monkeypatch):
    """The orders of watchdogs that would have been left behind."""
    orders = []
    monkeypatch.setattr("calbench_acquisition.engine.watchdog._leave", orders.append)
    return orders


def states(queue):
    return [entry.state for entry in queue.read().entries]


def test_a_queue_that_gives_a_job_up_after_a_power_cut_switches_its_output_off(served, tmp_path):
    queue = queue_after_a_power_cut(served, tmp_path / "night")
    with queue.editing() as contents:
        contents.entries[0].starts = MOST_STARTS
    Worker(queue, Messenger(()), print).work()
    assert (served.rig.drives, states(queue)) == ({}, ["failed", "held"])


@pytest.mark.parametrize("mishap", ["address", "disk"])
def test_so_does_a_queue_that_cannot_start_again(served, tmp_path, monkeypatch, mishap):
    queue = queue_after_a_power_cut(served, tmp_path / "night")

    def refuse(*_):
        raise OSError(28, "No space left on device")

    if mishap == "disk":
        monkeypatch.setattr("calbench.night.queue.write_whole", refuse)
    with pytest.raises(InputError, match="No space" if mishap == "disk" else "notify"):
        queue_command(queue.folder, notify=["no such thing"] * (mishap == "address"))
    assert served.rig.drives == {}


def test_and_one_whose_job_had_stopped_before_the_power_cut(served, tmp_path):
    queue = queue_after_a_power_cut(served, tmp_path / "night")
    with queue.editing() as contents:
        contents.entries[0].state, contents.entries[1].state = "failed", "held"
    Worker(queue, Messenger(()), print).work()
    assert served.rig.drives == {}


@pytest.mark.parametrize("is_on_record", [False, True])
def test_a_refused_resume_does_not_hide_a_trip_from_the_next_job(served, tmp_path, monkeypatch, is_on_record):
    queue = queue_after_a_power_cut(served, tmp_path / "night")
    run = queue.run_path(queue.read().entries[0])
    served.source.trip()
    if is_on_record:
        with RunFolder(run).writing() as writer:
            writer.append(OutputsChanged({}))
            writer.record(Finished(Status.CRASHED, Notice.in_words("it may have tripped"), hazard=True))

    def refuse(*_, resume):
        with pytest.raises(InputError) as refusal:
            measure.resume(run, unattended=True)
        return str(refusal.value)

    monkeypatch.setattr(Worker, "_run", refuse)
    Worker(queue, Messenger(()), print).work()
    assert states(queue) == ["failed", "held"]


def test_a_crashed_job_is_not_called_complete_while_its_watchdog_writes(served, tmp_path, monkeypatch):
    queue = Queue(tmp_path / "night")
    entry = queue.add(served.job, served.bench, armed=True)
    with ExitStack() as watchdog:

        def crash(*_, resume):
            if resume:
                return "it was resumed"
            left_on(served, queue.run_path(entry))
            watchdog.enter_context(RunFolder(queue.run_path(entry)).writing())
            return None

        monkeypatch.setattr(Worker, "_run", crash)
        monkeypatch.setattr(Worker, "_await_end", lambda *_: watchdog.close())
        Worker(queue, Messenger(()), print).work()
    assert [(x.state, x.cause) for x in queue.read().entries] == [("failed", "it was resumed")]


def test_nor_is_its_resume_refused_for_that(served):
    left_on(served, served.run)
    is_writing = threading.Event()

    def write_briefly():
        with RunFolder(served.run).writing():
            is_writing.set()
            threading.Event().wait(0.3)

    threading.Thread(target=write_briefly).start()
    is_writing.wait()
    assert Launch.resuming(served.run, None, RunOptions()).out == served.run


def moved(served, address):
    data = load_bench(served.bench).document.data
    data["instruments"]["source"]["address"] = address
    return write(served.bench.with_name("moved.yaml"), as_yaml(data))


@pytest.mark.parametrize("is_reachable", [True, False])
def test_another_supply_in_standby_does_not_vouch_for_the_one_left_on(
    served, tmp_path, handed_over, is_reachable
):
    left_on(served, served.run)
    with RunFolder(served.run).writing() as writer:
        writer.record(Identified("source", "FUG HCP 350, the first", "fug-probus-v", None, None))
    if not is_reachable:
        served.break_link()
    (tmp_path / "other").mkdir()
    cause = "no operator" if is_reachable else "answers neither"
    with serving(tmp_path / "other", BRIEF) as other, pytest.raises(InputError, match=cause):
        measure.resume(served.run, other.bench, unattended=True)
    alarms = RunFolder(served.run).alarms()
    assert [bool(x) for x in (served.rig.drives, alarms, handed_over)] == [not is_reachable] * 3
    assert all(assignment.bench == served.bench.read_text(encoding="utf-8") for assignment in handed_over)


def test_the_same_supply_at_a_new_address_is_switched_off_there(served):
    with connected_rack(load_bench(served.bench).bench) as rack:
        rack.instruments["source"].identify()
    with closing(socket.create_server(("127.0.0.1", 0))) as gone:
        before = moved(served, f"TCPIP0::127.0.0.1::{gone.getsockname()[1]}::SOCKET")
    after, served.bench = served.bench, before
    left_on(served, served.run)
    with RunFolder(served.run).writing() as writer:
        writer.record(Identified("source", rack.instruments["source"].identity, "fug-probus-v", None, None))
    Launch.resuming(served.run, load_bench(after), RunOptions())
    assert served.rig.drives == {}


def test_a_script_that_outlives_its_error_does_not_keep_the_output_on(served):
    with api.connect(served.bench, arm_high_voltage=True) as instruments:
        instruments["source"].apply(voltage="-20 kV", current="0.5 mA")
        served.break_link()
        with pytest.raises(api.BenchError):
            instruments["source"].standby()
        threading.Event().wait(0.4)
        assert served.rig.drives
        served.mend_link()
        eventually(lambda: not served.rig.drives, 10)


@pytest.mark.parametrize("silent", ["source", "spare"])
def test_a_silent_gateway_keeps_no_other_source_waiting(served, tmp_path, monkeypatch, silent):
    (tmp_path / "other").mkdir()
    with serving(tmp_path / "other", BRIEF) as other:
        data = load_bench(served.bench).document.data
        data["instruments"]["spare"] = load_bench(other.bench).document.data["instruments"]["source"]
        answering, open_port, waited = other if silent == "source" else served, VisaPort._open, []
        left_on(answering, answering.run)

        def open_unless_silent(port):
            if port._address != data["instruments"][silent]["address"]:
                return open_port(port)
            waited.append(True)
            eventually(lambda: not answering.rig.drives, 3)
            waited.pop()
            raise TimeoutError("timed out")

        monkeypatch.setattr(VisaPort, "_open", open_unless_silent)
        with connected_rack(parse_bench(as_yaml(data), "bench.yaml").bench) as rack:
            assert (list(rack.make_safe()), waited) == ([silent], [])


@pytest.mark.parametrize("failing", ["record_switching_off", "duty_lock", "queries"])
def test_a_watchdog_does_not_die_of_its_paperwork(served, monkeypatch, failing):
    class Broken:
        def __call__(self, *_):
            raise OSError(5, "Input/output error")

        live_outputs = __call__

    left_on(served, served.run)
    served.break_link()
    monkeypatch.setattr(guard, failing, Broken())
    monkeypatch.setattr(guard, "_BETWEEN_TRIES_S", 0)
    on = {"source": "50 kV"}
    watchdog = guard.Guard(Assignment(served.bench.read_text(encoding="utf-8"), str(served.run), on, None))
    watchdog.switch_off("died", on)
    served.mend_link()
    watchdog.keep_trying()
    assert served.rig.drives == {}


def test_a_store_that_cannot_be_read_after_the_run_is_no_bad_input(tmp_path, monkeypatch, capsys):
    def refuse(path, **_):
        raise InputError("cannot be read as a run: disk I/O error", path)

    monkeypatch.setattr("calbench.cli.running.open_run", refuse)
    job = write(tmp_path / "job.yaml", BRIEF)
    with pytest.raises(typer.Exit) as ending:
        measure.run(job, sim=True, out=tmp_path / "run", faults=["trip"])
    said = capsys.readouterr().err
    assert (ending.value.exit_code, "disk I/O error" in said) == (1, True)
    assert said.endswith("standby is confirmed.\n")


def test_safe_goes_on_the_runs_record(served):
    left_on(served, served.run)
    assert make_run_safe(served.run).ok
    assert (served.rig.drives, RunFolder(served.run).alarms()) == ({}, [])


@pytest.mark.parametrize("command", ["export", "report"])
def test_what_is_made_from_a_run_names_its_output(served, tmp_path, command):
    left_on(served, served.run)
    done = calbench(command, served.run, *[tmp_path / "x.csv"] * (command == "export"))
    assert "MAY STILL BE ON (50 kV DC)" in done.stderr


def test_a_serial_number_that_stopped_a_run_refuses_its_resume_unless_there_is_a_reason(tmp_path):
    job = SMALL_JOB + 'item: {serial: "99999"}\n'
    with serving(tmp_path, job) as served:
        texts = (job, served.bench.read_text(encoding="utf-8"))
        with RunFolder.create(served.run, *texts, {"simulated": True, "seed": None}).writing() as writer:
            writer.record(Identified("item", "ZERA,COM5003,050059467,1", "zera-com5003", None, None))
        with pytest.raises(InputError, match="--allow-serial-mismatch"):
            Launch.resuming(served.run, None, RunOptions())
        assert Launch.resuming(served.run, None, RunOptions(serial_reason="new board")).out == served.run


def test_queue_and_console_pass_the_reason_for_a_serial_number_on(tmp_path, monkeypatch):
    option, job = "--allow-serial-mismatch=new board", write(tmp_path / "job.yaml", BRIEF)
    assert option in Pace(allow_serial_mismatch="new board").flags(is_dry_run=False)

    def refuse(command, **_):
        raise LookupError(*command)

    monkeypatch.setattr("calbench.night.worker.subprocess.Popen", refuse)
    with pytest.raises(LookupError, match=option):
        queue_command(tmp_path / "night", [job], sim=True, armed=True, serial_reason="new board")


def test_a_run_that_is_stopped_by_hand_ends_the_night(served, tmp_path, monkeypatch):
    queue, starts = queue_after_a_power_cut(served, tmp_path / "night"), []

    def stop(_worker, entry, resume):
        assert not starts
        starts.append(entry.name)
        with RunFolder(queue.run_path(entry)).writing() as writer:
            writer.record(Finished(Status.INTERRUPTED, Notice.in_words("Ctrl-C")))

    monkeypatch.setattr(Worker, "_run", stop)
    with pytest.raises(Interrupted):
        Worker(queue, Messenger(()), print).work()
    assert states(queue) == ["waiting", "waiting"]
