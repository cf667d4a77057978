"""Where the header and the data of a table are, going by the look of its rows."""

import re
from collections import Counter
from dataclasses import dataclass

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
from calbench.tables.delimited import BLANKS, words_with_units
from calbench.tables.table import Table, filled_width, titles_in, units_in, with_units
from calbench_analysis.quantities.parsing import is_everyday_unit

_LONGEST_SETTINGS = 100


@dataclass(frozen=True)
class Layout:
    #: The index of the first row of data in the table's sample.
    start: int
    #: What each column mostly holds.
    contents: list[Content]
    #: Empty where there is no header.
    titles: list[Title]
    header_line: int | None
    #: The index of the row at which a table of another shape begins, if one does.
    end: int | None = None


def find_layout(table: Table, wanted: str = "") -> Layout:
    """The table begins no earlier than the first row that has the `wanted` title."""
    key = "" if is_bare_number(wanted) else Title.parse(wanted).key
    rows = [cells for _, cells in table.sample]
    top, end = _titled_table(table, key)
    # LabVIEW leaves the first column empty, and repeats its settings there above each segment.
    header = top if top >= 0 else next((n for n, cells in enumerate(rows) if cells[0] == "X_Value"), -1)
    is_indented = 0 <= header < len(rows) - 1 and not rows[header + 1][0].strip()
    settings = {cells[0].strip() for cells in rows[:header]} - {""} if is_indented else set()
    shape = _Shape(table, rows[top + 1 : end], settings)
    start = top + 1 + shape.first_row_of_data()
    titles, index = _header_above(table, start, shape.width, key)
    if shape.width == 1 and index is not None:
        # In a single column, words between the header and the first number are placeholders.
        start = next(
            (n for n in range(index + 1, start) if not (is_rule(rows[n]) or units_in(rows[n]))), start
        )
    if earlier := [line for line, cells in table.sample[:start] if shape.is_whole(cells)]:
        table.notes.append(
            f"{len(earlier)} row(s) above the header were not read, the first on line {earlier[0]}"
        )
    elif len(wider := [n for n, cells in table.sample[:start] if _is_wider(cells, shape.width)]) > 2:
        table.notes.append(
            f"another table, from line {wider[0]}, was not read; for that, give --column a title"
        )
    return Layout(start, shape.contents, titles, None if index is None else table.sample[index][0], end)


def _is_wider(cells: list[str], width: int) -> bool:
    return filled_width(cells) > width and is_bare_number(cells[0]) and sum(map(is_number, cells)) > 1


def _titled_table(table: Table, key: str) -> tuple[int, int | None]:
    """The row with the wanted title, or −1; and where an empty line and a narrower table follow its own."""
    lines, rows = [line for line, _ in table.sample], [cells for _, cells in table.sample]
    titled = (n for n, cells in enumerate(rows) if _has_title(cells, key))
    top = next(titled, -1)
    if top < 0:
        return top, None
    # One row of figures under the same title, above a wider table, is that table's summary.
    below = top + 2
    if (
        below < len(rows)
        and _has_title(rows[below], key)
        and filled_width(rows[below]) > filled_width(rows[top])
    ):
        top = below if lines[below] > lines[below - 1] + 1 else top
    for n in range(top + 3, len(rows) - 1):
        if lines[n] > lines[n - 1] + 1 and is_all_text(rows[n], 2) and not _has_title(rows[n], key):
            width = filled_width(rows[n - 2])
            has_data = any(map(is_number, rows[n - 2]))
            if has_data and all(filled_width(cells) < width for cells in rows[n : n + 4]):
                return top, n
    return top, None


def is_label(cell: str) -> bool:
    """`Sample interval:` or `Mean`: what follows in this row is no reading."""
    return cell.rstrip().endswith((":", "=", "：")) or is_summary(cell)


def is_all_text(cells: list[str], width: int) -> bool:
    """Whether this row could be the header of a table of several columns."""
    texts = all(content_of(cell) in (Content.TEXT, Content.EMPTY) for cell in cells)
    return texts and filled_width(cells) >= max(width, 2) and not is_comment(cells)


def _has_title(cells: list[str], key: str) -> bool:
    if not key or all(map(is_bare_number, cells)):
        return False
    return key in {title.key for title in titles_in(cells)}


class _Shape:
    """What a row of data looks like among `rows`."""

    def __init__(self, table: Table, rows: list[list[str]], settings: set[str]) -> None:
        self._rows, self._separator, self._settings = rows, table.separator, settings
        numeric = [cells for cells in rows if not is_comment(cells) and any(map(is_number, cells))]
        if not numeric:
            raise table.error("there are no numbers in this table")
        # Settings above the table hold numbers too, so the later rows decide.
        body = [
            cells for cells in numeric if not (is_label(cells[0]) or cells[0].strip() in settings)
        ] or numeric
        body = body[len(body) // 2 :] if len(body) > 3 else body[-1:]
        self.width = Counter(map(filled_width, reversed(body))).most_common(1)[0][0]
        self.contents = [_usual_content([row[i] for row in body if i < len(row)]) for i in range(self.width)]
        self._telling = [
            i for i, usual in enumerate(self.contents) if usual in (Content.NUMBER, Content.TIME)
        ]
        self._last = body[-1]

    def first_row_of_data(self) -> int:
        rows = self._rows
        candidates = [n for n, cells in enumerate(rows) if self._may_be_data(cells)]
        if not candidates:
            return len(rows)
        whole = next((n for n in candidates if self.is_whole(rows[n])), candidates[0])
        top = self._header_after_settings(whole)
        if top is None:
            top = next((n for n in reversed(range(whole)) if self._ends_data(rows[n])), -1)
        return next((n for n in candidates if n > top), whole)

    def is_whole(self, cells: list[str]) -> bool:
        if self._separator == BLANKS and len(cells) != self.width:
            return False
        is_indented = self.contents[0] is not Content.EMPTY or not cells[0].strip()
        return is_indented and self._may_be_data(cells) and all(self._fits(cells, i) for i in self._telling)

    def _fits(self, cells: list[str], index: int) -> bool:
        if index >= len(cells) or content_of(cells[index]) not in (self.contents[index], Content.MARKER):
            return False
        # `3458A` over numbers without units is a title, not a current.
        is_model = re.fullmatch(r"\d{3,5}[A-Z]{1,2}", cells[index].strip())
        return not (is_model and all(map(is_bare_number, self._last[index : index + 1])))

    def _may_be_data(self, cells: list[str]) -> bool:
        filled = [i for i in self._telling if i < len(cells) and cells[i].strip()]
        if cells[0].strip() in self._settings:
            return False
        if not filled or len(cells) < min(2, self.width) or is_comment(cells) or is_rule(cells):
            return False
        # pandas titles columns 0, 1, … and leaves its index untitled.
        is_numbering = (
            cells == ["", *map(str, range(len(cells) - 1))] and self.contents[0] is not Content.EMPTY
        )
        return self._fits(cells, filled[0]) and not is_label(cells[0]) and not is_numbering

    def _ends_data(self, cells: list[str]) -> bool:
        """Going up from a whole row, rows with gaps belong to the data, and comments lie among them."""
        if self._separator == BLANKS and len(cells) > self.width:
            return not is_comment(cells)
        return not (self._may_be_data(cells) or is_comment(cells) or filled_width(cells) == 1 < self.width)

    def _header_after_settings(self, start: int) -> int | None:
        """`NPLC,100` looks like data in a table of names and numbers, but its name never comes again."""
        rows = self._rows
        if self.contents[0] is not Content.TEXT:
            return None
        for n in reversed(range(start + 1, min(len(rows) - 1, start + _LONGEST_SETTINGS))):
            if is_all_text(rows[n], self.width) and rows[n] not in rows[:start]:
                before = [row[0] for row in rows[start:n]]
                if len(set(before)) == len(before) and {row[0] for row in rows[n + 1 :]}.isdisjoint(before):
                    return n
        return None


def _usual_content(cells: list[str]) -> Content:
    counts = Counter(map(content_of, cells))
    counts[Content.NUMBER] += counts.pop(Content.MARKER, 0)
    del counts[Content.EMPTY]
    return max(counts, key=counts.__getitem__) if counts.total() else Content.EMPTY


def _header_above(table: Table, start: int, width: int, key: str) -> tuple[list[Title], int | None]:
    """The titles, and the index of their row in the sample."""
    rows = [cells for _, cells in table.sample[:start]]
    if table.separator == "\t":
        # Programs that write their data with tabs often write the header with blanks.
        rows = [words_with_units(cells[0]) if len(cells) == 1 else cells for cells in rows]

    def could_be_header(n: int) -> bool:
        cells, titles = rows[n], titles_in(rows[n])
        if not cells or is_rule(cells) or cells[0].startswith("```"):
            return False
        if is_comment(cells) or table.separator == BLANKS or cells is not table.sample[n][1]:
            return len(titles) == width
        is_setting = is_label(cells[0]) and any(
            content_of(c) in (Content.NUMBER, Content.TIME) for c in cells
        )
        titled = sum(bool(title.name or title.unit) for title in titles)
        return titled >= min(2, width - 1) and len(titles) >= min(2, width) and not is_setting

    headers = list(filter(could_be_header, range(start)))
    headers = [n for n in headers if _has_title(rows[n], key)] or headers
    headers = [n for n in headers if not is_comment(rows[n])] or headers
    if not headers:
        return [], None
    index = headers[-1]
    if is_comment(rows[index]) and not units_in(rows[index]):
        index = _likeliest_header(table, rows, headers)
    elif index - 1 in headers and _is_remark_under(rows[index - 1], rows[index]):
        index = _likeliest_header(table, rows, headers[-2:])
    units = units_in(rows[index]) if index and not _has_title(rows[index], key) else None
    if units and len(names := titles_in(rows[index - 1])) >= len(units):
        return with_units(names, units), index - 1
    below = rows[index + 1] if index + 1 < start else []
    return with_units(titles_in(rows[index]), units_in(below) or []), index


def _is_remark_under(above: list[str], cells: list[str]) -> bool:
    titles, words = titles_in(above), titles_in(cells)
    is_plain = len(words) == len(titles) and not units_in(cells) and not any(word.unit for word in words)
    return is_plain and any(is_everyday_unit(title.unit) for title in titles[1:])


def _likeliest_header(table: Table, rows: list[list[str]], candidates: list[int]) -> int:
    """A remark can have as many commas as the header. Units tell the header, and else it is the last."""
    chosen = max(
        reversed(candidates), key=lambda n: sum(is_everyday_unit(t.unit) for t in titles_in(rows[n]))
    )
    if chosen != candidates[-1] or (len(candidates) > 1 and not any(t.unit for t in titles_in(rows[chosen]))):
        table.notes.append(
            f"of several lines, line {table.sample[chosen][0]} was taken for the header; "
            "to choose another, give --column a title from it"
        )
    return chosen
