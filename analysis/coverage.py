"""Rules for the coverage factor k."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Coverage:
    """A fixed `k`, or else Student's t for `probability` at the effective degrees of freedom."""

    k: float | None = None
    probability: float = 0.95

    def factor(self, dof: float) -> tuple[float, float]:
        """k and its coverage probability."""
        from scipy.special import stdtr, stdtrit

        dof = min(dof, 1e15) if math.isfinite(dof) else 1e15
        if self.k is not None:
            return self.k, float(2 * stdtr(dof, self.k) - 1)
        return float(stdtrit(dof, (1 + self.probability) / 2)), self.probability


STUDENT_95 = Coverage()
K_2 = Coverage(k=2)
