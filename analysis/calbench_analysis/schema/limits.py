"""How a limit or an uncertainty is written: as one amount, or as a data sheet's sum of parts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from calbench_analysis.quantities.parsing import (
    RATIO,
    Kind,
    QuantityError,
    dimensions_of,
    parse_quantity,
    split_quantity,
)
from calbench_analysis.schema.sections import RefusalError
from calbench_analysis.schema.terms import named_part, terms_of, without_sign
from calbench_analysis.spelling import in_lower_case

PARTS = ("of_reading", "of_range", "digits", "absolute")
KEYS = (*PARTS, "range", "resolution")

#: A share of 10 % or more without a unit is one whose % or ppm was forgotten.
_LARGEST_BARE_SHARE = 0.1
_IN_UNIT = ("absolute", "range", "resolution")
_BARE_IN_A_SUM = (
    "a bare number in this sum could be a share, digits or an amount; write it like '0.09 % + 2 digits', "
    "'0.0035 % + 0.0005 % of range' or '12 ppm + 20 µV'"
)


@dataclass(frozen=True, eq=False)
class Amount:
    """A number with its unit, for a place where the kind of quantity is known only later.

    Two are equal if they are the same quantity, whatever their units.
    """

    number: float
    unit: str = ""

    @classmethod
    def read(cls, given: Any) -> Self:
        if not isinstance(given, str | int | float):
            raise QuantityError("expected a number, with or without a unit")
        number, unit = split_quantity(str(given))
        return cls(float(number), unit)

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}".strip()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Amount) and (vars(self) == vars(other) or self._in_si() == other._in_si())

    def __hash__(self) -> int:
        return hash(self._in_si())

    def _in_si(self) -> tuple[str, str]:
        try:
            size, powers = dimensions_of(self.unit)
        except QuantityError:
            return repr(self.number), self.unit
        return f"{self.number * size + 0.0:.12g}", str(powers)

    def to(self, kind: Kind) -> float:
        """Return the number in the unit of `kind`."""
        return parse_quantity(str(self), kind)

    def is_of(self, kind: Kind) -> bool:
        """Tell whether it has a unit, and one of this kind."""
        try:
            replace(self, number=1.0).to(kind)
        except QuantityError:
            return False
        return bool(self.unit)

    def if_small_or_with_unit(self) -> Self:
        """Refuse a bare number that is too large to be meant as a share."""
        if not self.unit and abs(self.number) >= _LARGEST_BARE_SHARE:
            percent = f"{Decimal(str(self)):%}"
            raise QuantityError(f"'{self}' alone would be {percent}; add its unit, such as % or ppm")
        return self

    def with_unit(self, example: str = "") -> Self:
        """Refuse a bare number other than zero: a class of 0.05 means 0.05 %, but as a ratio it is 5 %."""
        if self.number and not self.unit:
            like = f"'{self} {example}'" if example else f"'{self} %' or '{self} ppm'"
            raise QuantityError(f"'{self}' has no unit; write it like {like}")
        return self


@dataclass(frozen=True)
class Scale:
    """What the parts of a limit refer to at one point, each in the unit of `kind`."""

    kind: Kind
    value: float
    range: float | None = None
    step: float | None = None
    #: Where the result is relative: the level of which it is a share.
    per: float | None = None


@dataclass(frozen=True)
class DataSheetLimit:
    """L = of_reading·|x| + of_range·F + digits·step + absolute."""

    of_reading: float = 0.0
    of_range: float = 0.0
    digits: float = 0.0
    absolute: float = 0.0
    #: These two override the F and the step of the place where the limit stands.
    range: float | None = None
    resolution: float | None = None
    #: The unit of `absolute`, `range` and `resolution`.
    unit: str = ""

    @classmethod
    def read(cls, given: Any, kind: Kind | None = None) -> Self:
        """Read `{of_reading: 0.1 %, digits: 2}` or `0.1 % + 2 digits`. Raises `RefusalError`.

        With no `kind`, the first amount that is no share gives the unit.
        """
        parts: dict[str, float] = {}
        unit = kind.unit if kind else None
        for part, text, place in parts_of(given):
            try:
                amount = _checked(part, Amount.read(text))
                if part in _IN_UNIT and amount.number:
                    unit = amount.unit if unit is None else unit
                    if unit and not (amount.unit or place) and len(terms_of(str(given))) > 1:
                        raise QuantityError(_BARE_IN_A_SUM)
                    number = amount.to(kind) if kind else _in_unit(amount, unit)
                else:
                    number = amount.to(RATIO) if amount.number else 0.0
            except QuantityError as error:
                raise RefusalError(place, str(error)) from error
            parts[part] = parts.get(part, 0.0) + number
        return cls(**parts, unit=unit or "")

    def to(self, kind: Kind) -> Self:
        """Return the same limit in the unit of `kind`. Raises `RefusalError`."""
        if self.unit == kind.unit:
            return self
        if self.absolute and not self.unit:
            raise RefusalError((), _BARE_IN_A_SUM)
        try:
            amounts = {key: Amount(x, self.unit).to(kind) for key in _IN_UNIT if (x := getattr(self, key))}
        except QuantityError as error:
            raise RefusalError((), str(error)) from error
        return replace(self, **amounts, unit=kind.unit)

    def at(self, value: float, range: float | None = None, step: float | None = None) -> float:
        """Return the half-width in its unit. Raises `RefusalError` where a part has nothing to refer to."""
        range, step = self.range or range, self.resolution or step
        if self.of_range and not range:
            cause = "a share of the range needs the range; give it, as in {of_range: …, range: …}"
            raise RefusalError((), cause)
        if self.digits and not step:
            raise RefusalError((), "digits need the resolution; give it, as in {digits: …, resolution: …}")
        shares = self.of_reading * abs(value) + self.of_range * abs(range or 0.0)
        return shares + self.digits * (step or 0.0) + self.absolute

    def half_width(self, scale: Scale | None) -> float:
        """Return the half-width in the unit of the scale's kind. With no scale, it must be one amount."""
        if scale:
            return self.to(scale.kind).at(scale.value, scale.range, scale.step)
        if self.of_reading or self.of_range or self.digits:
            raise RefusalError((), "this figure has no reading for a share to refer to; give one amount")
        return self.absolute

    def share(self, scale: Scale | None) -> float:
        """Return the half-width as a share of the scale's value. With no scale, it must be one share."""
        if not (self.of_range or self.digits or self.absolute):
            return self.of_reading
        if scale is None:
            raise RefusalError((), "this figure has no value for an amount to refer to; give it in % or ppm")
        half_width = self.half_width(scale)
        if not scale.value:
            raise RefusalError((), "this is a share of the level, so a point at 0 can have no other part")
        return half_width / abs(scale.value)


def read_size(given: Any) -> Amount | DataSheetLimit:
    """Read a limit or an uncertainty in either form."""
    terms = terms_of(given) if isinstance(given, str) else []
    if any(re.search(r"\bor\b|whichever", term, re.IGNORECASE) for term in terms):
        raise QuantityError(f"'{given}' is a choice of two limits; give each point the one that holds there")
    if any("±" in term for term in terms):
        raise QuantityError(f"'{given}' has a value before its limit; give only what follows the ±")
    if isinstance(given, Mapping) or len(terms) > 1 or (terms and named_part(terms[0])[0]):
        return DataSheetLimit.read(given)
    return read_width(given)


def read_width(given: Any) -> Amount:
    """Read one amount that cannot be negative, with or without a ± before it."""
    if (amount := Amount.read(without_sign(given) if isinstance(given, str) else given)).number < 0:
        raise QuantityError(f"'{given}' is negative, which this cannot be")
    return amount


def as_limit(size: Amount | DataSheetLimit) -> DataSheetLimit:
    """Return either form as a sum. A lone share or bare number is one of the reading."""
    if isinstance(size, DataSheetLimit):
        return size
    if not size.unit or size.is_of(RATIO):
        return DataSheetLimit(of_reading=size.to(RATIO))
    return DataSheetLimit(absolute=size.number, unit=size.unit)


#: A signed number with any unit.
AnyAmount = Annotated[Amount, PlainValidator(Amount.read), PlainSerializer(str)]
#: Of an uncertainty that is no row of a certificate, the simulator gets only the share of the reading.
Size = Annotated[
    Amount | DataSheetLimit, PlainValidator(read_size), PlainSerializer(lambda x: as_limit(x).of_reading)
]
#: An accuracy class is in per cent by definition, so it may be written as a dial has it: `class: 0.5`.
CLASS_IN_PERCENT = BeforeValidator(lambda given: given if Amount.read(given).unit else f"{given} %")


def limit_in(kind: Kind) -> PlainValidator:
    """Read a field whose kind is known: `Annotated[DataSheetLimit, limit_in(POWER)]`."""
    return PlainValidator(lambda given: DataSheetLimit.read(given, kind))


def parts_of(given: Any) -> list[tuple[str, Any, tuple[str, ...]]]:
    """Return each part with its text, and with its key where it has one."""
    if isinstance(given, Mapping):
        given = in_lower_case(given)
        for key in given.keys() - KEYS:
            raise RefusalError((key,), f"a limit has no such part; expected {', '.join(KEYS)}")
        if given.keys().isdisjoint(PARTS):
            raise RefusalError((), f"a limit needs at least one of {', '.join(PARTS)}")
        return [(key, text, (key,)) for key, text in given.items()]
    if not isinstance(given, str | int | float):
        raise RefusalError((), "expected a limit such as '0.1 % + 2 digits'")
    parts: list[tuple[str, Any, tuple[str, ...]]] = []
    terms = terms_of(str(given))
    for term in terms:
        if not term:
            raise RefusalError((), f"'{given}' lacks a term beside a plus sign")
        part, text = named_part(term, terms[0])
        if len(terms) > 1 and not part and re.fullmatch(r"[1-9]\d*", text):
            raise RefusalError((), _BARE_IN_A_SUM)
        try:
            part = part or ("of_reading" if Amount.read(text).is_of(RATIO) else "absolute")
        except QuantityError as error:
            raise RefusalError((), str(error)) from error
        # `0.0035 % + 0.0005 %` is how a table's two columns get copied, and its second share is of the range.
        if part == "of_reading" and any(x[0] == part for x in parts):
            cause = f"'{given}' has two shares of the reading; add 'of range' where that is meant"
            raise RefusalError((), cause)
        parts.append((part, text, ()))
    return parts


def _checked(part: str, amount: Amount) -> Amount:
    if amount.number < 0 or (amount.number == 0 and part not in PARTS):
        raise QuantityError(f"'{amount}' must be above zero")
    if part == "digits" and amount.unit:
        raise QuantityError(f"'{amount}' is not a number of digits")
    return amount.with_unit() if part in ("of_reading", "of_range") else amount


def _in_unit(amount: Amount, unit: str) -> float:
    if amount.unit == unit:
        return amount.number
    (size, powers), (wanted_size, wanted) = dimensions_of(amount.unit), dimensions_of(unit)
    if powers != wanted:
        raise QuantityError(f"'{amount}' does not go with the {unit or 'plain number'} of the other part")
    return float(f"{amount.number * size / wanted_size:.15g}")
