"""Requests to a run. All of them go through its mailbox, or start the command line."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from calbench.console import runs
from calbench.console.context import Console, Context
from calbench.console.errors import ConflictError
from calbench.console.folder import ServedFolder
from calbench.console.wire import Body, Document, document
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.records import Status

router = APIRouter()


class RunRequest(Body):
    run: str


class Reporting(RunRequest):
    label: bool = False


class Answer(RunRequest):
    prompt: int
    text: str = ""


class Pace(Body):
    """How a run is to go, at its start or at a resume."""

    speed: Annotated[float, Field(ge=0.001)] | None = None
    #: Leave the prompts to the simulated operator.
    auto_answer: bool = False
    #: Why standards past their due date may be used.
    allow_overdue: str = ""
    #: Why an instrument's serial number may differ from the job's.
    allow_serial_mismatch: str = ""

    def flags(self, *, is_dry_run: bool) -> list[str]:
        if not is_dry_run and (self.speed or self.auto_answer):
            raise InputError("speed and auto_answer are for the simulator only")
        flags = {
            "--console": not self.auto_answer,
            f"--speed={self.speed}": self.speed,
            f"--allow-overdue={self.allow_overdue}": self.allow_overdue.strip(),
            f"--allow-serial-mismatch={self.allow_serial_mismatch}": self.allow_serial_mismatch.strip(),
        }
        return [flag for flag, is_wanted in flags.items() if is_wanted]


class Resumption(RunRequest, Pace):
    #: In place of the run's own, as after an address has changed.
    bench: str | None = None

    def bench_flags(self, served: ServedFolder) -> list[str]:
        return [f"--bench={served.bench(self.bench)}"] if self.bench else []


# The two stops use threads of their own, so that they never queue behind viewers.


@router.post("/stop")
async def stop_all(console: Console) -> Document:
    cancelled = [console.served.name(x) for x in console.processes.starting() if console.processes.cancel(x)]
    stopped, failures = await asyncio.to_thread(console.runs.stop_all)
    queues = await asyncio.to_thread(console.queues.stop_all)
    if failures:
        raise ConflictError("; ".join(failures))
    return document(stopped=sorted({*cancelled, *stopped} - {*queues}), queues=queues)


@router.post("/run/stop")
async def stop(console: Console, request: RunRequest) -> Document:
    path = console.served.inside(request.run)
    was_starting = console.processes.cancel(path)
    was_live = (path.exists() or not was_starting) and await asyncio.to_thread(
        lambda: runs.stop(console.served.run(path))
    )
    return document(stopped=[console.served.name(path)] if was_starting or was_live else [])


@router.post("/run/pause")
def pause(console: Console, request: RunRequest) -> Document:
    _mailbox_of_live(console, request.run).request_pause()
    return document()


@router.post("/run/continue")
def carry_on(console: Console, request: RunRequest) -> Document:
    _mailbox_of_live(console, request.run).request_continue()
    return document()


@router.post("/run/answer")
def answer(console: Console, request: Answer) -> Document:
    follower = console.runs.follow(request.run)
    prompt = follower.state()["prompt"]
    # An answer left for a question not yet asked would confirm something that nobody has read.
    if prompt is None or prompt["id"] != request.prompt:
        raise ConflictError("that question is not open", request.run)
    Mailbox(follower.folder.path).answer(request.prompt, request.text)
    return document()


@router.post("/run/acknowledge")
def acknowledge(console: Console, request: RunRequest) -> Document:
    console.runs.acknowledge(request.run)
    return document()


@router.post("/run/resume")
def resume(console: Console, request: Resumption) -> Document:
    follower = console.runs.follow(request.run)
    state, starts = follower.state(), follower.starts()
    if not state["resumable"]:
        raise ConflictError(f"cannot be resumed: it is {state['status']}", request.run)
    path = follower.folder.path
    arguments = ["resume", str(path), *request.flags(is_dry_run=state["dry_run"])]
    arguments += request.bench_flags(console.served)
    console.processes.launch(arguments, path, lambda: console.runs.starts(path) > starts)
    return document(run=follower.name)


@router.post("/run/report")
def write_report(console: Console, request: Reporting) -> Document:
    folder = console.served.run(request.run)
    console.served.check_laboratory(folder.path)
    report = console.processes.ask("report", str(folder.path), *["--label"] * request.label)
    if problems := report.get("problems"):
        raise ConflictError(
            f"fails verification, so it gets no certificate: {'; '.join(problems)}", request.run
        )
    return report | {"files": [Path(file).name for file in report["files"]]}


def _mailbox_of_live(console: Context, run: str) -> Mailbox:
    follower = console.runs.follow(run)
    if not Status(status := follower.state()["status"]).is_live:
        raise ConflictError(f"is not going on: it is {status}", run)
    return Mailbox(follower.folder.path)
