"""Keysight 34460A, 34461A, 34465A and 34470A multimeters, on the ranges of the 34461A."""

from dataclasses import replace
from typing import ClassVar

from calbench_drivers.families.multimeter import ALTERNATING, CURRENTS, MeterFunction, decades
from calbench_drivers.families.scpi_multimeter import INTEGRATING, ScpiMultimeter, Setting, filter_hz
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Measurement, Output, Quantity
from calbench_drivers.sourcing import Terminals

#: It has neither rear terminals nor the one for 10 A.
_BASIC = "keysight-34460a"
_AC_VOLTS, _AC_BAND_HZ = decades(0.1, 100) | {750.0: 750.0}, (3, 300e3)
_USUAL_A, _HIGH_A = 3.0, 10.0
_AMPERES = decades(1e-4, 1) | {_USUAL_A: _USUAL_A, _HIGH_A: _HIGH_A}


class Keysight3446xa(ScpiMultimeter):
    models: ClassVar = {f"keysight-{x.lower()}": f",{x}," for x in ("34461A", "34460A", "34465A", "34470A")}
    functions: ClassVar = {
        Quantity.DC_VOLTAGE: MeterFunction("VOLT:DC", decades(0.1, 100) | {1000.0: 1000.0}),
        Quantity.AC_VOLTAGE: MeterFunction("VOLT:AC", _AC_VOLTS, _AC_BAND_HZ),
        Quantity.DC_CURRENT: MeterFunction("CURR:DC", _AMPERES),
        Quantity.AC_CURRENT: MeterFunction("CURR:AC", _AMPERES, (3, 10e3)),
        Quantity.RESISTANCE: MeterFunction("FRES", decades(100, 1e8)),
        Quantity.FREQUENCY: MeterFunction("FREQ", _AC_VOLTS, _AC_BAND_HZ),
    }

    @classmethod
    def function(cls, settings: Settings, quantity: Quantity) -> MeterFunction:
        function = cls.functions[quantity]
        if quantity in CURRENTS and (settings.model == _BASIC or settings.options.get("terminals") == "rear"):
            return function._replace(ranges={x: most for x, most in _AMPERES.items() if x < _HIGH_A})
        return function

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if settings.model == _BASIC and settings.options.get("terminals") == "rear":
            return "it has no rear terminals"
        return super().refusal(settings, request)

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        facts = super().input_facts(settings, measurement)
        if measurement.quantity not in CURRENTS or not facts.terminals:
            return facts
        most_a, side = (
            max(_USUAL_A, cls.input_range(settings, measurement)),
            settings.options.get("terminals"),
        )
        terminals = Terminals(f"{side or 'front'} input {most_a:g} A", facts.terminals.low)
        return replace(facts, terminals=terminals, most=most_a)

    def own_settings(self, measurement: Measurement) -> list[Setting]:
        name, quantity = self.subsystem(measurement), measurement.quantity
        settings: list[Setting] = [(f"{name}:NULL:STAT", "OFF")]
        if quantity in CURRENTS and self.settings.model != _BASIC:
            settings.append((f"{name}:TERM", max(_USUAL_A, self.input_range(self.settings, measurement))))
        if quantity in ALTERNATING:
            header = "FREQ:RANG:LOW" if quantity is Quantity.FREQUENCY else f"{name}:BAND"
            return [*settings, (header, filter_hz(self.settings, measurement))]
        if quantity is Quantity.DC_VOLTAGE:
            settings.append(("VOLT:DC:IMP:AUTO", "ON"))
        # With four wires it always zeroes.
        if quantity in INTEGRATING and name != "FRES":
            settings.append((f"{name}:ZERO:AUTO", "ON"))
        return settings

    def confirm_range(self, name: str, size: float) -> None:
        # The 10 A terminal has one range, and the range setting is the other terminal's.
        if not _is_high_current(name, size):
            super().confirm_range(name, size)

    def confirm_no_restart(self, name: str, size: float) -> None:
        if _is_high_current(name, size):
            self.read_back(f"{name}:TERM?", _HIGH_A)
        else:
            super().confirm_no_restart(name, size)

    def check_terminals(self) -> None:
        if self.settings.model != _BASIC:
            super().check_terminals()


def _is_high_current(name: str, size: float) -> bool:
    return name.startswith("CURR") and size == _HIGH_A


DRIVER = Keysight3446xa
