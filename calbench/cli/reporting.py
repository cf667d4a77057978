"""What `report` and `issue` print."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from calbench.cli.common import print_json, tell
from calbench.exits import Exit
from calbench.reports import REPORT_FORMAT, Report
from calbench.results.provenance import IntegrityError


@contextmanager
def unless_damaged(*, as_json: bool) -> Iterator[None]:
    try:
        yield
    except IntegrityError as error:
        tell(f"error: {error}")
        if as_json:
            print_json({"format": REPORT_FORMAT, "files": [], "problems": error.problems})
        raise typer.Exit(Exit.FAILED) from None


def present_report(report: Report, *, as_json: bool) -> None:
    if as_json:
        print_json(report.as_json())
    else:
        marks = [*(["SIMULATED"] if report.simulated else []), *(["DRAFT"] if report.missing else [])]
        marks += [f"REPLACED by {report.replaced_by}"] if report.replaced_by else []
        print(" — ".join([f"Certificate {report.number}", *marks]))
        if report.replaces:
            print(f"It replaces {report.replaces}")
        if issued := report.issued:
            print(f"Issued {issued.date}: reviewed by {issued.reviewer}, signed by {issued.signer}")
        for file in report.files:
            print(f"Wrote {file}")
    for lack in report.missing:
        tell(f"draft: {lack}")
    for warning in report.warnings:
        tell(f"warning: {warning}")
