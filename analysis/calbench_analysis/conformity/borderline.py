"""A result so near a limit that its printed digits suggest another verdict."""

from decimal import Decimal

from calbench_analysis.conformity.rules import DecisionRule, Verdict, decide
from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import as_decimal, significant
from calbench_analysis.uncertainty.result import Result

_MOST_DIGITS = 15


def guard_band_of(rule: DecisionRule, guard_band_in_u: float, expanded: Decimal) -> Decimal:
    return Decimal(0) if rule is DecisionRule.SIMPLE else as_decimal(guard_band_in_u) * expanded


def unrounded(result: Result, limits: Limits, rule: DecisionRule, guard_band_in_u: float) -> Notice | None:
    """Return the value, and U if need be, with the fewest digits that bear out the verdict before rounding.

    None where the printed digits already do.
    """

    def verdict(value: Decimal, expanded: Decimal) -> Verdict:
        return decide(value, limits, rule, guard_band_of(rule, guard_band_in_u, expanded))

    exact = as_decimal(result.value), as_decimal(result.expanded_uncertainty)
    printed_value, printed_u = map(Decimal, result.stated())
    wanted, unit = verdict(*exact), "" if result.unit == "1" else f" {result.unit}"
    if verdict(printed_value, printed_u) is wanted:
        return None
    printed_digits = exact[0].adjusted() - int(printed_value.as_tuple().exponent) + 1
    values = [significant(result.value, max(1, printed_digits + more)) for more in range(_MOST_DIGITS)]
    for value in values:
        if verdict(value, printed_u) is wanted:
            return Notice.of("note.value", value=f"{value:f}{unit}")
    for digits, value in enumerate(values[1:], 3):
        expanded = significant(result.expanded_uncertainty, digits, least=result.cmc)
        if verdict(value, expanded) is wanted:
            break
    return Notice.of("note.value_and_u", value=f"{value:f}{unit}", expanded=f"{expanded:f}{unit}")
