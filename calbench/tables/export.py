"""The readings table that `analyse` takes, to a file."""

import csv
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from analysis.job import Job
from analysis.methods import method_named
from analysis.quantities import converter
from analysis.readings import Column, Row

Cell = float | str | None


def readings_cells(job: Job, rows: Sequence[Row]) -> list[list[Cell]]:
    """The header and the rows, with numbers unrounded and in the header's units."""
    columns = [
        c for c in method_named(job.method).columns if c.required or any(c.name in r.values for r in rows)
    ]
    with_exclusions = any(row.excluded for row in rows)
    header: list[Cell] = ["point", *(column.header for column in columns), *["excluded"] * with_exclusions]
    body = [
        [row.point, *(_cell(row, column) for column in columns), *[row.excluded] * with_exclusions]
        for row in rows
    ]
    return [header, *body]


def fill_sheet(sheet: Any, cells: Sequence[Sequence[Cell]]) -> None:
    """Append rows to an openpyxl sheet. Text stays text, even with a leading `=`."""
    for values in cells:
        sheet.append(values)
    for row in sheet.iter_rows():
        for cell in row:
            if isinstance(cell.value, str):
                cell.data_type = "s"


def export_readings(job: Job, rows: Sequence[Row], path: Path) -> None:
    cells = readings_cells(job, rows)
    try:
        if path.suffix.lower() == ".csv":
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(cells)
        elif path.suffix.lower() == ".xlsx":
            from openpyxl import Workbook

            workbook = Workbook()
            workbook.active.title = "Readings"
            fill_sheet(workbook.active, cells)
            workbook.save(path)
        else:
            raise InputError("the name must end in .csv or .xlsx", path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error


def _cell(row: Row, column: Column) -> Cell:
    value = row.values.get(column.name)
    if value is None or isinstance(value, str) or column.kind is None or column.unit is None:
        return value
    return float(f"{value / converter(column.unit, column.kind)(Decimal(1)):.15g}")
