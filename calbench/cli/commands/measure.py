"""Commands that measure."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import JobPath, Json, MonteCarlo, Out, tell

Seed = Annotated[
    int, typer.Option(metavar="N", help="Simulated bench: decides its hidden errors and its noise.")
]
Speed = Annotated[
    float | None,
    typer.Option(
        metavar="X", min=0.001, help="Simulated bench: virtual seconds a second. Default: flat out."
    ),
]


def demo(
    method: Annotated[str, typer.Argument(help="The method to show.")] = "power-standard",
    out: Out = None,
    seed: Seed = 1,
    speed: Speed = None,
    trials: MonteCarlo = None,
    as_json: Json = False,
) -> None:
    """Run an example job on the simulated bench."""
    from calbench.cli.commands.setup import example_of

    run(
        example_of(method) / "job.yaml",
        sim=True,
        out=out,
        seed=seed,
        speed=speed,
        trials=trials,
        as_json=as_json,
    )


def run(
    job: JobPath,
    bench: Annotated[Path | None, typer.Option(help="The bench file.")] = None,
    sim: Annotated[
        bool, typer.Option("--sim", help="A dry run, on a simulated bench built from the job.")
    ] = False,
    out: Out = None,
    seed: Seed = 1,
    speed: Speed = None,
    armed: Annotated[
        bool, typer.Option("--arm-high-voltage", help="Switch high voltage on without asking.")
    ] = False,
    remote: Annotated[
        bool, typer.Option("--console", help="Prompts are answered in the console only.")
    ] = False,
    trials: MonteCarlo = None,
    as_json: Json = False,
) -> None:
    """Measure a job at the bench, or as a dry run."""
    from acquisition.benches import load_bench
    from acquisition.errors import InputError
    from acquisition.jobs import load_job
    from acquisition.operator import RemoteOperator
    from calbench import runner
    from calbench.cli.live import LiveDisplay
    from calbench.cli.printing import exit_for, present
    from calbench.cli.terminal_operator import TerminalOperator
    from calbench.results import open_run

    if sim == (bench is not None):
        raise InputError("give either --bench BENCH or --sim")
    job_file = load_job(job)
    folder = out or runner.unused_folder(job_file.job.method)
    with LiveDisplay(job_file.job) as display:
        operator = RemoteOperator() if remote else None if sim else TerminalOperator()
        options = runner.RunOptions(operator, armed, speed, [display.hear])
        outcome = runner.start(job_file, load_bench(bench) if bench else None, folder, seed, options)
    calibration = open_run(folder, trials=trials)
    present(calibration, as_json=as_json, **({} if out else {"run": str(folder)}))
    tell(f"The run is in {folder}")
    raise exit_for(calibration, outcome.status)


COMMANDS = (demo, run)
