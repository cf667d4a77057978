"""Building blocks for the sections of job and bench files."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from analysis import quantities
from analysis.model import HALF_WIDTH_OVER_U, Distribution, Input, Unit
from analysis.quantities import Kind, parse_quantity

Place = tuple[str | int, ...]


class RefusalError(ValueError):
    """A well-formed value that cannot be used. `place` leads to it from the section that raises this."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


class Section(BaseModel):
    """A mapping in a file. Unknown keys are refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)


def quantity(kind: Kind) -> BeforeValidator:
    """Reads a field as a quantity of `kind`."""
    return BeforeValidator(lambda text: _read(text, kind))


def _read(text: object, kind: Kind) -> float:
    if not isinstance(text, str | int | float):
        raise ValueError(f"expected {kind.name}")
    return parse_quantity(str(text), kind)


Volts = Annotated[float, Field(gt=0), quantity(quantities.VOLTAGE)]
Amperes = Annotated[float, Field(gt=0), quantity(quantities.CURRENT)]
Ohms = Annotated[float, Field(gt=0), quantity(quantities.RESISTANCE)]
Watts = Annotated[float, Field(gt=0), quantity(quantities.POWER)]
Hertz = Annotated[float, Field(gt=0), quantity(quantities.FREQUENCY)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86400), quantity(quantities.TIME)]
Degrees = Annotated[float, Field(ge=-360, le=360), quantity(quantities.ANGLE)]
Celsius = Annotated[float, quantity(quantities.TEMPERATURE)]
Ratio = Annotated[float, quantity(quantities.RATIO)]
RatioLimit = Annotated[float, Field(ge=0), quantity(quantities.RATIO)]
Positive = Annotated[float, Field(gt=0), quantity(quantities.RATIO)]


class Uncertainty(Section):
    """`{limit: …}`, `{u: …}` or `{U: …, k: …}`. Relative, unless a subclass names another kind."""

    kind: ClassVar[Kind] = quantities.RATIO

    limit: float | None = Field(default=None, ge=0)
    u: float | None = Field(default=None, ge=0)
    U: float | None = Field(default=None, ge=0)
    k: Positive | None = None
    dof: float | None = Field(default=None, ge=1)
    distribution: Distribution | None = None

    @field_validator("limit", "u", "U", mode="before")
    @classmethod
    def _with_unit(cls, text: Any) -> float:
        return _read(text, cls.kind)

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
        return self.distribution or (Distribution.NORMAL if self.limit is None else Distribution.RECTANGULAR)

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
