"""A budget file: a laboratory's own model, with its inputs and their correlations."""

import math
import statistics
from dataclasses import replace
from typing import Any

from pydantic import Field

from calbench_analysis.formulas import conventions
from calbench_analysis.formulas.budget_inputs import InputEntry, StatedInput, read_unit
from calbench_analysis.formulas.dimensions import Dimension, coherent_symbol, dimension_of, without_angle
from calbench_analysis.formulas.expression import (
    NAME,
    Expression,
    ExpressionError,
    parse_expression,
)
from calbench_analysis.jobs.statement import CoverageChoice
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import (
    RATIO,
    QuantityError,
    parse_quantity,
    plain_text,
    temperature_scale,
    zero_of,
)
from calbench_analysis.quantities.units import REVOLUTION
from calbench_analysis.schema import Place, RefusalError, Section
from calbench_analysis.spelling import suggestion
from calbench_analysis.uncertainty import correlation
from calbench_analysis.uncertainty.model import ONE, Model, Unit
from calbench_analysis.uncertainty.propagation import estimates, value_at

BUDGET_FORMAT = 1
MOST_INPUTS = 300

_ICE_POINT_K = 273.15
#: Beside a temperature in °C, a value in kelvins this large is a temperature too, and no difference.
_LEAST_TEMPERATURE_K = 70.0
_KELVIN = {"K": 1}
_DEGREES = ("°C", "°F")


class BudgetFile(Section):
    format: int
    description: str | None = None
    #: A formula, which may begin with the result's name: `R = V/I`.
    model: str
    unit: str | None = None
    inputs: dict[str, InputEntry] = Field(min_length=1, max_length=MOST_INPUTS)
    correlations: list[Any] | None = None
    coverage: CoverageChoice = Field(default_factory=CoverageChoice)

    def build(self) -> tuple[Model, list[Notice]]:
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
        wanted = self._wanted(dimension, inputs)
        turn, warnings = conventions.revolution_size(expression, inputs, dimension, wanted and wanted[1])
        is_mixed = {x.scale for x in inputs.values()}.issuperset(_DEGREES)
        for key, x in inputs.items():
            if REVOLUTION in x.dimension:
                inputs[key] = x.rescaled(factor=turn ** float(x.dimension[REVOLUTION]))
            elif is_mixed and x.scale == "°F":
                inputs[key] = x.rescaled(shift=float(zero_of("°F") - zero_of("°C")))
        model = Model(
            name,
            name,
            ONE,
            tuple(x.input for x in inputs.values()),
            expression,
            self._correlations(inputs),
            {key: x.observations for key, x in inputs.items() if x.observations},
        )
        unit = self._unit(expression, inputs, dimension, wanted, turn)
        model, on_scale = self._on_its_scale(replace(model, unit=unit), inputs, dimension)
        warnings += on_scale
        if unused := [key for key in inputs if key not in expression.names]:
            warnings.append(Notice.of("formula.inputs_unused", inputs=unused))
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

    def _wanted(self, dimension: Dimension, inputs: dict[str, StatedInput]) -> tuple[Unit, Dimension] | None:
        """The result's unit as the file gives it. Among bare numbers it may be any label, such as dB."""
        if not self.unit:
            return None
        has_units = any(x.has_unit for x in inputs.values())
        try:
            unit, wanted = read_unit(
                "arcmin" if self.unit == "min" and dimension == {"rad": 1} else self.unit
            )
        except QuantityError as error:
            if not has_units:
                return None
            raise RefusalError(("unit",), str(error)) from error
        if has_units and without_angle(wanted) != without_angle(dimension):
            symbol = coherent_symbol(dimension)
            cause = f"the model gives {'a pure number' if symbol == '1' else symbol}, not {self.unit}"
            raise RefusalError(("unit",), cause)
        return unit, wanted

    def _unit(
        self,
        expression: Expression,
        inputs: dict[str, StatedInput],
        dimension: Dimension,
        wanted: tuple[Unit, Dimension] | None,
        turn: float,
    ) -> Unit:
        has_units = any(x.has_unit for x in inputs.values())
        if wanted is None:
            if turn != 1 and REVOLUTION in dimension:
                dimension = {**without_angle(dimension), "rad": dimension[REVOLUTION]}
            symbol = coherent_symbol(dimension) if has_units else "1"
            # The formula may have turned radians into cycles, or cycles into radians.
            if symbol in ("Hz", "rad/s") and conventions.has_factor(expression, inputs, math.pi, math.tau):
                symbol = "Hz" if symbol == "rad/s" else "1/s" if REVOLUTION in dimension else symbol
            return Unit(self.unit or symbol)
        unit, powers = wanted
        if not has_units:
            return conventions.unit_of_bare_numbers(expression, inputs, dimension, unit, powers)
        conventions.check_radians_against_cycles(expression, inputs, dimension, unit.symbol, powers)
        if (
            unit.size != 1
            and not without_angle(powers)
            and conventions.has_factor(expression, inputs, unit.size)
        ):
            raise conventions.converted_twice(f"the result is converted to {unit.symbol}")
        if powers == {"rad": 1} and unit.size != 1 and conventions.has_factor(expression, inputs, 180, 360):
            raise conventions.converted_twice(
                f"the model must give radians, which are converted to {unit.symbol}"
            )
        return Unit(unit.symbol, unit.size * turn ** float(powers.get(REVOLUTION, 0)))

    def _on_its_scale(
        self, model: Model, inputs: dict[str, StatedInput], dimension: Dimension
    ) -> tuple[Model, list[Notice]]:
        """Degrees count from their scale's zero. Whether that matters shows when the zero is moved."""
        degrees = {name: x.scale for name, x in inputs.items() if x.scale in _DEGREES}
        values, wanted = estimates(model), temperature_scale(model.unit.symbol)
        first, scale = next(iter(degrees.items()), ("the result", wanted))
        for name, x in inputs.items():
            is_absolute = (
                x.dimension == _KELVIN and name not in degrees and x.input.value > _LEAST_TEMPERATURE_K
            )
            if is_absolute and scale in _DEGREES and x.has_unit:
                raise RefusalError(
                    ("inputs", name), f"is in K, but {first} is in {scale}; use one scale for both"
                )
        if not degrees:
            return model, []
        value = value_at(model, values)
        moved = value_at(model, values | {name: values[name] + _ICE_POINT_K for name in degrees})
        if math.isclose(value, moved, rel_tol=1e-9, abs_tol=1e-9 if dimension == _KELVIN else 0):
            return model, []
        if other := next((name for name in degrees if degrees[name] != scale), None):
            cause = f"is in {degrees[other]}, but {first} is in {scale}; use one scale for both"
            raise RefusalError(("inputs", other), cause)
        if dimension != _KELVIN:
            return model, [Notice.of("formula.degrees_of_scale", inputs=list(degrees), scale=scale)]
        if self.unit and wanted != scale:
            raise RefusalError(("unit",), f"with {first} in {scale}, the result is in {scale} too")
        return replace(model, unit=read_unit(str(scale))[0]), []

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
