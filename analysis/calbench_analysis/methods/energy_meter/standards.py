"""What the certificates of the reference meter and of the standard above it say, load by load."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from calbench_analysis.jobs.loads import Phases, PolyphasePoint, PowerFactorAngle, with_phases
from calbench_analysis.methods.energy_meter.units import MeterConstant, Percent
from calbench_analysis.schema import Amperes, Hertz, Section, Uncertainty, Volts
from calbench_analysis.standards.standard import Standard

_LOAD_KEYS = ("phases", "voltage", "current", "phase_deg", "frequency")


class LoadRow(Standard, Uncertainty):
    """Holds at every load that agrees with the keys that it gives."""

    is_table_row: ClassVar[bool] = True

    phases: Phases | None = None
    voltage: Volts | None = None
    current: Amperes | None = None
    phase_deg: PowerFactorAngle | None = Field(default=None, validation_alias="power_factor")
    frequency: Hertz | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_phases(cls, fields: Any) -> Any:
        return with_phases(fields)

    @property
    def conditions(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in _LOAD_KEYS if getattr(self, key) is not None}

    def holds_at(self, point: PolyphasePoint) -> bool:
        return all(math.isclose(getattr(point, key), x, rel_tol=1e-6) for key, x in self.conditions.items())


class ReferenceRow(LoadRow):
    #: Added to the measured error, so positive where the reference meter registers too much.
    correction: Annotated[Percent, Field(ge=-5, le=5)] | None = None
    #: Of its pulse output, for a comparison with a counter.
    constant: MeterConstant | None = None


_Row = TypeVar("_Row", bound=LoadRow)


class Standards(Section):
    higher_standard: Sequence[LoadRow] = Field(min_length=1)
    reference: Sequence[ReferenceRow] = Field(min_length=1)

    @field_validator("higher_standard", "reference", mode="before")
    @classmethod
    def _one_row_for_all_loads(cls, rows: Any, info: ValidationInfo) -> Any:
        # Validated where it stands in the file, so that an error names that place.
        row_type = ReferenceRow if info.field_name == "reference" else LoadRow
        return [row_type.model_validate(rows)] if isinstance(rows, dict) else rows

    def reference_constant(self, point: PolyphasePoint) -> float | None:
        rows = [row for row in self.reference if row.constant and row.holds_at(point)]
        return max(rows, key=lambda row: len(row.conditions)).constant if rows else None


def row_for(table: Sequence[_Row], point: PolyphasePoint) -> _Row:
    """The row that says most about this load. Nothing is interpolated."""
    rows = [row for row in table if row.holds_at(point)]
    if not rows:
        raise ValueError(f"has no row for {point.describe()}; add one, or a row with a limit and no load")
    most = max(len(row.conditions) for row in rows)
    best, *others = (row for row in rows if len(row.conditions) == most)
    if any(other != best for other in others):
        raise ValueError(f"has {len(others) + 1} different rows for {point.describe()}")
    return best
