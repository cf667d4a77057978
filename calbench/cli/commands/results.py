"""Commands that give the results of a run or of recorded readings."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import (
    AsFound,
    Budgets,
    Encoding,
    JobPath,
    Json,
    LaboratoryFile,
    MonteCarlo,
    Out,
    Overdue,
    RunPath,
    Set,
    print_json,
    tell,
    tell_alarms,
    tell_life,
)
from calbench.exits import Exit

Entries = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="Such as item.serial=0042. KEY= removes a key."),
]


def show(
    run: RunPath,
    trials: MonteCarlo = None,
    budgets: Budgets = False,
    as_json: Json = False,
) -> None:
    """Show a run's results, also while it is going on."""
    from calbench.cli.printing import present, tell_next
    from calbench.reports.stages import with_stage
    from calbench.results.calibration import open_run

    calibration = with_stage(run, open_run(run, trials=trials))
    present(calibration, as_json=as_json, budgets=budgets)
    if not as_json and not budgets:
        tell_next(calibration, run)


def export(
    run: RunPath,
    file: Annotated[Path, typer.Argument(help="A .csv or .xlsx file.")],
    as_json: Json = False,
) -> None:
    """Write a run's readings as the table that `analyse` takes."""
    from calbench.stored_jobs import stored_job
    from calbench.tables.export import export_readings
    from calbench_acquisition.store.run_folder import RunFolder

    tell_alarms(run)
    tell_life(run)
    folder = RunFolder.existing(run)
    history = folder.history()
    rows = history.rows()
    export_readings(stored_job(history, folder), rows, file, simulated=history.simulated)
    if as_json:
        print_json({"format": 1, "file": str(file), "rows": len(rows)})
    else:
        print(f"Wrote {len(rows)} rows to {file}")


def analyse(
    job: JobPath,
    readings: Annotated[Path, typer.Argument(help="A readings table, or an old run to amend.")],
    out: Out = None,
    overdue_reason: Overdue = None,
    as_found: AsFound = None,
    entries: Set = None,
    encoding: Encoding = None,
    trials: MonteCarlo = None,
    budgets: Budgets = False,
    as_json: Json = False,
) -> None:
    """Work out results from recorded or typed readings, or apply a corrected job to an old run."""
    from calbench.cli.printing import exit_for, present, tell_next
    from calbench.job_edits import assignments_of
    from calbench.reports.stages import with_stage
    from calbench.results import calibration as results
    from calbench_acquisition.store.records import Status

    calibration = results.analyse(
        job,
        readings,
        out,
        trials=trials,
        overdue_reason=overdue_reason,
        as_found=as_found,
        encoding=encoding,
        assignments=assignments_of(entries),
    )
    if out and (readings.is_dir() or as_found):
        calibration = with_stage(out, calibration)
    elif readings.is_dir():
        tell_life(readings)
    present(calibration, as_json=as_json, budgets=budgets)
    if not as_json and (out or not budgets):
        tell_next(calibration, out)
    raise exit_for(calibration, Status.COMPLETE)


def amend(
    run: RunPath,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. The certificate states it.")],
    entries: Entries = None,
    out: Annotated[
        Path | None, typer.Option(metavar="NEW", help="The new run folder. Default: RUN-amended.")
    ] = None,
    overdue_reason: Overdue = None,
    as_found: AsFound = None,
    trials: MonteCarlo = None,
    budgets: Budgets = False,
    as_json: Json = False,
) -> None:
    """Make an amendment of a run, with just these keys of its job changed."""
    from calbench.cli.printing import exit_for, present, tell_next
    from calbench.job_edits import assignments_of
    from calbench.reports.certificate import read_certificate
    from calbench.reports.stages import with_stage
    from calbench.results import amending
    from calbench_acquisition.store.records import Status

    tell_alarms(run)
    assignments, folder = assignments_of(entries), out or amending.folder_beside(run)
    calibration = amending.amend(
        run, assignments, reason, folder, trials=trials, overdue_reason=overdue_reason, as_found=as_found
    )
    calibration = with_stage(folder, calibration)
    present(calibration, as_json=as_json, told=(), budgets=budgets, **({} if out else {"run": str(folder)}))
    if not as_json:
        certificate = read_certificate(folder, None, None)
        for change in certificate.changes:
            tell(change)
        if not certificate.replaces:
            tell("There is no earlier certificate to replace, so this one lists no changes.")
        tell_next(calibration, folder)
    raise exit_for(calibration, Status.COMPLETE)


def report(
    run: RunPath,
    laboratory: LaboratoryFile = None,
    trials: MonteCarlo = None,
    label: Annotated[bool, typer.Option("--label", help="Also write label.pdf, the sticker.")] = False,
    as_json: Json = False,
) -> None:
    """Write certificate.pdf, certificate.xml and results.xlsx into RUN/report/."""
    from calbench.cli.reporting import present_report, unless_damaged
    from calbench.reports import write_report
    from calbench.reports.label import with_label

    tell_alarms(run)
    with unless_damaged(as_json=as_json):
        written = write_report(run, laboratory=laboratory, trials=trials)
        written = with_label(written, run, laboratory, is_asked=label)
    present_report(written, as_json=as_json)


def supplement(
    run: RunPath,
    entries: Entries = None,
    overdue_reason: Overdue = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who gives them.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    is_unsigned: Annotated[
        bool, typer.Option("--unsigned", help="The certificate that was written has not been signed.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Add, correct or remove details of a run that is not issued, on record."""
    from calbench.reports import supplement as drafts
    from calbench.reports.certificate import read_certificate
    from calbench.results.provenance import IntegrityError

    tell_life(run)
    try:
        added = drafts.supplement(
            run,
            entries or [],
            overdue_reason=overdue_reason,
            operator=operator,
            reason=reason,
            is_unsigned=is_unsigned,
        )
    except IntegrityError as error:
        tell(f"error: {error}")
        raise typer.Exit(Exit.FAILED) from None
    missing = read_certificate(run, None, None).missing
    if as_json:
        print_json({"format": 1, "added": added, "draft": bool(missing), "missing": missing})
    else:
        print(
            "On record. The certificate is still a draft."
            if missing
            else f"On record. Next: calbench report {run}"
        )
    for lack in missing:
        tell(f"draft: {lack}")


def template(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the files.")],
    as_json: Json = False,
) -> None:
    """Write the certificate's template and its wording, to edit."""
    from calbench.cli.commands.setup import write_new
    from calbench.reports.letterhead import letterhead_files

    written = write_new(folder, letterhead_files())
    if as_json:
        print_json({"format": 1, "files": [str(file) for file in written]})
    else:
        print(*(f"Wrote {file}" for file in written), sep="\n")


COMMANDS = (show, export, analyse, amend, report, supplement, template)
