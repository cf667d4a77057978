"""The item of the n-point method, and the limit that its specification gives a reading."""

import re
from dataclasses import replace
from typing import Annotated, Literal

from calbench_analysis.jobs.paperwork import Item
from calbench_analysis.methods.n_point.specified import Specified
from calbench_analysis.schema import Key
from calbench_analysis.standards.lookup import Setting, SpecifiedLimit, limit_of
from calbench_analysis.standards.specification import Specification

#: The column and the figure that have the room at a point. A run fills it beyond the item's band.
ROOM_TEMPERATURE = "room_temperature"
#: A display of fewer counts than this belongs to a hand-held meter.
_HAND_HELD_COUNTS = 1e5
#: An ohmmeter with a finer step than this has four terminals, however few its counts.
_FINEST_TWO_WIRE_OHM = 0.01


class NPointItem(Item, Specified):
    kind: Annotated[
        Literal["meter", "source"] | None, Key(help="A meter, unless its specification says otherwise.")
    ] = None

    def limit(
        self, spec: Specification, setting: Setting, room_c: tuple[float, float] | None, *, is_zeroed: bool
    ) -> SpecifiedLimit:
        """Raises `NotSpecifiedError`."""
        return limit_of(spec, setting, replace(self.read_for(room_c, is_zeroed=is_zeroed), is_item=True))

    def is_other_than(self, spec: Specification) -> bool:
        """`HP 34401` is a 34401A, and a 175 is among `175/177/179`. A name without digits suits any model."""
        own, specified = (re.sub(r"[\W_]", "", x).casefold() for x in (self.model or "", spec.model))
        numbers, wanted = (set(re.findall(r"\d+", x)) for x in (self.model or "", spec.model))
        return bool(own and wanted) and not (own in specified or specified in own or numbers & wanted)


def has_two_terminals(range_ohm: float, step_ohm: float | None) -> bool:
    return (step_ohm or 0.0) >= _FINEST_TWO_WIRE_OHM and range_ohm < _HAND_HELD_COUNTS * (step_ohm or 0.0)


def shows_scatter(full_scale: float, step: float | None) -> bool:
    """Return whether a display is so fine that one reading of it says too little."""
    return bool(step and abs(full_scale) > 1.001 * _HAND_HELD_COUNTS * step)
