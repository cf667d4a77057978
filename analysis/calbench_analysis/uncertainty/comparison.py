"""Whether two results of the same quantity agree: the normalised error E_n (ISO 13528, 9.7)."""

import math


def normalised_error(first: float, first_expanded: float, second: float, second_expanded: float) -> float:
    """E_n of two independent results. Infinite where they differ and neither has an uncertainty."""
    difference, expanded = first - second, math.hypot(first_expanded, second_expanded)
    if not expanded:
        return math.copysign(math.inf, difference) if difference else 0.0
    return difference / expanded


def agrees(e_n: float) -> bool:
    # Exactly 1 agrees, whatever residue binary arithmetic leaves.
    return abs(e_n) <= 1 + 1e-9
