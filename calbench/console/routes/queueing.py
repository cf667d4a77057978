"""The night's queue."""

from datetime import UTC, datetime

from fastapi import APIRouter

from calbench.console.context import Console
from calbench.console.routes.preparing import Order
from calbench.console.wire import Body, Document, document

router = APIRouter()


class Addition(Order):
    arm_high_voltage: bool = False


class QueueRequest(Body):
    queue: str


class Start(QueueRequest):
    at: str = ""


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
def add(console: Console, request: Addition) -> Document:
    job, bench = request.files(console.served)
    with console.queues.adding:
        queue = console.queues.tonight()
        entry = queue.add(
            job,
            bench,
            seed=request.seed,
            speed=request.speed,
            armed=request.arm_high_voltage,
            overdue_reason=request.allow_overdue.strip() or None,
            serial_reason=request.allow_serial_mismatch.strip() or None,
        )
    return document(queue=console.served.name(queue.folder), name=entry.name)


@router.post("/queue/remove")
def remove(console: Console, request: Removal) -> Document:
    console.queues.named(request.queue).remove(request.name)
    return document()


@router.post("/queue/start")
def start(console: Console, request: Start) -> Document:
    # "Now" is spelt out, or a time from an earlier start would still hold.
    console.queues.start(request.queue, request.at.strip() or datetime.now(UTC).isoformat())
    return document()


@router.post("/queue/stop")
def stop(console: Console, request: QueueRequest) -> Document:
    path = console.queues.named(request.queue).folder
    return document(queues=[console.served.name(path)] if console.queues.stop(path) else [])
