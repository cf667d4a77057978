"""Budget rows that the laboratory adds to any method's: loading, leakage, drift, the room."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.quantities.parsing import (
    dimensions_of,
    within_bounds,
)
from calbench_analysis.schema import Key, Name, RefusalError, refused_at
from calbench_analysis.schema.limits import Amount, AnyAmount
from calbench_analysis.schema.stated import UncertaintyInAnyUnit
from calbench_analysis.uncertainty.model import Input, Model, Unit
from calbench_analysis.uncertainty.propagation import estimates, value_at

PointNames = Annotated[Sequence[str], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


def is_among(point: str, names: Sequence[str]) -> bool:
    """Tell whether a row that names these points holds at one. With no names it holds at all."""
    return not names or point.casefold() in map(str.casefold, names)


class Effect(NamedTuple):
    """An input, and how much of a result, in coherent units, one of its units makes."""

    input: Input
    gain: float
    #: The row's place in `extra_budget`.
    row: int


class ExtraRow(UncertaintyInAnyUnit):
    """A type B input with the estimate 0, independent of all others. It may have any unit."""

    name: Name
    quantity: Annotated[str, Key("Result")]
    points: Annotated[PointNames, Key(help="Their names; all, if left empty.")] = ()
    sensitivity: Annotated[AnyAmount, Key(example="1.5 ppm/K", rank=3)] = Amount(1.0)

    @model_validator(mode="after")
    def _has_known_units(self) -> Self:
        for key, given in ((self.size_key, self.amount), ("sensitivity", self.sensitivity)):
            with refused_at(key):
                within_bounds(given.number * dimensions_of(given.unit)[0], str(given))
        if not self.sensitivity.unit:
            with refused_at(self.size_key):
                replace(
                    self.amount, number=self.amount.number * self.sensitivity.number
                ).if_small_or_with_unit()
        return self

    def is_at(self, point: str) -> bool:
        return is_among(point, self.points)

    def in_own_unit(self) -> Input:
        return self.sized(self.amount.number, self.name, Unit(self.amount.unit or "1"))

    def gain(self, measurand: Measurand) -> tuple[float, bool]:
        """What one unit of the input makes of the result, and whether that is a share of the level."""
        factor, unit, own_unit = self.sensitivity.number, self.sensitivity.unit, self.amount.unit
        (size, powers), (own_size, own_powers) = dimensions_of(unit), dimensions_of(own_unit)
        product = Counter(powers)
        product.update(own_powers)
        found = {name: power for name, power in product.items() if power}
        wanted_size, wanted = dimensions_of(measurand.kind.unit)
        if found == wanted:
            return factor * size * own_size / wanted_size, False
        symbol = measurand.unit.symbol
        if not found and (unit or own_unit):
            return factor * size * own_size, True
        given = " times ".join(f"'{x}'" for x in (own_unit, unit) if x) or "a bare number"
        example = f"; give a sensitivity, such as '1.5 {symbol}/{own_unit}'" if own_unit and not unit else ""
        raise RefusalError(
            ("sensitivity" if unit else self.size_key,),
            f"{self.quantity} needs a term in {symbol if wanted else '% or ppm'}"
            f"{', or in % or ppm' if wanted else ''}, which {given} is not{example}",
        )


def own_effects(rows: Sequence[ExtraRow], point: str, model: Model, measurand: Measurand) -> list[Effect]:
    effects = []
    for index, row in enumerate(rows):
        if row.quantity == model.quantity and row.is_at(point):
            try:
                gain, is_share = row.gain(measurand)
            except RefusalError:
                continue  # The job has checked that its unit fits other points.
            effects.append(
                Effect(row.in_own_unit(), gain * _level(model, measurand) if is_share else gain, index)
            )
    return effects


def passed_on(model: Model, own: Sequence[Effect], earlier: Mapping[str, Sequence[Effect]]) -> list[Effect]:
    """The rows of the results that this one builds on. Namesakes are told apart by their quantity."""
    found = [(quantity, x) for quantity in model.builds_on for x in earlier.get(quantity, ())]
    names = Counter(x.input.key.casefold() for x in (*own, *(x for _, x in found)))
    effects = []
    for quantity, (x, gain, row) in found:
        key = x.key if names[x.key.casefold()] == 1 else f"{x.key} ({quantity.replace('_', ' ')})"
        effects.append(Effect(replace(x, key=key, label=""), gain * model.builds_on[quantity], row))
    return effects


def extended(model: Model, effects: Sequence[Effect]) -> Model:
    if not effects:
        return model

    def function(x: Mapping[str, Any]) -> Any:
        own = {each.key: x[each.key] for each in model.inputs}
        return model.function(own) + sum(effect.gain * x[effect.input.key] for effect in effects)

    return replace(
        model,
        inputs=(*model.inputs, *(effect.input for effect in effects)),
        function=function,
        extra_inputs=tuple(effect.input.key for effect in effects),
    )


def _level(model: Model, measurand: Measurand) -> float:
    if model.level is None and not measurand.is_deviation:
        return math.fabs(value_at(model, estimates(model))) * model.unit.size
    return abs(model.level or 0.0) * model.unit.size
