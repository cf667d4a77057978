"""Specifications and tolerances for the simulator: read into numbers in SI units, with nothing worked out."""

from dataclasses import replace
from typing import Any

from calbench_analysis.conformity.tolerances import Tolerances
from calbench_analysis.quantities.parsing import Kind
from calbench_analysis.schema.limits import DataSheetLimit, as_limit
from calbench_analysis.standards.specification import Specification, Table


def in_numbers(spec: Specification) -> dict[str, Any]:
    tables = [_table(table, spec) for table in spec.tables]
    return spec.model_dump(include={"model", "kind", "k", "share_per_kelvin"}) | {
        "tables": tables,
        "impedances": [dict(x) for x in spec.impedances],
    }


def sides_of(tolerances: Tolerances, quantity: str, kind: Kind, value: float) -> list[DataSheetLimit]:
    """Return the parts of a valid tolerance's limit, or of its min and its max."""
    given = (tolerances.for_all or (tolerances.by_name or {})[quantity]).about_zero(value, kind)
    sides = [replace(x, number=abs(x.number)) for x in (given.min, given.max) if x]
    return [as_limit(size).to(kind) for size in ([given.limit] if given.limit else sides)]


def _table(table: Table, spec: Specification) -> dict[str, Any]:
    keys = {
        "function",
        "options",
        "columns",
        "k",
        "zero",
        "floor_scales",
        "traceability",
        "offset_compensated",
    }
    return table.model_dump(include=keys) | {
        "intervals": {name: dict(x) for name, x in {**spec.intervals, **table.intervals}.items()},
        "rows": [_merged(entry, "row") for entry in table.entries],
        "footnotes": [_merged(addition, "footnote") for addition in table.additions],
    }


def _merged(read: object, written: str) -> dict[str, Any]:
    """The fields of a row or a footnote as it is written, overridden by those that were read into numbers."""
    fields = dict(vars(read))
    return dict(fields.pop(written)) | fields
