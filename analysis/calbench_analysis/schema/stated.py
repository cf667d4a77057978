"""A stated uncertainty: a limit, u, or U with k. Every file that states one has these keys."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from calbench_analysis.quantities.parsing import QuantityError
from calbench_analysis.schema.limits import Amount, DataSheetLimit, Scale, Size, as_limit, read_width
from calbench_analysis.schema.sections import Key, Place, Positive, RefusalError, Section, sections_in
from calbench_analysis.uncertainty.model import HALF_WIDTH_OVER_U, Distribution, Input, Unit

SIZES = ("limit", "u", "U")
_OTHER_NAMES = {"uniform": "rectangular", "gaussian": "normal", "u-shaped": "arcsine", "student": "t"}


class UnfitError(RefusalError):
    """A figure that cannot serve where it is asked for. `place` leads to the cause from `stated`."""

    def __init__(self, stated: Section, place: Place, cause: str) -> None:
        field = type(stated).model_fields.get(str(place[0])) if place else None
        alias = field and field.validation_alias
        super().__init__((alias, *place[1:]) if isinstance(alias, str) else place, cause)
        self.stated = stated

    def within(self, section: Section) -> RefusalError:
        """Return the same refusal with its place from a section that holds the figure."""
        place = next((where for where, x in sections_in(section) if x is self.stated), ())
        return RefusalError((*place, *self.place), str(self))


class Uncertainty(Section):
    """`{limit: …}`, `{u: …}` or `{U: …, k: …}`, each as one amount or as a data sheet's sum."""

    limit: Annotated[
        Size | None,
        Key(
            "Limit ±",
            "An uncertainty is given in one way only: as a limit, as u, or as U with k.",
            common=True,
            rank=2,
        ),
    ] = None
    u: Annotated[Size | None, Key("Standard uncertainty u", rank=2)] = None
    U: Annotated[
        Size | None, Key("Expanded uncertainty U", "As on the certificate.", common=True, rank=2)
    ] = None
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

    @field_validator("dof", mode="before")
    @classmethod
    def _infinite_is_none(cls, text: Any) -> Any:
        return None if str(text).lower().lstrip("+.") in ("inf", "infinite", "infinity", "∞") else text

    @field_validator("distribution", mode="before")
    @classmethod
    def _usual_name(cls, name: Any) -> Any:
        return _OTHER_NAMES.get(name.lower(), name.lower()) if isinstance(name, str) else name

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = sum(getattr(self, key) is not None for key in SIZES)
        if given > 1 or not (given or self.may_be_unstated):
            raise ValueError("state the uncertainty in exactly one way: limit, u, or U with k")
        if (self.U is None) != (self.k is None):
            raise ValueError("U and its coverage factor k go together")
        if self.limit is not None and self.shape not in HALF_WIDTH_OVER_U:
            raise RefusalError(("distribution",), f"a {self.shape} distribution has no limit; give u or U")
        if self.shape is Distribution.T and "dof" not in self.model_fields_set:
            raise RefusalError(("distribution",), "a t distribution needs dof")
        return self

    @property
    def may_be_unstated(self) -> bool:
        """A section that has these keys among others may say the same by those."""
        return False

    @property
    def is_stated(self) -> bool:
        return any(getattr(self, key) is not None for key in SIZES)

    @property
    def size_key(self) -> str:
        return next(key for key in SIZES if getattr(self, key) is not None)

    @property
    def size(self) -> Amount | DataSheetLimit:
        """Its limit, u or U, whichever it gives."""
        size: Amount | DataSheetLimit = getattr(self, self.size_key)
        return size

    @property
    def shape(self) -> Distribution:
        """Degrees of freedom beside u or U make it a t distribution (JCGM 101, 6.4.9.7)."""
        if self.distribution or self.limit is not None:
            return self.distribution or Distribution.RECTANGULAR
        return Distribution.NORMAL if self.dof is None else Distribution.T

    def sized(self, size: float, key: str, unit: Unit) -> Input:
        """Return the type B input for which its limit, u or U comes to `size`, in coherent units."""
        divisor = HALF_WIDTH_OVER_U[self.shape] if self.limit is not None else self.k or 1.0
        return Input(key, size / divisor, unit, self.shape, self.dof or math.inf)

    def as_input(self, key: str, unit: Unit, *, at: Scale | None = None) -> Input:
        """Return it as a relative input. An amount or a sum needs the scale `at` which it holds."""
        try:
            size = self.size.if_small_or_with_unit() if isinstance(self.size, Amount) else self.size
            return self.sized(as_limit(size).share(at), key, unit)
        except (QuantityError, RefusalError) as error:
            raise UnfitError(self, (self.size_key,), str(error)) from error


class UncertaintyInAnyUnit(Uncertainty):
    """The uncertainty of a laboratory's own input. It is one amount, so `2 counts` is no part of a sum."""

    @field_validator(*SIZES, mode="wrap")
    @classmethod
    def _one_amount(cls, given: Any, _as_sum: object) -> Amount | None:
        return None if given is None else read_width(given)

    @property
    def amount(self) -> Amount:
        assert isinstance(self.size, Amount)
        return self.size
