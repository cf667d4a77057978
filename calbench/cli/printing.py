"""Results on standard output, rounded as a metrologist would."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from calbench.cli.budget_table import print_budget
from calbench.cli.common import print_json, tell
from calbench.cli.listing_tables import failures_text, print_listings
from calbench.cli.summary import SCREEN_WIDTH, print_summary
from calbench.cli.terminal import new_table, output_console
from calbench.exits import Exit
from calbench.methods import method_named
from calbench.results.calibration import Calibration
from calbench.results.listings import listings_of, with_one_note_on_k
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
    listings, results = listings_of(calibration), calibration.evaluation.results
    is_whole = budgets or any(result.monte_carlo for result in results)
    for result in results if is_whole else ():
        print_budget(console, result)
    title = method_named(calibration.job.method).analysis.title + " — SIMULATED" * calibration.simulated
    state = f"{history.status}{f': {history.cause}' if history.cause else ''}; {history.readings} readings"
    separator = "   " if len(title) + len(state) + 3 <= SCREEN_WIDTH else "\n"
    console.print(Text.assemble((title, "bold"), separator, state))
    if not is_whole:
        print_summary(console, calibration, listings)
        _print_notes(console, results)
    elif listings:
        print_listings(console, listings)
    else:
        _print_results(console, calibration)
    if is_whole and calibration.as_found:
        print_summary(console, calibration, listings)
    for text in failures_text(listings):
        console.print(text, style="red")
    if verdict := calibration.verdicts.overall:
        rule = rule_name(calibration.job.decision_rule, calibration.job.guard_band)
        console.print(f"Verdict: {verdict} ({rule})", style="bold")
    if history.status.is_live:
        live = [f"OUTPUT ON: {role} {text}" for role, text in history.live_outputs.items()]
    else:
        live = [f"DANGER: {alarm}" for alarm in history.alarms()]
    for line in live:
        console.print(line, style="bold white on red")


def tell_next(calibration: Calibration, run: Path | None) -> None:
    """The command to type next. `run` is None for results that are kept nowhere."""
    history = calibration.history
    # Double quotes, which every shell understands.
    name = str(run) if re.fullmatch(r"[\w./\\:-]+", str(run)) else f'"{run}"'
    if run is None:
        tell("Next: add --out RUN to keep this for a certificate, or --budgets")
    elif history.status is Status.COMPLETE or history.bench_text is None:
        both = (f"Next: calbench report {name}", f"Budgets: calbench show {name} --budgets")
        tell(("   " if sum(map(len, both)) + 3 <= SCREEN_WIDTH else "\n").join(both))
    elif not history.status.is_live:
        tell(f"To carry on: calbench resume {name}")


def _print_notes(console: Console, results: Sequence[Result]) -> None:
    """Each once, with the points that it is about."""
    points = defaultdict(list)
    for result in with_one_note_on_k(results):
        for note in result.notes:
            points[note].append(str(result.point))
    for note, names in points.items():
        console.print(
            f"{', '.join(dict.fromkeys(names))}: {note.text}", width=min(console.width, SCREEN_WIDTH)
        )


def _print_results(console: Console, calibration: Calibration) -> None:
    for point in calibration.job.points:
        if point.describe():
            console.print(f"  {point.name}: {point.describe()}")
    if calibration.evaluation.results:
        console.print()
        console.print(_results_table(calibration))
    for remark in dict.fromkeys(x for result in calibration.evaluation.results for x in _remarks(result)):
        console.print(remark)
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


def _remarks(result: Result) -> list[str]:
    remarks = [_figures(result.model.figures), *(x.text for x in result.notes)]
    if result.model.as_published:
        remarks.insert(1, f"as published: {_figures(result.model.as_published)}")
    remarks += [x.text for x in result.model.published_notes]
    return [f"{result.point}: {remark}" for remark in remarks if remark]


def _figures(figures: Iterable[Figure]) -> str:
    return "; ".join(f"{figure.label} {figure.text} {figure.unit}".strip() for figure in figures)
