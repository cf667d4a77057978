"""Where the header and the data of a table are, when the names of its columns are not known."""

import re
from collections import Counter
from dataclasses import dataclass

from calbench.tables import delimited
from calbench.tables.cells import (
    Content,
    Title,
    content_of,
    is_bare_number,
    is_comment,
    is_number,
    is_rule,
    is_summary,
)
from calbench.tables.table import Table, filled_width, titles_in, units_in, with_units


@dataclass(frozen=True)
class Layout:
    """Where the data of a table start, going by the look of its rows alone."""

    #: The index of the first row of data in the table's sample.
    start: int
    #: What each column mostly holds.
    contents: list[Content]
    #: Empty where there is no header.
    titles: list[Title]
    header_line: int | None


def find_layout(table: Table, wanted: str = "") -> Layout:
    """Of the rows that could be the header, one with the `wanted` title is preferred."""
    rows = [cells for _, cells in table.sample]
    numeric = [cells for cells in rows if not is_comment(cells) and any(map(is_number, cells))]
    if not numeric:
        raise table.error("there are no numbers in this file")
    # Settings above the table hold numbers too, so the later rows decide what a row of data looks like.
    body = [cells for cells in numeric if not is_label(cells[0])] or numeric
    body = body[len(body) // 2 :] if len(body) > 3 else body[-1:]
    width = Counter(map(filled_width, reversed(body))).most_common(1)[0][0]
    contents = [_usual_content([cells[i] for cells in body if i < len(cells)]) for i in range(width)]
    start = _first_row_of_data(rows, contents)
    titles, index = _header_above(table, start, width, Title.parse(wanted).key)
    if width == 1 and index is not None:
        # In a single column, words between the header and the first number are placeholders.
        start = next(
            n
            for n in range(index + 1, start + 1)
            if n == start or not (is_rule(rows[n]) or units_in(rows[n]))
        )
    return Layout(start, contents, titles, None if index is None else table.sample[index][0])


def is_label(cell: str) -> bool:
    """`Sample interval:` or `Mean`: what follows in this row is no reading."""
    return cell.rstrip().endswith((":", "=", "：")) or is_summary(cell)


def _usual_content(cells: list[str]) -> Content:
    counts = Counter(map(content_of, cells))
    counts[Content.NUMBER] += counts.pop(Content.MARKER, 0)
    del counts[Content.EMPTY]
    return max(counts, key=counts.__getitem__) if counts.total() else Content.EMPTY


def _first_row_of_data(rows: list[list[str]], contents: list[Content]) -> int:
    telling = [i for i, content in enumerate(contents) if content in (Content.NUMBER, Content.TIME)]

    def fits(cells: list[str], index: int) -> bool:
        found = content_of(cells[index]) if index < len(cells) else Content.EMPTY
        return found in (contents[index], Content.MARKER) and not _is_model_name(cells[index], index, rows)

    def may_be_data(cells: list[str]) -> bool:
        filled = [i for i in telling if i < len(cells) and cells[i].strip()]
        return (
            bool(filled)
            and fits(cells, filled[0])
            and not (is_comment(cells) or is_label(cells[0]) or is_rule(cells))
        )

    candidates = [n for n, cells in enumerate(rows) if may_be_data(cells)]
    if not candidates:
        return len(rows)
    whole = next((n for n in candidates if all(fits(rows[n], i) for i in telling)), candidates[0])
    start = whole
    while start and may_be_data(rows[start - 1]) and len(rows[start - 1]) >= len(contents):
        start -= 1
    # Settings such as `NPLC,100` look like data in a table of names and numbers; its header follows them.
    for n in range(min(len(rows) - 1, start + 100), start, -1):
        cells = rows[n]
        is_header = filled_width(cells) >= max(len(contents), 2) and all(
            content_of(c) is Content.TEXT for c in cells if c
        )
        if is_header and not is_comment(cells) and contents[0] is Content.TEXT and cells not in rows[:start]:
            before, after = [row[0] for row in rows[start:n]], {row[0] for row in rows[n + 1 :]}
            if (
                len(set(before)) == len(before)
                and after.isdisjoint(before)
                and (later := [c for c in candidates if c > n])
            ):
                return later[0]
    return start


def _is_model_name(cell: str, index: int, rows: list[list[str]]) -> bool:
    """`3458A` over numbers without units is a title, not a current."""
    last = rows[-1][index : index + 1]
    return bool(re.fullmatch(r"\d{3,5}[A-Z]{1,2}", cell.strip())) and all(map(is_bare_number, last))


def _header_above(table: Table, start: int, width: int, key: str) -> tuple[list[Title], int | None]:
    above = [(n, cells) for n, (_, cells) in enumerate(table.sample[:start]) if not is_rule(cells)]

    def could_be_header(cells: list[str]) -> bool:
        titles = titles_in(cells)
        if is_comment(cells) or table.separator == delimited.BLANKS:
            return len(titles) == width and not cells[0].startswith("```")
        setting = is_label(cells[0]) and any(content_of(c) in (Content.NUMBER, Content.TIME) for c in cells)
        return (
            sum(bool(title.name or title.unit) for title in titles) >= min(2, width - 1)
            and len(titles) >= min(2, width)
            and not setting
        )

    headers = [(n, cells) for n, cells in above if could_be_header(cells)]
    headers = [
        (n, cells) for n, cells in headers if key and key in {t.key for t in titles_in(cells)}
    ] or headers
    headers = [(n, cells) for n, cells in headers if not is_comment(cells)] or headers
    if not headers:
        return [], None
    index, cells = headers[-1]
    if (
        index
        and (units := units_in(cells))
        and len(names := titles_in(table.sample[index - 1][1])) >= len(units)
    ):
        return with_units(names, units), index - 1
    below = table.sample[index + 1][1] if index + 1 < start else []
    return with_units(titles_in(cells), units_in(below) or []), index
