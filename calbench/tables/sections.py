"""The body of a table: the rows under each of its headers, and which of them are totals."""

from collections import defaultdict
from collections.abc import Callable, Collection, Container
from typing import NamedTuple

import numpy as np

from calbench.tables.cells import (
    Content,
    Title,
    content_of,
    filled_width,
    is_comment,
    is_figure_name,
    is_number,
    is_summary,
    titles_in,
    units_in,
    with_units,
)
from calbench.tables.grid import Lines, Mask, joined
from calbench.tables.table import CellTable

#: A remark can say these of a reading too.
_EXTREMES = ("min", "max", "minimum", "maximum", "мин", "макс")
#: In place of a row's number, these label a total too.
_SYMBOLS = ("s", "u", "σ", "ø", "x̄", "range", "spread", "rms", "p-p")


class TableSection(NamedTuple):
    """The rows under a header, wherever in the table that header comes."""

    #: The line on which it first comes. None for rows that have no header.
    line: int | None
    titles: list[Title]
    lines: Lines


def sections(
    table: CellTable,
    first: TableSection,
    headers: Lines,
    titles_of: Callable[[list[str]], list[Title]] = titles_in,
    points: Container[str] = (),
) -> list[TableSection]:
    """Divide the lines of `first` at the `headers` among them.

    A title takes its unit from a row of units under it, or else keeps the one that it had before. Rows that
    repeat text from above the table, as a logger's settings do, are left out.
    """
    if not len(first.lines):
        return [first]
    above, usual = table.lines[table.lines < first.lines[0]], _contents(table.cells(first.lines[0]))
    is_data = table.where(above, lambda cells: usual[0] is not Content.TEXT and _contents(cells) == usual)
    is_repeat = table.repeats(first.lines, above[~is_data | (above == first.line)])
    starts = np.searchsorted(first.lines, headers).tolist()
    found: dict[tuple[Title, ...], list[TableSection]] = defaultdict(list)
    earlier: dict[str, str] = {}
    for start, end in zip([-1, *starts], [*starts, len(first.lines)], strict=True):
        line, titles = first.line, first.titles
        if start >= 0:
            line = int(first.lines[start])
            titles = titles_of(table.cells(line))
        below = table.cells(first.lines[start + 1]) if start + 1 < end and line else []
        if (units := units_in(below)) and not any(cell in points for cell in below):
            titles, start = with_units(titles, units), start + 1
        if start >= 0:
            titles = with_units(titles, [earlier.get(title.key, "") for title in titles])
        earlier |= {title.key: title.unit for title in titles}
        lines = first.lines[start + 1 : end][~is_repeat[start + 1 : end]]
        found[tuple(titles)].append(TableSection(line, titles, lines))
    return [parts[0]._replace(lines=joined([part.lines for part in parts])) for parts in found.values()]


def totals(table: CellTable, lines: Lines, read: Collection[int | None]) -> Mask:
    """Return which rows hold a figure worked out from the rows above. Columns in `read` hold no labels."""
    data = [
        cells for cells in table.rows(lines[:200]) if not is_comment(cells) and any(map(is_number, cells))
    ]
    counting, busy = _columns_by_use(data, read)
    usual = set(data[0]) if data else set()

    def labels(cells: list[str]) -> list[str]:
        words = (cell for index, cell in enumerate(cells) if index not in busy and cell not in usual)
        return [word.casefold().rstrip(":.") for word in words if is_figure_name(word)]

    def is_total(cells: list[str]) -> bool:
        counters = [cells[index] for index in counting if index < len(cells)]
        is_numbered = counters and all(counters)
        return any(map(_is_label, counters)) or any(
            x not in _EXTREMES or not is_numbered for x in labels(cells)
        )

    found = table.where(lines, is_total)
    for place in np.flatnonzero(table.where(lines, labels) & ~found):
        found[place] = place > 0 and found[place - 1]
    return found


def has_slipped(cells: list[str], width: int) -> bool:
    """Return whether a number lies beyond the last column. One far out is a stray, and no slip."""
    return any(cells[width : width + 2]) and any(map(is_number, cells[width:]))


def _contents(cells: list[str]) -> list[Content]:
    return [content_of(cell) for cell in cells[: filled_width(cells)]]


def _is_label(cell: str) -> bool:
    return is_summary(cell) or cell.casefold() in _SYMBOLS


def _columns_by_use(data: list[list[str]], read: Collection[int | None]) -> tuple[list[int], set[int | None]]:
    """Return the columns of row numbers or times, and those that are neither mostly empty nor constant."""
    counting, busy = [], set(read)
    for index in range(max(map(len, data), default=0)):
        cells = [row[index] if index < len(row) else "" for row in data]
        contents = [content_of(cell) for cell in cells if not _is_label(cell)]
        if index in read or _is_label(cells[0]):
            busy.add(index)
        elif (contents.count(Content.NUMBER) + contents.count(Content.TIME)) * 2 > len(contents):
            counting.append(index)
            busy.add(index)
        elif contents.count(Content.EMPTY) * 2 <= len(contents) and len(set(cells[: len(contents)])) > 1:
            busy.add(index)
    return counting, busy
