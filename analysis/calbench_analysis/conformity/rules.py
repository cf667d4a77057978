"""Decision rules (ILAC G8) and the probability of conformity (JCGM 106)."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Any

from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.quantities.rounding import as_decimal, significant

#: What laboratories aim at (EURAMET cg-15).
LEAST_USUAL_TUR = 4
_AS_GOOD_AS_NORMAL_DOF = 1e15


class DecisionRule(StrEnum):
    SIMPLE = "simple"
    GUARD_BAND = "guard-band"
    FOUR_OUTCOMES = "four-outcomes"


class Verdict(StrEnum):
    """The outcomes of a conformity decision, from best to worst."""

    PASS = "pass"
    CONDITIONAL_PASS = "conditional pass"
    #: Nothing has failed, but what a pass needs is missing.
    UNDECIDED = "undecided"
    CONDITIONAL_FAIL = "conditional fail"
    FAIL = "fail"

    @property
    def is_failure(self) -> bool:
        return self in (Verdict.CONDITIONAL_FAIL, Verdict.FAIL)


@dataclass(frozen=True)
class Conformity:
    """The statement on one result. Limits and guard band are in the result's unit."""

    verdict: Verdict
    rule: DecisionRule
    limits: Limits
    guard_band: Decimal
    #: Half the tolerance interval over U. None for a one-sided tolerance, or where U is zero.
    test_uncertainty_ratio: float | None
    probability: float

    def as_json(self) -> dict[str, Any]:
        return {
            "verdict": str(self.verdict),
            "rule": str(self.rule),
            "lower": float(self.limits.lower) if self.limits.lower.is_finite() else None,
            "upper": float(self.limits.upper) if self.limits.upper.is_finite() else None,
            "guard_band": float(self.guard_band),
            "tur": self.test_uncertainty_ratio,
            "probability": self.probability,
        }

    def tolerance_text(self) -> str:
        lower, upper = (f"{limit.normalize() + 0:f}" for limit in (self.limits.lower, self.limits.upper))
        if self.limits.lower == -self.limits.upper:
            return f"±{upper}"
        if not self.limits.lower.is_finite():
            return f"≤ {upper}"
        return f"{lower} … {upper}" if self.limits.upper.is_finite() else f"≥ {lower}"

    def ratio_text(self) -> str:
        ratio = self.test_uncertainty_ratio
        return "" if ratio is None else f"{significant(ratio):f}"

    def probability_text(self) -> str:
        """Return the probability of conformity in percent. Rounding never makes a certainty of it."""
        percent = 100 * self.probability
        return "> 99.9" if percent > 99.9 else "< 0.1" if percent < 0.1 else f"{percent:.1f}"


def rule_name(rule: DecisionRule, guard_band_in_u: float) -> str:
    band = "guard band w = U" if guard_band_in_u == 1 else f"guard band w = {guard_band_in_u:g} U"
    return {
        DecisionRule.SIMPLE: "simple acceptance",
        DecisionRule.GUARD_BAND: f"binary acceptance with {band}",
        DecisionRule.FOUR_OUTCOMES: f"four outcomes with {band}",
    }[rule]


def decide(value: Decimal, limits: Limits, rule: DecisionRule, guard_band: Decimal) -> Verdict:
    """A value exactly on a border gets the better of the two verdicts."""
    margin = min(value - limits.lower, limits.upper - value)
    if margin >= guard_band:
        return Verdict.PASS
    if rule is not DecisionRule.FOUR_OUTCOMES or margin < -guard_band:
        return Verdict.FAIL
    return Verdict.CONDITIONAL_PASS if margin >= 0 else Verdict.CONDITIONAL_FAIL


def probability_of_conformity(value: float, standard_uncertainty: float, dof: float, limits: Limits) -> float:
    """The share within `limits` of a t distribution about `value`, scaled by the standard uncertainty."""
    from scipy.special import stdtr

    if not standard_uncertainty:
        return float(limits.lower <= as_decimal(value) <= limits.upper)
    low, high = ((float(limit) - value) / standard_uncertainty for limit in (limits.lower, limits.upper))
    dof = min(dof, _AS_GOOD_AS_NORMAL_DOF)
    return float(stdtr(dof, high) - stdtr(dof, low))


def uncertainty_ratio(limits: Limits, expanded_uncertainty: float) -> float | None:
    width = limits.upper - limits.lower
    return float(width) / (2 * expanded_uncertainty) if width.is_finite() and expanded_uncertainty else None


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=list(Verdict).index)
