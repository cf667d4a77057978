"""What a certified figure may have moved by since its calibration, as a budget row of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, TypeVar

from pydantic import Field, field_validator, model_validator

from calbench_analysis.schema import Key, RefusalError, Section
from calbench_analysis.standards.summed import Summed
from calbench_analysis.uncertainty.functions import total
from calbench_analysis.uncertainty.model import Input, Model, Unit


class Drift(Section):
    #: Rectangular about zero, in the kind of the uncertainty beside it.
    limit: float = Field(ge=0)


class Drifting(Summed):
    """The uncertainty of a certified figure, which may have `drift: {limit: …}` beside it."""

    drift: Annotated[
        Drift | None, Key(help="How far it may have moved since its calibration, as a limit.", rank=3)
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _drift_relative_to_value(cls, fields: Any) -> Any:
        drift = fields.get("drift") if isinstance(fields, dict) else None
        if not isinstance(drift, dict) or "limit" not in drift:
            return fields
        beside = {key: fields[key] for key in cls.values if key in fields}
        share = cls._relative_to_value(beside | {"limit": drift["limit"]})["limit"]  # type: ignore[operator]
        return fields | {"drift": drift | {"limit": share}}

    @field_validator("drift", mode="before")
    @classmethod
    def _drift_with_unit(cls, drift: Any) -> Any:
        if not isinstance(drift, dict) or "limit" not in drift:
            return drift
        try:
            return drift | {"limit": cls._with_unit(drift["limit"])}
        except ValueError as error:
            raise RefusalError(("limit",), str(error)) from error

    def as_input(self, name: str, unit: Unit, *, value: float = 0.0, scale: float = 1.0) -> Input:
        certified = super().as_input(name, unit, value=value, scale=scale)
        return replace(certified, drift=self.drift_input(f"{name}, drift", unit, scale))

    def drift_input(self, name: str, unit: Unit, scale: float = 1.0) -> Input | None:
        return Input.from_limit(name, self.drift.limit * scale, unit) if self.drift else None


_Row = TypeVar("_Row", bound=Drifting)


def widest(rows: Iterable[_Row]) -> _Row:
    """What holds between rows: the largest of their uncertainties, with the largest of their drifts."""
    rows = list(rows)
    drift = max((row.drift for row in rows if row.drift), key=lambda x: x.limit, default=None)
    return max(rows, key=lambda row: row.standard_uncertainty).model_copy(update={"drift": drift})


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
