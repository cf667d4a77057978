"""`analyse` on a long table, and `show` and `report` on a long run."""

import csv
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.comparison import Comparison, Measured, medians, run_quietly, seconds
from calbench.methods import example_folder, method_names
from calbench_acquisition.files.documents import as_yaml, read_document

_CALBENCH = (sys.executable, "-m", "calbench")
_ROWS, _POINTS = 1_000_000, 10


def write_long_table(folder: Path, rows: int) -> tuple[Path, Path]:
    """A power-factor job and its pairs of readings, with so many digits that hardly any value repeats."""
    noise, job, table = random.Random(1), folder / "job.yaml", folder / "readings.csv"
    data = {
        "format": 1,
        "method": "power-factor",
        "item": {"resolution": "0.000000000001"},
        "points": [{"voltage": "230 V", "current": "5 A", "power_factor": "0.5L"}] * _POINTS,
        "standards": {"reference": {"systematic": {"limit": "0.01 %"}}},
    }
    job.write_text(as_yaml(data), encoding="utf-8")
    lines = (
        f"P{1 + n * _POINTS // rows},{noise.gauss(0.5, 1e-5):.12f},{noise.gauss(0.5003, 1e-4):.12f}\n"
        for n in range(rows)
    )
    table.write_text("".join(["point,reference,item\n", *lines]), encoding="utf-8")
    return job, table


def _peak_mb(*command: object) -> float:
    import psutil

    peak = 0
    with psutil.Popen(
        [str(part) for part in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        while child.poll() is None:
            peak = max(peak, child.memory_info().rss)
            time.sleep(0.01)
    return peak / 1e6


def long_table(folder: Path) -> Iterator[Measured | Comparison]:
    job, table = write_long_table(folder, _ROWS)
    command, outs = (*_CALBENCH, "analyse", job, table, "--json"), (folder / f"run{n}" for n in range(9))
    plain_s, kept_s = medians(
        lambda: seconds(lambda: run_quietly(*command)),
        lambda: seconds(lambda: run_quietly(*command, "--out", next(outs))),
        rounds=3,
    )
    yield Measured("analyse on a million rows", plain_s, "s")
    yield Measured("the same, kept with --out", kept_s, "s")
    peak_mb = _peak_mb(*command, "--out", next(outs))
    yield Comparison("its peak memory", peak_mb, "the table's size", table.stat().st_size / 1e6, "MB", None)


def _lengthen(exported: Path, table: Path) -> None:
    """Repeats each row up to a million in all, with ten digits and 0.1 ppm of noise."""
    noise = random.Random(1)

    def varied(cell: str) -> str:
        return f"{float(cell) * noise.gauss(1, 1e-7):.10g}" if "." in cell else cell

    header, *rows = csv.reader(exported.read_text(encoding="utf-8-sig").splitlines())
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(varied, rows[n * len(rows) // _ROWS]) for n in range(_ROWS))


def method_tables(folder: Path) -> Iterator[Measured | Comparison]:
    """The other methods, with all the columns that their examples export."""
    exported, table = folder / "exported.csv", folder / "readings.csv"
    for method in (name for name in method_names() if name != "power-factor"):
        job = example_folder(method) / "job.yaml"
        run_quietly(*_CALBENCH, "run", job, "--sim", "--out", folder / method)
        exported.unlink(missing_ok=True)
        run_quietly(*_CALBENCH, "export", folder / method, exported)
        _lengthen(exported, table)
        command = (*_CALBENCH, "analyse", job, table, "--json")
        (took_s,) = medians(partial(seconds, partial(run_quietly, *command)), rounds=3)
        yield Measured(f"analyse on a million rows of {method}", took_s, "s")
        size_mb = table.stat().st_size / 1e6
        yield Comparison("its peak memory", _peak_mb(*command), "the table's size", size_mb, "MB", None)


def long_run(folder: Path) -> Iterator[Comparison]:
    """The power-standard example, against the same with each point ten times over."""
    data, runs = read_document(example_folder("power-standard") / "job.yaml").data, []
    for times in (1, 10):
        points = [point | {"name": f"P{n}"} for n, point in enumerate(data["points"] * times, 1)]
        (job := folder / f"job{times}.yaml").write_text(as_yaml(data | {"points": points}), encoding="utf-8")
        runs.append(folder / f"run{times}")
        run_quietly(*_CALBENCH, "run", job, "--sim", "--out", runs[-1])
    for command in ("show", "report"):
        tasks = (partial(seconds, partial(run_quietly, *_CALBENCH, command, run)) for run in runs)
        short_s, long_s = medians(*tasks, rounds=3)
        yield Comparison(f"{command} on ten times the example", long_s, "on the example", short_s, "s", 12)
