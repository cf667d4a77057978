"""An input's drift becomes a budget row of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from calbench_analysis.uncertainty.functions import total
from calbench_analysis.uncertainty.model import Model


def with_drift_rows(model: Model) -> Model:
    """A drift adds to the figure that drifts, and so has its sensitivity and its correlations."""
    drifts = {each.key: each.drift for each in model.inputs if each.drift}
    if not drifts:
        return model

    def function(x: Mapping[str, Any]) -> Any:
        own = {each.key: x[each.key] for each in model.inputs}
        return model.function(own | {name: x[name] + x[drift.key] for name, drift in drifts.items()})

    shared = [(drifts[a].key, drifts[b].key, r) for a, b, r in model.correlations if {a, b} <= set(drifts)]
    return replace(
        model,
        inputs=tuple(row for each in model.inputs for row in (replace(each, drift=None), each.drift) if row),
        function=total if model.function is total else function,
        correlations=(*model.correlations, *shared),
    )
