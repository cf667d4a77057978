"""`used`, `standards` and the console on a laboratory's years of runs."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.comparison import Comparison, Measured, medians, run_quietly, seconds
from calbench.console.context import Context
from calbench.results.calibration import analyse

_RUNS, _DIFFERENT, _STANDARDS = 5000, 50, 10
_JOB = """\
format: 1
method: n-point
item: {{serial: S{item}, description: Multimeter}}
customer: Customer {item}
certificate: {{calibrated: 2025-03-01, number: K{item}}}
tolerance: 1 mV
points: [{{function: dc_voltage, value: 10 V}}]
standards: {{reference: S{standard}}}
"""


def _build(folder: Path) -> None:
    """Most runs are copies, which costs an indexed search the same. S0 calibrates the other standards."""
    (folder / "standards").mkdir()
    for number in range(_STANDARDS):
        lines = [f"format: 1\nserial: S{number}\ndrift: largest-change\ncertificates:"]
        for year in range(2021, 2026):
            name = f"K{number}" if year == 2025 else year
            lines.append(f"- certificate: {name}\n  date: {year}-01-01\n  due: {year + 1}-01-01\n  results:")
            row = "  - {{quantity: dc_voltage, value: {} V, error: {} uV, U: 5 uV, k: 2}}"
            lines += [row.format(volts, year - 2020) for volts in range(1, 21)]
        (folder / "standards" / f"S{number}.yaml").write_text("\n".join(lines), encoding="utf-8")
    job, readings = folder / "job.yaml", folder / "readings.csv"
    readings.write_text("point,item,reference\nP1,10.0001,10\nP1,10.0002,10\n", encoding="utf-8")
    paths = [folder / "runs" / str(n // 500) / str(n) for n in range(_RUNS)]
    for n, path in enumerate(paths):
        if n < _DIFFERENT:
            standard = 0 if n < _STANDARDS else n % _STANDARDS
            job.write_text(_JOB.format(item=n + 1, standard=standard), encoding="utf-8")
            analyse(job, readings, path)
        else:
            shutil.copytree(paths[n % _DIFFERENT], path)


def many_runs(folder: Path) -> Iterator[Comparison | Measured]:
    _build(folder)
    os.environ["XDG_CACHE_HOME"] = str(folder / ".cache")  # These runs are not for the user's own index.
    program = (sys.executable, "-m", "calbench")
    commands = {"used": ("used", "S0", folder), "standards": ("standards", folder)}
    first = subprocess.run([*program, "used", "S0", str(folder), "--json"], check=True, capture_output=True)
    if (count := len(json.loads(first.stdout)["runs"])) != _RUNS:
        raise AssertionError(f"all {_RUNS} runs rest on S0, but `used` finds {count}")
    for name, command in commands.items():
        (ours_s,) = medians(lambda x=command: seconds(lambda: run_quietly(*program, *x)), rounds=3)  # type: ignore[misc]
        yield Comparison(f"{name} on {_RUNS} indexed runs", ours_s, "the limit", 2, "s", 1)
    console = Context(folder)
    list_s, status_s = medians(
        lambda: seconds(lambda: console.runs.listing(0)),
        lambda: seconds(lambda: console.runs.watched(console.served.contents().runs)),
        rounds=5,
    )
    yield Measured("the console's list of them", list_s, "s")
    yield Measured("its look for live runs and outputs", status_s, "s")
