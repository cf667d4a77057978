"""A standard's known error, as its certificate states it beside the uncertainty."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import field_validator, model_validator

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, parse_quantity, split_quantity
from calbench_analysis.schema import Key, RefusalError
from calbench_analysis.standards.drift import Drifting

#: No standard is further off than this: the unit is wrong, or it is a reading and not its error.
_MOST = {parsing.RATIO: 0.1, parsing.ANGLE: 10.0, parsing.TEMPERATURE_DIFFERENCE: 10.0}


def known_error(given: Any, kind: Kind, *, is_bare: bool = False) -> float:
    """A signed error in the unit of `kind`. Only where it `is_bare` may a ratio go without its unit."""
    if not isinstance(given, str | int | float):
        raise ValueError(f"expected {kind.name}, as one number")
    number, unit = split_quantity(str(given))
    if isinstance(given, str) and number and not (unit or kind.unit or is_bare):
        raise ValueError(f"'{given}' has no unit; write it like '{given} %' or '{given} ppm'")
    error = parse_quantity(str(given), kind)
    if kind in _MOST and abs(error) > _MOST[kind]:
        raise ValueError(f"'{given}' is too large for the error of a standard; check its unit")
    return error


def require_one_sign(error: float | None, correction: float | None) -> None:
    if error is not None and correction is not None:
        raise RefusalError(("correction",), "give the error or the correction, not both")


class Certified(Drifting):
    """An uncertainty, and beside it the `error` (indicated minus true) or the `correction` (its negative)."""

    #: Whether the error is a plain number, as that of a power factor at 0 is.
    is_bare: ClassVar[bool] = False

    error: Annotated[float | None, Key(help="From its certificate: indicated minus true.", common=True)] = (
        None
    )
    correction: Annotated[float | None, Key(help="In place of the error: true minus indicated.")] = None

    @field_validator("error", "correction", mode="before")
    @classmethod
    def _signed(cls, given: Any) -> float:
        return known_error(given, cls.kind, is_bare=cls.is_bare)

    @model_validator(mode="after")
    def _one_sign(self) -> Self:
        require_one_sign(self.error, self.correction)
        return self

    @property
    def states_error(self) -> bool:
        return self.error is not None or self.correction is not None

    @property
    def known_error(self) -> float:
        """Indicated minus true."""
        return (self.error or 0.0) - (self.correction or 0.0)


class CertifiedAngle(Certified):
    kind: ClassVar[Kind] = parsing.ANGLE


class Deviation(Drifting):
    """`{value: …}` with its uncertainty. The value is 0 where only a class is known."""

    values: ClassVar[Mapping[str, Kind]] = {}

    value: Annotated[float, Key(help="Indicated minus true.", common=True)] = 0.0

    @field_validator("value", mode="before")
    @classmethod
    def _signed(cls, given: Any) -> float:
        return known_error(given, cls.kind)


class AngleDeviation(Deviation):
    kind: ClassVar[Kind] = parsing.ANGLE
