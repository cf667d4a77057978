"""Rules for the coverage factor k."""

import math
from dataclasses import dataclass
from enum import StrEnum

from calbench_analysis.uncertainty.propagation import Budget, effective_dof

#: What will do for "about 95 %".
LEAST_COVERAGE = 0.935


class CoverageRule(StrEnum):
    FIXED = "fixed"
    #: Student's t at the effective degrees of freedom (GUM G.4).
    STUDENT = "student"
    MONTE_CARLO = "monte-carlo"
    #: For a budget that one rectangular term dominates (EA-4/02 S9).
    RECTANGULAR = "rectangular"


@dataclass(frozen=True)
class Coverage:
    rule: CoverageRule = CoverageRule.STUDENT
    #: For the fixed rule.
    k: float = 2.0
    #: What the other rules aim at, and under every rule the probability of Monte Carlo's intervals.
    probability: float = 0.95
    #: Round the degrees of freedom down first, as one does with a printed table.
    truncate_dof: bool = False
    #: For the Monte Carlo rule. The default is what JCGM 101 7.2.2 asks at 95 %.
    trials: int = 200_000
    #: Nobody has named this rule, so it gives way where it would cover too little.
    is_default: bool = False

    def applied_to(self, budget: Budget) -> tuple[CoverageRule, float, float]:
        """Return the rule that holds for a budget, its k and its probability. Not for Monte Carlo.

        Two or three readings may lie close by chance, and Welch–Satterthwaite then takes their scatter to be
        small and well known. So a default rule expands each such series by its own t, and only the rest by k.
        """
        short = [x for x in budget.parts if x.is_short and x.share > 0] if self.is_default else []
        if not short:
            return self._at(budget.dof)
        others = [x for x in budget.parts if not x.is_short and x.share > 0]
        rest = math.fsum(x.share for x in others)
        _, k, _ = self._at(effective_dof(others, rest))
        squares = [x.share * student_factor(self.probability, x.dof) ** 2 for x in short]
        return CoverageRule.STUDENT, math.sqrt(math.fsum(squares) + rest * k**2), self.probability

    def _at(self, dof: float) -> tuple[CoverageRule, float, float]:
        k, probability = self.factor(dof)
        if self.is_default and self.rule is CoverageRule.FIXED and probability < LEAST_COVERAGE:
            return CoverageRule.STUDENT, student_factor(self.probability, dof), self.probability
        return self.rule, k, probability

    def factor(self, dof: float) -> tuple[float, float]:
        """k and its coverage probability, by any rule but Monte Carlo."""
        from scipy.special import stdtr

        dof = _finite(dof)
        if self.truncate_dof:
            dof = max(1, math.floor(dof + 1e-9))
        if self.rule is CoverageRule.FIXED:
            return self.k, float(2 * stdtr(dof, self.k) - 1)
        if self.rule is CoverageRule.RECTANGULAR:
            return self.probability * math.sqrt(3), self.probability
        return student_factor(self.probability, dof), self.probability


STUDENT_95 = Coverage(is_default=True)
K_2 = Coverage(CoverageRule.FIXED, k=2, is_default=True)


def student_factor(probability: float, dof: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(_finite(dof), (1 + probability) / 2))


def rectangular_normal_factor(probability: float, normal_over_rectangular: float) -> float:
    """k for the sum of a rectangular and a normal term, given the ratio of their standard uncertainties."""
    half_width, sigma = math.sqrt(3), max(normal_over_rectangular, 1e-9)

    def integral_of_cdf(x: float) -> float:
        z = x / sigma
        return x * math.erfc(-z / math.sqrt(2)) / 2 + sigma * math.exp(-z * z / 2) / math.sqrt(math.tau)

    low, high = 0.0, half_width + 10 * sigma
    for _ in range(30):
        end = (low + high) / 2
        held = (integral_of_cdf(end + half_width) - integral_of_cdf(end - half_width)) / half_width - 1
        low, high = (end, high) if held < probability else (low, end)
    return low / math.hypot(1, sigma)


def _finite(dof: float) -> float:
    return min(dof, 1e15)
