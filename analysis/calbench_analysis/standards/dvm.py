"""The DC voltmeter's ranges, its limit of error and its certificate."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from calbench_analysis.quantities.parsing import VOLTAGE
from calbench_analysis.schema import Key, Place, RatioLimit, RefusalError, Section, Volts
from calbench_analysis.schema.limits import DataSheetLimit, Scale
from calbench_analysis.schema.stated import UnfitError
from calbench_analysis.standards.certified import Certified
from calbench_analysis.standards.dates import IntervalInUse
from calbench_analysis.standards.rows import CertificateRow, CertifiedFigure
from calbench_analysis.standards.specification import IntervalName, interval_name
from calbench_analysis.standards.standard import Standard

#: The meter overloads at 120 % of range; the last percent is room for trimming.
_USABLE = 1.19
_HEATING_RANGE_V = 1000.0
_HEATING_AT_RANGE = 12e-6


class DvmRange(Section):
    """The limit on one range: `a` of the reading plus `b` of the range."""

    range: Volts
    a: Annotated[RatioLimit, Key("a, of the reading")]
    b: Annotated[RatioLimit, Key("b, of the range")]


#: HP 3458A, from its data sheet, with `a` for each interval. The library's file has the same figures.
_RANGES_V, _B_PPM = (0.1, 1, 10, 100, 1000), (3, 0.3, 0.05, 0.3, 0.1)
_A_PPM = {"90 d": (5, 4.6, 4.1, 6, 6), "1 y": (9, 8, 8, 10, 10), "2 y": (14, 14, 14, 14, 14)}
_DEFAULT_RANGES = {
    interval: tuple(
        DvmRange.model_construct(range=range_v, a=a * 1e-6, b=b * 1e-6)
        for range_v, a, b in zip(_RANGES_V, a_ppm, _B_PPM, strict=True)
    )
    for interval, a_ppm in _A_PPM.items()
}
_USUAL_INTERVAL = "90 d"


class DvmRow(Certified):
    """What the DVM's own certificate says of one range."""

    range: Volts


class Dvm(Standard):
    certifies: ClassVar[Mapping[str, str]] = {"table": "dc_voltage"}
    specified_for: ClassVar[tuple[str, ...]] = ("dc_voltage",)

    ranges: Annotated[Sequence[DvmRange], Key("Specification by range", "The 3458A's, if left empty.")] = (
        _DEFAULT_RANGES[_USUAL_INTERVAL]
    )
    interval: Annotated[
        IntervalName | None,
        Key("Calibration interval", "For which its specification holds. The 3458A's is 90 d by default."),
    ] = None
    table: Annotated[Sequence[DvmRow], Key("Rows of its certificate", "One for each range.")] = ()

    @model_validator(mode="before")
    @classmethod
    def _ranges_of_interval(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or "ranges" in fields or not fields.get("interval"):
            return fields
        with suppress(ValueError):
            return fields | {"ranges": _DEFAULT_RANGES.get(interval_name(fields["interval"]), ())}
        return fields

    @model_validator(mode="after")
    def _has_its_interval(self) -> Self:
        if self.interval and not self.ranges:
            raise RefusalError(("interval",), f"the 3458A has figures for {', '.join(_DEFAULT_RANGES)}")
        return self

    def intervals_in_use(self, place: Place) -> Iterator[IntervalInUse]:
        """A laboratory's own ranges hold for the interval that it states, if it states one."""
        interval = self.interval or _USUAL_INTERVAL
        is_3458a = [dict(x) for x in self.ranges] == [dict(x) for x in _DEFAULT_RANGES.get(interval, ())]
        if self.calibrated and (is_3458a or self.interval):
            choices = list(_DEFAULT_RANGES) if is_3458a else []
            yield IntervalInUse(place, self, self.calibrated, interval, choices)

    @classmethod
    def taken(cls, rows: Iterable[CertificateRow]) -> list[CertificateRow]:
        """Take one gain error for each range: that of the highest positive voltage on it."""
        positive = [row for row in super().taken(rows) if row.conditions.get("value", 0.0) > 0]
        rising = sorted(positive, key=lambda row: row.conditions["value"])
        return list({row.conditions.get("range"): row for row in rising}.values())

    @model_validator(mode="after")
    def _one_row_a_range(self) -> Self:
        ranges = []
        for row in self.certified:
            try:
                if "range" not in row.conditions:
                    raise ValueError("the DVM's results go by range; give this one's `range`")
                if (used := self.range_named(row.conditions["range"])) in ranges:
                    raise ValueError(f"an earlier row is for the {used.range:g} V range too")
            except ValueError as error:
                raise UnfitError(row.stated, ("range",), str(error)).within(self) from error
            ranges.append(used)
        return self

    def gain_error(self, used: DvmRange, magnitude_v: float) -> CertifiedFigure | None:
        """Return what its certificate says of a range, for a reading on it."""
        row = self.certified.row_at({"range": used.range})
        return row.at(Scale(VOLTAGE, magnitude_v, used.range), relative=True) if row else None

    def corrected_v(self, used: DvmRange, shown_v: Sequence[float]) -> list[float]:
        """A range with no row is not corrected."""
        gain = self.gain_error(used, used.range)
        return [volts / (1 + gain.error) if gain else volts for volts in shown_v]

    def range_for(self, nominal_v: float) -> DvmRange:
        """The smallest range of which `nominal_v` is below 119 %."""
        fitting = [row for row in self.ranges if round(nominal_v / row.range, 9) < _USABLE]
        if not fitting:
            raise ValueError(f"{nominal_v:g} V is beyond the DVM's ranges")
        return min(fitting, key=lambda row: row.range)

    def range_named(self, range_v: float) -> DvmRange:
        for row in self.ranges:
            if round(range_v / row.range, 9) == 1:
                return row
        raise ValueError(f"the DVM has no {range_v:g} V range")


def dvm_limit(used: DvmRange, magnitude_v: float, standard_limit: float) -> float:
    """The relative limit at `magnitude_v`. The terms add linearly."""
    heating = _HEATING_AT_RANGE * (magnitude_v / used.range) ** 2 if used.range == _HEATING_RANGE_V else 0.0
    own = DataSheetLimit(of_reading=used.a, of_range=used.b).at(magnitude_v, used.range) / magnitude_v
    return standard_limit + own + heating
