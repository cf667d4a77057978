"""Results on standard output, rounded as a metrologist would."""

from collections.abc import Collection, Iterable

import typer
from rich.console import Console
from rich.table import Table

from calbench.cli.budget_table import print_budget
from calbench.cli.common import print_json, tell
from calbench.cli.listing_tables import failures_text, print_listings
from calbench.cli.terminal import new_table, output_console
from calbench.exits import Exit
from calbench.methods import method_named
from calbench.results.calibration import Calibration
from calbench.results.listings import listings_of
from calbench_acquisition.store.records import Status
from calbench_analysis.conformity.rules import rule_name
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.model import Figure
from calbench_analysis.uncertainty.result import Result


def statement(result: Result) -> str:
    value, uncertainty, unit = result.shown()
    return f"({value} ± {uncertainty}) {unit}"


def present(
    calibration: Calibration,
    *,
    as_json: bool,
    told: Collection[str] = (),
    budgets: bool = False,
    **more_json: str,
) -> None:
    """`told` are the warnings that the user has already seen."""
    if as_json:
        print_json(calibration.as_json() | more_json)
    else:
        print_calibration(calibration, budgets=budgets)
    for warning in calibration.warnings:
        if warning not in told:
            tell(f"warning: {warning}")
    if as_json:
        for alarm in calibration.history.alarms():
            tell(f"DANGER: {alarm}")


def exit_for(calibration: Calibration, status: Status) -> typer.Exit:
    """The exit status of a command that has just measured or analysed."""
    if status is Status.INTERRUPTED:
        return typer.Exit(Exit.INTERRUPTED)
    if status is not Status.COMPLETE:
        return typer.Exit(Exit.FAILED)
    verdict = calibration.verdicts.overall
    return typer.Exit(Exit.OUT_OF_TOLERANCE if verdict and verdict.is_failure else Exit.DONE)


def print_calibration(calibration: Calibration, *, budgets: bool = False) -> None:
    console, history = output_console(), calibration.history
    listings = listings_of(calibration)
    for result in calibration.evaluation.results:
        if budgets or result.monte_carlo or not listings:
            print_budget(console, result)
    title = method_named(calibration.job.method).analysis.title
    console.print(f"{title}{' — SIMULATED' if calibration.simulated else ''}", style="bold")
    console.print(
        f"{history.status}{f': {history.cause}' if history.cause else ''}; {history.readings} readings"
    )
    if listings:
        print_listings(console, listings)
        for text in failures_text(listings):
            console.print(text, style="red")
    else:
        _print_results(console, calibration)
    if verdict := calibration.verdicts.overall:
        rule = rule_name(calibration.job.decision_rule, calibration.job.guard_band)
        console.print(f"Verdict: {verdict} ({rule})", style="bold")
    if history.status.is_live:
        live = [f"OUTPUT ON: {role} {text}" for role, text in history.live_outputs.items()]
    else:
        live = [f"DANGER: {alarm}" for alarm in history.alarms()]
    for line in live:
        console.print(line, style="bold white on red")


def _print_results(console: Console, calibration: Calibration) -> None:
    for point in calibration.job.points:
        if point.describe():
            console.print(f"  {point.name}: {point.describe()}")
    if calibration.evaluation.results:
        console.print()
        console.print(_results_table(calibration))
    for result in calibration.evaluation.results:
        _print_remarks(console, result)
    if calibration.verdicts.overall:
        _print_conformity(console, calibration)


def _print_conformity(console: Console, calibration: Calibration) -> None:
    table = new_table("Point", "Quantity", ">Tolerance", "Unit", ">TUR", ">Conforms [%]", "Verdict")
    for result in calibration.evaluation.results:
        if found := calibration.verdicts.of(result):
            cells = (found.tolerance_text(), result.unit, found.ratio_text(), found.probability_text())
            style = "red" if found.verdict.is_failure else None
            table.add_row(result.point, result.model.label, *cells, found.verdict, style=style)
    if table.row_count:
        console.print()
        console.print(table)


def _results_table(calibration: Calibration) -> Table:
    has_truth = bool(calibration.history.truth)
    table = new_table("Point", "Quantity", ">Value", ">U", "Unit", ">k", *[">True value"] * has_truth)
    for result in calibration.evaluation.results:
        numbers = result.stated()
        true_value = calibration.true_value(result)
        truth = "" if true_value is None else stated(true_value, result.expanded_uncertainty)[0]
        k = f"{result.coverage_factor:.2f}"
        table.add_row(result.point, result.model.label, *numbers, result.unit, k, *[truth] * has_truth)
    return table


def _print_remarks(console: Console, result: Result) -> None:
    remarks = [_figures(result.model.figures), *result.notes]
    if result.model.as_published:
        remarks.insert(1, f"as published: {_figures(result.model.as_published)}")
    remarks += result.model.published_notes
    for remark in filter(None, remarks):
        console.print(f"{result.point}: {remark}")


def _figures(figures: Iterable[Figure]) -> str:
    return "; ".join(f"{figure.label} {figure.text} {figure.unit}".strip() for figure in figures)
