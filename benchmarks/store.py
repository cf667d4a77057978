"""The cost of a reading through engine and store, synced to disk, with an instrument that does nothing."""

import contextlib
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import ClassVar, NamedTuple

from benchmarks.comparison import Comparison
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.engine.autocal import AutocalLog
from calbench_acquisition.engine.engine import Engine, Surroundings
from calbench_acquisition.procedure.blocks import Block, Cycle
from calbench_acquisition.procedure.operator import Nobody
from calbench_acquisition.procedure.session import Session
from calbench_acquisition.store.database import SETTINGS, Writer
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status
from calbench_drivers.clock import SystemClock
from calbench_drivers.instrument import Instrument
from calbench_drivers.registry import known_drivers
from calbench_drivers.roles import Measurement, Quantity, Reading

_BATCH = 1000
#: A sync is dearer while a write-ahead log still grows, as these do for up to 2000 commits.
_UNTIMED_BATCHES, _TIMED_BATCHES = 2, 20
_BENCH = "format: 1\ninstruments: {meter: {model: no-op, address: 'GPIB0::1::INSTR'}}"


class _NoOp(Instrument):
    models: ClassVar = {"no-op": ""}
    quantities = frozenset({Quantity.DC_VOLTAGE})

    def open(self) -> list[str]:
        return []

    def initialise(self) -> None: ...

    def configure(self, measurement: Measurement) -> None: ...

    def arm(self, measurement: Measurement) -> None: ...

    def start(self, measurement: Measurement) -> None: ...

    def fetch(self, measurement: Measurement) -> Reading:
        return Reading(10.00000014, " 1.000000014E+01")


class _Cost(NamedTuple):
    """Of one reading."""

    real_us: float
    cpu_us: float


def _batch(one_reading: Callable[[], object]) -> _Cost:
    real_s, cpu_s = time.perf_counter(), time.process_time()
    for _ in range(_BATCH):
        one_reading()
    return _Cost(*(x / _BATCH * 1e6 for x in (time.perf_counter() - real_s, time.process_time() - cpu_s)))


def _engine_batches(folder: Path, batches: int, after_batch: Callable[[], None]) -> list[_Cost]:
    costs = []

    def start(session: Session) -> Cycle:
        probe = session.probe("meter", "voltage", Measurement(Quantity.DC_VOLTAGE))

        def cycle(_number: int) -> dict[int, dict[str, float]]:
            costs.append(_batch(lambda: session.read(probe)))
            after_batch()
            return {}

        return cycle

    known_drivers()["no-op"] = _NoOp
    around = Surroundings(None, SystemClock(), Nobody(), AutocalLog())
    blocks = [Block("P1", "readings", None, start, batches, 0, 0, [])]
    with contextlib.closing(Writer(_fresh(folder), time.time)) as writer:
        outcome = Engine(blocks, parse_bench(_BENCH, "bench").bench, around, writer, History()).run()
    assert outcome.status is Status.COMPLETE, outcome
    return costs


@contextlib.contextmanager
def _sqlite_saving(folder: Path) -> Iterator[Callable[[], object]]:
    with contextlib.closing(sqlite3.connect(_fresh(folder), isolation_level=None)) as database:
        database.executescript(f"{SETTINGS} CREATE TABLE t (v)")
        yield lambda: database.execute("INSERT INTO t VALUES (10.00000014)")


def _fresh(folder: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=folder)) / "store.db"


def per_reading(folder: Path) -> Iterator[Comparison]:
    """The two files stay open and take turns, a batch each, so that a busy moment hits them alike."""
    sqlite: list[_Cost] = []
    with _sqlite_saving(folder) as by_sqlite:
        ours = _engine_batches(
            folder, _UNTIMED_BATCHES + _TIMED_BATCHES, lambda: sqlite.append(_batch(by_sqlite))
        )
    mine, bare = (
        _Cost(*map(statistics.mean, zip(*batches[_UNTIMED_BATCHES:], strict=True)))
        for batches in (ours, sqlite)
    )
    what = f"engine and store, a reading, over {_TIMED_BATCHES * _BATCH}"
    yield Comparison(what, mine.real_us, "bare SQLite, WAL and FULL", bare.real_us, "µs", None)
    yield Comparison("its CPU time", mine.cpu_us, "bare SQLite", bare.cpu_us, "µs", None)


def million(folder: Path) -> Iterator[Comparison]:
    import psutil

    process, memory_mb = psutil.Process(), []
    batches = _engine_batches(
        folder, 1_000_000 // _BATCH, lambda: memory_mb.append(process.memory_info().rss / 1e6)
    )
    # Medians of twenty batches at each end: a single batch is at the mercy of the disk.
    first_us, last_us = (statistics.median(x.real_us for x in part) for part in (batches[:20], batches[-20:]))
    yield Comparison("a reading, at the millionth", last_us, "at the first thousands", first_us, "µs", 1.2)
    yield Comparison("memory, at the millionth", memory_mb[-1], "at the thousandth", memory_mb[0], "MB", 1.2)
