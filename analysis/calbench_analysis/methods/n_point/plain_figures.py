"""Specifications and tolerances for the simulator: read into numbers in SI units, with nothing worked out."""

from collections.abc import Mapping
from typing import Any

from calbench_analysis.conformity.tolerances import by_quantity
from calbench_analysis.quantities.parsing import Kind
from calbench_analysis.standards.data_sheet import KEYS, DataSheetLimit
from calbench_analysis.standards.specification import Specification, Table


def in_numbers(spec: Specification) -> dict[str, Any]:
    tables = [_table(table, spec) for table in spec.tables]
    return spec.model_dump(include={"model", "kind", "k", "share_per_kelvin"}) | {"tables": tables}


def sides_of(tolerance: Any, quantity: str, kind: Kind) -> list[DataSheetLimit]:
    """Return the parts of a valid tolerance's limit, or of its min and its max."""
    entry, _ = by_quantity(tolerance, [quantity], ()).get(quantity, ("none", ()))
    if isinstance(entry, Mapping):
        sides = [entry[key] for key in ("limit", "min", "max") if key in entry]
        sides = sides if entry.keys().isdisjoint(KEYS) else [entry]
    else:
        sides = [] if str(entry).strip().lower() == "none" else [entry]
    return [DataSheetLimit.read(x.lstrip("-−– ") if isinstance(x, str) else x, kind) for x in sides]


def _table(table: Table, spec: Specification) -> dict[str, Any]:
    keys = {"function", "options", "columns", "k", "zero", "floor_scales", "traceability"}
    return table.model_dump(include=keys) | {
        "intervals": {name: dict(x) for name, x in {**spec.intervals, **table.intervals}.items()},
        "rows": [_merged(entry, "row") for entry in table.entries],
        "footnotes": [_merged(addition, "footnote") for addition in table.additions],
    }


def _merged(read: object, written: str) -> dict[str, Any]:
    """The fields of a row or a footnote as it is written, overridden by those that were read into numbers."""
    fields = dict(vars(read))
    return dict(fields.pop(written)) | fields
