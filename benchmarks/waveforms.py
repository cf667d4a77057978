"""The analysis of two long records."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy

from benchmarks.comparison import Comparison, medians, seconds
from calbench_analysis.waveforms.measures import measure

_SAMPLES, _RATE_HZ = 100_000, 1e5


def two_records(_folder: Path) -> Iterator[Comparison]:
    angles = math.tau * 50.31 * numpy.arange(_SAMPLES) / _RATE_HZ
    samples = numpy.array([sum(numpy.cos(h * (angles - lag)) / h**3 for h in (1, 3, 5)) for lag in (0, 1)])
    samples += numpy.random.default_rng(1).normal(0, 3e-5, samples.shape)
    (ours_s,) = medians(lambda: seconds(lambda: measure(samples, _RATE_HZ, 1.4e-6).power_factor), rounds=9)
    yield Comparison("two records of 100 000 samples", ours_s, "the limit", 0.2, "s", 1)
