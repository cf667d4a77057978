"""The rows of an xlsx workbook, as the text that a person would have typed."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import SIMULATED
from calbench_analysis.notices import Notice

MAX_UNPACKED_MB = 200
SHEET_NAME = "Readings"

_LAST_ROW = 1_048_576
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')


def workbook_rows(data: bytes, path: Path, notes: list[Notice]) -> Iterator[list[str]]:
    """Yield every row of the sheet named Readings, or else the first visible one with numbers in it."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_MB * 1_000_000:
                raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_MB} MB", path)
        with warnings.catch_warnings(action="ignore"):
            workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        for number, row in enumerate(_choose_sheet(workbook, notes).iter_rows(), 1):
            if number > _LAST_ROW:
                raise InputError(f"the sheet has more than {_LAST_ROW} rows", path)
            yield [_text(cell) for cell in row]
    except InputError:
        raise
    # openpyxl lets through whatever its zip and XML readers raise.
    except Exception as error:
        raise InputError(f"this is not an xlsx workbook, or it is damaged ({error})", path) from error


def sheet_names(path: Path) -> list[str]:
    from openpyxl import load_workbook

    return list(load_workbook(io.BytesIO(path.read_bytes()), read_only=True).sheetnames)


def is_simulated_workbook(path: Path) -> bool:
    """Return whether the workbook's keywords say that it holds simulated readings."""
    try:
        with zipfile.ZipFile(path) as workbook:
            return SIMULATED.encode() in workbook.read("docProps/core.xml")
    except (OSError, zipfile.BadZipFile, KeyError):
        return False


def _choose_sheet(workbook: Any, notes: list[Notice]) -> Any:
    for sheet in workbook.worksheets:
        # Some programs state a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        if sheet.title.strip().casefold() == SHEET_NAME.casefold():
            return sheet
    filled = [
        sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible" and _has_numbers(sheet)
    ]
    if len(filled) > 1:
        notes.append(Notice.of("table.one_sheet_read", sheet=filled[0].title))
    return (filled or workbook.worksheets)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(re.match(r"[-+−]?\d[\d.,]*(?:[eE ]|$)", str(value)) for value in row) for row in rows) > 1


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        text = re.sub("_x(00[01][0-9A-F]|005F|FFF[EF])_", lambda escape: chr(int(escape[1], 16)), value)
        return text.replace("\0", "").replace("\x1a", "")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if "%" in cell.number_format and "%" in _FORMAT_LITERAL.sub("", cell.number_format):
        # The cell holds 0.000142 and shows 0.0142%.
        return f"{Decimal(repr(value)).scaleb(2):f} %"
    return repr(value)
