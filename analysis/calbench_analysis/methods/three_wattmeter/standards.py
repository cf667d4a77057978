"""The meters of the three-wattmeter method, as their dials and certificates describe them."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, field_validator

from calbench_analysis.quantities.parsing import (
    CURRENT,
    POWER,
    RATIO,
    TIME,
    VOLTAGE,
    Kind,
    parse_quantity,
    split_quantity,
)
from calbench_analysis.schema import Amperes, Section, Uncertainty, Volts, Watts, quantity
from calbench_analysis.standards.standard import Standard

PHASES = 3


def _accuracy_class(text: Any) -> float:
    # A dial's bare 0.5 means 0.5 %, and a bare 0.5 anywhere else in a job means 50 %.
    number, unit = split_quantity(str(text))
    if number and not unit:
        raise ValueError(f"write the class with its unit, such as '{text} %'")
    return parse_quantity(str(text), RATIO)


def _revolutions_per_kwh(text: Any) -> float:
    number, unit = split_quantity(str(text))
    if not re.fullmatch(r"(rev(olution)?s?|r|imp|1)?\s*/\s*kWh", unit):
        raise ValueError("a meter constant is written like '600 rev/kWh'")
    return float(number)


AccuracyClass = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_accuracy_class)]


class Indicator(Standard):
    """A meter whose class is a share of its range. A digital one's division is its resolution."""

    accuracy_class: AccuracyClass = Field(validation_alias="class")
    range: float
    division: float

    @property
    def instrument_limit(self) -> float:
        return self.accuracy_class * self.range

    @property
    def reading_limit(self) -> float:
        return self.division / 2


class Wattmeter(Indicator):
    range: Watts
    division: Annotated[float, Field(ge=0), quantity(POWER)]


class Ammeter(Indicator):
    range: Amperes
    division: Annotated[float, Field(ge=0), quantity(CURRENT)]


class Voltmeter(Indicator):
    range: Volts
    division: Annotated[float, Field(ge=0), quantity(VOLTAGE)]


class Timing(Uncertainty):
    kind: ClassVar[Kind] = TIME


class EnergyMeter(Standard):
    """An induction meter, whose class is a share of what it registers."""

    accuracy_class: AccuracyClass = Field(validation_alias="class")
    constant: Annotated[float, Field(gt=0), BeforeValidator(_revolutions_per_kwh)]
    timing: Timing

    def energy_j(self, revolutions: float) -> float:
        return 3.6e6 * revolutions / self.constant


class Standards(Section):
    wattmeters: Sequence[Wattmeter]
    ammeter: Ammeter | None = None
    voltmeter: Voltmeter | None = None
    energy_meter: EnergyMeter | None = None

    @field_validator("wattmeters", mode="before")
    @classmethod
    def _one_for_each_phase(cls, wattmeters: Any) -> Any:
        if not isinstance(wattmeters, list) or len(wattmeters) != PHASES:
            raise ValueError("expected a list of three wattmeters, one for each phase")
        return wattmeters

    @property
    def auxiliaries(self) -> dict[str, Indicator]:
        """The ammeter and the voltmeter, where listed, by the column that each fills."""
        listed = {"current": self.ammeter, "voltage": self.voltmeter}
        return {column: meter for column, meter in listed.items() if meter}
