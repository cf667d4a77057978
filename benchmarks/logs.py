"""`calbench stats` on a long log, against a process that reads it with pandas."""

import random
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.comparison import Comparison, medians, run_quietly, seconds

_ROWS = 1_000_000
_WITH_PANDAS = "import pandas, sys; x = pandas.read_csv(sys.argv[1]).reading; print(x.mean(), x.std())"


def long_log(folder: Path) -> Iterator[Comparison]:
    noise, path = random.Random(1), folder / "log.csv"
    rows = (f"{1663401530 + n},{noise.gauss(10, 1e-6):.8f}\n" for n in range(_ROWS))
    path.write_text("".join(["time,reading\n", *rows]), encoding="utf-8")
    command = (sys.executable, "-m", "calbench", "stats", path, "--column", "reading", "--json")
    ours_s, theirs_s = medians(
        lambda: seconds(lambda: run_quietly(*command)),
        lambda: seconds(lambda: run_quietly(sys.executable, "-c", _WITH_PANDAS, path)),
        rounds=5,
    )
    yield Comparison("stats on a million rows", ours_s, "pandas.read_csv, mean and s", theirs_s, "s", 2.5)
