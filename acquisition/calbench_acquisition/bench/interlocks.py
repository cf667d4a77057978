"""Limits on readings beyond which a run stops. Each is named after the reading that it watches."""

from typing import Annotated, Self

from pydantic import model_validator

from calbench_acquisition.errors import InterlockError
from calbench_analysis.quantities import parsing
from calbench_analysis.schema import Celsius, Section, Volts, quantity

_Percent = Annotated[float, quantity(parsing.Kind("a relative humidity", "%"))]


class _Window(Section):
    min: float | None = None
    max: float | None = None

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
    shunt_temperature: _Temperatures | None = _Temperatures.model_construct(max=70.0)
    converter_emf: _Voltages | None = None
    room_temperature: _Temperatures | None = None
    room_humidity: _Humidities | None = None

    def watches(self, name: str) -> bool:
        return name in type(self).model_fields and getattr(self, name) is not None

    def check(self, name: str, value: float, unit: str) -> None:
        if not self.watches(name):
            return
        window = getattr(self, name)
        # An EMF may have either sign, depending on the leads.
        level = abs(value) if isinstance(window, _Voltages) else value
        if window.max is not None and level > window.max:
            raise InterlockError(f"interlock: {name} is {value:.5g} {unit}, above {window.max:g} {unit}")
        if window.min is not None and level < window.min:
            raise InterlockError(f"interlock: {name} is {value:.5g} {unit}, below {window.min:g} {unit}")
