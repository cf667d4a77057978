"""`calbench verify`."""

import typer

from calbench.cli.common import Json, RunPath, print_json, tell_alarms
from calbench.exits import Exit


def verify(run: RunPath, as_json: Json = False) -> None:
    """Check that no record of a run was changed, removed or reordered."""
    from calbench_acquisition.store import integrity
    from calbench_acquisition.store.run_folder import RunFolder

    found = integrity.verify(RunFolder.existing(run))
    if as_json:
        print_json({"format": 1, "ok": not found.problems, **vars(found)})
    elif found.problems:
        print("FAILED", *found.problems, sep="\n")
    else:
        print(f"ok: {found.records} records, hash {found.hash}")
    tell_alarms(run)
    raise typer.Exit(Exit.FAILED if found.problems else Exit.DONE)


COMMANDS = (verify,)
