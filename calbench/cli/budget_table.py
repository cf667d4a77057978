"""One uncertainty budget on standard output."""

import math

from rich.console import Console

from analysis.result import Result
from analysis.rounding import significant
from calbench.cli.terminal import new_table

_INFINITE_DOF = 1e5


def print_budget(console: Console, result: Result) -> None:
    title = ": ".join(filter(None, (result.point, result.model.label)))
    table = new_table(
        "Input",
        "Type",
        "Distribution",
        ">u",
        ">Sensitivity",
        f">u_i [{result.unit}]",
        ">ν",
        ">Share",
        title=title,
    )
    for term in result.budget.terms:
        x = term.input
        u = f"{_digits(x.standard_uncertainty / x.unit.size)} {x.unit.symbol}".removesuffix(" 1")
        cells = (
            u,
            _digits(term.sensitivity, 3),
            _digits(term.contribution),
            _dof(x.dof),
            f"{term.share:.0%}",
        )
        table.add_row(x.name, x.evaluation, x.distribution, *cells)
    table.add_row(
        "Combined",
        "",
        "",
        "",
        "",
        _digits(result.budget.standard_uncertainty),
        _dof(result.budget.dof),
        style="bold",
    )
    console.print(table)
    console.print()


def _digits(number: float, digits: int = 2) -> str:
    return f"{number:.1e}" if 0 < abs(number) < 1e-7 else f"{significant(number, digits):f}"


def _dof(dof: float) -> str:
    return "∞" if dof > _INFINITE_DOF else f"{math.floor(dof + 1e-9)}"
