"""Tolerances as a job writes them, and the limits that they put on a result."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

from calbench_analysis.quantities.parsing import RATIO, Kind, QuantityError
from calbench_analysis.quantities.rounding import as_decimal
from calbench_analysis.schema import RefusalError, limits, refused_at
from calbench_analysis.schema.limits import Amount, DataSheetLimit, Scale, read_size
from calbench_analysis.spelling import in_lower_case
from calbench_analysis.uncertainty.model import Unit

_KEYS = ("limit", "nominal", "min", "max", *limits.KEYS)
_NO_TOLERANCE = "none"
_OPEN = Decimal("Infinity")
#: Limits whose middle lies within this share of the point's value are about that value, and not about zero.
_NEAR = 0.25
_AT_THE_POINT = 5e-4


@dataclass(frozen=True)
class Measurand:
    """One of a method's results, as far as it is known before anything is measured."""

    unit: Unit
    kind: Kind = RATIO
    #: An error or a correction, whose tolerance lies about zero.
    is_deviation: bool = True
    #: The attribute of a point to which a relative tolerance refers, where the result is not relative itself.
    relative_to: str | None = None
    #: At one point: what a tolerance of reading, range and digits refers to.
    scale: Scale | None = None
    #: −1 where the result falls as the value that is read rises: a correction, or the error of a source.
    sign: int = 1

    def at_level(self, measured: float | None) -> Self:
        """Return the same where the level was `measured`, which a share of the reading then refers to."""
        scale = self.scale
        if not scale or measured is None or scale.per not in (None, scale.value):
            return self
        level = level_for_limits(scale.value, measured)
        return replace(self, scale=replace(scale, value=level, per=scale.per and level))


def level_for_limits(nominal: float, measured: float) -> float:
    """Return the level that was measured, to four digits, unless it is the point's own within those."""
    if not (nominal and measured) or math.isclose(abs(nominal), abs(measured), rel_tol=_AT_THE_POINT):
        return nominal
    return math.copysign(float(f"{measured:.4g}"), nominal)


@dataclass(frozen=True)
class Limits:
    """A result's limits, in the unit in which it is shown. An open side is infinite."""

    lower: Decimal
    upper: Decimal


@dataclass(frozen=True)
class Tolerance:
    """`0.05 %`, `{nominal: …, limit: …}` or `{min: …, max: …}`. With none of these it is `none`."""

    limit: Amount | DataSheetLimit | None = None
    nominal: Amount | None = None
    min: Amount | None = None
    max: Amount | None = None
    #: Whether the file has the key `limit`, so that an error can name it.
    is_keyed: bool = False

    @classmethod
    def read(cls, given: Any) -> Self:
        if isinstance(given, str) and given.strip().lower() == _NO_TOLERANCE:
            return cls()
        if not isinstance(given, Mapping) or not given.keys().isdisjoint(limits.KEYS):
            return cls(read_size(given))
        if not given or not (given.keys() <= {"min", "max"} or given.keys() - {"nominal"} == {"limit"}):
            raise ValueError("give a limit, or nominal with limit, or min and/or max")
        fields: dict[str, Any] = {}
        for key, text in given.items():
            with refused_at(key):
                fields[key] = read_size(text) if key == "limit" else Amount.read(text)
        return cls(**fields, is_keyed=True)

    def about_zero(self, value: float, kind: Kind, sign: int = 1) -> Self:
        """Turn a performance test's lowest and highest reading into limits of the error."""
        given = [x for x in (self.nominal, self.min, self.max) if x]
        if not given or not all(x.is_of(kind) or not x.number for x in given):
            return self
        sides = [x.to(kind) for x in given]
        is_enclosed = (not self.min or sides[0] <= value) and (not self.max or value <= sides[-1])
        lacks_zero = not self.nominal and ((self.min and sides[0] > 0) or (self.max and sides[-1] < 0))
        if not (is_enclosed and (lacks_zero or abs(sum(sides) / len(sides) - value) < _NEAR * abs(value))):
            return self

        def moved(x: Amount | None) -> Amount | None:
            return x and Amount(sign * float(as_decimal(x.to(kind)) - as_decimal(value)), kind.unit)

        lower, upper = (moved(self.min), moved(self.max))[::sign]
        return replace(self, nominal=moved(self.nominal), min=lower, max=upper)

    def limits(self, measurand: Measurand, point: object) -> Limits | None:
        """Return its limits on a result at a point. Raises `RefusalError`."""
        base = getattr(point, measurand.relative_to) if measurand.relative_to else None
        is_absolute = measurand.is_deviation and measurand.kind.unit
        stated = self.about_zero(base, measurand.kind, measurand.sign) if base and is_absolute else self
        return stated._limits(measurand, measurand.scale.value if base and measurand.scale else base)

    def _limits(self, measurand: Measurand, base: float | None) -> Limits | None:
        def amount(key: str, relative_to: float | None, default: Decimal = Decimal(0)) -> Decimal:
            with refused_at(*[key] if self.is_keyed else ()):
                if isinstance(given := getattr(self, key), DataSheetLimit):
                    return _sum_of_parts(given, measurand, relative_to)
                return _amount(given, measurand, relative_to) if given else default

        if self.min or self.max:
            lower, upper = amount("min", base, -_OPEN), amount("max", base, _OPEN)
            if lower >= upper:
                raise RefusalError((), "min must be below max")
            return Limits(lower, upper)
        if not self.limit:
            return None
        if not (measurand.is_deviation or self.nominal):
            forms = "{nominal: …, limit: …} or {min: …, max: …}"
            raise RefusalError((), f"this result is not an error about zero; give {forms}")
        centre = amount("nominal", base)
        half_width = amount("limit", base if measurand.is_deviation else float(centre) * measurand.unit.size)
        if half_width <= 0:
            raise RefusalError((), "a limit must be above zero")
        return None if half_width == _OPEN else Limits(centre - half_width, centre + half_width)


@dataclass(frozen=True)
class Tolerances:
    """What a `tolerance` key says: one for all of a method's results, or one for each by its name."""

    for_all: Tolerance | None = None
    by_name: Mapping[str, Tolerance] | None = None

    @classmethod
    def read(cls, given: Any) -> Self:
        given = in_lower_case(given)
        if not isinstance(given, Mapping) or given.keys() <= set(_KEYS):
            return cls(Tolerance.read(given))
        if not given.keys().isdisjoint(_KEYS):
            key = next(key for key in given if key not in _KEYS)
            cause = (
                f"give either one tolerance for all results ({', '.join(_KEYS)}), or one for each by its name"
            )
            raise RefusalError((key,), cause)
        by_name = {}
        for quantity, entry in given.items():
            with refused_at(quantity):
                by_name[quantity] = Tolerance.read(entry)
        return cls(by_name=by_name)

    def limits(
        self, measurands: Mapping[str, Measurand], point: object, spared: Collection[str] = ()
    ) -> dict[str, Limits | None]:
        """Return the limits by result. A tolerance for all results passes over the `spared` ones."""
        found = {}
        for quantity, measurand in measurands.items():
            if self.for_all and quantity not in spared:
                found[quantity] = self.for_all.limits(measurand, point)
        for quantity, tolerance in (self.by_name or {}).items():
            with refused_at(quantity):
                if quantity not in measurands:
                    known = ", ".join(measurands)
                    raise RefusalError(
                        (), f"expected a result of this method ({known}), or {', '.join(_KEYS)}"
                    )
                found[quantity] = tolerance.limits(measurands[quantity], point)
        return found


def _sum_of_parts(limit: DataSheetLimit, measurand: Measurand, base: float | None) -> Decimal:
    """Return a limit's half-width.

    It is infinite for a relative result at a level of zero, where there is no such result.
    """
    scale = measurand.scale or Scale(measurand.kind, 1.0 if base is None else base)
    half_width = limit.half_width(scale)
    return _OPEN if scale.per == 0 else as_decimal(half_width / abs(scale.per or 1.0) / measurand.unit.size)


def _amount(given: Amount, measurand: Measurand, base: float | None) -> Decimal:
    if measurand.unit.symbol != "1":
        given.with_unit(measurand.unit.symbol)
    if base is not None and given.is_of(RATIO) and not given.is_of(measurand.kind):
        amount = given.to(RATIO) * abs(base)
    else:
        amount = given.to(measurand.kind)
    if not math.isfinite(shown := amount / measurand.unit.size):
        raise QuantityError(f"'{given}' is too large")
    return as_decimal(shown)
