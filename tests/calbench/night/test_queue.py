import errno
import json
import shutil
import socket
import threading
import time
from contextlib import ExitStack, nullcontext
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from calbench.jobs import load_job
from calbench.night import Queue
from calbench.night.messages import Messenger
from calbench.night.summary import summary
from calbench.night.worker import Worker
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.bench_lock import holding_bench
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError, Interrupted, StoreError
from calbench_acquisition.store.run_folder import RunFolder
from calbench_sim.faults import Fault, FaultKind
from tests.served import eventually, process, serving
from tests.support import HIGH_VOLTAGE, SMALL_JOB, calbench_json, setting, small_text, write


@pytest.fixture
def inbox():
    """A loopback server for Apprise's JSON messages. It answers the first with an error."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if len(messages) == 1 else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/", messages
        server.shutdown()


def states(queue):
    return [entry.state for entry in queue.read().entries]


def earlier_queue(folder, served, **more):
    """One unarmed job at 120 V, as the last release stored it."""
    (folder / "jobs").mkdir(parents=True)
    shutil.copy(served.job, folder / "jobs" / "01-job.job.yaml")
    shutil.copy(served.bench, folder / "jobs" / "01-job.bench.yaml")
    entry = {"name": "01-job", "source": str(served.job.resolve()), "simulated": False, "armed": False}
    write(folder / "queue.json", json.dumps({"format": 1, "entries": [entry], **more}))
    return Queue(folder)


def test_an_earlier_releases_job_waits_until_the_command_is_repeated_to_arm_it(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served:
        queue = earlier_queue(tmp_path / "night", served, has_begun=True)
        with pytest.raises(InputError, match=r"120\.6 V .* for 01-job\. .* --arm-high-voltage"):
            Worker(queue, Messenger(()), print).work()
        command = ("queue", served.job, "--bench", served.bench, "--out", queue.folder, "--arm-high-voltage")
        (job,) = calbench_json(*command)["jobs"]
    assert (job["state"], job["level"], job["simulated"]) == ("complete", "120.6 V", True)


def test_the_same_time_of_day_given_again_is_a_new_start(tmp_path):
    queue = Queue(tmp_path / "night")
    queue.add(write(tmp_path / "job.yaml", SMALL_JOB), None)
    queue.start_at(time.time() - 60, "22:56")
    assert (
        calbench_json("queue", "--out", queue.folder, "--at", "22:56", "--no-start")["start_s"] > time.time()
    )


def test_a_held_bench_fails_no_job(tmp_path):
    def tell(text):
        if "held by" in text:
            held.close()

    job = HIGH_VOLTAGE.format(5)
    with serving(tmp_path, job) as served, ExitStack() as held:
        queue = Queue(tmp_path / "night")
        queue.add(served.job, served.bench, armed=True)
        held.enter_context(holding_bench(load_bench(served.bench).bench))
        Worker(queue, Messenger(()), tell).work()
    assert states(queue) == ["complete"]


def test_a_failed_job_and_a_failed_message_do_not_stop_the_night(tmp_path, inbox, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    url, messages = inbox
    bad, good = (
        write(tmp_path / "bad.yaml", small_text(setting("settling_time: 0 s"))),
        write(tmp_path / "good.yaml", SMALL_JOB),
    )
    night = calbench_json("queue", bad, good, "--sim", "--out", tmp_path / "night", "--notify", url, status=1)
    assert [job["state"] for job in night["jobs"]] == ["failed", "complete"]
    assert [message["title"] for message in messages] == [
        "calbench: 01-bad failed",
        "calbench: 1 of 2 jobs complete",
    ]
    summary = (tmp_path / "night" / "summary.txt").read_text(encoding="utf-8")
    assert "P1  Power error" in summary
    assert "the message 'calbench: 01-bad failed' could not be sent to address 1" in summary
    assert url not in (tmp_path / "night" / "queue.json").read_text(encoding="utf-8")


def test_the_same_command_carries_on_after_the_queue_was_killed(tmp_path):
    job, queue = write(tmp_path / "job.yaml", SMALL_JOB), Queue(tmp_path / "night")
    command = ("queue", job, job, "--sim", "--speed", 3000, "--out", queue.folder)
    with process(*command) as worker:
        eventually(lambda: any(queue.folder.glob("01-*/seal.json")))
        worker.kill()
    assert [job["state"] for job in calbench_json(*command)["jobs"]] == ["complete", "complete"]


def test_a_crashed_run_is_resumed_from_the_start_time_on(tmp_path):
    queue = Queue(tmp_path / "night")
    entry = queue.add(write(tmp_path / "job.yaml", SMALL_JOB), None)
    queue.start_at(start_s := time.time() + 3)
    with process(
        "run", queue.job_path(entry), "--sim", "--out", queue.run_path(entry), "--fault", "kill"
    ) as run:
        run.wait(60)
    told = []
    Worker(queue, Messenger(()), lambda text: told.append((time.time(), text))).work()
    assert next(at_s for at_s, text in told if text.endswith("resumed")) >= start_s
    assert states(queue) == ["complete"]
    assert RunFolder(queue.run_path(entry)).history().starts == 2


def test_after_a_trip_the_bench_stays_off(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served:
        served.sim.bus.planted.append(Fault(FaultKind.TRIP, 0))
        queue = Queue(tmp_path / "night")
        queue.add_missing([served.job, served.job], served.bench, armed=True)
        Worker(queue, Messenger(()), print).work()
    assert states(queue) == ["failed", "held"]


def test_a_missing_instrument_is_refused_in_the_evening(tmp_path):
    with serving(tmp_path, SMALL_JOB) as served:
        queue = Queue(tmp_path / "night")
        queue.add(served.job, served.bench, armed=True)
    queue.start_at(time.time() + 8 * 3600)
    with pytest.raises(InputError, match=r"instruments\.source"):
        Worker(queue, Messenger(()), print).work()


def test_one_bad_job_adds_none(tmp_path):
    queue = Queue(tmp_path / "night")
    with pytest.raises(InputError):
        queue.add_missing(
            [write(tmp_path / "a.yaml", SMALL_JOB), write(tmp_path / "b.yaml", "format: 1")], None
        )
    assert states(queue) == []


def test_a_removed_job_frees_no_name_that_is_in_use(tmp_path):
    queue, job = Queue(tmp_path / "night"), write(tmp_path / "a.yaml", SMALL_JOB)
    queue.add_missing([job, job], None)
    queue.remove("01-a")
    queue.add(job, None)
    assert sorted(path.name for path in (queue.folder / "jobs").iterdir()) == [
        "02-a.job.yaml",
        "03-a.job.yaml",
    ]
    with pytest.raises(InputError, match="no job named"):
        queue.remove("01-a")


def test_a_newer_queue_is_refused(tmp_path):
    write(tmp_path / "queue.json", '{"format": 2, "entries": "other"}')
    with pytest.raises(InputError, match="format 2 is newer"):
        Queue(tmp_path).read()


def test_a_long_message_is_split_and_a_failed_address_is_numbered(inbox, monkeypatch):
    import apprise.plugins.custom_json

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(apprise.plugins.custom_json.NotifyJSON, "body_maxlen", 1024)
    monkeypatch.setattr(apprise.plugins.custom_json.NotifyJSON, "request_rate_per_sec", 0)
    url, messages = inbox
    messages.append({"message": ""})  # so that the server's one error is spent
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        messenger = Messenger([url, f"json://127.0.0.1:{unheard.getsockname()[1]}/"])
        messenger.send("night", "x" * 2500)
        assert messenger.failures() == ["the message 'night' could not be sent to address 2"]
    assert max(len(x["message"]) for x in messages) <= 1024
    assert sum(x["message"].count("x") for x in messages) == 2500


def test_a_computer_that_may_fall_asleep_is_warned_of_before_the_wait(tmp_path, monkeypatch):
    monkeypatch.setattr("calbench.night.worker.keeping_awake", lambda: nullcontext(False))
    monkeypatch.setattr(Worker, "_foresee", lambda _worker: None)
    with serving(tmp_path, SMALL_JOB) as served:
        queue, told = Queue(tmp_path / "night"), []
        queue.add(served.job, served.bench, armed=True)
    queue.start_at(time.time() + 8 * 3600)
    with pytest.raises(Interrupted):
        Worker(
            queue, Messenger(()), lambda text: (told.append(text), Mailbox(queue.folder).request_stop())
        ).work()
    assert "could not be kept awake" in told[0]
    assert "could not be kept awake" in summary(queue)


def test_a_full_disk_is_a_failure_and_its_job_is_not_called_running(tmp_path, monkeypatch):
    queue = Queue(tmp_path / "night")
    entry = queue.add(write(tmp_path / "job.yaml", SMALL_JOB), None)

    def full(_path, _text):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk(_worker, _entry, resume):
        Launch(
            load_job(queue.job_path(entry)), None, queue.run_path(entry), RunOptions(faults=["disk-full@0s"])
        ).go()
        monkeypatch.setattr("calbench.night.queue.write_whole", full)

    monkeypatch.setattr(Worker, "_run", fill_the_disk)
    with pytest.raises(StoreError, match="No space left"):
        Worker(queue, Messenger(()), print).work()
    assert f"{entry.name}: stopped: records cannot be written: database or disk is full" in summary(queue)
