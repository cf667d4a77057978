"""The register of standards, and what rests on one."""

import sys
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calbench.cli.common import Json, print_json, tell

if TYPE_CHECKING:
    from calbench.register.importing import Imported

_IMPORT = "import"
_SOON_DAYS = 30
#: With fewer runs to open, the wait needs no explanation.
_MANY_RUNS = 50


def standards(
    first: Annotated[
        str, typer.Argument(metavar="[FOLDER]", help="Where the register, jobs and runs are. Or: import FILE")
    ] = ".",
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="After `import`: a DCC, or a PDF that carries one."),
    ] = None,
    into: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="import: add it to this register. Default: print it."),
    ] = None,
    serial: Annotated[
        str | None, typer.Option(metavar="TEXT", help="import: the standard's serial, if not the DCC's.")
    ] = None,
    due: Annotated[str | None, typer.Option(metavar="DATE", help="import: when it is due again.")] = None,
    kind: Annotated[
        str | None,
        typer.Option(metavar="meter|source", help="import: what the item is, where the DCC leaves it open."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show when each standard is due, and its drift. `standards import FILE` reads a DCC for the register."""
    from calbench_acquisition.errors import InputError

    if first == _IMPORT:
        if not file:
            raise InputError("give the certificate to import: calbench standards import FILE")
        _import(file, into, serial, _date(due, "--due"), kind, as_json=as_json)
        return
    if file or into or serial or due or kind:
        raise InputError("give one folder; a FILE and the options for it go with `standards import`")
    from calbench.results.inventory import inventory

    found = inventory(Path(first), progress=_progress).as_json()
    _warn(found["warnings"])
    if as_json:
        print_json(found)
    elif found["standards"]:
        _print_standards(found["standards"])
    else:
        print(f"There is no standard in a register, a job or a run below {first}.")


def used(
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="The standard's serial number.")],
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where the runs are.")] = Path(),
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Only its uses from this day on.")] = None,
    as_json: Json = False,
) -> None:
    """List every run that rests on a standard, also through the standards that it calibrated."""
    from calbench.results import recall

    found = recall.used(serial, folder, _date(since, "--since"), _progress).as_json()
    _warn(found["warnings"])
    if as_json:
        print_json(found)
        return
    rows = [_use_cells(run) for run in found["runs"]]
    if rows:
        _print_columns(["Date", "Certificate", "Item", "Customer", "Verdict", "Through", "Run", ""], rows)
    print(f"{len(rows)} run(s) rest on {serial}{f' since {since}' if since else ''}.")


def _import(
    file: Path, into: Path | None, serial: str | None, due: date | None, kind: Any, *, as_json: bool
) -> None:
    from calbench.register.importing import add_to_register, import_certificate
    from calbench_acquisition.errors import InputError

    if kind not in (None, "meter", "source"):
        raise InputError("expected meter or source", key="--kind")
    imported = import_certificate(file, serial=serial, due=due, kind=kind)
    successor = _check_signature(file, imported, into) if imported.is_signed else _check_run(file, imported)
    if into and successor:
        raise InputError(
            f"is replaced by {successor}, so no calibration may rest on it; import that one", file
        )
    if into:
        add_to_register(imported, into)
    _warn(imported.warnings)
    if as_json:
        print_json(imported.as_json())
    elif imported.file:
        number, count = imported.certificate["certificate"], len(imported.certificate["results"])
        print(f"Certificate {number} of {imported.serial}, with {count} result(s), is in {imported.file}")
    else:
        print(imported.as_text(), end="")


def _check_run(file: Path, imported: "Imported") -> str | None:
    """An unsigned report is as good as the run in which it lies. Return the number that has replaced it."""
    from calbench.results.lives import Lives, run_around
    from calbench_acquisition.errors import InputError

    with suppress(InputError):
        if imported.is_ours and (run := run_around(file)):
            life = Lives().of_run(run)
            imported.warnings += [x.warning for x in life.notices]
            return life.replaced_by
    return None


def _check_signature(file: Path, imported: "Imported", register: Path | None) -> str | None:
    """Return the number that has replaced it, where that is known."""
    from calbench.reports.signing.checking import check_file
    from calbench_acquisition.errors import InputError

    if not imported.is_ours:
        imported.warnings.append("its signature is not checked; use the tool that its laboratory names")
        return None
    if not (check := check_file(file)).intact:
        raise InputError(f"its signature does not hold: {check.problems[0]}", file)
    signer = f"{check.signer}; `calbench verify --trust` tells whether that is so"
    imported.warnings.append(f"it is unchanged since it was signed, in the name of {signer}")
    check.look_up(file, register or Path("standards"))
    imported.warnings += check.warnings
    return check.replaced_by


def _date(text: str | None, option: str) -> date | None:
    from calbench_acquisition.errors import InputError
    from calbench_analysis.schema.dates import read_date

    try:
        return None if text is None else read_date(text)
    except ValueError as error:
        raise InputError(str(error), key=option) from None


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def _progress(done: int, count: int) -> None:
    if count >= _MANY_RUNS and (done == 1 or (sys.stderr.isatty() and not done % (10 * _MANY_RUNS))):
        tell(f"Indexing run {done} of {count}; each is opened once.")


def _state(standard: dict[str, Any]) -> str:
    days = standard["days_left"]
    words = [mark.upper() for mark in standard["marks"]]
    if standard["retired"]:
        words.append("retired")
    elif days is None:
        words.append("no due date")
    elif days <= _SOON_DAYS:
        words.append(f"OVERDUE by {-days} d" if days < 0 else f"due in {days} d")
    return ", ".join(words)


def _print_standards(standards: list[dict[str, Any]]) -> None:
    from calbench.cli.terminal import new_table, output_console

    console, table = output_console(), new_table("Serial", "Description", "Certificate", "Due", "", "Where")
    for x in standards:
        cells = (x[key] or "" for key in ("serial", "description", "certificate", "due"))
        table.add_row(*cells, _state(x), x["file"] or f"inline in {x['sources'][0]}")
    console.print(table)
    for x in (x for x in standards if x["drift"]):
        title = f"Drift of {x['serial']}{'' if x['drift_in_budget'] else ', not in the budgets'}"
        table = new_table("Result", ">Certificates", ">A year ± U", ">Fastest change a year", title=title)
        for course in x["drift"]:
            result = course["result"] + (" (true value)" if course["of"] == "true_value" else "")
            table.add_row(result, str(len(course["certificates"])), *course["text"].values())
        console.print()
        console.print(table)


def _use_cells(run: dict[str, Any]) -> list[str]:
    notes = {
        "SIMULATED": run["simulated"],
        "issued": run["issued"] and not run["replaced"],
        run["status"]: run["status"] != "complete",
        f"REPLACED by {run['replaced_by']}": run["replaced"],
        f"amends {run['valid_certificate']}, not issued": run["valid_certificate"]
        and not (run["issued"] or run["replaced"]),
        "linked by date": run["by_date"],
    }
    cells = [run[key] or "" for key in ("date", "certificate", "item", "customer", "verdict")]
    return [*cells, " > ".join(run["through"]), run["run"], ", ".join(text for text, x in notes.items() if x)]


def _print_columns(headers: list[str], rows: list[list[str]]) -> None:
    """Print a table without rich, which takes many seconds over thousands of rows."""
    rows = [headers, *([" ".join(cell.split()) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))


COMMANDS = (standards, used)
