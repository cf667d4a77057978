"""What time and the room have done to a standard since the day of its certificate."""

from collections.abc import Sequence
from datetime import date, datetime

from calbench_sim.world.data_sheet import Figures, Promise

_AT_C = 20.0


def age_days(standard: Figures, job: Figures) -> int | None:
    """Return the days between its calibration and this one, where the job says when it was calibrated."""
    if not standard.get("calibrated"):
        return None
    stated = job["certificate"]["calibrated"]
    day = date.fromisoformat(stated[-1]) if stated else datetime.now().astimezone().date()
    return abs((day - date.fromisoformat(standard["calibrated"])).days)


def walked(promise: Promise, age_days: int | None) -> Figures:
    """Return how far an error may have moved from the certified one.

    A standard's parts age at a steady rate of their own, which the maker's figure bounds at the end of its
    interval. One of unknown age is at that end, and one that is older goes on beyond the figure.
    """
    width = promise.half_width * (1.0 if age_days is None else age_days / promise.days)
    return {"U": width, "k": promise.k} if promise.k else {"limit": width}


def warmed_ohm(standard: Figures, ohm: float, certified_at_c: float | None, room_c: Sequence[float]) -> float:
    """Return by how much a resistor in the middle of the room's span is above its certified value."""
    if certified_at_c is None or not room_c or not standard.get("coefficients"):
        return 0.0
    alpha, beta = (zero + (one - zero) * ohm for zero, one in zip(*standard["coefficients"], strict=True))
    now, then = sum(room_c) / len(room_c) - _AT_C, certified_at_c - _AT_C
    return float((now - then) * (alpha + beta * (now + then)))
