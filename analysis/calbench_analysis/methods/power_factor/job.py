"""The job of the power-factor method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Repeats
from calbench_analysis.jobs.loads import LoadPoint, power_factor_text
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.jobs.readings import Row
from calbench_analysis.methods.load_rows import ErrorAtLoad, Load, load_of, row_at
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import ANGLE, RATIO
from calbench_analysis.schema import Key, Place, Ratio, RefusalError, Seconds, Section
from calbench_analysis.standards.certified import Certified, CertifiedAngle
from calbench_analysis.standards.data_sheet import Scale
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.standards.standard import Standard
from calbench_analysis.standards.summed import Summed
from calbench_analysis.standards.transformers import BehindTransformers
from calbench_analysis.uncertainty.model import ONE, PERCENT

#: Below this, a limit that is stated for the usual power factors is mostly the angle's.
_LOW_POWER_FACTOR = 0.5


class PowerFactorItem(Item):
    #: One step of its display.
    resolution: Annotated[Ratio, Field(ge=0, le=0.1), Key(help="One step of its display.", example="0.0001")]


class AtZero(Certified):
    is_bare: ClassVar[bool] = True


class Reference(Standard, BehindTransformers):
    #: Both parts are relative to the power factor.
    systematic: Annotated[
        Summed | None, Key("Systematic part", "Relative to the power factor.", common=True)
    ] = None
    random: Annotated[Summed | None, Key("Random part", "Relative to the power factor.", common=True)] = None
    #: Positive where it shows more lag than there is.
    angle: Annotated[
        CertifiedAngle | None,
        Key("Phase angle", "In degrees. It weighs most at a low power factor.", common=True),
    ] = None
    #: Absolute, in place of all the others, at power factor 0.
    at_zero: Annotated[AtZero | None, Key("At power factor 0", "Absolute.")] = None
    #: Its relative error by load. That is the whole error there, with the angle's in it.
    table: Annotated[Sequence[ErrorAtLoad], Key("Rows of its certificate")] = ()

    def load_at(self, point: LoadPoint) -> Load:
        return load_of(point).behind(self)

    def row_at(self, point: LoadPoint) -> ErrorAtLoad | None:
        return row_at(self.table, self.load_at(point)) if point.power_factor else None


class Standards(Section):
    #: Beside a sampling pair it is needed only for transformers, or for further parts of the budget.
    reference: Annotated[Reference, Key(common=True)] = Reference()
    sampling_pair: Annotated[
        SamplingPair | None, Key(help="Two 3458As, as the reference or the phase meter.")
    ] = None

    @model_validator(mode="after")
    def _has_a_standard(self) -> Self:
        if not (self.sampling_pair or "reference" in self.model_fields_set):
            raise RefusalError(("reference",), "this key is missing")
        return self


class PowerFactorJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {
        "power_factor_error": Measurand(PERCENT),
        "power_factor_error_absolute": Measurand(ONE),
    }

    item: PowerFactorItem
    points: Sequence[LoadPoint]
    standards: Standards
    repeats: Annotated[Repeats, Key(help="Paired readings at each point.", common=True)] = 20
    reference_from: Annotated[
        Literal["reference_meter", "phase_meter"], Key("The reference value comes from", common=True)
    ] = "reference_meter"
    functional_check: Annotated[
        bool, Key(help="First, the item must follow the reference at 1, 0.5L and 0.5C.")
    ] = True
    settling_time: Annotated[Seconds, Key(help="At each point.")] = 30.0
    reading_interval: Annotated[Seconds, Key(help="From the start of one pair to the next.")] = 5.0

    @model_validator(mode="after")
    def _reference_is_known_at_every_point(self) -> Self:
        reference, place = self.standards.reference, ("standards", "reference")
        for point in self.points:
            try:
                own = reference.row_at(point) if point.power_factor else reference.at_zero
            except ValueError as error:
                raise RefusalError((*place, "table"), f"this {error}") from error
            if not (own or reference.systematic or reference.angle or self.standards.sampling_pair):
                cause = f"this key is missing: {point.name} needs it, or the reference's `angle`"
                raise RefusalError((*place, "systematic"), cause)
        return self

    def doubts(self) -> Iterator[Notice]:
        yield from super().doubts()
        reference, pair = self.standards.reference, self.standards.sampling_pair
        yield from pair.doubts(point.frequency for point in self.points) if pair else ()
        for point in () if reference.angle or pair else self.points:
            row = reference.row_at(point)
            is_stated_here = row is not None and row.phase_deg is not None
            if 0 < round(point.power_factor, 9) < _LOW_POWER_FACTOR and not is_stated_here:
                yield Notice.of(
                    "reference.angle_unstated", point.name, power_factor=power_factor_text(point.phase_deg)
                )
        yield from reference.unstated("the reference", "phase_error")

    def particulars(self) -> Iterator[str]:
        yield from super().particulars()
        if self.standards.sampling_pair:
            yield self.standards.sampling_pair.particulars

    def standards_listed(self) -> Iterator[tuple[Place, Standard]]:
        """A sampling pair's parts stand in place of the reference."""
        for place, standard in super().standards_listed():
            if not (self.standards.sampling_pair and standard is self.standards.reference):
                yield place, standard

    def serials(self) -> Iterator[tuple[str, Place, str | None]]:
        if pair := self.standards.sampling_pair:
            yield from pair.serials("phase_meter" if self.reference_from == "phase_meter" else "reference")
        for role, place, serial in super().serials():
            is_phase_meter = role == "reference" and self.reference_from == "phase_meter"
            yield "phase_meter" if is_phase_meter else role, place, serial

    def scale_of(self, place: Place, point: LoadPoint, rows: Sequence[Row]) -> Scale | None:
        match place:
            case ("reference", "systematic" | "random") | ("reference", "table", _):
                # At power factor 0 the figure at 1 stands in.
                return Scale(RATIO, point.power_factor or 1.0, 1.0)
            case ("reference", "angle"):
                return Scale(ANGLE, point.phase_deg)
        return None

    def measurand_at(self, point: LoadPoint, quantity: str) -> Measurand:
        per = point.power_factor if quantity == "power_factor_error" else None
        scale = Scale(RATIO, point.power_factor, 1.0, self.item.resolution, per)
        return replace(self.measurands[quantity], scale=scale)
