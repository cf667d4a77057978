"""Measured figures, and how they are timed."""

import statistics
import subprocess
import time
from collections.abc import Callable
from typing import NamedTuple


class Comparison(NamedTuple):
    what: str
    ours: float
    yardstick: str
    theirs: float
    unit: str
    #: The highest ratio that meets the target; None for a figure given only for scale.
    target: float | None

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        verdict = (
            ""
            if self.target is None
            else f", target {self.target:.3g}: {'met' if ratio <= self.target else 'MISSED'}"
        )
        figures = f"{self.ours:.5g} {self.unit} against {self.theirs:.5g} {self.unit} ({self.yardstick})"
        return f"{self.what}: {figures}; ratio {ratio:.4g}{verdict}"


class Measured(NamedTuple):
    """A figure that has no yardstick."""

    what: str
    ours: float
    unit: str

    def __str__(self) -> str:
        return f"{self.what}: {self.ours:.5g} {self.unit}"


def seconds(task: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start_s = clock()
    task()
    return clock() - start_s


def medians(*tasks: Callable[[], float], rounds: int) -> list[float]:
    """The tasks take turns, after one round to warm up, so that a busy moment hits them alike."""
    figures = [[task() for task in tasks] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*figures, strict=True)]


def run_quietly(*command: object) -> None:
    subprocess.run([str(part) for part in command], check=True, capture_output=True, input=b"")
