"""What the certificates of the reference meter and of the standard above it say, load by load."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from calbench_analysis.jobs.loads import PolyphasePoint
from calbench_analysis.methods.energy_meter.units import MeterConstant
from calbench_analysis.quantities.parsing import POWER
from calbench_analysis.schema import Key, RefusalError
from calbench_analysis.schema.limits import AnyAmount, Scale
from calbench_analysis.standards.certificate import agreement
from calbench_analysis.standards.certified import Certified, Drifting
from calbench_analysis.standards.loads import AtLoad
from calbench_analysis.standards.rows import CertifiedFigure
from calbench_analysis.standards.standard import OWN_KEYS, Standard, rows_of
from calbench_analysis.standards.transformers import BehindTransformers


class LoadRow(AtLoad, Standard, Drifting):
    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: "energy"}
    is_table_row: ClassVar[bool] = True


class ReferenceMeterRow(LoadRow, Certified):
    #: Positive where the reference meter registers too much.
    error: Annotated[
        AnyAmount | None, Key("Reference's error", "Indicated minus true.", example="0.002 %", common=True)
    ] = Field(default=None, validation_alias="reference_error")
    correction: Annotated[AnyAmount | None, Key("Reference's correction", "True minus indicated.")] = Field(
        default=None, validation_alias="reference_correction"
    )
    #: Of its pulse output, for a comparison with a counter.
    constant: Annotated[MeterConstant | None, Key("Meter constant", example="10000 imp/kWh")] = None

    @model_validator(mode="before")
    @classmethod
    def _sign_is_clear(cls, fields: Any) -> Any:
        """The method's publication calls the reference's error its correction."""
        if isinstance(fields, dict) and any(str(key).lower() == "correction" for key in fields):
            cause = (
                "this may mean either sign; write `reference_error` (indicated minus true) or "
                "`reference_correction` (true minus indicated), as the reference's certificate has it"
            )
            raise RefusalError(("correction",), cause)
        return fields


class EnergyStandards(BehindTransformers):
    """The transformers are those ahead of the reference meter. Each entry stands for all phases."""

    higher_standard: Annotated[
        Sequence[LoadRow], Key(help="Against which the reference meter was calibrated.")
    ] = Field(min_length=1)
    reference: Annotated[
        Sequence[ReferenceMeterRow],
        Key("Reference meter", "Its known errors by load, or else its own limit."),
    ] = Field(min_length=1)

    @field_validator("higher_standard", "reference", mode="before")
    @classmethod
    def _one_row_for_all_loads(cls, rows: Any, info: ValidationInfo) -> Any:
        # Validated where it stands in the file, so that an error names that place.
        row_type = ReferenceMeterRow if info.field_name == "reference" else LoadRow
        return [row_type.model_validate(rows)] if isinstance(rows, dict) else rows

    def at(self, name: str, point: PolyphasePoint) -> CertifiedFigure:
        """Ask `reference` or `higher_standard`. Their rows go by the load at the reference's terminals."""
        load, scale = self.secondary(point.load), Scale(POWER, point.power_w / self.power_ratio)
        if not (found := rows_of(getattr(self, name)).at_load(load, f"standards.{name}", scale)):
            cause = f"has no row for {load.describe()}; add one, or a row with a limit and no load"
            raise RefusalError((), f"standards.{name} {cause}")
        return found

    def reference_constant(self, point: PolyphasePoint) -> float | None:
        load = self.secondary(point.load)._asdict()
        rows = [x for x in self.reference if x.constant and agreement(x.conditions, load) is not None]
        return max(rows, key=lambda row: len(row.conditions)).constant if rows else None
