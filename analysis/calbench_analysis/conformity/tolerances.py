"""Tolerances as a job writes them, and the limits that they put on a result."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from calbench_analysis.quantities.parsing import RATIO, Kind, QuantityError, parse_quantity, split_quantity
from calbench_analysis.quantities.rounding import as_decimal
from calbench_analysis.schema import Place, RefusalError
from calbench_analysis.spelling import with_keys
from calbench_analysis.standards import data_sheet
from calbench_analysis.standards.data_sheet import DataSheetLimit, Scale
from calbench_analysis.uncertainty.model import Unit

_KEYS = ("limit", "nominal", "min", "max", *data_sheet.KEYS)
_NO_TOLERANCE = "none"
_OPEN = Decimal("Infinity")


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


@dataclass(frozen=True)
class Limits:
    """In the unit in which the result is shown. An open side is infinite."""

    lower: Decimal
    upper: Decimal


def by_quantity(tolerance: Any, quantities: Collection[str], place: Place) -> dict[str, tuple[Any, Place]]:
    """What a `tolerance` key says about each quantity, and where."""
    if tolerance is None:
        return {}
    if not isinstance(tolerance, Mapping) or set(tolerance) <= set(_KEYS):
        return dict.fromkeys(quantities, (tolerance, place))
    tolerance = with_keys(dict(tolerance), quantities)
    for key in tolerance:
        if key not in quantities and key not in _KEYS:
            cause = f"expected a result of this method ({', '.join(quantities)}), or {', '.join(_KEYS)}"
            raise RefusalError((*place, key), cause)
    if set(tolerance) & set(_KEYS):
        raise RefusalError(place, "give either one tolerance for all results, or one for each by its name")
    return {quantity: (entry, (*place, quantity)) for quantity, entry in tolerance.items()}


def limits_of(entry: Any, measurand: Measurand, point: object, place: Place) -> Limits | None:
    """`0.05 %`, `{nominal: …, limit: …}`, `{min: …, max: …}` or `none`. A limit may be a sum of parts."""
    if isinstance(entry, str) and entry.strip().lower() == _NO_TOLERANCE:
        return None
    is_keyed = isinstance(entry, Mapping) and entry.keys().isdisjoint(data_sheet.KEYS)
    fields = entry if is_keyed else {"limit": entry}
    base = getattr(point, measurand.relative_to) if measurand.relative_to else None

    def read(key: str, relative_to: float | None) -> Decimal:
        where = (*place, key) if is_keyed else place
        try:
            if key == "limit" and data_sheet.has_parts(fields[key]):
                return _sum_of_parts(fields[key], measurand, relative_to)
            return _amount(fields[key], measurand, relative_to, is_half_width=key == "limit")
        except QuantityError as error:
            raise RefusalError(where, str(error)) from error
        except RefusalError as error:
            raise RefusalError((*where, *error.place), str(error)) from error

    if fields and set(fields) <= {"min", "max"}:
        lower = read("min", base) if "min" in fields else -_OPEN
        upper = read("max", base) if "max" in fields else _OPEN
        if lower >= upper:
            raise RefusalError(place, "min must be below max")
        return Limits(lower, upper)
    if set(fields) == {"nominal", "limit"}:
        centre = read("nominal", base)
        half_width = read("limit", base if measurand.is_deviation else float(centre) * measurand.unit.size)
    elif set(fields) != {"limit"}:
        raise RefusalError(place, "give a limit, or nominal with limit, or min and/or max")
    elif not measurand.is_deviation:
        raise RefusalError(
            place, "this result is not an error about zero; give {nominal: …, limit: …} or {min: …, max: …}"
        )
    else:
        centre, half_width = Decimal(0), read("limit", base)
    if half_width == _OPEN:
        return None
    if half_width <= 0:
        raise RefusalError(place, "a limit must be above zero")
    return Limits(centre - half_width, centre + half_width)


def _sum_of_parts(given: Any, measurand: Measurand, base: float | None) -> Decimal:
    """Infinite for a relative result at a level of zero, where there is no such result."""
    scale = measurand.scale or Scale(measurand.kind, 1.0 if base is None else base)
    half_width = DataSheetLimit.read(given, scale.kind).at(scale.value, scale.range, scale.step)
    if scale.per == 0:
        return _OPEN
    return as_decimal(half_width / abs(scale.per or 1.0) / measurand.unit.size)


def _amount(text: Any, measurand: Measurand, base: float | None, *, is_half_width: bool) -> Decimal:
    symbol = measurand.unit.symbol
    if not isinstance(text, str | int | float):
        raise QuantityError(f"expected a number with its unit, such as '0.5 {symbol}'")
    text = str(text).strip()
    if is_half_width:
        text = text.removeprefix("±").removeprefix("+/-").removeprefix("+-")
    number, unit = split_quantity(text)
    # A class of 0.05 means 0.05 %; taken as a bare ratio it would let everything pass.
    if not unit and number != 0 and symbol != "1":
        raise QuantityError(f"'{text}' has no unit; write it like '{text} {symbol}'")
    try:
        amount = parse_quantity(text, measurand.kind)
    except QuantityError as error:
        if base is None:
            raise
        try:
            amount = parse_quantity(text, RATIO) * abs(base)
        except QuantityError:
            raise error from None
    if not math.isfinite(shown := amount / measurand.unit.size):
        raise QuantityError(f"'{text}' is too large")
    return as_decimal(shown)
