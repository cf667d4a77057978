"""The DC voltmeter's ranges, its limit of error and its certificate."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from calbench_analysis.schema import Key, RatioLimit, RefusalError, Section, Volts
from calbench_analysis.standards.certified import Certified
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


#: HP 3458A, 90 days, from its data sheet.
_DEFAULT_RANGES = tuple(
    DvmRange.model_construct(range=range_v, a=a_ppm * 1e-6, b=b_ppm * 1e-6)
    for range_v, a_ppm, b_ppm in ((0.1, 5, 3), (1, 4.6, 0.3), (10, 4.1, 0.05), (100, 6, 0.3), (1000, 6, 0.1))
)


class DvmRow(Certified):
    """What the DVM's own certificate says of one range."""

    range: Volts


class Dvm(Standard):
    ranges: Annotated[Sequence[DvmRange], Key("Specification by range", "The 3458A's, if left empty.")] = (
        _DEFAULT_RANGES
    )
    table: Annotated[Sequence[DvmRow], Key("Rows of its certificate", "One for each range.")] = ()

    @model_validator(mode="after")
    def _one_row_a_range(self) -> Self:
        for index, row in enumerate(self.table):
            try:
                if self.row_for(self.range_named(row.range)) is not row:
                    raise ValueError(f"an earlier row is for the {row.range:g} V range too")
            except ValueError as error:
                raise RefusalError(("table", index, "range"), str(error)) from error
        return self

    def row_for(self, used: DvmRange) -> DvmRow | None:
        return next((row for row in self.table if round(row.range / used.range, 9) == 1), None)

    def corrected_v(self, used: DvmRange, shown_v: float) -> float:
        """A range with no row is not corrected."""
        row = self.row_for(used)
        return shown_v / (1 + row.known_error) if row else shown_v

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
    return standard_limit + used.a + used.b * used.range / magnitude_v + heating
