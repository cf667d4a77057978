"""Results and verdicts on one screen: a line for each result, in as many columns as there is room for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from rich.cells import cell_len
from rich.console import Console

from calbench.results.calibration import Calibration
from calbench.results.listings import Line, as_found_text
from calbench_analysis.quantities.rounding import stated
from calbench_analysis.uncertainty.result import Result

SCREEN_WIDTH = 80
#: Left out, in this order, until the table fits. A title that starts with `>` is flush right.
_SPARE = (">k", ">Indication", ">True", ">Limit", ">Used")
_LABEL, _GAP = "", "  "

#: By column, under a heading.
_Groups = dict[str, list[dict[str, str]]]


def print_summary(console: Console, calibration: Calibration, listings: Mapping[str, Sequence[Line]]) -> None:
    groups = _by_function(calibration, listings) if listings else _by_point(calibration)
    percent = {f"{x.coverage_probability:.0%}" for x in calibration.evaluation.results}
    titles = {">U": f"U({percent.pop()})"} if len(percent) == 1 else {}
    for text, style in _lines(groups, titles, console.width if console.is_terminal else SCREEN_WIDTH):
        console.print(text, style=style, soft_wrap=True)


def _by_point(calibration: Calibration) -> _Groups:
    """Where every point has the same one result, the points are the rows."""
    results, groups = calibration.evaluation.results, defaultdict(list)
    points = {x.name: ": ".join(filter(None, (x.name, x.describe()))) for x in calibration.job.points}
    is_one_quantity = len({x.model.label for x in results}) == 1
    for result in results:
        names = (points[str(result.point)], result.model.label)
        heading, label = reversed(names) if is_one_quantity else names
        value, uncertainty = result.stated()
        conformity, truth = calibration.verdicts.of(result), calibration.true_value(result)
        groups[heading].append(
            {
                _LABEL: label,
                ">Value": value,
                ">U": uncertainty,
                "Unit": "" if result.unit == "1" else result.unit,
                ">k": f"{result.coverage_factor:.2f}",
                ">True": "" if truth is None else stated(truth, result.expanded_uncertainty)[0],
                ">Limit": conformity.tolerance_text() if conformity else "",
                "Verdict": str(conformity.verdict) if conformity else "",
                ">As found": _as_found(calibration, result),
            }
        )
    return groups


def _by_function(calibration: Calibration, listings: Mapping[str, Sequence[Line]]) -> _Groups:
    return {
        heading: [
            {
                _LABEL: str(line.result.point),
                ">Range": line.range,
                ">Applied": line.applied,
                "At": line.detail,
                ">Indication": line.indication,
                ">Error": line.error,
                ">U": line.uncertainty,
                ">k": f"{line.result.coverage_factor:.2f}",
                ">True": line.true_error,
                ">Limit": line.tolerance,
                ">Used": line.used,
                "Verdict": str(line.conformity.verdict) if line.conformity else "",
                ">As found": _as_found(calibration, line.result),
            }
            for line in lines
        ]
        for heading, lines in listings.items()
    }


def _as_found(calibration: Calibration, result: Result) -> str:
    found, before = calibration.as_found_of.get((result.point, result.quantity)), calibration.as_found
    judged = before.verdicts.of(found) if before and found else None
    return f"{as_found_text(calibration, result)} {judged.verdict if judged else ''}".strip()


def _lines(groups: _Groups, renamed: Mapping[str, str], room: int) -> Iterator[tuple[str, str | None]]:
    """Each with its style. No cell is ever cut or folded."""
    rows = [row | {_LABEL: f" {row[_LABEL]}"} for group in groups.values() for row in group]
    if not rows:
        return
    titles = {key: renamed.get(key, key.lstrip(">")) for key in rows[0] if any(row[key] for row in rows)}
    widths = {key: max(cell_len(row[key]) for row in (titles, *rows)) for key in titles}
    for spare in _SPARE:
        if sum(widths.values()) + len(_GAP) * (len(widths) - 1) > room:
            widths.pop(spare, None)

    def line(cells: Mapping[str, str]) -> str:
        padded = ((key, cells[key], " " * (width - cell_len(cells[key]))) for key, width in widths.items())
        return _GAP.join(pad + x if key.startswith(">") else x + pad for key, x, pad in padded).rstrip()

    # Headings that fit share their line with the columns' titles.
    are_short = all(cell_len(heading) <= widths[_LABEL] for heading in groups)
    if not are_short:
        yield line(titles), "bold"
    for heading, group in groups.items():
        yield line(titles | {_LABEL: heading}) if are_short else heading, "bold"
        for row in group:
            yield line(row | {_LABEL: f" {row[_LABEL]}"}), "red" if "fail" in row["Verdict"] else None
