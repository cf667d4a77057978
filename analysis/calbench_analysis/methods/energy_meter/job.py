"""The job of the energy-meter method."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import MAX_REPEATS, Job
from calbench_analysis.jobs.loads import PolyphasePoint
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.methods.energy_meter.standards import EnergyStandards
from calbench_analysis.methods.energy_meter.units import MeterConstant, Percent
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Key, RefusalError, Seconds, Section
from calbench_analysis.schema.limits import CLASS_IN_PERCENT
from calbench_analysis.standards.rows import CertifiedFigure
from calbench_analysis.uncertainty.model import PERCENT

#: The classes whose results are rounded to a tenth of the class.
_DECIMAL_CLASSES = {0.01: 0.001, 0.02: 0.002, 0.05: 0.005, 0.1: 0.01, 0.2: 0.02}

_Count = Annotated[int, Field(ge=1, le=MAX_REPEATS)]


class Equipment(Item):
    class_percent: Annotated[
        Annotated[Percent, Field(gt=0, le=5), CLASS_IN_PERCENT] | None,
        Key("Accuracy class", example="0.05 %", common=True),
    ] = Field(default=None, validation_alias="class")
    rounding_interval: Annotated[
        Annotated[Percent, Field(ge=0, le=1)] | None,
        Key(help="Results are stated as multiples of this.", example="0.005 %"),
    ] = None
    constant: Annotated[
        MeterConstant | None,
        Key("Meter constant", "Asked for at each point if left empty.", example="10000 imp/kWh", common=True),
    ] = None

    @property
    def interval_percent(self) -> float:
        """0 where results are not rounded to an interval."""
        if self.rounding_interval is not None:
            return self.rounding_interval
        return _DECIMAL_CLASSES.get(self.class_percent or 0.0, 0.0)


class Study(Section):
    """The standard deviation of single readings, found earlier."""

    s: Annotated[Percent, Field(ge=0, le=5), Key("Standard deviation s", example="0.004 %")]
    dof: Annotated[float, Key("Degrees of freedom")] = Field(ge=1)


class EnergyPoint(PolyphasePoint):
    #: These take the place of the job's at this load.
    item_constant: Annotated[MeterConstant | None, Key("Item's constant", example="10000 imp/kWh")] = None
    reference_constant: Annotated[
        MeterConstant | None, Key("Reference's constant", example="10000 imp/kWh")
    ] = None
    repeatability: Study | None = None


class EnergyMeterJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {"energy_error": Measurand(PERCENT)}

    item: Equipment = Equipment()
    points: Sequence[EnergyPoint]
    standards: EnergyStandards
    repeats: Annotated[_Count, Key(help="Comparisons at each point.", common=True)] = 10
    routine_repeats: Annotated[
        _Count | None, Key("Readings in a routine result", "As many as were taken, if left empty.")
    ] = None
    repeatability: Annotated[
        Study | None, Key(help="From an earlier study, in place of these readings' scatter.")
    ] = None
    error_from: Annotated[
        Literal["error_calculator", "counter"],
        Key(
            "The error comes from",
            "The reference meter's own error calculator, or a pulse counter.",
            common=True,
        ),
    ] = "error_calculator"
    measuring_time: Annotated[Seconds, Field(ge=1, le=900), Key(help="Of one comparison.", common=True)] = (
        10.0
    )
    settling_time: Annotated[Seconds, Key(help="At each point.")] = 30.0

    @model_validator(mode="after")
    def _has_a_scatter(self) -> Self:
        if self.repeats < 2 and not all(map(self.study_for, self.points)):
            cause = "one reading has no standard deviation; take 2 or more, or give `repeatability`"
            raise RefusalError(("repeats",), cause)
        return self

    def standards_at(self, point: EnergyPoint) -> tuple[CertifiedFigure, CertifiedFigure]:
        """Return the figures of the higher standard and of the reference meter."""
        if not point.power_factor:
            cause = "at power factor 0 no active energy flows, so there are no pulses to compare"
            raise RefusalError(("power_factor",), cause)
        return self.standards.at("higher_standard", point), self.standards.at("reference", point)

    def doubts(self) -> Iterator[Notice]:
        yield from super().doubts()
        yield from self.standards.unstated("the reference", "ratio_error", "phase_error")

    def prescribed_series(self) -> str | None:
        return (
            "`routine_repeats` fixes the number of readings that U applies to"
            if self.routine_repeats
            else None
        )

    def study_for(self, point: EnergyPoint) -> Study | None:
        return point.repeatability or self.repeatability

    def constant_for(self, meter: str, point: EnergyPoint) -> float | None:
        """In pulses per kWh, of the `item` or of the `reference`."""
        if meter == "item":
            return point.item_constant or self.item.constant
        return point.reference_constant or self.standards.reference_constant(point)
