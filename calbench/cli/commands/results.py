"""Commands that give the results of a run or of recorded readings."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import JobPath, Json, MonteCarlo, Out, RunPath, print_json, tell


def show(run: RunPath, trials: MonteCarlo = None, as_json: Json = False) -> None:
    """Show a run's results and budgets, also while it is going on."""
    from calbench.cli.printing import present
    from calbench.results import open_run

    calibration = open_run(run, trials=trials)
    present(calibration, as_json=as_json)
    for warning in calibration.history.warnings:
        tell(f"warning: {warning}")


def export(
    run: RunPath,
    file: Annotated[Path, typer.Argument(help="A .csv or .xlsx file.")],
    as_json: Json = False,
) -> None:
    """Write a run's readings as the table that `analyse` takes."""
    from acquisition.run_folder import RunFolder
    from calbench.results import stored_job
    from calbench.tables.export import export_readings

    folder = RunFolder.existing(run)
    history = folder.history()
    rows = history.rows()
    export_readings(stored_job(history, folder), rows, file)
    if as_json:
        print_json({"format": 1, "file": str(file), "rows": len(rows)})
    else:
        print(f"Wrote {len(rows)} rows to {file}")


def analyse(
    job: JobPath,
    readings: Annotated[Path, typer.Argument(help="A readings table.")],
    out: Out = None,
    trials: MonteCarlo = None,
    as_json: Json = False,
) -> None:
    """Work out results from recorded or typed readings."""
    from acquisition.history import Status
    from calbench import results
    from calbench.cli.printing import exit_for, present

    calibration = results.analyse(job, readings, out, trials=trials)
    present(calibration, as_json=as_json)
    for warning in calibration.history.warnings:
        tell(f"warning: {warning}")
    raise exit_for(calibration, Status.COMPLETE)


COMMANDS = (show, export, analyse)
