"""The lower and the upper limit beside a result, in digits that bear out its verdict."""

from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from calbench.views.result import ResultView
from calbench_analysis.conformity.rules import Conformity, DecisionRule
from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.quantities.rounding import as_decimal
from calbench_analysis.uncertainty.result import Result

_WIDE = Context(prec=700, rounding=ROUND_HALF_EVEN)
#: A limit that was typed keeps its digits, up to this many more than the value has.
_MOST_OWN_DIGITS = 2


class Bracket(NamedTuple):
    """Three numbers in one unit. An open side is empty, as are both where a guard band leaves nothing."""

    lower: str
    #: As it is stated, but with more digits where those would put it on the wrong side of a limit.
    value: str
    upper: str


def deciding_limits(judged: Conformity | None) -> Limits | None:
    """Return the limits between which a result does not fail. Only the binary rule narrows them."""
    if not judged:
        return None
    band = judged.guard_band if judged.rule is DecisionRule.GUARD_BAND else 0
    return Limits(judged.limits.lower + band, judged.limits.upper - band)


def listed_limits(result: Result, judged: Conformity | None, *, is_deviation: bool) -> dict[str, Decimal]:
    """Return by side the limits of a listed result's indication, or else measured value, unrounded."""
    limits, model = deciding_limits(judged), result.model
    if not (limits and model.indication and model.reference_value) or limits.lower > limits.upper:
        return {}
    if is_deviation:
        nominal = as_decimal(model.indication.value)
        ends = {"lower": nominal - limits.upper, "upper": nominal - limits.lower}
    else:
        applied = as_decimal(model.reference_value.value)
        ends = {"lower": applied + limits.lower, "upper": applied + limits.upper}
    return {side: x for side, x in ends.items() if x.is_finite()}


def value_bracket(view: ResultView, *, judges_rounded: bool) -> Bracket | None:
    """Return the result between its limits, in its own unit."""
    if not (limits := deciding_limits(view.conformity)):
        return None
    shown = Decimal(view.in_own_unit.value)
    typed = (_places(x.normalize()) for x in (limits.lower, limits.upper) if x.is_finite())
    more = _MOST_OWN_DIGITS if view.conformity and limits == view.conformity.limits else 0
    places = max(_places(Decimal(view.in_own_unit.uncertainty)), _places(shown))
    exact = shown if judges_rounded else as_decimal(view.result.value)
    return _bracket(shown, exact, limits, min(max(typed), places + more), may_pad=not judges_rounded)


def indication_bracket(view: ResultView, *, judges_rounded: bool) -> Bracket | None:
    """Return a listed result's indication, or measured value, between its limits, in the unit that it has."""
    limits, model, levels = deciding_limits(view.conformity), view.result.model, view.levels
    if not (limits and model.indication and model.reference_value):
        return None
    sign, figure = (-1, model.reference_value) if levels.is_deviation else (1, model.indication)
    power = levels.power
    shown = Decimal(levels.indication.number)
    error = Decimal(view.in_own_unit.value) if judges_rounded else as_decimal(view.result.value)
    exact = shown if judges_rounded else as_decimal(figure.value).scaleb(-power)
    # From the very margins that were judged, so that no residue of binary arithmetic can change a side.
    ends = (_WIDE.add(exact, sign * (x - error).scaleb(-power)) for x in (limits.lower, limits.upper)[::sign])
    places = max(_places(shown), 1 + power - Decimal(view.in_own_unit.uncertainty).adjusted())
    return _bracket(shown, exact, Limits(*ends), places, may_pad=not judges_rounded)


def _bracket(shown: Decimal, exact: Decimal, limits: Limits, places: int, *, may_pad: bool) -> Bracket:
    """Add digits, to the limits first, until the value is on the side of each on which it truly lies."""
    if limits.lower > limits.upper:
        return Bracket("", _text(shown), "")
    sides = (limits.lower <= exact, exact <= limits.upper)
    while True:
        lower, upper = (_rounded(x, places) for x in (limits.lower, limits.upper))
        for value in (shown, _rounded(exact, max(places, _places(shown))) if may_pad else shown):
            if (lower <= value, value <= upper) == sides:
                return Bracket(_text(lower), _text(value), _text(upper))
        places += 1


def _places(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def _rounded(number: Decimal, places: int) -> Decimal:
    return _WIDE.quantize(number, Decimal(1).scaleb(-places)) if number.is_finite() else number


def _text(number: Decimal) -> str:
    return f"{number or abs(number):f}" if number.is_finite() else ""
