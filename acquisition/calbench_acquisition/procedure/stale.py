"""Readings, such as a zero, that have grown too old for the rows that a resumed run has yet to finish."""

from collections.abc import Iterator, Sequence

from calbench_acquisition.procedure.blocks import Block
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import TakenBack


def stale_cycles(blocks: Sequence[Block], history: History, now_s: float) -> Iterator[TakenBack]:
    """Yield what takes each such row back whole, so that all its parts are read afresh."""
    old = (x for x in blocks if now_s - history.cycle_done_s.get(x.key, now_s) > x.keeps_s)
    for point in dict.fromkeys(x.point for x in old if x.point):
        own = [x for x in blocks if x.point == point]
        unfinished = [x for x in own if history.cycles_left(x.key, x.cycles) > 0]
        for row in history.rows(point):
            if row.excluded or all(row.number in history.cycles_done[x.key] for x in unfinished):
                continue
            cells = [(row.number, list(row.values))]
            for block in own:
                if row.number in history.cycles_done[block.key]:
                    yield TakenBack(block.key, point, row.number, cells)
                    cells = []
