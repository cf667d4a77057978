"""Limits on readings beyond which a run stops. Each is named after the reading that it watches."""

from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from calbench_acquisition.errors import InterlockError
from calbench_analysis.notices import Notice
from calbench_analysis.quantities import parsing
from calbench_analysis.schema import Celsius, Key, Section, Volts, quantity

_Percent = Annotated[float, quantity(parsing.Kind("a relative humidity", "%"))]


class Interlock(NamedTuple):
    """The bounds for a reading, in its unit. The bench file gives some, and a sequence may add its own."""

    least: float | None = None
    most: float | None = None
    is_of_magnitude: bool = False

    def check(self, name: str, value: float, unit: str) -> None:
        level = abs(value) if self.is_of_magnitude else value
        if self.most is not None and not level <= self.most:
            raise InterlockError(
                Notice.of("interlock.above", name=name, value=value, unit=unit, limit=self.most)
            )
        if self.least is not None and not level >= self.least:
            raise InterlockError(
                Notice.of("interlock.below", name=name, value=value, unit=unit, limit=self.least)
            )


class _Window(Section):
    min: Annotated[float | None, Key("Lowest", common=True, protects="least")] = None
    max: Annotated[float | None, Key("Highest", common=True, protects="most")] = None

    @model_validator(mode="after")
    def _is_a_window(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class _Temperatures(_Window):
    min: Celsius | None = None
    max: Celsius | None = None


class _Humidities(_Window):
    min: _Percent | None = None
    max: _Percent | None = None


class _Voltages(_Window):
    min: None = None
    max: Volts


class Interlocks(Section):
    shunt_temperature: Annotated[_Temperatures | None, Key(help="70 °C at most, if left empty.")] = (
        _Temperatures.model_construct(max=70.0)
    )
    converter_emf: _Voltages | None = None
    room_temperature: _Temperatures | None = None
    room_humidity: _Humidities | None = None

    def watches(self, name: str) -> bool:
        return name in self.by_name()

    def by_name(self) -> dict[str, Interlock]:
        # An EMF may have either sign, depending on the leads.
        return {
            name: Interlock(window.min, window.max, is_of_magnitude=isinstance(window, _Voltages))
            for name, window in self
            if window is not None
        }
