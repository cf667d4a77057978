"""The job of the power-factor method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Repeats
from calbench_analysis.jobs.loads import LoadPoint
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import ANGLE, RATIO
from calbench_analysis.schema import Key, Place, Ratio, RefusalError, Seconds, Section, Uncertainty
from calbench_analysis.schema.limits import Scale
from calbench_analysis.schema.stated import UnfitError
from calbench_analysis.standards.certificate import CertificateRows, widest
from calbench_analysis.standards.certified import Certified, ErrorAtLoad
from calbench_analysis.standards.loads import power_factor_text
from calbench_analysis.standards.rows import AT_ZERO, CertifiedFigure
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.standards.standard import Standard
from calbench_analysis.standards.transformers import BehindTransformers
from calbench_analysis.uncertainty.model import ONE, PERCENT, Input

#: Below this, a limit that is stated for the usual power factors is mostly the angle's.
_LOW_POWER_FACTOR = 0.5


class PowerFactorItem(Item):
    #: One step of its display.
    resolution: Annotated[Ratio, Field(ge=0, le=0.1), Key(help="One step of its display.", example="0.0001")]


class ReferenceFigures(NamedTuple):
    """What is known of the reference at one point."""

    #: Its systematic and its random part, by key.
    parts: list[Input]
    #: Its certified error at this very load, which has the angle's in it. At power factor 0 it is absolute.
    own: CertifiedFigure | None
    angle: CertifiedFigure | None

    @property
    def angle_error_deg(self) -> float:
        return self.angle.error if self.angle and not (self.own and self.own.states_error) else 0.0


class PowerFactorReference(Standard, BehindTransformers):
    certifies: ClassVar[Mapping[str, str]] = {"angle": "phase", "at_zero": AT_ZERO, "table": "power_factor"}

    #: Both parts are relative to the power factor.
    systematic: Annotated[
        Uncertainty | None, Key("Systematic part", "Relative to the power factor.", common=True)
    ] = None
    random: Annotated[
        Uncertainty | None, Key("Random part", "Relative to the power factor.", common=True)
    ] = None
    #: Positive where it shows more lag than there is.
    angle: Annotated[
        Certified | None, Key("Phase angle", "In degrees. It weighs most at a low power factor.", common=True)
    ] = None
    #: Absolute, in place of all the others, at power factor 0.
    at_zero: Annotated[Certified | None, Key("At power factor 0", "Absolute.")] = None
    #: Its relative error by load. That is the whole error there, with the angle's in it.
    table: Annotated[Sequence[ErrorAtLoad], Key("Rows of its certificate")] = ()

    @property
    def by_load(self) -> CertificateRows:
        return self.certified.of("power_factor")

    def figures_at(self, point: LoadPoint) -> ReferenceFigures:
        # At power factor 0 the figure at 1 stands in.
        scale, unit = Scale(RATIO, point.power_factor or 1.0, 1.0), PERCENT if point.power_factor else ONE
        parts = {"Reference, systematic": self.systematic, "Reference, random": self.random}
        load = self.secondary(point.load)
        return ReferenceFigures(
            [part.as_input(key, unit, at=scale) for key, part in parts.items() if part],
            self.by_load.at_load(load, "the reference's table", scale)
            if point.power_factor
            else self._at_zero(),
            self.at("phase", Scale(ANGLE, point.phase_deg)),
        )

    def _at_zero(self) -> CertifiedFigure | None:
        """One figure must serve for 0L and 0C. Of several none corrects, and each error counts as a limit."""
        figures = [row.at() for row in self.certified.of(AT_ZERO)]
        if len(figures) < 2:
            return figures[0] if figures else None
        u = max(math.hypot(x.error / math.sqrt(3), x.uncertainty.standard_uncertainty) for x in figures)
        return CertifiedFigure(0.0, False, False, Input("", u, drift=widest(figures).drift))


class PowerFactorStandards(Section):
    #: Beside a sampling pair it is needed only for transformers, or for further parts of the budget.
    reference: Annotated[PowerFactorReference, Key(common=True)] = PowerFactorReference()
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
    standards: PowerFactorStandards
    repeats: Annotated[Repeats, Key(help="Paired readings at each point.", common=True)] = 20
    reference_from: Annotated[
        Literal["reference_meter", "phase_meter"], Key("The reference value comes from", common=True)
    ] = "reference_meter"
    functional_check: Annotated[
        bool, Key(help="First, the item must follow the reference at 1, 0.5L and 0.5C.")
    ] = True
    settling_time: Annotated[Seconds, Key(help="At each point.")] = 30.0
    reading_interval: Annotated[Seconds, Key(help="From the start of one pair to the next.")] = 5.0

    def standards_at(self, point: LoadPoint) -> ReferenceFigures:
        reference = self.standards.reference
        known = reference.figures_at(point)
        if not (known.own or known.angle or reference.systematic or self.standards.sampling_pair):
            cause = f"this key is missing: {point.name} needs it, or the reference's `angle`"
            raise UnfitError(reference, ("systematic",), cause)
        return known

    def doubts(self) -> Iterator[Notice]:
        yield from super().doubts()
        reference, pair = self.standards.reference, self.standards.sampling_pair
        yield from pair.doubts(point.frequency for point in self.points) if pair else ()
        for point in () if reference.certified.of("phase") or pair else self.points:
            if point.power_factor:
                row = reference.by_load.row_at(reference.secondary(point.load)._asdict())
                is_stated_here = row is not None and "phase_deg" in row.conditions
            else:
                is_stated_here = self.standards_at(point).own is not None
            if round(point.power_factor, 9) < _LOW_POWER_FACTOR and not is_stated_here:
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

    def measurand_at(self, point: LoadPoint, quantity: str) -> Measurand:
        per = point.power_factor if quantity == "power_factor_error" else None
        scale = Scale(RATIO, point.power_factor, 1.0, self.item.resolution, per)
        return replace(self.measurands[quantity], scale=scale)
