"""What a run puts on record of an item that calbench drives: its settings, and the terminals wired."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.blocks import Block, set_up_of
from calbench_acquisition.procedure.devices import meter_input, meter_sense
from calbench_acquisition.procedure.functions import function_measured
from calbench_acquisition.procedure.wiring import Port
from calbench_analysis.jobs.set_up import PointSetUp, SetUp
from calbench_drivers.roles import Measurement, Quantity

_ITEM = "item"


def recorded_set_up(blocks: Sequence[Block], bench: Bench) -> SetUp:
    """Return the blocks' set-up with the item's. Of an item that a person reads, calbench knows nothing."""
    found = dict(set_up_of(blocks))
    entry = bench.instruments.get(_ITEM)
    if entry is None or entry.model == OPERATOR:
        return found
    by_point, settings = defaultdict(list), entry.settings(bench.mains_frequency)
    for block in blocks:
        by_point[block.point].append(block)
    for point, own in by_point.items():
        if point is None:
            continue
        measurements = {x.name: _measurements(x) for x in own if _measurements(x)}
        words = {
            name: [word for x in taken for word in entry.driver.settings_in_words(settings, x)]
            for name, taken in measurements.items()
        }
        ranges = (
            function.text(size)
            for x in chain(*measurements.values())
            if (size := entry.driver.range_for(settings, x)) and (function := function_measured(x.quantity))
        )
        found[point] = found.get(point, PointSetUp()) | PointSetUp(
            settings=list(_with_their_blocks(words)),
            ranges=list(dict.fromkeys(ranges)),
            terminals=list(dict.fromkeys(x.whole.name for block in own for x in _ports(block, bench))),
        )
    return found


def _with_their_blocks(by_block: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """A setting that holds for only a part of a point's work names that part."""
    for word in dict.fromkeys(chain(*by_block.values())):
        names = [name for name, words in by_block.items() if word in words]
        yield word if len(names) == len(by_block) else f"{word} ({', '.join(names)})"


def _measurements(block: Block) -> list[Measurement]:
    """Where a block sets a quantity up twice, the first time only proves the wiring."""
    own = (x for role, x in block.requests if role == _ITEM and isinstance(x, Measurement))
    return list({(x.quantity, x.channel): x for x in own}.values())


def _ports(block: Block, bench: Bench) -> list[Port]:
    if not block.wiring:
        return []
    wired = [port for port in block.wiring.ports if port.device == _ITEM]
    if block.wiring.feeds:
        return wired
    # One short serves the zeros of many points, and each of them uses only some of its terminals.
    read = list(_inputs(block, bench))
    return [port for port in wired if port in read]


def _inputs(block: Block, bench: Bench) -> Iterator[Port]:
    for measurement in _measurements(block):
        yield meter_input(bench, _ITEM, measurement)
        if measurement.quantity is Quantity.RESISTANCE and measurement.wires == 4:
            yield meter_sense(bench, _ITEM, measurement)
