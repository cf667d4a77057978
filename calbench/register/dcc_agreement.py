"""A DCC that says one thing twice must say the same both times."""

import re
from decimal import Decimal

from calbench.register.dcc_file import Element
from calbench.register.dcc_quantities import DccColumn, Number, UnreadableError, amount_text

_ASK = "ask the laboratory which holds"
#: Values that differ by this factor, and by so many uncertainties, are in different units.
_OTHER_UNIT, _FAR = 5, 1000


def is_difference(error: Number, shown: Number, true: Number, sign: int = 1) -> bool:
    """Tell whether `error` is `shown` minus `true`, within the rounding of the three."""
    difference, per = sign * (shown.level - true.level), Decimal(1) if error.symbol else true.level
    # A set point such as `10` is exact, and nobody rounds a reading by much more than its uncertainty.
    sizes = [x.size[1] * (1 if x.symbol else abs(true.level)) for x in (error, shown, true) if x.size]
    finer, coarser = sorted((shown.digit, true.digit))
    most = 4 * max(sizes, default=Decimal(0))
    rounding = min(finer, most) + min(coarser, most) + min(error.digit * abs(per), most)
    # A share may be one of the measured value.
    slack = Decimal(0) if error.symbol else abs(difference * error.value)
    return abs(error.value * per - difference) <= rounding / 2 + slack + abs(true.level) * Decimal("1e-14")


def require_error(group: Element, error: Number, measured: Number, reference: Number) -> None:
    if is_difference(error, measured, reference):
        return
    if is_difference(error, measured, reference, -1):
        cause = "its error is the reference value minus the measured one, which is a correction"
        raise UnreadableError(group, f"{cause}; ask the laboratory which sign holds")
    stated = amount_text(error.value, error.symbol)
    difference = amount_text(measured.level - reference.level, measured.symbol)
    cause = f"at {reference.level_text} it states an error of {stated}, but its values differ by {difference}"
    raise UnreadableError(group, f"{cause}; {_ASK}")


def require_no_correction(error: DccColumn) -> None:
    """For an error that no pair of values bears out."""
    if re.match(r"(?i)correction|korrekt(?:ion|ur)", error.name):
        cause = f"'{error.name[:80]}' has the refType of an error, and a correction has the opposite sign"
        raise UnreadableError(error.element, f"{cause}; {_ASK}")


def require_one_level(group: Element, values: list[Number], uncertain: Number) -> None:
    """Refuse a measured, a reference and a nominal value of which one has slipped by a prefix."""
    levels = sorted(
        (x for x in values if x.level and x.symbol not in ("K", "deg")), key=lambda x: abs(x.level)
    )
    if not levels or not uncertain.size:
        return
    least, most = abs(levels[0].level), abs(levels[-1].level)
    size = uncertain.size[1] * (1 if uncertain.symbol else least)
    if most > _OTHER_UNIT * least and most > _FAR * size:
        cause = f"{levels[0].level_text} and {levels[-1].level_text} cannot be values of one point"
        raise UnreadableError(group, f"{cause}; {_ASK}")
