"""The console, and the history of an item."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import Json, print_json, tell

if TYPE_CHECKING:
    from calbench.results.item_history import ItemHistory

Folder = Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the jobs, benches and runs are.")]


def serve(
    folder: Folder = Path(),
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8750,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    open_it: Annotated[bool, typer.Option("--open", help="Open it in the browser.")] = False,
    new_token: Annotated[
        bool, typer.Option("--new-token", help="Shut out the tabs and links of the console before.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Set up, start, watch and stop runs in a browser. Runs go on when the console ends."""
    import ipaddress
    import sys
    import threading

    from calbench.console.server import ConsoleServer

    server = ConsoleServer(folder, host, port, new_token=new_token)
    if as_json:
        print_json({"format": 1, "url": server.link, "token": server.token})
    else:
        print(f"The console is at {server.link}")
    sys.stdout.flush()
    if not ipaddress.ip_address(server.address).is_loopback:
        tell("warning: the link is not encrypted, and whoever on the network learns it can switch the bench")
    tell("Ctrl-C ends the console, but no run.")

    def open_browser() -> None:
        if not server.open_in_browser():
            tell("warning: no browser could be opened; copy the link into one")

    if open_it:
        # Some browsers return only when they are closed.
        threading.Thread(target=open_browser, daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()


def history(
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="The item's serial number.")],
    folder: Folder = Path(),
    as_json: Json = False,
) -> None:
    """Show one item over its calibrations, with drift and E_n against the one before."""
    from calbench.results.item_history import item_history
    from calbench.results.run_index import runs_of_item
    from calbench_acquisition.errors import InputError

    found = item_history(serial, runs_of_item(serial, folder))
    for warning in found.warnings:
        tell(f"warning: {warning}")
    if not found.series:
        raise InputError(f"holds no finished run of an item with the serial number '{serial}'", folder)
    if as_json:
        print_json(found.as_json())
    else:
        _print_history(found)


def _print_history(found: "ItemHistory") -> None:
    from calbench.cli.terminal import new_table, output_console

    console = output_console()
    for series in found.series:
        heading = series.as_json()
        title = f"{heading['label']} [{heading['unit']}] at {series.conditions}"
        console.print(f"{title}{' — SIMULATED' if heading['simulated'] else ''}", style="bold")
        table = new_table("Date", ">Value ± U", ">Change", ">Drift a year", ">E_n", "", "Run")
        for entry in series.entries:
            row = entry.as_json()
            agreement = {None: "", True: "agrees", False: "DISAGREES"}[row["agree"]]
            remarks = ", ".join(filter(None, (agreement, *row["remarks"])))
            table.add_row(row["date"], *entry.texts().values(), remarks, row["run"])
        console.print(table)
        console.print()


COMMANDS = (serve, history)
