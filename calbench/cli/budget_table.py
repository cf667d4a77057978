"""One uncertainty budget on standard output."""

import math

from rich.console import Console

from calbench.cli.terminal import new_table
from calbench_analysis.quantities.rounding import significant, stated
from calbench_analysis.uncertainty.monte_carlo import MonteCarlo
from calbench_analysis.uncertainty.result import Result

_INFINITE_DOF = 1e5
_VERDICTS = {True: "holds", False: "does not hold", None: "too few trials to tell whether it holds"}


def print_budget(console: Console, result: Result) -> None:
    title = ": ".join(filter(None, (result.point, result.model.label)))
    table = new_table(
        "Input",
        "Type",
        "Distribution",
        ">Estimate",
        ">u",
        ">Sensitivity",
        ">u_i" if result.unit == "1" else f">u_i [{result.unit}]",
        ">ν",
        ">Share",
        title=title,
    )
    for term in result.budget.terms:
        x = term.input
        u = with_unit(digits(x.standard_uncertainty / x.unit.size), x.unit.symbol)
        cells = (
            with_unit(x.estimate_text, x.unit.symbol),
            u,
            digits(term.sensitivity, 3),
            digits(term.contribution),
            _dof(x.dof),
            f"{term.share:.0%}",
        )
        table.add_row(x.label, x.evaluation, x.distribution_name, *cells)
    table.add_row(
        "Combined",
        "",
        "",
        "",
        "",
        "",
        digits(result.budget.standard_uncertainty),
        _dof(result.budget.dof),
        style="bold",
    )
    console.print(table)
    for a, b, r in result.model.correlations:
        console.print(f"r({a}; {b}) = {r:.3g}")
    if result.monte_carlo:
        _print_monte_carlo(console, result.monte_carlo, result.unit)
    console.print()


def print_statement(console: Console, result: Result) -> None:
    value, uncertainty = result.stated()
    console.print(
        f"{result.model.label} = {with_unit(f'({value} ± {uncertainty})', result.unit)}, "
        f"k = {result.coverage_factor:.2f}, coverage probability {result.coverage_probability * 100:.4g} %",
        style="bold",
    )
    for note in (x.text for x in result.notes):
        console.print(note)


def with_unit(text: str, unit: str) -> str:
    return text if unit in ("", "1") else f"{text} {unit}"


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


def digits(number: float, count: int = 2) -> str:
    if number and not 1e-7 <= abs(number) < 1e10:
        return f"{number:.{count - 1}e}"
    return f"{significant(number, count):f}"


def _dof(dof: float) -> str:
    return "∞" if dof > _INFINITE_DOF else f"{math.floor(dof + 1e-9)}"
