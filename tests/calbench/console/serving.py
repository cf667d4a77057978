"""A real console on a loopback port, and runs for it to look at."""

import threading
from contextlib import contextmanager

import httpx

from calbench.console.server import ConsoleServer
from calbench.jobs import parse_job
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.store.records import BlockEntered, Started
from calbench_acquisition.store.run_folder import RunFolder
from tests.served import eventually
from tests.support import SMALL_JOB, runs_below, setting, small_text

#: Stays in its first warm-up, with the output on, for as long as any test lasts.
ENDLESS_JOB = small_text(setting("nplc: 10\nwarm_up_time: 100 h"))


class Client:
    def __init__(self, folder, server, http):
        self.folder, self.server, self.http = folder, server, http
        self.authorised = {"Authorization": f"Bearer {server.token}"}

    def get(self, path, status=200, **query):
        return self._answer(self.http.get(f"/api/{path}", params=query, headers=self.authorised), status)

    def post(self, path, status=200, **body):
        return self._answer(self.http.post(f"/api/{path}", json=body, headers=self.authorised), status)

    def until(self, run, condition):
        return eventually(lambda: condition(state := self.get("run", run=run)) and state)

    def _answer(self, response, status):
        assert response.status_code == status, response.text
        assert response.json()["format"] == 1
        return response.json()


@contextmanager
def console_on(folder, port=0, **options):
    server = ConsoleServer(folder, "127.0.0.1", port, **options)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        with httpx.Client(base_url=server.origin, trust_env=False, timeout=120) as http:
            yield Client(folder, server, http)
    finally:
        server.close()
        thread.join()


def stop_runs(folder):
    for path in runs_below(folder):
        if (run := RunFolder(path)).is_live():
            Mailbox(path).request_stop()
            eventually(lambda run=run: not run.is_live())


def finished_run(path, job_text=SMALL_JOB, seed=1):
    Launch(parse_job(job_text, "job.yaml"), None, path, RunOptions(), seed=seed).go()
    return path


@contextmanager
def staged_run(path, job_text=SMALL_JOB):
    """A run of a real bench whose records the test writes. Left unfinished, it counts as crashed."""
    with RunFolder.create(path, job_text, "format: 1\n", {"seed": None}).writing() as writer:
        block = {"key": "P1: voltage", "point": "P1", "name": "voltage"}
        writer.record(Started(plan=[block | {"cycles": 3, "start_s": 60, "cycle_s": 10}]))
        writer.record(BlockEntered(block="P1: voltage", point="P1"))
        yield writer
