"""Commands for the first hour with a bench."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import BenchPath, Json, print_json, tell, tell_of_queues
from calbench.exits import Exit

if TYPE_CHECKING:
    from calbench_acquisition.bench_control.commissioning import CheckResult
    from calbench_acquisition.procedure.operator import Prompt


def find(
    host: Annotated[
        str | None, typer.Option("--host", metavar="HOST[:PORT]", help="Ask this one host who it is.")
    ] = None,
    identify: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Ask at this VISA address who is there.")
    ] = None,
    adapter: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="With --identify: the adapter that it sits behind.")
    ] = None,
    baud: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="With --identify: 9600 by default.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List serial ports and a vendor VISA's instruments, or identify one and offer its bench line."""
    from calbench_acquisition.bench_control import finding
    from calbench_acquisition.errors import InputError

    if host is not None and identify is not None:
        raise InputError("give --host or --identify, not both")
    if identify is None and (adapter or baud):
        raise InputError("goes with --identify ADDRESS", key="--adapter" if adapter else "--baud")
    if identify is not None:
        finds = finding.identify(identify, adapter, baud)
    else:
        finds = finding.list_local() if host is None else finding.ask_host(host)
        if host is None:
            hint = (
                "To ask who is at one: calbench find --identify ADDRESS" if finds.found else "No port found."
            )
            finds.notes.append(
                f"{hint.rstrip('.')}. For an instrument on the network: calbench find --host HOST"
            )
    if as_json:
        print_json({"format": 1} | asdict(finds))
    else:
        for x in finds.found:
            print(f"{x.address}  {x.identity or x.description}".rstrip())
            if x.bench_line:
                print(f"In the bench file, under instruments:\n  {x.bench_line}")
        for note in finds.notes:
            tell(note)
    raise typer.Exit(Exit.DONE if finds.ok else Exit.FAILED)


def ask(
    bench: BenchPath,
    role: Annotated[str, typer.Argument(metavar="ROLE", help="As in the bench file.")],
    command: Annotated[str, typer.Argument(metavar="COMMAND", help='One query, in quotes: "*IDN?".')],
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=3600, help="How long to wait for the reply.")
    ] = 10.0,
    as_json: Json = False,
) -> None:
    """Send one harmless query and print its raw reply. Connecting puts a source in standby."""
    from calbench_acquisition.bench.benches import load_bench
    from calbench_acquisition.bench_control import asking

    answer = asking.ask(load_bench(bench), role, command, timeout)
    if as_json:
        print_json({"format": 1} | asdict(answer))
    else:
        if answer.reply is not None:
            print(answer.reply)
        for error in answer.errors:
            tell(f"error: {error}")
    raise typer.Exit(Exit.FAILED if answer.reply is None else Exit.DONE)


def commission(
    bench: BenchPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the transcript goes.")] = None,
    as_json: Json = False,
) -> None:
    """Try each unconfirmed command and one reading of each role, at a harmless level; keep the traffic."""
    from calbench.cli.terminal_operator import TerminalOperator
    from calbench.running.runner import unused_folder
    from calbench_acquisition.bench.benches import load_bench
    from calbench_acquisition.bench_control import transcript as transcribing

    bench_file = load_bench(bench)
    out = out or unused_folder("commissioning", Path())
    if bench_file.bench.simulated:
        tell("SIMULATED: this says nothing about real instruments.")
    tell_of_queues(bench_file.bench)
    transcript = transcribing.commission(bench_file, out, TerminalOperator(), _show)
    tell_of_queues(bench_file.bench)
    path, failed = out / transcribing.TRANSCRIPT, sum(not check.ok for check in transcript.checks)
    if transcript.cause:
        tell(f"Stopped: {transcript.cause}")
    if as_json:
        print_json({"format": 1} | transcript.summary() | {"transcript": str(path)})
    else:
        state = "NOT FINISHED" if transcript.cause else "Finished"
        print(f"{state}: {len(transcript.checks) - failed} passed, {failed} failed. The transcript is {path}")
    for role, why in transcript.unsafe.items():
        tell(f"THE {role.upper()} MAY STILL BE ON: {why}")
    if not transcript.unsafe:
        tell("Every source that calbench can switch is confirmed in standby.")
    if transcript.is_interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    raise typer.Exit(Exit.DONE if transcript.ok else Exit.FAILED)


def _show(news: "CheckResult | Prompt") -> None:
    from calbench_acquisition.procedure.operator import Prompt

    if isinstance(news, Prompt):
        tell(f"\n>>> {news.text}")
    else:
        tell(f"{'ok    ' if news.ok else 'FAILED'}  {news.role}: {news.what}\n        {news.detail}")


COMMANDS = (find, ask, commission)
