"""`calbench queue`."""

import re
from contextlib import nullcontext
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.commands.measure import OtherSerial
from calbench.cli.common import (
    Armed,
    Json,
    Overdue,
    Seed,
    Sim,
    Speed,
    print_json,
    tell,
    unless_terminal_is_gone,
)
from calbench.exits import Exit


def queue(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The queue's folder, which gets the runs and summary.txt.")
    ],
    jobs: Annotated[
        list[Path] | None, typer.Argument(metavar="[JOB]...", help="Jobs to add, if not yet in it.")
    ] = None,
    bench: Annotated[Path | None, typer.Option(help="The bench file for these jobs.")] = None,
    sim: Sim = False,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start at 18:00, or at 2030-01-31T18:00.")
    ] = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", envvar="CALBENCH_NOTIFY", help="An Apprise address for messages."),
    ] = None,
    start: Annotated[
        bool, typer.Option(help="With --no-start, only add the jobs and show the queue.")
    ] = True,
    remove: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only take out this job, if it has not begun.")
    ] = None,
    seed: Seed = 1,
    speed: Speed = None,
    armed: Armed = False,
    overdue_reason: Overdue = None,
    serial_reason: OtherSerial = None,
    as_json: Json = False,
) -> None:
    """Run jobs in turn, unattended. The same command carries on after a restart."""
    from calbench.night import Queue
    from calbench.night.messages import Messenger
    from calbench.night.summary import summary
    from calbench.night.worker import Worker
    from calbench_acquisition.errors import InputError, Interrupted, StoreError

    night, start = Queue(out), start and not remove
    is_interrupted, failure = False, None
    with night.never_leaving_on(tell) if start else nullcontext():
        messenger, start_s = Messenger(notify or ()), _start_time_s(at) if at else None
        if jobs and sim == (bench is not None):
            raise InputError("give either --bench BENCH or --sim")
        if not jobs and not night.file.exists():
            raise InputError("holds no queue; name the jobs to start one", out)
        night.add_missing(
            jobs or (),
            bench,
            seed=seed,
            speed=speed,
            armed=armed,
            overdue_reason=overdue_reason,
            serial_reason=serial_reason,
        )
        if remove:
            night.remove(remove)
        if start_s:
            night.start_at(start_s, str(at))
        try:
            if start:
                Worker(night, messenger, tell).work()
        except Interrupted:
            is_interrupted = True
        except StoreError as error:
            failure = error
    with unless_terminal_is_gone():
        if as_json:
            print_json(night.as_json())
        else:
            print(summary(night), end="")
    if failure:
        raise failure
    entries = night.read().entries if start else []
    if is_interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    if any(entry.state != "complete" for entry in entries):
        raise typer.Exit(Exit.FAILED)
    raise typer.Exit(
        Exit.OUT_OF_TOLERANCE if any(entry.is_out_of_tolerance for entry in entries) else Exit.DONE
    )


def _start_time_s(text: str) -> float:
    """Local time. A time of day is its next occurrence."""
    from calbench_acquisition.errors import InputError

    now = datetime.now()  # noqa: DTZ005 - wall-clock time, so that 18:00 stays 18:00 across a change of summer time
    try:
        if not re.fullmatch(r"\d?\d:\d\d(:\d\d)?", text):
            return datetime.fromisoformat(text).timestamp()
        start = datetime.combine(now.date(), time(*map(int, text.split(":"))))  # type: ignore[arg-type]
    except ValueError:
        raise InputError(f"'{text}' is not a time such as 18:00 or 2030-01-31T18:00", key="--at") from None
    return (start if start > now else start + timedelta(days=1)).timestamp()


COMMANDS = (queue,)
