"""Budget rows that the laboratory adds to any method's: loading, leakage, drift, the room."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, ValidationError, model_validator

from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.paperwork import Name
from calbench_analysis.quantities.parsing import (
    QuantityError,
    dimensions_of,
    split_quantity,
    within_bounds,
)
from calbench_analysis.schema import Key, RefusalError, Section, Uncertainty
from calbench_analysis.uncertainty.model import Distribution, Input, Model, Unit
from calbench_analysis.uncertainty.propagation import estimates, value_at

_AMOUNTS = ("limit", "u", "U")
#: A share this large without a unit is one whose % or ppm was forgotten.
_LARGEST_BARE_SHARE = Decimal("0.1")

Text = Annotated[str, BeforeValidator(lambda x: str(x) if isinstance(x, int | float) else x)]
PointNames = Annotated[Sequence[str], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class Effect(NamedTuple):
    """An input, and how much of a result, in coherent units, one of its units makes."""

    input: Input
    gain: float
    #: The row's place in `extra_budget`.
    row: int


class ExtraRow(Section):
    """A type B input with the estimate 0, independent of all others. It may have any unit."""

    name: Name
    quantity: Annotated[str, Key("Result")]
    points: Annotated[PointNames, Key(help="Their names; all, if left empty.")] = ()
    limit: Annotated[Text | None, Key("Limit ±", common=True)] = None
    u: Annotated[Text | None, Key("Standard uncertainty u")] = None
    U: Annotated[Text | None, Key("Expanded uncertainty U", common=True)] = None
    k: Annotated[Text | None, Key("Coverage factor k", common=True)] = None
    dof: Annotated[Text | None, Key("Degrees of freedom")] = None
    distribution: Distribution | None = None
    sensitivity: Text = "1"

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        self.as_input()
        number, unit = self._read("sensitivity")
        amount, own_unit = self._read(self._amount_key)
        if not (unit or own_unit) and abs(amount * number) >= _LARGEST_BARE_SHARE:
            cause = f"'{amount}' alone would be {abs(amount * number):%}; add its unit, such as % or ppm"
            raise RefusalError((self._amount_key,), cause)
        return self

    def is_at(self, point: str) -> bool:
        return not self.points or point in self.points

    def as_input(self) -> Input:
        """In the unit in which the job gives it."""
        amounts = {key: float(self._read(key)[0]) for key in _AMOUNTS if getattr(self, key) is not None}
        form = self.model_dump(include={"k", "dof", "distribution"}, exclude_none=True)
        try:
            uncertainty = Uncertainty.model_validate(amounts | form)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error", first["msg"])
            raise RefusalError(getattr(cause, "place", first["loc"]), str(cause)) from None
        return uncertainty.as_input(self.name, Unit(self._read(self._amount_key)[1] or "1"))

    def gain(self, measurand: Measurand) -> tuple[float, bool]:
        """What one unit of the input makes of the result, and whether that is a share of the level."""
        (factor, unit), own_unit = self._read("sensitivity"), self._read(self._amount_key)[1]
        (size, powers), (own_size, own_powers) = dimensions_of(unit), dimensions_of(own_unit)
        product = Counter(powers)
        product.update(own_powers)
        found = {name: power for name, power in product.items() if power}
        wanted_size, wanted = dimensions_of(measurand.kind.unit)
        if found == wanted:
            return float(factor) * size * own_size / wanted_size, False
        symbol = measurand.unit.symbol
        if not found and (unit or own_unit):
            return float(factor) * size * own_size, True
        given = " times ".join(f"'{x}'" for x in (own_unit, unit) if x) or "a bare number"
        example = f"; give a sensitivity, such as '1.5 {symbol}/{own_unit}'" if own_unit and not unit else ""
        raise RefusalError(
            ("sensitivity" if unit else self._amount_key,),
            f"{self.quantity} needs a term in {symbol if wanted else '% or ppm'}"
            f"{', or in % or ppm' * bool(wanted)}, which {given} is not{example}",
        )

    @property
    def _amount_key(self) -> str:
        return next(key for key in _AMOUNTS if getattr(self, key) is not None)

    def _read(self, key: str) -> tuple[Decimal, str]:
        text = re.sub(r"^\s*(?:±|\+/?-)\s*", "", getattr(self, key))
        try:
            number, unit = split_quantity(text)
            within_bounds(float(number) * dimensions_of(unit)[0], text)
        except QuantityError as error:
            raise RefusalError((key,), str(error)) from error
        return number, unit


def own_effects(rows: Sequence[ExtraRow], point: str, model: Model, measurand: Measurand) -> list[Effect]:
    effects = []
    for index, row in enumerate(rows):
        if row.quantity == model.quantity and row.is_at(point):
            try:
                gain, is_share = row.gain(measurand)
            except RefusalError:
                continue  # The job has checked that its unit fits other points.
            effects.append(
                Effect(row.as_input(), gain * _level(model, measurand) if is_share else gain, index)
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
