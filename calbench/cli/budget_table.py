"""One uncertainty budget on standard output."""

from rich.console import Console

from calbench.cli.terminal import new_table
from calbench.views.numbers import digits, unit_of, with_unit
from calbench.views.result import ResultView
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.monte_carlo import MonteCarlo
from calbench_analysis.uncertainty.result import Result

_VERDICTS = {True: "holds", False: "does not hold", None: "too few trials to tell whether it holds"}


def print_budget(console: Console, result: Result) -> None:
    view = ResultView(result)
    contribution = f">u_i [{result.unit}]" if unit_of(result.unit) else ">u_i"
    titles = (
        "Input",
        "Type",
        "Distribution",
        ">Estimate",
        ">u",
        ">Sensitivity",
        contribution,
        ">ν",
        ">Share",
    )
    table = new_table(*titles, title=": ".join(filter(None, (view.point, view.label))))
    for x in view.budget:
        amounts = (with_unit(x.value, x.unit), with_unit(x.u, x.unit))
        shares = (x.sensitivity, x.contribution, x.dof, f"{x.percent}%")
        table.add_row(x.name, x.type, x.distribution, *amounts, *shares)
    table.add_row("Combined", *[""] * 5, view.u, view.dof, style="bold")
    console.print(table)
    for symbol, r in view.correlations:
        console.print(f"{symbol} = {r}")
    if result.monte_carlo:
        _print_monte_carlo(console, result.monte_carlo, result.unit)
    console.print()


def print_statement(console: Console, result: Result) -> None:
    """Print a result that stands alone, with the coverage probability as it was asked for."""
    view, percent = ResultView(result), f"{result.coverage_probability * 100:.4g} %"
    console.print(
        f"{view.label} = {view.statement}, k = {view.k}, coverage probability {percent}", style="bold"
    )
    for note in result.notes:
        console.print(note.text)


def _print_monte_carlo(console: Console, found: MonteCarlo, unit: str) -> None:
    # One digit beyond δ, so that the verdict can be followed.
    resolution = 2 * found.tolerance

    def number(value: float) -> str:
        return stated(value, resolution)[0]

    def interval(ends: tuple[float, float]) -> str:
        return with_unit(f"[{number(ends[0])}, {number(ends[1])}]", unit)

    percent = f"{found.probability * 100:g} %"
    value, u = (with_unit(number(x), unit) for x in (found.value, found.standard_uncertainty))
    verdict = f"{_VERDICTS[found.first_order_holds]} (δ = {with_unit(digits(found.tolerance, 1), unit)})"
    console.print(f"Monte Carlo, {found.trials} trials: value {value}, u {u}")
    console.print(f"  symmetric {percent}    {interval(found.interval)}")
    console.print(f"  shortest {percent}     {interval(found.shortest_interval)}")
    console.print(f"  first order {percent}  {interval(found.first_order_interval)}: {verdict}")
