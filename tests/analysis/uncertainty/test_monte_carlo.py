import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import calbench
from calbench_analysis.uncertainty.coverage import STUDENT_95, Coverage, CoverageRule
from calbench_analysis.uncertainty.functions import apply
from calbench_analysis.uncertainty.model import ONE, Distribution, Input, Model, ModelError
from calbench_analysis.uncertainty.monte_carlo import _order_ends
from calbench_analysis.uncertainty.result import state
from calbench_analysis.uncertainty.sampling import Sampler

NORMAL, RECTANGULAR, TRIANGULAR, ARCSINE, T = Distribution
#: The 97.5 % quantile for u = 1: closed forms, and GUM table G.2 for ten degrees of freedom.
QUANTILES = {
    NORMAL: 1.96,
    RECTANGULAR: 0.95 * math.sqrt(3),
    TRIANGULAR: (1 - math.sqrt(0.05)) * math.sqrt(6),
    ARCSINE: math.sin(0.475 * math.pi) * math.sqrt(2),
    T: 2.23,
}


def model(function, *shapes, r=0.0, value=0.0, dof=10):
    inputs = [
        Input(name, 1.0, ONE, shape, dof if shape is T else math.inf, value)
        for name, shape in zip("abcdefghij", shapes, strict=False)
    ]
    return Model("y", "y", ONE, tuple(inputs), function, (("a", "b", r),) if r else ())


def total(x):
    return sum(x.values())


def sampled(subject, trials=200_000, seed=1):
    return state(subject, STUDENT_95, trials=trials, seed=seed).monte_carlo


@pytest.mark.parametrize("r", [0, 0.6])
@pytest.mark.parametrize("shape", list(Distribution))
def test_each_input_keeps_its_distribution(shape, r):
    found = sampled(model(lambda x: x["a"], shape, NORMAL, r=r))
    assert found.interval == pytest.approx((-QUANTILES[shape], QUANTILES[shape]), abs=0.03)
    assert found.standard_uncertainty == pytest.approx(math.sqrt(10 / 8) if shape is T else 1, rel=0.01)


@pytest.mark.parametrize("r", [-0.7, 0.5, 0.9])
@pytest.mark.parametrize(
    "shapes", [(NORMAL, NORMAL), (RECTANGULAR, RECTANGULAR), (ARCSINE, NORMAL), (TRIANGULAR, ARCSINE), (T, T)]
)
def test_draws_have_the_stated_correlation(shapes, r):
    draws = Sampler(model(total, *shapes, r=r)).draw(numpy.random.default_rng(1), 200_000)
    assert numpy.corrcoef(draws["a"], draws["b"])[0, 1] == pytest.approx(r, abs=0.006)


def test_correlation_that_the_shapes_cannot_reach_is_reported():
    # A normal and a rectangular quantity reach √(3/π) at most.
    (warning,) = sampled(model(total, NORMAL, RECTANGULAR, r=1), 1000).warnings
    assert "0.977" in warning.text


def test_fully_correlated_inputs_cancel():
    result = state(model(lambda x: x["a"] - x["b"], RECTANGULAR, RECTANGULAR, r=1), STUDENT_95, trials=1000)
    assert result.budget.standard_uncertainty == 0
    assert result.monte_carlo.standard_uncertainty < 1e-7
    assert not result.monte_carlo.warnings


def test_sum_of_simultaneous_observations_is_t_again():
    found = sampled(model(total, T, T, r=0.5, dof=4))
    assert found.interval[1] == pytest.approx(2.78 * math.sqrt(3), rel=0.015)


def test_intervals_of_a_skewed_result():
    # χ² with two degrees of freedom is exponential, with quantiles −2·ln(1 − p).
    found = sampled(model(lambda x: x["a"] * x["a"] + x["b"] * x["b"], NORMAL, NORMAL))
    assert found.interval == pytest.approx((-2 * math.log(0.975), -2 * math.log(0.025)), rel=0.04)
    assert found.shortest_interval == pytest.approx((0, -2 * math.log(0.05)), abs=0.06)
    assert found.first_order_holds is False


@pytest.mark.parametrize("count", [10, 5000, 40_000])
@pytest.mark.parametrize(
    "spoil",
    [lambda x: x, numpy.sort, numpy.round, lambda x: x.clip(0), lambda x: x * numpy.linspace(9, 1, len(x))],
    ids=["plain", "in order", "ties", "a tail of ties", "a misleading start"],
)
def test_the_ends_are_those_of_a_full_sort(spoil, count):
    sample = spoil(numpy.random.default_rng(1).standard_normal(100_000))
    in_order = numpy.sort(sample)
    with ThreadPoolExecutor(2) as pool:
        _order_ends(sample, count, pool.submit(sample.sum))
    assert numpy.array_equal(sample[:count], in_order[:count])
    assert numpy.array_equal(sample[-count:], in_order[-count:])


def test_verdict_waits_for_enough_trials():
    subject = model(total, NORMAL, NORMAL)
    assert {sampled(subject, 1000, seed).first_order_holds for seed in range(40)} == {None}
    assert sampled(subject).first_order_holds is True


def test_digits_follow_the_seed_and_not_the_threads(monkeypatch):
    subject = model(total, *Distribution, r=0.3)
    runs = []
    for processors in (1, 5):
        monkeypatch.setattr("os.cpu_count", lambda processors=processors: processors)
        runs.append(sampled(subject, 150_001))
    assert runs[0] == runs[1]
    assert runs[0].value != sampled(subject, 150_001, seed=2).value


def test_a_seed_gives_the_last_releases_digits():
    """Under this rule a stored run's U is drawn again whenever the run is opened."""
    shaped = zip("cde", ("rectangular", "triangular", "arcsine"), strict=True)
    inputs = {"a": {"value": 1, "u": 0.1}, "b": {"value": 2, "u": 0.1, "dof": 5}}
    inputs |= {name: {"value": 0, "u": 0.1, "distribution": shape} for name, shape in shaped}
    found = calbench.budget({"model": "a*b + c + d + e", "inputs": inputs, "coverage": "monte-carlo"})
    assert found["U"] == pytest.approx(0.5776540016292748, rel=1e-12)


def test_memory_grows_by_the_output_sample_only(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    subject, peaks = model(total, *[RECTANGULAR] * 10), []
    sampled(subject, 1000)
    for trials in (200_000, 1_200_000):
        tracemalloc.start()
        sampled(subject, trials)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 1_000_000 * 8 * 1.25


def test_trials_without_a_value_are_counted_or_refused():
    def root(x):
        return apply("sqrt", x["a"])

    assert "no finite value in" in sampled(model(root, NORMAL, value=3)).warnings[0].text
    with pytest.raises(ModelError, match="beyond where it is defined"):
        sampled(model(root, NORMAL, value=1))


def test_t_without_variance_warns():
    assert "no variance" in sampled(model(total, T, dof=2), 1000).warnings[0].text


def test_too_few_trials_for_the_probability_are_refused():
    with pytest.raises(ModelError, match="too few"):
        state(model(total, NORMAL), Coverage(probability=0.999), trials=1000)


def test_monte_carlo_rule_is_not_moved_by_the_trials_shown():
    subject, rule = model(total, RECTANGULAR), Coverage(CoverageRule.MONTE_CARLO)
    plain, shown = state(subject, rule), state(subject, rule, trials=1000)
    assert plain.expanded_uncertainty == pytest.approx(QUANTILES[RECTANGULAR], rel=0.002)
    assert (shown.expanded_uncertainty, shown.monte_carlo.trials) == (plain.expanded_uncertainty, 1000)


def test_dominant_rectangular_term_is_noted_and_the_rule_for_it_is_checked():
    assert "k near 1.65" in state(model(total, RECTANGULAR), STUDENT_95).notes[0].text
    even = model(total, RECTANGULAR, NORMAL)
    assert not state(even, STUDENT_95).notes
    assert "too small a U" in state(even, Coverage(CoverageRule.RECTANGULAR)).warnings[0].text
