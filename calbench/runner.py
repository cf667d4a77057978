"""Starts and resumes runs, on a real bench or a simulated one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from acquisition.autocal import AutocalLog
from acquisition.benches import BenchFile
from acquisition.control import Control, Mailbox
from acquisition.engine import Engine, Outcome, Surroundings
from acquisition.jobs import JobFile
from acquisition.limits import check_procedure
from acquisition.operator import Nobody, Operator
from acquisition.rack import visa_manager
from acquisition.run_folder import RunFolder
from acquisition.sequences import procedure
from acquisition.store import Record
from calbench.simulation import Simulation
from drivers.clock import SystemClock


@dataclass(frozen=True)
class RunOptions:
    #: Who answers prompts. With None, nobody does, or on a dry run the simulated operator.
    operator: Operator | None = None
    armed: bool = False
    speed: float | None = None
    listeners: Sequence[Callable[[Record], None]] = ()


def unused_folder(method: str, parent: Path = Path("runs")) -> Path:
    stem = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{method}"
    return next(path for n in count(1) if not (path := parent / (stem if n == 1 else f"{stem}-{n}")).exists())


def start(
    job_file: JobFile, bench_file: BenchFile | None, out: Path, seed: int, options: RunOptions
) -> Outcome:
    """With no bench, a dry run."""
    simulation = None
    if bench_file is None:
        simulation = Simulation(job_file.job, seed, speed=options.speed)
        bench_file = simulation.bench_file()
    bench = bench_file.bench
    blocks = procedure(job_file.job, bench)
    check_procedure(blocks, job_file, bench_file)
    if simulation:
        around = simulation.surroundings(options.operator)
    else:
        around = Surroundings(visa_manager(bench), SystemClock(), options.operator or Nobody(), AutocalLog())
    around.armed, around.control = options.armed, Control(Mailbox(out))
    folder = RunFolder.create(
        out,
        job_file.document.text,
        bench_file.document.text,
        simulated=bench.simulated,
        seed=seed if simulation else None,
    )
    history = folder.history()
    with around.control.handling_signals(), folder.writing(around.clock.utc_s) as writer:
        writer.listeners += options.listeners
        if simulation:
            writer.record("truth", values=simulation.bench.rig.truth())
        return Engine(blocks, bench, around, writer, history).run()
