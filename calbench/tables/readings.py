"""A method's readings table, from a file."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.errors import InputError
from analysis.job import Job
from analysis.methods import method_named
from analysis.quantities import QuantityError, parse_quantity
from analysis.readings import Column, Row


@dataclass
class ReadingsTable:
    rows: list[Row] = field(default_factory=list)
    lines: dict[tuple[str, int], int] = field(default_factory=dict)

    def line_of(self, row: Row | None) -> int | None:
        return self.lines.get((row.point, row.number)) if row else None


def read_readings(path: Path, job: Job) -> ReadingsTable:
    try:
        header, *body = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot be read as a table: {error}", path) from error
    titles = [re.fullmatch(r"\s*(.*?)\s*(?:\[(.*)\])?\s*", title) for title in header]
    found = {title[1].lower(): (index, title[2] or "") for index, title in enumerate(titles) if title}
    columns = [
        column for column in method_named(job.method).columns if column.required or column.name in found
    ]
    for name in ("point", *(column.name for column in columns)):
        if name not in found:
            raise InputError(f"the column '{name}' is missing", path, 1)
    table, counts = ReadingsTable(), {point.name: 0 for point in job.points}
    for line, cells in enumerate(body, 2):
        if len(cells) != len(header):
            raise InputError(f"{len(cells)} cells under {len(header)} columns", path, line)
        point = cells[found["point"][0]].strip()
        if point not in counts:
            raise InputError(f"the job has no point '{point}'", path, line)
        values = {}
        for column in columns:
            index, unit = found[column.name]
            try:
                values[column.name] = _cell(cells[index].strip(), unit, column)
            except QuantityError as error:
                raise InputError(str(error), path, line, column.name) from error
        counts[point] += 1
        table.rows.append(Row(point, counts[point], values))
        table.lines[point, counts[point]] = line
    return table


def _cell(text: str, unit: str, column: Column) -> float | str:
    if column.kind:
        return parse_quantity(f"{text} {unit}", column.kind)
    if text.lower() not in column.choices:
        raise QuantityError(f"expected {' or '.join(column.choices)}")
    return text.lower()
