"""One column of any log, as a series of numbers."""

import difflib
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calbench.tables.cells import Content, Title, is_bare_number, is_number, name_key
from calbench.tables.collector import Collector
from calbench.tables.delimited import words_with_units
from calbench.tables.layout import Layout, find_layout
from calbench.tables.table import Limits, Table, read_table, titles_in, units_in, with_units
from calbench.tables.unit_columns import without_remark
from calbench_analysis.quantities.parsing import TIME, QuantityError, is_everyday_unit, parse_quantity

LOG_LIMITS = Limits(size_mb=500, lines=10_000_000)

_BOOKKEEPING = re.compile(
    r"(?:rel(?:ative)?|elapsed|unix|utc)?(?:time|date|datetime|timestamp|epoch|mjd|elapsed|seconds|время|дата|zeit|时间)\w{0,3}"
    r"|t|n|no|nr|index|idx|row|point|sample|count|序号|.*(?:#|number)"
)
_STATED_WAY = re.compile(r"(title|position)=(.+)")
_READING = re.compile(r"readings?|values?|measurement|measured(?:value)?")


@dataclass(frozen=True)
class Series:
    values: NDArray[np.float64]
    #: How many rows held an overload marker, a placeholder or nothing in place of a reading.
    skipped: int
    name: str
    #: As the file has it; empty if it names none.
    unit: str
    #: The line of the file that each value is on.
    lines: NDArray[np.int64]
    #: What was assumed or passed over, for the user.
    notes: tuple[str, ...] = ()


def read_series(path: Path, column: str | None) -> Series:
    """The column with this name, or this number counted from 1. Without one, the only plausible column."""
    way, column = (found[1], found[2]) if (found := _STATED_WAY.fullmatch(column or "")) else (None, column)
    is_whole = column and way != "title" and re.fullmatch(r"\s*[0-9]{1,9}\s*", column)
    number = int(column) if column and is_whole else None
    table = read_table(path, LOG_LIMITS, words=[column or ""], least_columns=number or 1)
    if column is None and len(table.sample) == 1 and all(map(is_number, filter(None, table.sample[0][1]))):
        # A meter sends its memory as one line.
        line, cells = table.sample[0]
        table.sample[:] = [(line, [cell]) for cell in cells]
    layout = find_layout(table, column or "")
    _check_width(table, layout)
    _check_single_title(table, layout)
    if number and not way:
        _refuse_title_or_position(number, table, layout)
    index = _only_plausible(table, layout) if column is None else _index_of(column, number, table, layout)
    collector = Collector(
        table, layout, index, _title(layout, index), by_name=column is not None and not number
    )
    collector.collect()
    _note_channels(table, layout, index)
    values, lines = np.frombuffer(collector.values), np.frombuffer(collector.lines, dtype=np.int64)
    return Series(
        values, collector.skipped, _title(layout, index).name, collector.unit, lines, tuple(table.notes)
    )


def measured_columns(path: Path, most: int) -> list[str]:
    """For `read_series`, the columns that hold neither a time nor a row number. Empty if it has one."""
    table = read_table(path, LOG_LIMITS)
    if len(table.sample) == 1:
        return []
    layout = find_layout(table, "")
    numeric = [index for index, content in enumerate(layout.contents) if content is Content.NUMBER]
    if len(numeric) < 2:
        return []
    found = [
        index
        for index in numeric
        if not _BOOKKEEPING.fullmatch(_title(layout, index).key) and (index or not _counts_up(table, layout))
    ]
    if not 1 <= len(found) <= most:
        cause = f"choose up to {most} columns with --column, by name or number: {_listing(layout, numeric)}"
        raise table.error(cause, layout.header_line)
    return [f"position={index + 1}" for index in found]


def empty_columns(path: Path) -> list[str]:
    """The titles with nothing under them, but for those of a time or a row number."""
    table = read_table(path, LOG_LIMITS)
    if len(table.sample) == 1:
        return []
    layout = find_layout(table, "")
    return [
        title.name
        for title, content in zip_longest(layout.titles, layout.contents)
        if title and title.name and content in (None, Content.EMPTY) and not _BOOKKEEPING.fullmatch(title.key)
    ]


def time_steps_s(path: Path) -> NDArray[np.float64]:
    """Between the first rows, by the first column with a unit of time in its title, if there is one."""
    table = read_table(path, LOG_LIMITS)
    if len(table.sample) > 1:
        layout = find_layout(table, "")
        rows = [cells for _, cells in table.sample[layout.start : layout.end]]
        for index in range(len(layout.titles)):
            with suppress(QuantityError, IndexError):
                unit_s = parse_quantity(f"1 {_title(layout, index).unit}", TIME)
                return np.diff(
                    [float(table.number(cells[index].strip(), index)[0]) * unit_s for cells in rows]
                )
    return np.empty(0)


def _note_channels(table: Table, layout: Layout, chosen: int) -> None:
    """A scanner may write its channels one under the other."""
    rows = [cells for _, cells in table.sample[layout.start : layout.end] if len(cells) > chosen]
    for index, title in enumerate(layout.titles):
        if index != chosen and title.key in ("ch", "chan", "channel", "kanal", "канал"):
            found = {row[index].strip() for row in rows if index < len(row) and is_number(row[chosen])}
            if len(found) > 1:
                listed = ", ".join(sorted(found)[:5])
                table.notes.append(
                    f"the channels {listed} are taken as one series; keep each in a column of its own"
                )


def _check_width(table: Table, layout: Layout) -> None:
    named, width = len(layout.titles), len(layout.contents)
    if not named or Content.NUMBER not in layout.contents[named:]:
        return
    line, cells = table.sample[layout.start]
    if table.separator == "," and re.search(
        r"(?:^|,)\s*[-+−]?\d+,\d+(?:[eE][-+]?\d+)?\s*(?:,|$)", ",".join(cells)
    ):
        raise table.error(
            f"{width} cells under {named} titles; are commas both separators and decimal signs?", line
        )
    table.notes.append(f"the header names only {named} of {width} columns; they were counted from the left")


def _check_single_title(table: Table, layout: Layout) -> None:
    """With no separator in the rows, a header of several titles is read as one, which has the last unit."""
    if len(layout.contents) != 1 or len(layout.titles) != 1:
        return
    title, cause = layout.titles[0], "the header names several columns, but each row holds one number"
    lines = [
        " ".join(cells) for line, cells in table.sample[: layout.start] if line <= (layout.header_line or 0)
    ]
    *above, header = (_titles_apart(line) for line in lines[-2:])
    if above and len(above[0]) == len(header) and (units := units_in([x.unit or x.name for x in header])):
        header = with_units(above[0], units)
    others = {x.unit for x in header if is_everyday_unit(x.unit) and not _BOOKKEEPING.fullmatch(x.key)}
    if title.unit and others - {title.unit}:
        raise table.error(f"{cause}; keep only its title", layout.header_line)
    if len(header) > 1 and re.search(r'\S(?:[;|]\s*|,)"?\w', title.name):
        taken = f"its unit was taken as {title.unit}" if title.unit else "no unit was taken"
        table.notes.append(f"it seems that {cause}; {taken}")


def _titles_apart(line: str) -> list[Title]:
    words = titles_in(words_with_units(line))
    if len(words) > 1 and all(word.unit for word in words) and not re.search("[,;|]", line):
        return words
    return titles_in(re.split("[,;|]", line))


def _title(layout: Layout, index: int) -> Title:
    title = without_remark(layout.titles[index]) if index < len(layout.titles) else Title("")
    return Title(title.name or f"column {index + 1}", title.unit)


def _listing(layout: Layout, indices: list[int]) -> str:
    named = [
        f"{i + 1} ({layout.titles[i].name})" if i < len(layout.titles) else str(i + 1) for i in indices[:60]
    ]
    return ", ".join(named) + (", …" if len(indices) > len(named) else "")


def _numbered(number: str, layout: Layout) -> list[int]:
    """The columns of a scanner's channel: `101`, or `101 <Cell A>`."""
    return [
        i
        for i, title in enumerate(layout.titles)
        if re.fullmatch(rf"{re.escape(number)}(?: ?[<(].*)?", title.name)
    ]


def _refuse_title_or_position(number: int, table: Table, layout: Layout) -> None:
    titled = _numbered(str(number), layout)
    if titled and number - 1 not in titled and number <= len(layout.contents):
        cause = (
            f"'{number}' is the title of column {titled[0] + 1}, and the position of "
            f"'{_title(layout, number - 1).name}'; "
            f"write --column title={number} or --column position={number}"
        )
        raise table.error(cause, layout.header_line)


def _index_of(column: str, number: int | None, table: Table, layout: Layout) -> int:
    everything = list(range(max(len(layout.contents), len(layout.titles))))
    if number and number <= len(everything):
        return number - 1
    wanted = Title.parse(column)
    titles = list(enumerate(layout.titles))
    exact = [index for index, title in titles if title == wanted]
    alike = [i for i, t in titles if t.key == wanted.key and name_key(wanted.unit) in ("", name_key(t.unit))]
    spelt = [index for index in alike if layout.titles[index].name == wanted.name]
    for found in (exact, spelt, alike, _numbered(column.strip(), layout)):
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"several columns are named '{column}'; choose by number: {_listing(layout, found)}"
            raise table.error(cause, layout.header_line)
    names = {title.key: title.name for title in layout.titles}
    close = [] if number is not None else difflib.get_close_matches(wanted.key, names, n=1)
    hint = f"did you mean '{names[close[0]]}'? The" if close else "the"
    raise table.error(
        f"there is no column '{column}'; {hint} columns are {_listing(layout, everything)}",
        layout.header_line,
    )


def _only_plausible(table: Table, layout: Layout) -> int:
    numeric = [index for index, content in enumerate(layout.contents) if content is Content.NUMBER]
    rows = [cells for _, cells in table.sample[layout.start :][:200]]
    cells = {i: [row[i].strip() for row in rows if i < len(row) and is_number(row[i])] for i in numeric}
    measured = [index for index in numeric if _has_readings_unit(_title(layout, index), cells[index])]
    unnamed = [
        i for i in numeric if i in measured or not _BOOKKEEPING.fullmatch(_title(layout, i).key)
    ] or numeric
    # Rows may have been deleted, so that a counter has gaps. But whole readings can rise too.
    counters = [index for index in unnamed if index not in measured and _rises_in_whole_numbers(cells[index])]
    if measured:
        unnamed = [index for index in unnamed if index not in counters]
    plausible = [index for index in unnamed if index or not _counts_up(table, layout)] or unnamed
    if len(plausible) > 1:
        plausible = [
            index for index in plausible if _READING.fullmatch(_title(layout, index).key)
        ] or plausible
    if len(plausible) != 1 or (plausible[0] in counters and plausible[0] != numeric[-1]):
        listing = _listing(layout, numeric or list(range(len(layout.contents))))
        raise table.error(f"choose a column with --column, by name or number: {listing}", layout.header_line)
    return plausible[0]


def _has_readings_unit(title: Title, cells: list[str]) -> bool:
    """Whether the column has a unit, and not one of time."""
    if not cells or (is_bare_number(cells[0]) and not is_everyday_unit(title.unit)):
        return False
    try:
        parse_quantity(f"1 {title.unit}" if is_bare_number(cells[0]) else cells[0].replace(",", "."), TIME)
    except QuantityError:
        return True
    return False


def _rises_in_whole_numbers(cells: list[str]) -> bool:
    is_whole = len(cells) > 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    return is_whole and all(int(earlier) < int(later) for earlier, later in pairwise(cells))


def _counts_up(table: Table, layout: Layout) -> bool:
    """Whether the first column is a row number or a clock: it rises in even steps, or is Unix time."""
    cells = [cells[0].replace(",", ".") for _, cells in table.sample[layout.start :] if is_number(cells[0])]
    try:
        steps = [float(later) - float(earlier) for earlier, later in pairwise(cells)]
    except ValueError:
        return False
    return len(steps) > 1 and min(steps) > 0 and (max(steps) < 1.1 * min(steps) or float(cells[0]) > 1e9)
