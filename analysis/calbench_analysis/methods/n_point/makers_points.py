"""Where a job's points depart from the procedure that it follows."""

import math
from collections.abc import Iterator, Sequence

from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import QuantityError, parse_quantity
from calbench_analysis.standards.specification import MakersPoint


def point_departures(points: Sequence[NPoint], makers: Sequence[MakersPoint]) -> Iterator[Notice]:
    """Yield each point that stands in for others, and then those of `makers` that nothing stands in for."""
    own = {x.describe() for x in points}
    replaced = set()
    for point in points:
        if wanted := [x for x in point.in_place_of if x not in own]:
            replaced.update(wanted)
            yield Notice.of("point.in_place_of", point.name, conditions=point.describe(), wanted=wanted)
    left_out = []
    for stated in makers:
        try:
            maker = _as_point(stated)
        except QuantityError:  # a laboratory's own specification may have anything there
            left_out.append(stated.value)
            continue
        if maker.describe() not in replaced and not any(_is_same(maker, x) for x in points):
            left_out.append(maker.describe())
    if left_out:
        yield Notice.of("point.makers_left_out", points=left_out)


def _as_point(stated: MakersPoint) -> NPoint:
    value, range = (
        text and parse_quantity(text, stated.function.kind) for text in (stated.value, stated.range)
    )
    return NPoint.model_construct(
        name="",
        function=stated.function,
        value=value or 0.0,
        range=range or None,
        frequency=stated.frequency,
        amplitude=stated.amplitude,
    )


def _is_same(maker: NPoint, point: NPoint) -> bool:
    pairs = (
        (maker.value, point.value),
        (maker.range or point.range, point.range),
        (maker.frequency, point.frequency),
        (maker.amplitude or point.amplitude_v, point.amplitude_v),
    )
    return maker.function is point.function and all(math.isclose(a or 0.0, b or 0.0) for a, b in pairs)
