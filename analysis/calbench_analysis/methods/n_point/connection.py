"""What lies between standard and item: a short, an open input, 2-wire leads, and a source's resistance.

docs/methods/n-point.md gives the source of each default figure.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_serializer

from calbench_analysis.notices import Notice, amount
from calbench_analysis.quantities import parsing
from calbench_analysis.schema import Key, Ohms, Section, quantity
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.specification import Impedance
from calbench_analysis.uncertainty.model import Input, Unit

_Volts = Annotated[float, Field(ge=0), quantity(parsing.VOLTAGE)]
_Amperes = Annotated[float, Field(ge=0), quantity(parsing.CURRENT)]
_Ohms = Annotated[float, Field(ge=0), quantity(parsing.RESISTANCE)]

#: An open input is uncertain by this share of the range, or by so many steps if that is less.
_OPEN_SHARE, _OPEN_STEPS = 10e-6, 10
#: Where a meter's test current is not known: what gives this on a full range, and no more than that.
_TEST_V, _MOST_TEST_A = 1.0, 1e-3
#: The least input resistance of a meter of which nothing is known.
_LEAST_INPUT_OHM = 1e6
#: How far an input resistance may lie from the stated one.
_INPUT_SHARE = 0.15


class Meter(NamedTuple):
    """What the connection's rows need to know of a meter on its range."""

    range: float | None = None
    step: float | None = None
    test_current: float | None = None
    is_offset_compensated: bool = False


class Effect(NamedTuple):
    """A row of the budget, and the note that names it on the certificate."""

    input: Input
    note: Notice


class Connection(Section):
    """Limits, each taken as rectangular."""

    thermal_voltage: Annotated[_Volts, Key(help="Of a short.", example="1 µV")] = 1e-6
    short_resistance: Annotated[
        _Ohms, Key(help="Of a 2-wire short, with its contacts.", example="2.5 mΩ")
    ] = 2.5e-3
    leads: Annotated[
        _Ohms, Key(help="Of a pair that is neither nulled nor compensated.", example="0.2 Ω")
    ] = 0.2
    leakage: Annotated[_Amperes | None, Key(help="At an open current input.", example="0.1 µA")] = None
    input_resistance: Annotated[Ohms | None, Key(help="The meter's, for a voltage.", example="10 MΩ")] = None
    output_resistance: Annotated[_Ohms | None, Key(help="The source's, for a voltage.", example="50 Ω")] = (
        None
    )

    @model_serializer
    def _as_stated(self) -> dict[str, Any]:
        """The simulator gets the laboratory's figures, and none of the defaults."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def overridden_by(self, own: "Connection | None") -> Self:
        return self.model_copy(update={x: getattr(own, x) for x in own.model_fields_set}) if own else self

    def at_zero(
        self, function: Function, wires: int | None, meter: Meter, name: str = "Short"
    ) -> Iterator[Effect]:
        """Yield what makes a short other than zero."""
        if function.traits.zero != "short":
            return
        current_a = 1.0
        if function.traits.is_passive:
            current_a = meter.test_current or min(_MOST_TEST_A, _TEST_V / (meter.range or 1.0))
        if self.thermal_voltage and not meter.is_offset_compensated:
            note = Notice.of("note.thermal_voltage", limit=amount(self.thermal_voltage, "V"))
            limit = self.thermal_voltage / current_a
            yield Effect(Input.from_limit(f"{name}, thermal voltage", limit, Unit(function.symbol)), note)
        if wires == 2 and self.short_resistance:
            note = Notice.of("note.short_resistance", limit=amount(self.short_resistance, "Ω"))
            yield Effect(Input.from_limit(f"{name}, resistance", self.short_resistance, Unit("Ω")), note)

    def at_open_input(self, meter: Meter) -> Iterator[Effect]:
        usual_a = min(_OPEN_SHARE * (meter.range or 0.0), _OPEN_STEPS * (meter.step or math.inf))
        limit_a = usual_a if self.leakage is None else self.leakage
        if limit_a:
            yield Effect(Input.from_limit("Open input", limit_a, Unit("A")), Notice.of("note.open_input"))

    def of_leads(self) -> Iterator[Effect]:
        if self.leads:
            note = Notice.of("note.leads", limit=amount(self.leads, "Ω"))
            yield Effect(Input.from_limit("Leads", self.leads, Unit("Ω")), note)

    def of_loading(
        self, source: Impedance | None, meter: Impedance | None, level_v: float, frequency_hz: float
    ) -> Iterator[Effect]:
        """Yield a row whose value is by how much less than the source's open-circuit level the meter gets."""
        output_ohm = self.output_resistance
        if output_ohm is None:
            output_ohm = source.resistance or source.least_resistance if source else None
        if not (output_ohm and level_v):
            return
        known_ohm = self.input_resistance or (meter.resistance if meter else None)
        input_ohm = known_ohm or (meter.least_resistance if meter else None) or _LEAST_INPUT_OHM
        susceptance = 2 * math.pi * frequency_hz * (meter.capacitance if meter else 0.0)
        resistive = output_ohm / (output_ohm + input_ohm)
        loss = 1 - 1 / math.hypot(1 + output_ohm / input_ohm, output_ohm * susceptance)
        # The leads add a capacitance of their own, which is taken to be at most the meter's.
        most = 1 - 1 / math.hypot(1 + output_ohm / input_ohm, 2 * output_ohm * susceptance)
        of_source, of_meter = amount(output_ohm, "Ω"), amount(input_ohm, "Ω")
        if known_ohm:
            limit = _INPUT_SHARE * resistive + most - loss
            note = Notice.of("note.loading_corrected", output=of_source, input=of_meter)
        else:
            loss, limit, note = 0.0, most, Notice.of("note.loading", output=of_source, input=of_meter)
        yield Effect(Input.from_limit("Loading", limit * abs(level_v), Unit("V"), value=loss * level_v), note)
