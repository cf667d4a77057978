"""What an adaptive run is likely to take, going by a dry run of its job."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.store.records import (
    BlockEntered,
    CycleBegun,
    CycleDone,
    OutputsChanged,
    PlannedBlock,
    Record,
    Started,
)
from calbench_analysis.series.statistics import mean


def at_pace_of(records: Iterable[Record], blocks: Sequence[Block]) -> list[Block]:
    """`blocks` may be for another bench, so each gets the shares of its times that the dry run needed."""
    planned: dict[str, PlannedBlock] = {}
    starts_s: dict[str, float] = {}
    cycles_s: dict[str, list[float]] = defaultdict(list)
    enough: dict[str, int] = {}
    on_at_s, begun_s = None, 0.0
    for record in records:
        match event := record.event:
            case Started():
                planned = {block["key"]: block for block in event.plan}
            case BlockEntered():
                on_at_s = None
            case OutputsChanged() if event.live and on_at_s is None:
                on_at_s = record.time_s  # Wiring and rests come before, and are planned apart.
            case CycleBegun():
                begun_s = record.time_s
                if on_at_s is not None:
                    starts_s.setdefault(event.block, begun_s - on_at_s)
            case CycleDone():
                cycles_s[event.block].append(record.time_s - begun_s)
                if event.is_enough:
                    enough[event.block] = event.cycle

    def paced(block: Block) -> Block:
        block = replace(block, cycles=min(block.cycles, enough.get(block.key, block.cycles)))
        if not (block.measures_its_waits and block.key in starts_s and block.key in cycles_s):
            return block
        return replace(
            block,
            start_s=block.start_s * min(1.0, starts_s[block.key] / planned[block.key]["start_s"]),
            cycle_s=block.cycle_s * min(1.0, mean(cycles_s[block.key]) / planned[block.key]["cycle_s"]),
        )

    return [paced(block) for block in blocks]
