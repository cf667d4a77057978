"""The job of the hv-dc method."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, field_validator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.job import Job, Point, Repeats
from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import (
    VOLTAGE,
    Kind,
)
from calbench_analysis.schema import (
    Amperes,
    Key,
    Place,
    Positive,
    RefusalError,
    Seconds,
    Section,
    Uncertainty,
    Volts,
    quantity,
)
from calbench_analysis.schema.limits import Scale
from calbench_analysis.standards.certificate import CertificateRows
from calbench_analysis.standards.certified import Certified, Deviation
from calbench_analysis.standards.rows import CertificateRow, CertifiedFigure
from calbench_analysis.standards.standard import OWN_KEYS, Standard
from calbench_analysis.uncertainty.model import PPM, Figure, Input, Unit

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

    ratio: Annotated[
        DividerRatio,
        Key(
            help="High voltage over what the voltmeter shows; 1 if it shows it directly.",
            example="10000",
            protects="any",
        ),
    ]
    rating: Annotated[
        Volts | None, Key(help="The most that it may be given.", common=True, protects="most")
    ] = None
    voltmeter_range: Annotated[Volts | None, Key(help="The range on which the ratio holds.")] = None


class HvItem(Item, Divider):
    range: Annotated[
        tuple[SignedVolts, SignedVolts] | None,
        Key(
            help="Its start and end. Without points, five are spread over it.",
            example="10 kV; 100 kV",
            common=True,
            protects="any",
        ),
    ] = None
    #: One step of its voltmeter, as in the column `item`.
    resolution: Annotated[
        Volts | None, Key(help="One step of what its voltmeter shows.", example="0.1 mV", common=True)
    ] = None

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


class HvVoltmeter(Standard, Certified):
    """The reference's voltmeter, where it has a certificate of its own."""

    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: "dc_voltage"}


class DividerRow(Certified):
    voltage: SignedVolts


class HvReference(Standard, Divider):
    certifies: ClassVar[Mapping[str, str]] = {"ratio_error": "ratio", "table": "ratio"}
    axes: ClassVar[tuple[str, ...]] = ("voltage",)

    random: Annotated[Uncertainty, Key("Random part", "Of divider and voltmeter together.")]
    systematic: Annotated[Uncertainty, Key("Systematic part")]
    transfer: Annotated[Uncertainty, Key("Transfer of the unit")]
    #: The divider's, (M·low − high)/high.
    ratio_error: Annotated[Deviation | None, Key(help="Positive where the divider gives too much.")] = None
    voltmeter: HvVoltmeter | None = None
    #: The divider's error by voltage, in place of `ratio_error`.
    table: Annotated[
        Sequence[DividerRow], Key("Rows of its certificate", "In place of one ratio error.")
    ] = ()

    @classmethod
    def taken(cls, rows: Iterable[CertificateRow]) -> list[CertificateRow]:
        """The errors of the voltage that it gave are those of its ratio at each of those voltages."""
        rows = list(rows)
        return [
            replace(row, quantity="ratio", conditions={"voltage": row.level} | {**row.conditions})
            for row in rows
            if row.quantity == "dc_voltage" and row.conditions.get("value")
        ] or super().taken(rows)

    @property
    def is_by_voltage(self) -> bool:
        return any("voltage" in row.conditions for row in self.certified)

    def ratio_error_at(self, voltage_v: float) -> CertifiedFigure | None:
        """A table is interpolated within one polarity. At 0 V it corrects nothing."""
        scale = Scale(VOLTAGE, voltage_v)
        if not self.is_by_voltage:
            return self.at("ratio", scale)
        rows = CertificateRows(row for row in self.certified if row.conditions["voltage"] * voltage_v > 0)
        if voltage_v and not rows:
            raise RefusalError(("voltage",), "the certificate of the reference has no row of this polarity")
        return rows.between({"voltage": voltage_v}, scale, "the reference") if rows else None


class HvStandards(Section):
    reference: HvReference


class HvPoint(Point):
    voltage: SignedVolts

    def describe(self) -> str:
        return f"{self.voltage / 1000:g} kV DC"

    def conditions(self) -> list[Figure]:
        return [Figure("voltage", "Voltage", self.voltage, "V")]


class HvDcJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {
        "correction": Measurand(VOLT, VOLTAGE, relative_to="voltage", sign=-1)
    }

    # In this order, so that a fault in the range is reported before the points that it fails to give.
    item: HvItem
    points: Annotated[
        Sequence[HvPoint],
        Key(
            help="From the item's range, if there are none.",
            common=True,
            rank=-2,
            short="voltage",
            filled_in=True,
        ),
    ]
    standards: HvStandards
    repeats: Annotated[
        Repeats, Key(help="Paired readings before self-heating, and again after it.", common=True)
    ] = 10
    self_heating_time: Annotated[
        Seconds, Key("Self-heating time", "The hold between the two sets of readings.", common=True)
    ] = 1800.0
    cool_down_time: Annotated[Seconds, Key("Cool-down time", "Between points.")] = 0.0
    settling_time: Annotated[Seconds, Key(help="After the ramp.")] = 10.0
    ramp_rate: Annotated[VoltsPerSecond, Key(example="1 kV/s")] = 1000.0
    current_limit: Annotated[
        Amperes, Key(help="A little above what both dividers draw.", common=True, protects="most")
    ] = 1e-3
    nplc: Annotated[int, Key("Integration (NPLC)", "Of the voltmeters, in power line cycles.")] = Field(
        default=50, ge=1, le=1000
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_points(cls, job: Any) -> Any:
        if not isinstance(job, dict):
            return job
        if job.get("points") is None:
            job = job | {"points": _points_of_range(job.get("item"))}
        return job | {"points": cls.written_points(job) or job["points"]}

    @classmethod
    def written_points(cls, job: dict[str, Any]) -> list[Any] | None:
        points = job.get("points")
        if points is None:
            with suppress(RefusalError):
                points = _points_of_range(job.get("item"))
        if isinstance(points, list):
            points = [point if isinstance(point, dict) else {"voltage": point} for point in points]
        return super().written_points({"points": points})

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

    def prescribed_series(self) -> str:
        return "the method prescribes the self-heating series and its times"

    def warm_up(self, *, is_measured: bool) -> Notice | None:
        is_known = is_measured or "self_heating_time" in self.model_fields_set
        return Notice.of("set_up.self_heating", minutes=self.self_heating_time / 60) if is_known else None

    def particulars(self) -> Iterator[str]:
        yield from super().particulars()
        yield (
            f"The indication is the item's reading times the ratio K = {self.item.ratio:.10g}. "
            "The correction holds for this ratio only."
        )

    def standards_at(self, point: HvPoint) -> tuple[list[Input], list[Input]]:
        """Return the reference's three parts, and the known errors of its divider and its voltmeter."""
        reference, scale = self.standards.reference, Scale(VOLTAGE, point.voltage)
        parts = [
            reference.random.as_input("Reference, random", PPM, at=scale),
            reference.systematic.as_input("Reference, systematic", PPM, at=scale),
            reference.transfer.as_input("Transfer", PPM, at=scale),
        ]
        low = Scale(VOLTAGE, point.voltage / reference.ratio, reference.voltmeter_range)
        voltmeter = reference.voltmeter.at("dc_voltage", low, relative=True) if reference.voltmeter else None
        known = {
            "Reference, ratio error": reference.ratio_error_at(point.voltage),
            "Reference voltmeter": voltmeter,
        }
        return parts, [figure.as_input(key, PPM) for key, figure in known.items() if figure]

    def settings_at(self, point: Point) -> list[Figure]:
        return [*point.conditions(), Figure("ratio", "Ratio of the item", self.item.ratio, "")]

    def measurand_at(self, point: HvPoint, quantity: str) -> Measurand:
        range_v = max(map(abs, self.item.range)) if self.item.range else None
        return replace(self.measurands[quantity], scale=Scale(VOLTAGE, point.voltage, range_v, self.step_v))

    @property
    def step_v(self) -> float | None:
        """One step of the item's display, at the high voltage."""
        return self.item.resolution and self.item.ratio * self.item.resolution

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
