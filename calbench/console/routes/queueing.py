"""The night's queue."""

from fastapi import APIRouter

from calbench.console.context import Console
from calbench.console.queues import tick_the_box
from calbench.console.routes.preparing import NewRun
from calbench.console.wire import Body, Document, document
from calbench.night.queue import NotArmedError
from calbench_acquisition.errors import InputError

router = APIRouter()


class QueueAddition(NewRun):
    arm_high_voltage: bool = False


class QueueRequest(Body):
    queue: str


class QueueStart(QueueRequest):
    at: str = ""
    arm_high_voltage: bool = False


class Removal(QueueRequest):
    name: str


@router.get("/queues")
def queues(console: Console) -> Document:
    listing = console.queues.listing()
    for job in (job for queue in listing for job in queue.get("jobs", ())):
        runs = console.runs
        job["acknowledged"] = bool(job["alarms"]) and runs.is_acknowledged(runs.follow(job["run"]).state())
    return document(queues=listing)


@router.post("/queue/add")
def add(console: Console, request: QueueAddition) -> Document:
    job, bench = request.files(console.served)
    with console.queues.adding:
        queue = console.queues.tonight()
        try:
            entry = queue.add(
                job,
                bench,
                assignments=request.assignments(),
                seed=request.seed,
                speed=request.speed,
                armed=request.arm_high_voltage,
                overdue_reason=request.allow_overdue.strip() or None,
                serial_reason=request.allow_serial_mismatch.strip() or None,
            )
        except NotArmedError as error:
            raise InputError(tick_the_box("this job", error.level)) from error
    return document(queue=console.served.name(queue.folder), name=entry.name)


@router.post("/queue/remove")
def remove(console: Console, request: Removal) -> Document:
    console.queues.named(request.queue).remove(request.name)
    return document()


@router.post("/queue/start")
def start(console: Console, request: QueueStart) -> Document:
    console.queues.start(request.queue, request.at.strip(), is_armed=request.arm_high_voltage)
    return document()


@router.post("/queue/stop")
def stop(console: Console, request: QueueRequest) -> Document:
    path = console.queues.named(request.queue).folder
    return document(queues=[console.served.name(path)] if console.queues.stop(path) else [])
