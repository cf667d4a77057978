"""What the certificates of the reference meter and of the standard above it say, load by load."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from calbench_analysis.jobs.loads import PolyphasePoint
from calbench_analysis.methods.energy_meter.units import MeterConstant, Percent
from calbench_analysis.methods.load_rows import AtLoad, Load, load_of, row_at
from calbench_analysis.schema import Key, RefusalError
from calbench_analysis.standards.drift import Drifting
from calbench_analysis.standards.standard import Standard
from calbench_analysis.standards.transformers import BehindTransformers

_KnownPercent = Annotated[Percent, Field(ge=-5, le=5)]
_SIGNS = {"reference_error": 1, "reference_correction": -1, "correction": 1}


class LoadRow(AtLoad, Standard, Drifting):
    is_table_row: ClassVar[bool] = True


class ReferenceRow(LoadRow):
    #: Indicated minus true: positive where the reference meter registers too much.
    reference_error: Annotated[
        _KnownPercent | None,
        Key("Reference's error", "Indicated minus true.", example="0.002 %", common=True),
    ] = None
    #: True minus indicated.
    reference_correction: Annotated[
        _KnownPercent | None, Key("Reference's correction", "True minus indicated.")
    ] = None
    #: Added to the measured error, so the reference's error despite its name.
    correction: Annotated[
        _KnownPercent | None, Key("Error, by its older key", "Use the reference's error or correction.")
    ] = None
    #: Of its pulse output, for a comparison with a counter.
    constant: Annotated[MeterConstant | None, Key("Meter constant", example="10000 imp/kWh")] = None

    @model_validator(mode="after")
    def _one_sign(self) -> Self:
        given = [key for key in _SIGNS if getattr(self, key) is not None]
        if len(given) > 1:
            raise RefusalError((given[1],), f"give {given[0]} or {given[1]}, not both")
        return self

    @property
    def error_percent(self) -> float | None:
        given = (sign * x for key, sign in _SIGNS.items() if (x := getattr(self, key)) is not None)
        return next(given, None)


_Row = TypeVar("_Row", bound=LoadRow)


class Standards(BehindTransformers):
    """The transformers are those ahead of the reference meter. Each entry stands for all phases."""

    higher_standard: Annotated[
        Sequence[LoadRow], Key(help="Against which the reference meter was calibrated.")
    ] = Field(min_length=1)
    reference: Annotated[
        Sequence[ReferenceRow], Key("Reference meter", "Its known errors by load, or else its own limit.")
    ] = Field(min_length=1)

    @field_validator("higher_standard", "reference", mode="before")
    @classmethod
    def _one_row_for_all_loads(cls, rows: Any, info: ValidationInfo) -> Any:
        # Validated where it stands in the file, so that an error names that place.
        row_type = ReferenceRow if info.field_name == "reference" else LoadRow
        return [row_type.model_validate(rows)] if isinstance(rows, dict) else rows

    def load_at(self, point: PolyphasePoint) -> Load:
        """At the reference's own terminals, which is what the rows go by."""
        return load_of(point).behind(self)

    def row_for(self, table: Sequence[_Row], point: PolyphasePoint) -> _Row:
        load = self.load_at(point)
        if (row := row_at(table, load)) is None:
            raise ValueError(f"has no row for {load.describe()}; add one, or a row with a limit and no load")
        return row

    def reference_constant(self, point: PolyphasePoint) -> float | None:
        rows = [row for row in self.reference if row.constant and row.holds_at(self.load_at(point))]
        return max(rows, key=lambda row: len(row.conditions)).constant if rows else None
