"""Dividers and relays that a simulated bench is given to suit its job, with their keys in its bench file."""

import math
from collections.abc import Iterable

from calbench_sim.world.damage import POST_RELAYS

#: A sine of this much is safely within a counter's 5 V range.
_AT_PHASE_METER_V = 3.4


def divider_ratio(highest_v: float) -> float:
    """The power of ten that brings this down to a phase meter's level."""
    return 10.0 ** max(0, math.ceil(math.log10(highest_v / _AT_PHASE_METER_V)))


def post_routes(currents_a: Iterable[float]) -> dict[str, list[int]]:
    """Where the currents lie on both sides of a 552xA's change of post, which is just under 3 A."""
    levels = set(currents_a)
    if len(levels) > 1 and min(levels) < 3 and max(levels) > 2.9:
        return {"post/aux": [POST_RELAYS["AUX HI"]], "post/a20": [POST_RELAYS["20A"]]}
    return {}
