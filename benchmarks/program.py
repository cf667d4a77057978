"""The whole program: its start, a dry run, and a job in real time over loopback sockets."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.comparison import Comparison, Measured, medians, run_quietly, seconds
from calbench.jobs import load_job
from calbench.methods import example_folder, method_names
from calbench.running.planning import plan
from calbench.running.validation import Validation, hardships_named, validate
from calbench_acquisition.files.documents import as_yaml, read_document
from calbench_acquisition.store.run_folder import RunFolder
from calbench_sim.world.hardships import Hardship

_CALBENCH = Path(sys.executable).with_name("calbench")
#: What the simulated calibrator needs after each change.
_SOURCE_SETTLING_S = 1.9
#: Four readings of 50 mains periods.
_POWER_ROW_S = 4.0
_FIXED_BENCHES, _ADAPTIVE_BENCHES, _HARD_BENCHES = 60, 400, 300
_LEAST_COVERED_PERCENT = 93.5


def _example_job(folder: Path, points: int, **changes: object) -> Path:
    own = read_document(example_folder("power-standard") / "job.yaml").data["points"]
    listed = [own[n % 3] | {"name": f"P{n + 1}"} for n in range(points)]
    return _changed_example(folder, "power-standard", points=listed, **changes)


def _changed_example(folder: Path, method: str, **changes: object) -> Path:
    data = read_document(example_folder(method) / "job.yaml").data
    (path := folder / "job.yaml").write_text(as_yaml(data | changes), encoding="utf-8")
    return path


def start_up(_folder: Path) -> Iterator[Measured]:
    (ours_s,) = medians(lambda: seconds(lambda: run_quietly(_CALBENCH, "--help")), rounds=15)
    yield Measured("calbench --help", ours_s * 1e3, "ms")


def dry_run(folder: Path) -> Iterator[Comparison]:
    job, runs = _example_job(folder, points=6, repeats=8), []

    def once() -> float:
        runs.append(Path(tempfile.mkdtemp(dir=folder)))
        return seconds(lambda: run_quietly(_CALBENCH, "run", job, "--sim", "--out", runs[-1]))

    (real_s,), history = medians(once, rounds=5), RunFolder(runs[-1]).history()
    bench_s = history.latest_s - history.started_s
    yield Comparison(
        f"dry run of a {bench_s / 3600:.1f} h job", real_s, "1/4000 of real time", bench_s / 4000, "s", 1
    )


def sixty_points(folder: Path) -> Iterator[Comparison]:
    run_quietly(_CALBENCH, "init", "n-point", folder, "--item", "keysight-34401a")
    job = folder / "job.yaml"
    points = len(read_document(job).data["points"])

    def once() -> float:
        return seconds(
            lambda: run_quietly(_CALBENCH, "run", job, "--sim", "--out", tempfile.mkdtemp(dir=folder))
        )

    (real_s,) = medians(once, rounds=5)
    yield Comparison(f"dry run of a 34401A's {points} points", real_s, "the target", 5.0, "s", 1)


def many_points(folder: Path) -> Iterator[Comparison]:
    """The n-point example's seven sourced points, repeated at other levels. One point gives the start-up."""
    data = read_document(example_folder("n-point") / "job.yaml").data
    kinds = [point for point in data["points"] if "input" not in point]

    def point(number: int, count: int) -> dict[str, object]:
        kind = kinds[number % len(kinds)]
        value, unit = kind["value"].split()
        return {**kind, "value": f"{float(value) * (1 - 0.5 * number / count):.4g} {unit}"}

    def once(count: int) -> float:
        job = _changed_example(folder, "n-point", points=[point(n, count) for n in range(count)])
        with tempfile.TemporaryDirectory(dir=folder) as out:
            return seconds(lambda: run_quietly(_CALBENCH, "run", job, "--sim", "--out", out))

    start_s, few_s, many_s = medians(*(partial(once, count) for count in (1, 70, 700)), rounds=5)
    what = "dry run of 700 points, start-up aside"
    yield Comparison(what, many_s - start_s, "of 70 points", few_s - start_s, "s", 12)


def pace(folder: Path) -> Iterator[Comparison]:
    """The fixed pace needs fewer benches: its time is the same on all, and its U nearly so."""
    fixed, adaptive = (
        validate(load_job(_example_job(folder, points=3, pace=name)), range(1, benches + 1))
        for name, benches in (("fixed", _FIXED_BENCHES), ("adaptive", _ADAPTIVE_BENCHES))
    )
    assert not fixed.unfinished, fixed.unfinished
    assert not adaptive.unfinished, adaptive.unfinished
    hours = [(found.duration_s or 0.0) / 3600 for found in (adaptive, fixed)]
    yield Comparison("the example's time, adaptive", hours[0], "fixed", hours[1], "h", 0.35)
    ours, theirs = adaptive.expanded_uncertainties, fixed.expanded_uncertainties
    worst = max(theirs, key=lambda result: ours[result] / theirs[result])
    unit = "µW/VA" if worst[1].endswith("_apparent") else "%"
    what = f"the mean U that grows most, of {worst[1]} at {worst[0]}"
    yield Comparison(what, ours[worst], "fixed", theirs[worst], unit, 1.05)
    yield from _misses(adaptive)


def hard_benches(folder: Path) -> Iterator[Comparison]:
    """The example's point at 60°, where every noise counts."""
    point = read_document(example_folder("power-standard") / "job.yaml").data["points"][1:2]
    cases = [*(("adaptive", x) for x in (*Hardship, "noisy,flicker", "all")), ("fixed", "all")]
    for pace, how in cases:
        yield from _on_hard_benches(_changed_example(folder, "power-standard", points=point, pace=pace), how)


def hard_methods(folder: Path) -> Iterator[Comparison]:
    for method in (name for name in method_names() if name != "power-standard"):
        for pace in ("adaptive", "fixed"):
            yield from _on_hard_benches(_changed_example(folder, method, pace=pace), "all")


def _on_hard_benches(job: Path, how: str) -> Iterator[Comparison]:
    job_file = load_job(job)
    found = validate(job_file, range(1, _HARD_BENCHES + 1), hardships=hardships_named([how]))
    assert not found.unfinished, found.unfinished
    case = f"{job_file.job.method}, {how}, {job_file.job.pace}"
    what = f"{case}: {len(found.objections)} of {found.benches} runs objected, and one took"
    hours = [x / 3600 for x in (found.duration_s or 0.0, plan(job_file, None).duration_s)]
    yield Comparison(what, hours[0], "the longest planned", hours[1], "h", None)
    yield from _misses(found)


def _misses(found: Validation) -> Iterator[Comparison]:
    for quantity, check in found.quantities.items():
        what = f"  {quantity}, covered in {check.coverage:.1%} of {check.results} results, and missed in"
        yield Comparison(what, 100 * (1 - check.coverage), "allowed", 100 - _LEAST_COVERED_PERCENT, "%", 1)


def bench_time(folder: Path) -> Iterator[Comparison]:
    """About 28 minutes. The settling time is the least that the simulated converter allows."""
    # NPLC 50 takes the DVM 2 s. The detector has no such setting, and takes 4 s at the next one up.
    settling_s, dvm_s, detector_s, repeats = 35, 2.0, 4.0, 2
    job = _example_job(
        folder, points=1, repeats=repeats, warm_up_time="0 s", settling_time=f"{settling_s} s", nplc=50
    )
    bench, run = folder / "bench.yaml", folder / "run"
    with subprocess.Popen(
        [_CALBENCH, "sim", "serve", job, "--out", bench], stderr=subprocess.DEVNULL
    ) as server:
        try:
            while not bench.exists() and server.poll() is None:
                time.sleep(0.1)
            order = ("run", job, "--bench", bench, "--arm-high-voltage", "--out", run)
            real_s = seconds(lambda: run_quietly(_CALBENCH, *order))
        finally:
            server.terminate()
    with RunFolder(run).reading() as reader:
        emfs = sum(r.body["role"] == "detector" for r in reader.records(only=["reading"]))
    # In each transfer, one EMF is read with no wait, and two more with no change of the source.
    transfers_s = emfs * detector_s + (emfs - 2) * settling_s + (emfs - 6) * _SOURCE_SETTLING_S
    dvm_check_s = settling_s + 5 * dvm_s
    phase_s = _SOURCE_SETTLING_S + 10 + repeats * _POWER_ROW_S
    needed_s = dvm_check_s + transfers_s + phase_s
    yield Comparison(
        "a job in real time, start-up included", real_s, "its integration and settling", needed_s, "s", 1.02
    )
