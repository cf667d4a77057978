"""Commands that look after a bench."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import BenchPath, Json, print_json, tell_of_queues
from calbench.exits import Exit

if TYPE_CHECKING:
    from calbench_acquisition.bench_control.bench_check import BenchState


def check(bench: BenchPath, as_json: Json = False) -> None:
    """Identify and test every instrument, with the outputs off."""
    from calbench_acquisition.bench.benches import load_bench
    from calbench_acquisition.bench_control.bench_check import check_bench

    bench_file = load_bench(bench)
    tell_of_queues(bench_file.bench)
    _report(check_bench(bench_file), as_json=as_json)


def safe(
    bench: Annotated[Path, typer.Argument(metavar="BENCH", help="A bench file, or a run folder.")],
    as_json: Json = False,
) -> None:
    """Switch every source off, and stop a run that holds the bench."""
    from calbench_acquisition.bench.benches import load_bench
    from calbench_acquisition.bench_control.switching_off import make_bench_safe, make_run_safe

    if bench.is_dir():
        state = make_run_safe(bench)
    else:
        state = make_bench_safe(bench_file := load_bench(bench))
        tell_of_queues(bench_file.bench)
    _report(state, as_json=as_json)


def _report(state: "BenchState", *, as_json: bool) -> None:
    if as_json:
        print_json(state.as_json())
    elif not state.instruments:
        print("This bench has no source that calbench can switch.")
    else:
        for x in state.instruments:
            where = f" at {x.address}" if x.address else ""
            print(f"{'ok    ' if x.ok else 'FAILED'}  {x.role}: {x.identity or x.model}{where}")
            print(f"        {x.detail}")
    raise typer.Exit(Exit.DONE if state.ok else Exit.FAILED)


COMMANDS = (check, safe)
