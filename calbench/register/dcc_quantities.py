"""The numbers of a DCC: D-SI units, single values, lists and hybrids, and their uncertainties."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from calbench.register.dcc_file import NAMESPACES, Element, ref_types, text_at
from calbench_analysis.quantities.prefixes import prefixed

_POWERS_OF_TEN = {
    **{"femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1},
    **{"deca": 1, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9, "tera": 12},
}
#: The powers of kg, m, s, A, K and the degree of angle.
_SYMBOLS = {
    (0, 0, 0, 0, 0, 0): "",
    (1, 2, -3, -1, 0, 0): "V",
    (0, 0, 0, 1, 0, 0): "A",
    (1, 2, -3, -2, 0, 0): "Ω",
    (1, 2, -3, 0, 0, 0): "W",
    (1, 2, -2, 0, 0, 0): "J",
    (0, 0, -1, 0, 0, 0): "Hz",
    (0, 0, 0, 0, 1, 0): "K",
    (0, 0, 0, 0, 0, 1): "deg",
}
_OF = {symbol: powers for powers, symbol in _SYMBOLS.items()}
_SECOND = (0, 0, 1, 0, 0, 0)
_UNITS: dict[str, tuple[Decimal, tuple[int, ...]]] = {
    name: (Decimal(size), powers)
    for name, size, powers in (
        ("one", "1", _OF[""]),
        ("percent", "0.01", _OF[""]),
        ("ppm", "1e-6", _OF[""]),
        ("kilogram", "1", (1, 0, 0, 0, 0, 0)),
        ("gram", "0.001", (1, 0, 0, 0, 0, 0)),
        ("metre", "1", (0, 1, 0, 0, 0, 0)),
        ("second", "1", _SECOND),
        ("minute", "60", _SECOND),
        ("hour", "3600", _SECOND),
        ("volt", "1", _OF["V"]),
        ("ampere", "1", _OF["A"]),
        ("ohm", "1", _OF["Ω"]),
        ("watt", "1", _OF["W"]),
        ("joule", "1", _OF["J"]),
        ("hertz", "1", _OF["Hz"]),
        ("kelvin", "1", _OF["K"]),
        ("degreecelsius", "1", _OF["K"]),
        ("degree", "1", _OF["deg"]),
        ("arcminute", repr(1 / 60), _OF["deg"]),
        ("arcsecond", repr(1 / 3600), _OF["deg"]),
        ("radian", repr(math.degrees(1)), _OF["deg"]),
    )
}
_TERM = re.compile(
    rf"(\\per)?(?:\\({'|'.join(_POWERS_OF_TEN)})(?=\\))?\\([a-z]+)(?:\\tothe\{{([-+]?\d)\}})?", re.IGNORECASE
)
_CELSIUS_ZERO_K = Decimal("273.15")
_LARGEST_EXPONENT = 30
#: A k that exceeds the normal one by less than this is a rounded one, as 2 is for 1.96.
_ROUNDED_K = 1.03
_MOST_DOF = 1000


class UnreadableError(ValueError):
    """The file is wrong here, and so none of it is taken."""

    def __init__(self, element: Element, cause: str) -> None:
        super().__init__(cause)
        self.line = element.sourceline


@dataclass(frozen=True)
class Number:
    """In the unit of `symbol`."""

    value: Decimal
    symbol: str
    #: Counted from 0 °C, if it is a temperature and no difference.
    is_celsius: bool = False
    #: `U` or `u`.
    size: tuple[str, Decimal] | None = None
    #: `k`, `dof` and `distribution`, as a row gives them.
    coverage: tuple[tuple[str, str], ...] = ()
    #: One step of the last digit that is written.
    digit: Decimal = Decimal(0)

    @property
    def level(self) -> Decimal:
        """A temperature in °C, and anything else as it is."""
        return self.value - _CELSIUS_ZERO_K if self.symbol == "K" and not self.is_celsius else self.value

    @property
    def level_text(self) -> str:
        return amount_text(self.level, "°C" if self.symbol == "K" else self.symbol)


@dataclass(frozen=True)
class DccColumn:
    """One `dcc:quantity`. A single number stands for every row of a list."""

    element: Element
    name: str
    refs: set[str]
    numbers: list[Number]
    #: The title of the influence condition in which it stands. None for a column of a table.
    condition: str | None = None

    def at(self, row: int) -> Number:
        return self.numbers[row if len(self.numbers) > 1 else 0]

    @property
    def symbol(self) -> str:
        return self.numbers[0].symbol


def amount_text(amount: Decimal, symbol: str) -> str:
    if symbol in ("V", "A", "Ω", "W", "Hz"):
        return prefixed(float(amount), symbol, 15)
    if not symbol:
        amount, symbol = (amount * 100, "%") if abs(amount) >= Decimal("1e-4") else (amount * 10**6, "ppm")
    return f"{Decimal(f'{amount:.12g}').normalize() + 0:f} {symbol}"


def unit_of(spelt: str) -> tuple[Decimal, str] | None:
    """Its size and its symbol. None for a unit that no standard here has."""
    size, powers, sign, position = Decimal(1), [0] * 6, 1, 0
    while position < len(spelt) <= 200:
        if not (term := _TERM.match(spelt, position)) or term[3].lower() not in _UNITS:
            return None
        sign, position = -1 if term[1] else sign, term.end()
        (own_size, own_powers), power = _UNITS[term[3].lower()], sign * int(term[4] or 1)
        size *= own_size.scaleb(_POWERS_OF_TEN.get((term[2] or "").lower(), 0)) ** power
        powers = [total + power * own for total, own in zip(powers, own_powers, strict=True)]
    symbol = next((x for known, x in _SYMBOLS.items() if list(known) == powers), None)
    return (size, symbol) if position and symbol is not None and abs(size.adjusted()) < 40 else None


def column_of(quantity: Element) -> DccColumn | None:
    """None where it has no numbers in a unit that is known here."""
    hybrid = quantity.find("si:hybrid", NAMESPACES)
    forms = [numbers for form in (quantity if hybrid is None else hybrid) if (numbers := _numbers(form))]
    if not forms:
        return None
    # The parts of a hybrid say the same, but only one of them may have the uncertainty.
    numbers = max(forms, key=lambda x: x[0].size is not None)
    if len({x.symbol for x in numbers}) > 1:
        return None
    for other in forms:
        _require_the_same(quantity, numbers, other)
    name = text_at(quantity, "dcc:name") or text_at(quantity, ".//si:label") or ""
    return DccColumn(quantity, name, ref_types(quantity), numbers)


def _require_the_same(quantity: Element, numbers: list[Number], others: list[Number]) -> None:
    for a, b in zip(numbers, others, strict=False):
        # A difference of temperatures has one number in K and in °C.
        apart = min(abs(a.value - b.value), abs(a.level - b.level))
        if a.symbol == b.symbol and apart > a.digit + b.digit + abs(a.value) * Decimal("1e-14"):
            cause = f"the parts of this hybrid differ, {a.level_text} and {b.level_text}"
            raise UnreadableError(quantity, f"{cause}; ask the laboratory which holds")


def _numbers(form: Element) -> list[Number] | None:
    tag = form.tag.removeprefix(f"{{{NAMESPACES['si']}}}")
    if tag in ("list", "realList"):
        parts = [_numbers(child) for child in form.findall("si:real", NAMESPACES)]
        return [x for part in parts for x in part or ()] if all(parts) else None
    if tag not in ("real", "realListXMLList"):
        return None
    suffix = "XMLList" if tag != "real" else ""

    def words(*names: str) -> list[str]:
        return next((text.split() for x in names if (text := text_at(form, f".//si:{x}{suffix}"))), [])

    values, expanded = words("value"), words("valueExpandedMU", "uncertainty")
    lists = {
        "unit": words("unit"),
        "U": expanded,
        "u": [] if expanded else words("valueStandardMU", "standardUnc"),
        "k": words("coverageFactor"),
        "p": words("coverageProbability"),
        "distribution": [x.lower() for x in words("distribution")],
    }
    if not values or not lists["unit"] or (expanded and not lists["k"]):
        raise UnreadableError(
            form, "this lacks its value, its unit or the coverage factor of its uncertainty"
        )
    if not suffix:
        lists["distribution"] = lists["distribution"][:1]
    if (not suffix and len(values) > 1) or any(len(x) not in (0, 1, len(values)) for x in lists.values()):
        raise UnreadableError(
            form, f"there are {len(values)} values, but another count of what goes with them"
        )
    units = {spelt: unit_of(spelt) for spelt in set(lists["unit"])}
    numbers = []
    for index, value in enumerate(values):
        own = {key: x[index % len(x)] for key, x in lists.items() if x}
        if not (unit := units[own["unit"]]):
            return None
        key = next((key for key in ("U", "u") if key in own), None)
        size = (key, _decimal(own[key], form, is_signed=False) * unit[0]) if key else None
        is_celsius = "degreecelsius" in own["unit"].lower()
        written = _decimal(value, form)
        digit = unit[0].scaleb(int(written.as_tuple().exponent))
        numbers.append(Number(written * unit[0], unit[1], is_celsius, size, _coverage(own, form), digit))
    return numbers


def _decimal(text: str, form: Element, *, is_signed: bool = True) -> Decimal:
    try:
        number = Decimal(text) if re.fullmatch(r"[-+.\deE]{1,60}", text, re.ASCII) else Decimal("nan")
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or abs(number.adjusted()) > _LARGEST_EXPONENT or (number < 0 and not is_signed):
        raise UnreadableError(form, f"'{text[:40]}' is not a number that can stand here")
    return number


def _coverage(own: dict[str, str], form: Element) -> tuple[tuple[str, str], ...]:
    shape = {"uniform": "rectangular"}.get(own.get("distribution", ""), own.get("distribution"))
    found = [("distribution", shape)] if shape in ("rectangular", "triangular") else []
    if "U" not in own:
        return tuple(found)
    k = _decimal(own["k"], form)
    if k < 1:
        raise UnreadableError(form, f"a coverage factor of {k} is below 1")
    probability = float(_decimal(own.get("p", "0"), form))
    # No distribution needs more than Student's t with one degree of freedom.
    if 0.5 < probability < 1 and k > _ROUNDED_K * math.tan(math.pi * probability / 2):
        raise UnreadableError(
            form, f"a coverage factor of {k} cannot go with a probability of {probability:g}"
        )
    dof = None if found else _dof(float(k), probability)
    return (("k", f"{k.normalize():f}"), *([("dof", f"{dof:.3g}")] if dof else []), *found)


def _dof(k: float, probability: float) -> float | None:
    """Those for which Student's t gives this k. Without them, the next budget would trust u too much."""
    if not 0.5 < probability < 1 or (k in (2, 3) and probability >= 0.95):
        return None
    from scipy.special import ndtri, stdtridf

    one_sided = (1 + probability) / 2
    if k <= _ROUNDED_K * ndtri(one_sided):
        return None
    dof = float(stdtridf(one_sided, k))
    return max(dof, 1.0) if dof < _MOST_DOF else None
