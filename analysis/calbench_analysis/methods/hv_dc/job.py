"""The job of the hv-dc method."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Point, Repeats
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.quantities.parsing import VOLTAGE, Kind
from calbench_analysis.schema import (
    Amperes,
    Place,
    Positive,
    RefusalError,
    Seconds,
    Section,
    Uncertainty,
    Volts,
    quantity,
)
from calbench_analysis.standards.standard import Standard
from calbench_analysis.uncertainty.model import Figure, Unit

VOLT = Unit("V")
#: Where the five points lie in the span above the range's start.
_SHARES_OF_SPAN = (0.0, 0.2, 0.5, 0.8, 1.0)

SignedVolts = Annotated[float, quantity(VOLTAGE)]
VoltsPerSecond = Annotated[float, Field(gt=0), quantity(Kind("a rate of rise", "V/s"))]
#: High voltage over low: `10000` or `10000:1`.
DividerRatio = Annotated[
    Positive, Field(ge=1), BeforeValidator(lambda text: re.sub(r"\s*:\s*1\s*$", "", str(text)))
]


class Divider(Section):
    """A divider with its voltmeter."""

    ratio: DividerRatio
    rating: Volts | None = None
    voltmeter_range: Volts | None = None


class HvItem(Item, Divider):
    range: tuple[SignedVolts, SignedVolts] | None = None

    @field_validator("range", mode="before")
    @classmethod
    def _has_two_ends(cls, ends: Any) -> Any:
        if ends is not None and (not isinstance(ends, list | tuple) or len(ends) != 2):
            raise ValueError("expected the start and the end, such as [10 kV, 110 kV]")
        return ends

    @model_validator(mode="after")
    def _has_a_span(self) -> Self:
        if self.range and self.range[0] == self.range[1]:
            raise RefusalError(("range",), "its start and its end are the same")
        return self

    @property
    def highest_v(self) -> float | None:
        """The most that the item may be given: its rating, or else the top of its range."""
        return self.rating or (max(map(abs, self.range)) if self.range else None)


class Reference(Standard, Divider):
    random: Uncertainty
    systematic: Uncertainty
    transfer: Uncertainty


class Standards(Section):
    reference: Reference


class HvPoint(Point):
    voltage: SignedVolts

    def describe(self) -> str:
        return f"{self.voltage / 1000:g} kV DC"

    def conditions(self) -> list[Figure]:
        return [Figure("voltage", "Voltage", self.voltage, "V")]


class HvDcJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {
        "correction": Measurand(VOLT, VOLTAGE, relative_to="voltage")
    }

    # In this order, so that a fault in the range is reported before the points that it fails to give.
    item: HvItem
    points: Sequence[HvPoint]
    standards: Standards
    repeats: Repeats = 10
    self_heating_time: Seconds = 1800.0
    cool_down_time: Seconds = 0.0
    settling_time: Seconds = 10.0
    ramp_rate: VoltsPerSecond = 1000.0
    current_limit: Amperes = 1e-3
    nplc: int = Field(default=50, ge=1, le=1000)

    @model_validator(mode="before")
    @classmethod
    def _spell_points(cls, job: Any) -> Any:
        if not isinstance(job, dict):
            return job
        points = job.get("points")
        if points is None:
            points = _points_of_range(job.get("item"))
        if isinstance(points, list):
            points = [point if isinstance(point, dict) else {"voltage": point} for point in points]
        return job | {"points": points}

    @model_validator(mode="after")
    def _dividers_take_points(self) -> Self:
        ceilings = {"the item": self.item.highest_v, "the reference": self.standards.reference.rating}
        for index, point in enumerate(self.points):
            for name, most_v in ceilings.items():
                if most_v is not None and abs(point.voltage) > most_v:
                    cause = f"{point.describe()} is above the {most_v / 1000:g} kV that {name} is rated for"
                    raise RefusalError(("points", index, "voltage"), cause)
        if not self.top_v:
            raise RefusalError(("points",), "every point is at 0 V")
        return self

    def serials(self) -> Iterator[tuple[str, Place, str | None]]:
        """None: the job's are those of the dividers, and the bench's instruments are their voltmeters."""
        yield from ()

    @property
    def top_v(self) -> float:
        return max(abs(point.voltage) for point in self.points)


def _points_of_range(item: Any) -> list[str]:
    ends = item.get("range") if isinstance(item, dict) else None
    if ends is None:
        raise RefusalError(
            ("item", "range"), "give the item's range, such as [10 kV, 110 kV], or list points"
        )
    try:
        start_v, end_v = TypeAdapter(tuple[SignedVolts, SignedVolts]).validate_python(ends)
    except ValidationError:
        return ["0 V"]  # The item's own check says what is wrong with its range.
    return [f"{start_v + share * (end_v - start_v):.12g} V" for share in _SHARES_OF_SPAN]
