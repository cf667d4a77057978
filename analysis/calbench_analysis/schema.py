"""Building blocks for the sections of job and bench files."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationInfo,
    field_validator,
    model_validator,
)

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import (
    AmbiguousNumberError,
    Kind,
    QuantityError,
    parse_quantity,
    split_quantity,
)
from calbench_analysis.quantities.units import measure_of
from calbench_analysis.spelling import in_usual_case
from calbench_analysis.uncertainty.model import HALF_WIDTH_OVER_U, Distribution, Input, Unit

Place = tuple[str | int, ...]


class RefusalError(ValueError):
    """A well-formed value that cannot be used. `place` leads to it from the section that raises this."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


@dataclass(frozen=True)
class Key:
    """In a field's `Annotated`: how a form and the manual present it. It plays no part in checking."""

    #: Without one, the key's own name serves.
    label: str = ""
    help: str = ""
    example: str = ""
    #: Shown at once, as a required key is. The others are folded away until they have a value.
    common: bool = False
    #: The model requires it, but calbench fills it in where the file has none.
    filled_in: bool = False
    #: Lower comes first.
    rank: int = 0
    #: The key of its section that a lone text stands for: `customer: X` is `customer: {name: X}`.
    short: str = ""
    #: It protects the bench, as an upper or a lower limit or by any value. Easing it is to be confirmed.
    protects: Literal["most", "least", "any"] | None = None
    #: Written by calbench, so no form offers it.
    hidden: bool = False


class Section(BaseModel):
    """A mapping in a file. Unknown keys are refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="wrap")
    @classmethod
    def _in_any_case(cls, fields: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Fold the letter case. As a wrapper, this runs ahead of each subclass's `before` validators."""
        return validate(in_usual_case(fields, (cls,)))

    @field_validator("*", mode="before")
    @classmethod
    def _number_as_typed(cls, text: Any, info: ValidationInfo) -> Any:
        """Lets a plain number be written like any other: `1,9`, `10 000`, `1e4`."""
        if not isinstance(text, str) or info.field_name not in _plain_numbers(cls):
            return text
        try:
            number, unit = split_quantity(text)
        except AmbiguousNumberError:
            raise
        except QuantityError:
            return text
        return text if unit else f"{number:f}"


@cache
def _plain_numbers(section: type[Section]) -> frozenset[str]:
    """The fields that hold a number and have no reader of their own."""
    return frozenset(
        name
        for name, field in section.model_fields.items()
        if any(field.annotation in (number, number | None) for number in (int, float))
        and not any(isinstance(rule, BeforeValidator) for rule in field.metadata)
    )


@dataclass(frozen=True)
class QuantityReader:
    kind: Kind

    def __call__(self, text: object) -> float:
        return _read(text, self.kind)


def quantity(kind: Kind) -> BeforeValidator:
    """Reads a field as a quantity of `kind`."""
    return BeforeValidator(QuantityReader(kind))


def _read(text: object, kind: Kind) -> float:
    if not isinstance(text, str | int | float):
        raise ValueError(
            f"expected {kind.name}, not {'a list' if isinstance(text, list) else 'keys and values'}"
        )
    return parse_quantity(str(text), kind)


Volts = Annotated[float, Field(gt=0), quantity(parsing.VOLTAGE)]
Amperes = Annotated[float, Field(gt=0), quantity(parsing.CURRENT)]
Ohms = Annotated[float, Field(gt=0), quantity(parsing.RESISTANCE)]
Watts = Annotated[float, Field(gt=0), quantity(parsing.POWER)]
Hertz = Annotated[float, Field(gt=0), quantity(parsing.FREQUENCY)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86400), quantity(parsing.TIME)]
Degrees = Annotated[float, Field(ge=-360, le=360), quantity(parsing.ANGLE)]
Celsius = Annotated[float, quantity(parsing.TEMPERATURE)]
Ratio = Annotated[float, quantity(parsing.RATIO)]
RatioLimit = Annotated[float, Field(ge=0), quantity(parsing.RATIO)]
Positive = Annotated[float, Field(gt=0), quantity(parsing.RATIO)]


#: A relative uncertainty of 10 % or more without a unit is one whose % or ppm was forgotten.
_LARGEST_BARE_SHARE = Decimal("0.1")


def _without_plus_minus(text: Any) -> Any:
    return re.sub(r"^\s*(?:±|\+/?-)\s*", "", text) if isinstance(text, str) else text


def _has_unit_of(text: Any, kind: Kind) -> bool:
    unit = measure_of(split_quantity(str(text))[1], everyday_only=True)
    return unit is not None and dict(unit.dimensions) == parsing.dimensions_of(kind.unit)[1]


class Uncertainty(Section):
    """`{limit: …}`, `{u: …}` or `{U: …, k: …}`. Relative, unless a subclass names another kind."""

    kind: ClassVar[Kind] = parsing.RATIO
    #: Beside one of these keys, a relative uncertainty may be given in the key's own unit: 1.2 µΩ of 0.1 Ω.
    values: ClassVar[Mapping[str, Kind]] = {"resistance": parsing.RESISTANCE, "value": parsing.VOLTAGE}

    limit: Annotated[
        float | None,
        Key(
            "Limit ±",
            "An uncertainty is given in one way only: as a limit, as u, or as U with k.",
            common=True,
            rank=2,
        ),
    ] = Field(default=None, ge=0)
    u: Annotated[float | None, Key("Standard uncertainty u", rank=2)] = Field(default=None, ge=0)
    U: Annotated[
        float | None, Key("Expanded uncertainty U", "As on the certificate.", common=True, rank=2)
    ] = Field(default=None, ge=0)
    k: Annotated[
        Positive | None, Key("Coverage factor k", "Goes with U.", example="2", common=True, rank=2)
    ] = None
    dof: Annotated[float | None, Key("Degrees of freedom", "Infinite if left empty.", rank=2)] = Field(
        default=None, ge=1
    )
    distribution: Annotated[
        Distribution | None,
        Key(help="Rectangular for a limit, and normal for u or U, if left empty.", rank=2),
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _relative_to_value(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or cls.kind is not parsing.RATIO:
            return fields
        shares = {}
        for name in cls.values.keys() & fields.keys():
            for key in ("limit", "u", "U"):
                # What does not read this way is read, or refused, as a relative value.
                with suppress(ValueError, ZeroDivisionError):
                    if _has_unit_of(text := _without_plus_minus(fields.get(key)), kind := cls.values[name]):
                        shares[key] = _read(text, kind) / abs(_read(fields[name], kind))
        return fields | shares

    @field_validator("limit", "u", "U", mode="before")
    @classmethod
    def _with_unit(cls, text: Any) -> float:
        text = _without_plus_minus(text)
        if cls.kind is not parsing.RATIO or not isinstance(text, str):
            return _read(text, cls.kind)
        number, unit = split_quantity(text)
        if not unit and number >= _LARGEST_BARE_SHARE:
            raise ValueError(f"'{text}' alone would be {number:%}; add its unit, such as % or ppm")
        for name in cls.values.keys() & cls.model_fields.keys():
            if _has_unit_of(text, cls.values[name]):
                raise ValueError(f"'{text}' needs a valid '{name}' beside it; or give it in % or ppm")
        return _read(text, cls.kind)

    @field_validator("dof", mode="before")
    @classmethod
    def _infinite_is_none(cls, text: Any) -> Any:
        return None if str(text).lower().lstrip(".") in ("inf", "infinite", "infinity", "∞") else text

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.limit, self.u, self.U].count(None) != 2:
            raise ValueError("state the uncertainty in exactly one way: limit, u, or U with k")
        if (self.U is None) != (self.k is None):
            raise ValueError("U and its coverage factor k go together")
        if self.limit is not None and self.shape not in HALF_WIDTH_OVER_U:
            raise RefusalError(("distribution",), f"a {self.shape} distribution has no limit; give u or U")
        if self.shape is Distribution.T and self.dof is None:
            raise RefusalError(("distribution",), "a t distribution needs dof")
        return self

    @property
    def shape(self) -> Distribution:
        """Degrees of freedom beside u or U make it a t distribution (JCGM 101, 6.4.9.7)."""
        if self.distribution or self.limit is not None:
            return self.distribution or Distribution.RECTANGULAR
        return Distribution.NORMAL if self.dof is None else Distribution.T

    @property
    def standard_uncertainty(self) -> float:
        if self.limit is not None:
            return self.limit / HALF_WIDTH_OVER_U[self.shape]
        if self.U is not None and self.k is not None:
            return self.U / self.k
        return self.u or 0.0

    def as_input(self, name: str, unit: Unit, *, value: float = 0.0, scale: float = 1.0) -> Input:
        """A type B input of a budget, with the standard uncertainty multiplied by `scale`."""
        return Input(name, self.standard_uncertainty * scale, unit, self.shape, self.dof or math.inf, value)
