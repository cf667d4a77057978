"""A hard bench is what its name says."""

import math
import random

import numpy
import pytest

from calbench_sim.world.hardships import Hardships, Tail


def hardships(*names, seed=0, now_s=lambda: 0.0):
    return Hardships(names, lambda name: random.Random(f"{seed}/{name}"), now_s)


def allan(values, averaged):
    means = numpy.reshape(values, (-1, averaged)).mean(axis=1)
    return math.sqrt(numpy.mean(numpy.diff(means) ** 2) / 2)


def test_the_usual_bench_has_none_of_them():
    usual = hardships()
    assert (usual.slowness, usual.noisiness, usual.driftiness, usual.drift_per_s("x", 1)) == (1, 1, 1, 0)
    assert usual.tail("x", (1, 2)).missing(0) == usual.warming("x", 1).missing(0) == 0
    assert usual.noise("x").gauss(0, 1) == random.Random("x").gauss(0, 1)


def test_noise_is_scaled_by_the_benchs_factor():
    noisy = hardships("noisy")
    assert noisy.noisiness >= 2
    assert noisy.noise("x").gauss(5, 1) - 5 == pytest.approx(noisy.noisiness * random.Random("x").gauss(0, 1))


def test_flicker_does_not_average_down():
    flickers = [hardships("flicker").flicker(str(n)) for n in range(20)]
    series = [[flicker(t) for t in range(2048)] for flicker in flickers]
    short, long = (math.hypot(*(allan(x, averaged) for x in series)) for averaged in (4, 256))
    # White noise would fall to an eighth.
    assert long / short == pytest.approx(1, abs=0.25)


def test_a_tail_follows_its_time_constant():
    tail = Tail(1e-3, 100.0)
    tail.aim(1.0, 50.0)
    assert tail.missing(150.0) == pytest.approx(1e-3 / math.e) == tail.after(100.0)
