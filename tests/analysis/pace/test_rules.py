"""The rules of the adaptive pace, on series whose truth is known."""

import math
import random

import pytest

from calbench_analysis.jobs.readings import Row
from calbench_analysis.pace.cycles import stopping_rule, variance_bound
from calbench_analysis.pace.drift import Slope, Warming
from calbench_analysis.pace.settling import Curve, shortest_wait
from calbench_analysis.uncertainty.model import ONE, Input, Model
from tests.support import setting, small_job

TIMES_S = [5.0 * n for n in range(1, 25)]
JOB = small_job(setting("pace: adaptive")).job


def curve(shape, noise=0.0, seed=0):
    rng = random.Random(seed)
    return Curve(TIMES_S, [shape(t) + rng.gauss(0, noise) for t in TIMES_S])


def decay(size, time_constant_s):
    return lambda t: size * math.exp(-t / time_constant_s)


def test_the_wait_is_the_first_that_leaves_little_enough():
    # 70 000·exp(−t/2.5) is 23.5 at 20 s and 3.18 at 25 s, and 4.5 is allowed.
    found = shortest_wait([curve(decay(-7e4, 2.5))] * 2, 10, 60)
    assert found == pytest.approx((25, 7e4 * math.exp(-10)), rel=1e-3)
    assert shortest_wait([curve(decay(-7e4, 2.5))] * 2, 1, 60).wait_s == 30


def test_remainders_of_opposite_signs_add_up():
    assert shortest_wait([curve(decay(x, 2.5)) for x in (7e4, -7e4)], 10, 60).wait_s == 30


@pytest.mark.parametrize("sign", [1, -1])
def test_a_second_time_constant_is_waited_for_even_where_the_curve_crosses_its_end(sign):
    quick, slow = decay(-7e4, 2.5), decay(sign * 89, 15)
    found = shortest_wait([curve(lambda t: quick(t) + slow(t))], 10, 60)
    # The two cancel at 20 s. The slow one is 6.2 at 40 s, and 4.4 at 45 s.
    assert found == pytest.approx((45, 4.43), rel=0.05)


def test_too_short_a_bound_leaves_what_was_seen():
    assert shortest_wait([curve(decay(-2e4, 10))], 10, 60) == pytest.approx(
        (60, 2e4 * math.exp(-6)), rel=0.03
    )


@pytest.mark.parametrize("noise", [1, 3, 10, 30])
def test_noise_does_not_hide_what_is_left(noise):
    quick, slow = decay(-7e4, 2.5), decay(-20, 20)
    chosen = [shortest_wait([curve(lambda t: quick(t) + slow(t), noise, n)], 10, 60) for n in range(100)]
    # Half of it biases a cycle, whose first step follows one of its own kind.
    unstated = [-(quick(x.wait_s) + slow(x.wait_s)) / 2 - x.left for x in chosen]
    assert max(unstated) < 3
    assert (sum(x.wait_s == 60 for x in chosen) > 90) == (noise == 30)


def test_the_slope_and_its_standard_error():
    # By hand: Sxx = 5, Sxy = 7, and the residuals 0.1, −0.3, 0.3, −0.1.
    assert Slope.of([0, 1, 2, 3], [1, 2, 4, 5]) == pytest.approx((1.4, math.sqrt(0.2 / 2 / 5)))


def test_a_warm_up_goes_on_while_the_item_or_the_standard_moves():
    still, moving = [0.0] * 24, [0.02 * t for t in TIMES_S]
    assert Warming.of(TIMES_S, moving, moving).is_over(10, 3000, 120)  # only the source
    assert Warming.of(TIMES_S, still, moving).is_over(10, 3000, 120)
    assert not Warming.of(TIMES_S, still, moving).is_over(10, 0, 300)
    assert not Warming.of(TIMES_S, moving, still).is_over(10, 3000, 120)
    assert Warming.of(TIMES_S, moving, still).left(200) == pytest.approx(4)
    assert not Warming.of(TIMES_S, [10.0 * (n % 4 in (0, 3)) for n in range(24)], still).is_over(10, 0, 120)


def test_the_variance_bound_is_the_chi_squared_tables():
    assert [variance_bound(3), variance_bound(9)] == pytest.approx([3 / 0.352, 9 / 3.325], rel=1e-3)


def models(_job, _point, rows):
    values = [row["x"] for row in rows]
    inputs = (Input.from_series("Scatter", values, ONE), Input("Standard", 1.0))
    yield Model("voltage_error", "", ONE, inputs, lambda x: sum(x.values()), series={"x": values})


def cycles_taken(values, job=JOB, excluded=()):
    rule = stopping_rule(job, job.points[0], models, len(values), "Scatter")
    rows = [Row("P1", n, {"x": x}, "why" if n in excluded else None) for n, x in enumerate(values, 1)]
    return next((n for n in range(1, len(rows)) if rule(n, lambda n=n: rows[:n])), len(rows))


def test_never_fewer_than_the_least():
    calm = [0.01, -0.01] * 10
    assert cycles_taken(calm) == 4
    assert cycles_taken(calm, excluded=(2,)) == 5
    assert cycles_taken(calm, small_job(setting("pace: adaptive\nleast_repeats: 7")).job) == 7
    assert stopping_rule(small_job().job, JOB.points[0], models, 20, "Scatter") is None


def test_a_scatter_that_only_looks_small_does_not_stop_it():
    # After four, s = 0.35: at face value the other sixteen could take 1.2 % off u, at the bound 10 %.
    assert cycles_taken([0.3, -0.3, -0.3, 0.3] * 5) > 5


@pytest.mark.parametrize(
    ("scales", "is_enough"), [((1, 1), True), ((1, 100), False), ((100, 1), False)], ids=str
)
def test_a_series_goes_on_while_any_of_its_results_gains_by_it(scales, is_enough):
    """Beside a standard's u of 1, a scatter of 0.01 is nothing, and one of 1 is not."""

    def two_results(job, point, rows):
        for scale in scales:
            yield from models(job, point, [Row("P1", x.number, {"x": scale * x["x"]}) for x in rows])

    rows = [Row("P1", n, {"x": x}) for n, x in enumerate([0.01, -0.01, -0.01, 0.01], 1)]
    assert stopping_rule(JOB, JOB.points[0], two_results, 20, "Scatter")(4, lambda: rows) == is_enough


def test_a_trend_or_a_display_that_shows_no_scatter_does_not_stop_it():
    assert cycles_taken([0.06 * n for n in range(20)]) > 8
    assert cycles_taken([1.0] * 20) == 20


def test_where_the_scatter_weighs_most_every_cycle_is_taken():
    rng = random.Random(1)
    assert [cycles_taken([rng.gauss(0, 5) for _ in range(10)]) for _ in range(40)] == [10] * 40
