"""`calbench issue` and `calbench test-key`."""

import getpass
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import Json, LaboratoryFile, MonteCarlo, RunPath, print_json, tell_alarms
from calbench.cli.standard_input import is_keyboard

if TYPE_CHECKING:
    from calbench.reports.signing.keys import SigningKey

_PASSWORD = "CALBENCH_KEY_PASSWORD"


def issue(
    run: RunPath,
    key: Annotated[
        Path,
        typer.Option(
            metavar="FILE.p12", help=f"The signing key. Its password is asked for, or in {_PASSWORD}."
        ),
    ],
    reviewer: Annotated[str, typer.Option(metavar="NAME", help="Who has reviewed the run and its report.")],
    time_stamp_server: Annotated[
        str | None, typer.Option(metavar="URL", help="Ask this RFC 3161 server for a time stamp.")
    ] = None,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The ledger of certificate numbers.")
    ] = None,
    new_ledger: Annotated[
        bool, typer.Option("--new-ledger", help="Begin the named ledger, if there is none.")
    ] = False,
    laboratory: LaboratoryFile = None,
    trials: MonteCarlo = None,
    as_json: Json = False,
) -> None:
    """Record the review, number the certificate, and write it, signed, into RUN/report/."""
    from calbench.cli.reporting import present_report, unless_damaged
    from calbench.reports.review import content_hash
    from calbench.reports.signing import issuing

    tell_alarms(run)
    with unless_damaged(as_json=as_json):
        # Before the password is asked for.
        seen = issuing.ready_certificate(run, laboratory, trials, ledger)
        report = issuing.issue(
            run,
            _unlocked(key),
            reviewer,
            laboratory=laboratory,
            trials=trials,
            time_stamp_server=time_stamp_server,
            ledger=ledger,
            new_ledger=new_ledger,
            reviewed_hash=content_hash(seen),
        )
    present_report(report, as_json=as_json)


def test_key(
    file: Annotated[Path, typer.Argument(metavar="FILE.p12", help="Where to write the key.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Whose test key it is.")] = "calbench",
    as_json: Json = False,
) -> None:
    """Make a self-signed key with which to try `issue`. It proves nobody's identity."""
    from calbench.reports.signing.keys import write_test_key
    from calbench_acquisition.errors import InputError

    if (password := os.environ.get(_PASSWORD)) is None:
        password = _ask("A password for the new key: ", file)
        if password != _ask("The same again: ", file):
            raise InputError("the two passwords differ", file)
    written = write_test_key(file, password, name)
    if as_json:
        print_json({"format": 1, "files": [str(path) for path in written]})
    else:
        print(f"Wrote {written[0]}: a self-signed TEST KEY, which proves nobody's identity")
        print(f"Wrote {written[1]}: its certificate, for `calbench verify FILE --trust`")


def _unlocked(path: Path) -> "SigningKey":
    from calbench.reports.signing.keys import PasswordError, read_key

    try:
        return read_key(path, os.environ.get(_PASSWORD, ""))
    except PasswordError:
        if _PASSWORD in os.environ:
            raise
    return read_key(path, _ask(f"Password of {path.name}: ", path))


def _ask(prompt: str, path: Path) -> str:
    from calbench_acquisition.errors import InputError

    if not is_keyboard():
        raise InputError(f"there is no terminal to ask for its password; set {_PASSWORD}", path)
    return getpass.getpass(prompt)


COMMANDS = (issue, test_key)
