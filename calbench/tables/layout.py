"""Where the header and the data of a log are, going by the look of its first rows."""

import re
from collections import Counter

from calbench.tables.cells import (
    Content,
    Title,
    content_of,
    filled_width,
    is_all_text,
    is_bare_number,
    is_comment,
    is_label,
    is_number,
    is_rule,
    titles_in,
    units_in,
    with_units,
)
from calbench.tables.delimited import BLANKS, words_with_units
from calbench.tables.table import CellTable
from calbench.tables.units import unit_named_by, without_remark
from calbench_analysis.quantities.parsing import is_everyday_unit

FIGURES = (Content.NUMBER, Content.TIME)

_LONGEST_SETTINGS = 100
_SETTING = re.compile(
    r"n?plc|range|aper(?:ture)?|integration\w*|(?:sampl\w+|log|scan|trig\w*)?(?:interval|rate|count|delay)|a(?:uto)?zero"
    r"|n?dig(?:its)?|resolution|filter|gain|model|serial\w*|firmware|version|(?:gpib)?address|samples"
)


class Layout:
    """The layout of a log. Its table begins no earlier than the first row that has the `wanted` title."""

    def __init__(self, table: CellTable, wanted: str = "") -> None:
        self._table, rows = table, table.sample
        self._key = "" if is_bare_number(wanted) else Title.parse(wanted).key
        top, end = self._titled_table()
        # LabVIEW leaves the first column empty, and repeats its settings there above each segment.
        header = top if top >= 0 else next((n for n, cells in enumerate(rows) if cells[0] == "X_Value"), -1)
        is_indented = 0 <= header < len(rows) - 1 and not rows[header + 1][0]
        #: The first cells of rows that hold a setting.
        self.settings = {cells[0] for cells in rows[:header]} - {""} if is_indented else set()
        self.settings |= _named_settings(rows[top + 1 : end])
        later = self._later_rows(rows[top + 1 : end])
        self._last = later[-1]
        self.width = Counter(map(filled_width, reversed(later))).most_common(1)[0][0]
        #: What each column mostly holds.
        self.contents = [_usual_content([row[i] for row in later if i < len(row)]) for i in range(self.width)]
        self._telling = [index for index, usual in enumerate(self.contents) if usual in FIGURES]
        start = top + 1 + self._first_row_of_data(rows[top + 1 : end])
        #: The titles are empty where there is no header.
        self.titles, index = self._header_above(start)
        self.header_line = None if index is None else table.line_of(index)
        if self.width == 1 and index is not None:
            # In a single column, words between the header and the first number are placeholders.
            words = (n for n in range(index + 1, start) if not (is_rule(rows[n]) or units_in(rows[n])))
            start = next(words, start)
        #: The index of the first row of data in the table's sample, and the sample's rows of data.
        self.start, self.rows = start, rows[start:end]
        self._note_rows_above()
        if index is None and self.contents[0] is Content.TEXT:
            self._refuse_possible_setting()

    def title(self, index: int) -> Title:
        title = without_remark(self.titles[index]) if index < len(self.titles) else Title("")
        return Title(title.name or f"column {index + 1}", title.unit)

    def _note_rows_above(self) -> None:
        table, above = self._table, list(enumerate(self._table.sample[: self.start]))
        earlier = [n for n, cells in above if self._is_whole(cells)]
        wider = [n for n, cells in above if filled_width(cells) > self.width and is_bare_number(cells[0])]
        wider = [n for n in wider if sum(map(is_number, table.sample[n])) > 1]
        if earlier:
            table.note("log.rows_above_header", count=len(earlier), line=table.line_of(earlier[0]))
        elif len(wider) > 2:
            table.note("log.other_table", line=table.line_of(wider[0]))

    def _refuse_possible_setting(self) -> None:
        """Without a header, only a name unlike the readings' names can tell a setting."""
        names = Counter(re.sub(r"\d+", "0", cells[0]) for cells in self.rows if self._is_whole(cells))
        counts = list(names.values())
        if counts[:1] == [1] and counts[-1] > 1 and counts == sorted(counts, key=lambda n: n > 1):
            cause = f"is '{self.rows[0][0]}' a setting or a reading? Put a header above the readings"
            raise self._table.error(cause, self._table.line_of(self.start))

    def _has_title(self, cells: list[str]) -> bool:
        if not self._key or all(map(is_bare_number, cells)):
            return False
        return any(title.key == self._key for title in titles_in(cells))

    def _titled_table(self) -> tuple[int, int | None]:
        """Return the row with the wanted title, or −1, and the row where a narrower table follows its own."""
        rows, lines = self._table.sample, self._table.lines
        top = next((n for n, cells in enumerate(rows) if self._has_title(cells)), -1)
        if top < 0:
            return top, None
        after_gap = [n for n in range(top + 2, len(rows) - 1) if lines[n] > lines[n - 1] + 1]
        # One row of figures under the same title, above a wider table, is that table's summary.
        if (
            top + 2 in after_gap
            and self._has_title(rows[top + 2])
            and filled_width(rows[top + 2]) > filled_width(rows[top])
        ):
            top += 2
        for n in after_gap:
            if n > top + 2 and is_all_text(rows[n], 2) and not self._has_title(rows[n]):
                is_narrower = all(
                    filled_width(cells) < filled_width(rows[n - 2]) for cells in rows[n : n + 4]
                )
                if is_narrower and any(map(is_number, rows[n - 2])):
                    return top, n
        return top, None

    def _later_rows(self, rows: list[list[str]]) -> list[list[str]]:
        """Return the rows that show what data looks like. Settings above the table hold numbers too."""
        numeric = [cells for cells in rows if not is_comment(cells) and any(map(is_number, cells))]
        if not numeric:
            raise self._table.error("there are no numbers in this table")
        body = [
            cells for cells in numeric if not (is_label(cells[0]) or cells[0] in self.settings)
        ] or numeric
        return body[len(body) // 2 :] if len(body) > 3 else body[-1:]

    def _first_row_of_data(self, rows: list[list[str]]) -> int:
        candidates = [n for n, cells in enumerate(rows) if self._may_be_data(cells)]
        if not candidates:
            return len(rows)
        whole = next((n for n in candidates if self._is_whole(rows[n])), candidates[0])
        top = self._header_after_settings(rows, whole)
        if top is None:
            top = next((n for n in reversed(range(whole)) if self._ends_data(rows[n])), -1)
        return next((n for n in candidates if n > top), whole)

    def _is_whole(self, cells: list[str]) -> bool:
        if self._table.separator == BLANKS and len(cells) != self.width:
            return False
        is_aligned = self.contents[0] is not Content.EMPTY or not cells[0]
        return is_aligned and self._may_be_data(cells) and all(self._fits(cells, i) for i in self._telling)

    def _fits(self, cells: list[str], index: int) -> bool:
        if index >= len(cells) or content_of(cells[index]) not in (self.contents[index], Content.MARKER):
            return False
        # `3458A` over numbers without units is a title, not a current.
        is_model = re.fullmatch(r"\d{3,5}[A-Z]{1,2}", cells[index])
        return not (is_model and all(map(is_bare_number, self._last[index : index + 1])))

    def _may_be_data(self, cells: list[str]) -> bool:
        filled = [index for index in self._telling if index < len(cells) and cells[index]]
        if not filled or len(cells) < min(2, self.width) or is_comment(cells) or is_rule(cells):
            return False
        # pandas titles columns 0, 1, … and leaves its index untitled.
        if self.contents[0] is not Content.EMPTY and cells == ["", *map(str, range(len(cells) - 1))]:
            return False
        return self._fits(cells, filled[0]) and not is_label(cells[0]) and cells[0] not in self.settings

    def _ends_data(self, cells: list[str]) -> bool:
        """Return whether a row above a whole one is beyond the data, which can have gaps and comments."""
        if self._table.separator == BLANKS and len(cells) > self.width:
            return not is_comment(cells)
        return not (self._may_be_data(cells) or is_comment(cells) or filled_width(cells) == 1 < self.width)

    def _header_after_settings(self, rows: list[list[str]], start: int) -> int | None:
        """Find a header under rows such as `NPLC,100`, which look like data but never come again."""
        if self.contents[0] is not Content.TEXT:
            return None
        for n in reversed(range(start + 1, min(len(rows) - 1, start + _LONGEST_SETTINGS))):
            if is_all_text(rows[n], self.width) and rows[n] not in rows[:start]:
                before = [row[0] for row in rows[start:n]]
                if len(set(before)) == len(before) and {row[0] for row in rows[n + 1 :]}.isdisjoint(before):
                    return n
        return None

    def _header_above(self, start: int) -> tuple[list[Title], int | None]:
        """Return the titles, and the index of their row in the sample."""
        table, rows = self._table, self._table.sample[:start]
        if table.separator == "\t":
            # Programs that write their data with tabs often write the header with blanks.
            rows = [words_with_units(cells[0]) if len(cells) == 1 else cells for cells in rows]
        headers = [n for n, cells in enumerate(rows) if self._may_be_header(cells, table.sample[n])]
        headers = [n for n in headers if self._has_title(rows[n])] or headers
        headers = [n for n in headers if not is_comment(rows[n])] or headers
        if not headers:
            return [], None
        index = headers[-1]
        if (
            (beyond := rows[index][self.width :])
            and any(beyond)
            and all(map(is_number, filter(None, beyond)))
        ):
            # An oscilloscope puts its time base under two more titles, in the row of the units.
            top = headers[-2] if index - 1 in headers else index
            if top < index and is_all_text(rows[top], filled_width(rows[index])):
                symbols = [x if is_everyday_unit(x) else unit_named_by(Title(x)) for x in rows[index]]
                return with_units(titles_in(rows[top])[: self.width], symbols), top
        if is_comment(rows[index]) and not units_in(rows[index]):
            index = self._likeliest_header(rows, headers)
        elif index - 1 in headers and _is_remark_under(rows[index - 1], rows[index]):
            index = self._likeliest_header(rows, headers[-2:])
        units = units_in(rows[index]) if index and not self._has_title(rows[index]) else None
        if units and len(names := titles_in(rows[index - 1])) >= len(units):
            return with_units(names, units), index - 1
        below = rows[index + 1] if index + 1 < start else []
        return with_units(titles_in(rows[index]), units_in(below) or []), index

    def _may_be_header(self, cells: list[str], as_split: list[str]) -> bool:
        titles = titles_in(cells)
        if is_rule(cells) or cells[0].startswith("```"):
            return False
        if is_comment(cells) or self._table.separator == BLANKS or cells is not as_split:
            return len(titles) == self.width
        figures = sum(content_of(cell) in FIGURES for cell in cells)
        is_setting = figures if is_label(cells[0]) else figures == 1 and cells[0] in self.settings
        titled = sum(bool(title.name or title.unit) for title in titles)
        return titled >= min(2, self.width - 1) and len(titles) >= min(2, self.width) and not is_setting

    def _likeliest_header(self, rows: list[list[str]], candidates: list[int]) -> int:
        """Choose the row with the most units, or else the last. A remark can look like a header."""
        chosen = max(
            reversed(candidates), key=lambda n: sum(is_everyday_unit(t.unit) for t in titles_in(rows[n]))
        )
        if chosen != candidates[-1] or (
            len(candidates) > 1 and not any(t.unit for t in titles_in(rows[chosen]))
        ):
            self._table.note("log.header_chosen", line=self._table.line_of(chosen))
        return chosen


def _named_settings(rows: list[list[str]]) -> set[str]:
    """Return the names of rows such as `NPLC,100`, unless the table is a log of just that."""
    names = Counter(cells[0] for cells in rows if any(map(is_number, cells[1:])))
    if names[""] * 2 > names.total():
        # An oscilloscope writes its settings beside the first samples.
        return set()
    found = {name for name in names if _SETTING.fullmatch(Title.parse(name).key)}
    return found if len(found) < len(names) and all(names[x] * 2 < names.total() for x in found) else set()


def _usual_content(cells: list[str]) -> Content:
    counts = Counter(map(content_of, cells))
    counts[Content.NUMBER] += counts.pop(Content.MARKER, 0)
    del counts[Content.EMPTY]
    return max(counts, key=counts.__getitem__) if counts.total() else Content.EMPTY


def _is_remark_under(above: list[str], cells: list[str]) -> bool:
    titles, words = titles_in(above), titles_in(cells)
    is_plain = len(words) == len(titles) and not units_in(cells) and not any(word.unit for word in words)
    return is_plain and any(is_everyday_unit(title.unit) for title in titles[1:])
