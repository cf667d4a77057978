"""A table for each function on standard output."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from rich.console import Console

from calbench.cli.terminal import new_table
from calbench.results.listings import Line, with_one_note_on_k

#: On a narrower terminal, the columns that follow from the others are left out.
_WIDE = 132


def print_listings(console: Console, listings: Mapping[str, Sequence[Line]]) -> None:
    for heading, lines in listings.items():
        rows = [_cells(line, is_wide=console.width >= _WIDE) for line in lines]
        titles = [title for title in rows[0] if any(row[title] for row in rows)]
        table = new_table(*titles, title=heading)
        for line, row in zip(lines, rows, strict=True):
            fails = line.conformity and line.conformity.verdict.is_failure
            table.add_row(*(row[title] for title in titles), style="red" if fails else None)
        console.print()
        console.print(table)
    concerned = defaultdict(list)
    for result in with_one_note_on_k([line.result for lines in listings.values() for line in lines]):
        for note in result.notes:
            concerned[note.about(None)].append(str(result.point))
    console.print()
    for note, points in concerned.items():
        console.print(f"{', '.join(points)}: {note.text}")


def failures_text(listings: Mapping[str, Sequence[Line]]) -> list[str]:
    """Each range with a point that fails."""
    failed = defaultdict(list)
    for heading, lines in listings.items():
        for line in lines:
            if line.conformity and line.conformity.verdict.is_failure:
                where = f"{heading}, {line.range} range" if line.range else heading
                failed[where].append(" at ".join(filter(None, (line.result.point, line.used))))
    return [f"Fails on {where}: {', '.join(points)}" for where, points in failed.items()]


def _cells(line: Line, *, is_wide: bool) -> dict[str, str]:
    found = line.conformity
    return {
        "Point": str(line.result.point),
        ">Range": line.range,
        ">Applied": line.applied,
        "At": line.detail,
        ">Indication": line.indication * is_wide,
        ">Error": line.error,
        ">Relative": line.relative * is_wide,
        ">U": line.uncertainty,
        ">k": f"{line.result.coverage_factor:.2f}" * is_wide,
        ">Tolerance": line.tolerance * is_wide,
        ">Used": line.used,
        ">TUR": found.ratio_text() if found and is_wide else "",
        "Verdict": str(found.verdict) if found else "",
        ">True error": line.true_error * is_wide,
    }
