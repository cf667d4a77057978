"""Cells copied from a spreadsheet, as rows of a form's table. Values stay as they were typed."""

import re
from typing import Annotated

from pydantic import Field

from calbench.console.wire import Body
from calbench.tables.cells import Title
from calbench.tables.delimited import plain_lines
from calbench.tables.units import is_unit_title
from calbench_acquisition.errors import InputError
from calbench_analysis.standards.functions import Function

_BARE_NUMBER = re.compile(r"[-+−±]?\s*[\d.,][\d.,' \u00a0\u202f]*(?:[eE][-+]?\d+)?")
#: These keys take their unit from a column "Unit".
_IN_THE_ROWS_UNIT = ("value", "range", "resolution", "error", "correction", "true_value", "indication")
_OTHER_NAMES = {"point": "name", "pf": "power_factor", "nominal": "value", "freq": "frequency"}
_UNIT = "(unit)"


class FormColumn(Body):
    key: str
    label: str
    choices: tuple[tuple[str, str], ...] = ()


class Paste(Body):
    text: Annotated[str, Field(max_length=10**6)]
    #: All that the table can have.
    columns: list[FormColumn]
    #: The keys of those in view, from the one that is pasted into.
    shown: list[str]


def pasted_rows(paste: Paste) -> tuple[list[dict[str, str]], bool]:
    """Return the rows, and whether they came with headings. A cell that has no column is refused."""
    lines = _cells(paste.text)
    headings = [_heading(cell, paste.columns) for cell in lines[0]]
    by_key = {column.key: column for column in paste.columns}
    known = sum(x is not None for x in headings)
    # "Frequency" is a heading, and also what a row may begin with.
    has_headings = known > 0 and not any(re.match(r"[-+−]?[\d.]", cell) for cell in lines[0])
    if has_headings:
        for cell, heading in zip(lines[0], headings, strict=True):
            if cell and not heading:
                labels = ", ".join(column.label for column in paste.columns)
                raise InputError(f"the table has no column '{cell[:60]}'; it has {labels}")
            if heading and [x and x[0] for x in headings].count(heading[0]) > 1:
                raise InputError(f"the column '{cell[:60]}' is there twice")
    else:
        headings = [(key, "") for key in paste.shown if key in by_key]
    rows = []
    for number, line in enumerate(lines[has_headings:], 1):
        if any(cell and not (n < len(headings) and headings[n]) for n, cell in enumerate(line)):
            raise InputError(f"row {number} has more cells than there are columns for; copy the headings too")
        cells = {x[0]: (cell, x[1]) for x, cell in zip(headings, line, strict=False) if x}
        own_unit = cells.pop(_UNIT, ("", ""))[0]
        if own_unit and cells.keys().isdisjoint(_IN_THE_ROWS_UNIT):
            raise InputError("say in each heading which unit it has, as in 'Voltage [kV]'")
        rows.append(
            {
                key: _value(cell, by_key[key], unit or (own_unit if key in _IN_THE_ROWS_UNIT else ""))
                for key, (cell, unit) in cells.items()
            }
        )
    return rows, has_headings


def _cells(text: str) -> list[list[str]]:
    from calbench.tables.table import CellTable

    text = plain_lines(text)
    first = text.strip().partition("\n")[0]
    # A comma separates cells only in a line of headings, where it cannot be a decimal sign.
    has_commas = "," in first and not re.search(r"\d|^[^,]*, \S{1,3}$", first)
    table = CellTable(
        text, None, "\t" if "\t" in text else ";" if ";" in first else "," if has_commas else "\t"
    )
    if not table.sample:
        raise InputError("there is nothing to paste")
    return table.rows(table.lines)


def _heading(cell: str, columns: list[FormColumn]) -> tuple[str, str] | None:
    """Return the key of the column that a heading names, and its unit."""
    for title in (Title(cell), Title.parse(cell)):
        if is_unit_title(title):
            return _UNIT, ""
        # The name as typed comes first, since u is not U.
        folded = _folded(_OTHER_NAMES.get(_folded(title.name), title.name))
        found = [x for x in columns if title.name in (x.key, x.label)]
        found += [x for x in columns if folded in (_folded(x.key), _folded(x.label))]
        if found:
            return found[0].key, title.unit.replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}")
    return None


def _value(cell: str, column: FormColumn, unit: str) -> str:
    for value, label in column.choices:
        if _folded(cell) in (_folded(value), _folded(label)):
            return value
    if column.choices and (function := Function._missing_(cell)) and function in dict(column.choices):
        return str(function)
    # No unit is assumed: 10 among kilovolts must not become 10 V.
    return f"{cell} {unit}" if unit and _BARE_NUMBER.fullmatch(cell) else cell


def _folded(text: str) -> str:
    return re.sub(r"[\s_.:±-]+", "", text).casefold()
