"""A budget file: a laboratory's own model, with its inputs and their correlations."""

import math
import statistics
from dataclasses import replace
from typing import Any

from pydantic import Field

from calbench_analysis.formulas.budget_inputs import InputEntry, StatedInput, read_unit
from calbench_analysis.formulas.dimensions import Dimension, coherent_symbol, dimension_of, without_angle
from calbench_analysis.formulas.expression import NAME, ExpressionError, parse_expression, suggestion
from calbench_analysis.jobs.statement import CoverageChoice
from calbench_analysis.quantities.parsing import RATIO, QuantityError, is_celsius, parse_quantity, plain_text
from calbench_analysis.schema import Place, RefusalError, Section
from calbench_analysis.uncertainty import correlation
from calbench_analysis.uncertainty.model import Model, Unit
from calbench_analysis.uncertainty.propagation import estimates, value_at

BUDGET_FORMAT = 1
MOST_INPUTS = 300

_ICE_POINT_K = 273.15
#: Beside a temperature in °C, a value in kelvins this large is a temperature too, and no difference.
_LEAST_TEMPERATURE_K = 70.0
_KELVIN = {"K": 1}


class BudgetFile(Section):
    format: int
    description: str | None = None
    #: A formula, which may begin with the result's name: `R = V/I`.
    model: str
    unit: str | None = None
    inputs: dict[str, InputEntry] = Field(min_length=1, max_length=MOST_INPUTS)
    correlations: list[Any] | None = None
    coverage: CoverageChoice = Field(default_factory=CoverageChoice)

    def build(self) -> tuple[Model, list[str]]:
        """The model, and what is doubtful about it."""
        inputs = self._stated_inputs()
        name, equals, formula = self.model.partition("=")
        if not (equals and NAME.fullmatch(name := plain_text(name))):
            name, formula = "y", self.model
        try:
            expression = parse_expression(formula, inputs)
            dimension = dimension_of(expression, {key: x.dimension for key, x in inputs.items()})
        except ExpressionError as error:
            raise RefusalError(("model",), str(error)) from error
        model = Model(
            name,
            name,
            self._unit(dimension, any(x.has_unit for x in inputs.values())),
            tuple(x.input for x in inputs.values()),
            expression,
            self._correlations(inputs),
            {key: x.observations for key, x in inputs.items() if x.observations},
        )
        model, warnings = self._on_its_scale(model, inputs, dimension)
        if unused := [key for key in inputs if key not in expression.names]:
            warnings.append(f"the model does not use {', '.join(unused)}")
        return model, warnings

    def _stated_inputs(self) -> dict[str, StatedInput]:
        inputs = {}
        for typed, entry in self.inputs.items():
            name = plain_text(typed)
            if not NAME.fullmatch(name):
                raise RefusalError(("inputs", typed), "a name has letters, digits and _, and no digit first")
            if name in inputs:
                raise RefusalError(("inputs", typed), "this name is given twice")
            inputs[name] = entry.stated(name)
        return inputs

    def _unit(self, dimension: Dimension, has_units: bool) -> Unit:
        if not self.unit:
            return Unit(coherent_symbol(dimension) if has_units else "1")
        if not has_units:
            return Unit(self.unit)
        try:
            unit, wanted = read_unit(self.unit)
        except QuantityError as error:
            raise RefusalError(("unit",), str(error)) from error
        if without_angle(wanted) != without_angle(dimension):
            symbol = coherent_symbol(dimension)
            cause = f"the model gives {'a pure number' if symbol == '1' else symbol}, not {self.unit}"
            raise RefusalError(("unit",), cause)
        return unit

    def _on_its_scale(
        self, model: Model, inputs: dict[str, StatedInput], dimension: Dimension
    ) -> tuple[Model, list[str]]:
        """A value in °C enters as that number. Whether that matters shows when the scale's zero is moved."""
        celsius = [name for name, x in inputs.items() if x.is_celsius]
        values, wants_celsius = estimates(model), is_celsius(model.unit.symbol)
        for name, x in inputs.items():
            is_absolute = x.dimension == _KELVIN and not x.is_celsius and x.input.value > _LEAST_TEMPERATURE_K
            if is_absolute and (celsius or wants_celsius) and x.has_unit:
                other = celsius[0] if celsius else "the result"
                raise RefusalError(("inputs", name), f"is in K, but {other} is in °C; use one scale for both")
        if not celsius:
            return model, []
        value = value_at(model, values)
        moved = value_at(model, values | {name: values[name] + _ICE_POINT_K for name in celsius})
        if math.isclose(value, moved, rel_tol=1e-9, abs_tol=1e-9 if dimension == _KELVIN else 0):
            return model, []
        if dimension != _KELVIN:
            warning = "a number of °C, not a thermodynamic temperature; for that, give it in K"
            return model, [f"{', '.join(celsius)}: the model takes this as {warning}"]
        if self.unit and not wants_celsius:
            raise RefusalError(("unit",), f"with {celsius[0]} in °C, the result is in °C too")
        return replace(model, unit=Unit("°C")), []

    def _correlations(self, inputs: dict[str, StatedInput]) -> tuple[correlation.Correlation, ...]:
        found: dict[frozenset[str], correlation.Correlation] = {}
        for index, entry in enumerate(self.correlations or ()):
            place = ("correlations", index)
            if not isinstance(entry, list) or len(entry) != 3:
                raise RefusalError(place, "expected two names and a coefficient, such as [V, I, -0.36]")
            a, b = (plain_text(str(name)) for name in entry[:2])
            for name in (a, b):
                if name not in inputs:
                    raise RefusalError(place, f"'{name}' is not among the inputs{suggestion(name, inputs)}")
            if a == b:
                raise RefusalError(place, "expected two different inputs")
            r = _coefficient(str(entry[2]), inputs[a], inputs[b], place)
            if found.setdefault(frozenset((a, b)), (a, b, r))[2] != r:
                raise RefusalError(place, f"{a} and {b} already have another coefficient")
        entries = tuple(found.values())
        for group in correlation.groups(inputs, entries):
            if len(group) > 2 and not correlation.is_possible(correlation.matrix(group, entries)):
                raise RefusalError(
                    ("correlations",),
                    f"no quantities can be correlated as {', '.join(group)} are here: "
                    "their matrix is not positive semidefinite (a pair that is not listed counts as 0)",
                )
        return entries


def _coefficient(text: str, a: StatedInput, b: StatedInput, place: Place) -> float:
    if text == "observed":
        if not a.observations or len(a.observations) != len(b.observations):
            raise RefusalError(place, "both inputs need observations, made in pairs")
        if not (a.input.standard_uncertainty and b.input.standard_uncertainty):
            return 0.0
        return max(-1.0, min(1.0, statistics.correlation(a.observations, b.observations)))
    try:
        r = parse_quantity(text, RATIO)
    except QuantityError as error:
        raise RefusalError(place, str(error)) from error
    if not -1 <= r <= 1:
        raise RefusalError(place, f"a correlation coefficient lies between -1 and 1, unlike {text}")
    return r
