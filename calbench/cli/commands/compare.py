"""The command that compares two sets of results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import Json, print_json, tell
from calbench.exits import Exit

if TYPE_CHECKING:
    from calbench.results.comparison import Comparison

_SIDE = "A run folder, or a file of results as JSON."


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_SIDE)],
    b: Annotated[Path, typer.Argument(metavar="B", help=_SIDE)],
    as_json: Json = False,
) -> None:
    """Compare two sets of results by E_n. The exit status is 1 if a pair disagrees."""
    from calbench.results import comparison

    found = comparison.compare(a, b)
    if as_json:
        print_json(found.as_json())
    else:
        _print(found)
    for warning in found.warnings:
        tell(f"warning: {warning}")
    raise typer.Exit(Exit.DONE if found.agrees else Exit.FAILED)


def _print(comparison: "Comparison") -> None:
    from calbench.cli.terminal import new_table, output_console
    from calbench_analysis.quantities.rounding import stated

    table = new_table("Point", "Quantity", ">A", ">U(A)", ">B", ">U(B)", "Unit", ">E_n", "")
    for pair in comparison.pairs:
        numbers = [text for x in (pair.a, pair.b) for text in stated(x.value, x.expanded_uncertainty)]
        verdict = "agree" if pair.agrees else "DISAGREE"
        e_n = f"{pair.normalised_error:+z.2f}"
        table.add_row(pair.key.point or "", pair.key.quantity, *numbers, pair.a.unit, e_n, verdict)
    console = output_console()
    console.print(table)
    agreeing = sum(pair.agrees for pair in comparison.pairs)
    console.print(f"{agreeing} of {len(comparison.pairs)} pairs agree (|E_n| ≤ 1)")


COMMANDS = (compare,)
