"""`calbench stats` on a long log."""

import random
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.comparison import Comparison, medians, run_quietly, seconds

_ROWS = 1_000_000


def long_log(folder: Path) -> Iterator[Comparison]:
    noise, path = random.Random(1), folder / "log.csv"
    rows = (f"{1663401530 + n},{noise.gauss(10, 1e-6):.8f}\n" for n in range(_ROWS))
    path.write_text("".join(["time,reading\n", *rows]), encoding="utf-8")
    command = (sys.executable, "-m", "calbench", "stats", path, "--column", "reading", "--json")
    (ours_s,) = medians(lambda: seconds(lambda: run_quietly(*command)), rounds=3)
    yield Comparison("stats on a million rows", ours_s, "the limit", 10, "s", 1)
