"""`calbench verify`."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import Json, print_json, tell, tell_alarms, tell_life
from calbench.exits import Exit


def verify(
    run: Annotated[Path, typer.Argument(metavar="RUN|FILE", help="A run folder, or an issued PDF or XML.")],
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Trust this X.509 certificate, and those that it has issued."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check that a run's records are unchanged; or that an issued file is, and who signed it."""
    from calbench_acquisition.errors import InputError

    if trust and run.is_dir():
        raise InputError("this is for an issued file, such as one in RUN/report/", key="--trust")
    is_ok = _verify_file(run, trust or [], as_json) if run.is_file() else _verify_run(run, as_json)
    raise typer.Exit(Exit.DONE if is_ok else Exit.FAILED)


def _verify_run(run: Path, as_json: bool) -> bool:
    from calbench.results.issued_files import altered_copies, altered_issues
    from calbench_acquisition.store import integrity
    from calbench_acquisition.store.records import Issued
    from calbench_acquisition.store.run_folder import RunFolder

    folder, issues = RunFolder.existing(run), []
    found = integrity.verify(folder)
    if not found.problems:
        with folder.reading() as reader:
            issues = [Issued.from_body(x.body) for x in reader.records(only=[Issued.stored_as])]
        found.problems += altered_issues(run, issues)
        if issues and folder.history().issues.standing:
            found.problems += altered_copies(run, issues)
    tell_alarms(run)
    replaced_by = life.replaced_by if not found.problems and (life := tell_life(run)) else None
    if as_json:
        issued = [{"number": x.number, "hash": x.hash} for x in issues]
        print_json(
            {
                "format": 1,
                "ok": not found.problems,
                **vars(found),
                "issued": issued,
                "replaced_by": replaced_by,
            }
        )
    elif found.problems:
        print("FAILED", *found.problems, sep="\n")
    else:
        print(f"ok: {found.records} records, hash {found.hash}")
        for issue in issues:
            print(f"issued as {issue.number} when its hash was {issue.hash}")
        if replaced_by:
            print(f"REPLACED by {replaced_by}")
    return not found.problems


def _verify_file(path: Path, trust: list[Path], as_json: bool) -> bool:
    from calbench.reports.signing.checking import check_file
    from calbench.reports.text import printable

    check = check_file(path, trust)
    check.look_up(path)
    lines = ["FAILED", *check.problems] if check.problems else ["ok: unchanged since it was signed"]
    if check.intact:
        stamp = (
            f"{check.time_stamp}, from a server that is {'' if check.time_stamp_trusted else 'NOT '}trusted"
        )
        unknown = "NO" if trust else "NO: anyone can make a key in any name. Give --trust FILE"
        facts = {
            "Certificate": f"{check.number}{' — SIMULATED' if check.simulated else ''}",
            "Replaces": check.replaces,
            "REPLACED by": check.replaced_by,
            "Reviewed by": check.reviewer,
            "Signed by": check.signer,
            "Vouched by": check.issuer != check.signer and check.issuer,
            "Fingerprint": check.fingerprint,
            "Signed at": f"{check.time}, by the signer's clock",
            "Time stamp": check.time_stamp and stamp,
            "Trusted": "yes; revocation is not checked" if check.trusted else unknown,
        }
        lines += [f"{label:<12} {' '.join(printable(text).split())}" for label, text in facts.items() if text]
    if as_json:
        print_json(check.as_json())
    else:
        print(*lines, sep="\n")
    for warning in check.warnings:
        tell(f"warning: {warning}")
    return not check.problems


COMMANDS = (verify,)
