"""The functions and ranges of an item's specification that a job has no point on."""

import math
from collections.abc import Iterator, Sequence

from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.specification import Specification


def untested_parts(spec: Specification, tested: Sequence[tuple[Function, float | None]]) -> Iterator[str]:
    """`tested` are the function and the range of each point."""
    for function in spec.functions:
        used = {range or 0.0 for own, range in tested if own is function}
        entries = (x for table in spec.tables if table.function is function for x in table.entries)
        ranges = sorted({x.range for x in entries if x.range and not x.row.typical})
        if not used:
            yield function.label
        elif not function.traits.carrier and (
            left := [function.text(x) for x in ranges if not any(math.isclose(x, other) for other in used)]
        ):
            yield f"{function.label} on the {', '.join(left)} range{'s' * (len(left) > 1)}"
