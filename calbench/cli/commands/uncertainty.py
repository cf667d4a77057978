"""Commands for a laboratory's own models and logs, and for doubtful readings."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import Encoding, Json, MonteCarlo, RunPath, print_json, tell, tell_life


def budget(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A model with its inputs, in YAML or JSON.")],
    trials: MonteCarlo = None,
    probability: Annotated[
        str | None, typer.Option(metavar="P", help="The coverage probability, such as 0.99 or 95.45%.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For Monte Carlo's random numbers.")] = 1,
    as_json: Json = False,
) -> None:
    """Work out the uncertainty budget of any model."""
    from calbench.calculators import budgets
    from calbench.cli.budget_table import print_budget, print_statement
    from calbench.cli.terminal import output_console
    from calbench_acquisition.files.documents import read_document

    result = budgets.work_out(read_document(file), trials=trials, probability=probability, seed=seed)
    if as_json:
        print_json(budgets.as_json(result))
    else:
        print_budget(output_console(), result)
        print_statement(output_console(), result)
    for warning in result.warnings:
        tell(f"warning: {warning}")


def stats(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A log or any other table.")],
    column: Annotated[
        str | None, typer.Option(metavar="NAME|NUMBER", help="Which column; the first is 1.")
    ] = None,
    encoding: Encoding = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw into a .png, .svg or .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Mean, scatter, drift, outliers and Allan deviation of one column of a log."""
    from calbench.calculators import log_plot
    from calbench.calculators.logs import Summary
    from calbench.tables.series import read_series

    if plot:
        log_plot.check_plot_path(plot)
    summary = Summary.of(read_series(file, column, encoding), file)
    if plot:
        log_plot.plot(summary, plot)
        tell(f"Wrote {plot}")
    if as_json:
        print_json(summary.as_json())
    else:
        from calbench.cli.series_table import print_summary

        print_summary(summary)
    for warning in summary.warnings:
        tell(f"warning: {warning}")


def exclude(
    run: RunPath,
    point: Annotated[str, typer.Argument(metavar="POINT", help="The point's name.")],
    row: Annotated[int, typer.Argument(metavar="ROW", help="The row of that point; the first is 1.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It stays on record.")],
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Who decided.")] = None,
    as_json: Json = False,
) -> None:
    """Leave one row of readings out of a run's results, for good and with a reason."""
    from calbench.results.exclusion import exclude_row

    life = tell_life(run, is_changing=True)
    point = exclude_row(run, point, row, reason, operator)
    if as_json:
        print_json({"format": 1, "point": point, "row": row})
    else:
        print(f"Row {row} of {point} is excluded. Its readings and the reason stay on record.")
    if (run / "report").exists() and not (life and life.replaced_by):
        tell("warning: the report in this run folder still includes that row; make it again")


COMMANDS = (budget, stats, exclude)
