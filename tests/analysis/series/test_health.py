import math

import numpy
import pytest

from calbench_analysis.series.allan import allan_deviations
from calbench_analysis.series.health import examine


def noise(count, seed=1):
    return numpy.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("count", [5, 10, 100])
@pytest.mark.parametrize("step", [1e-9, 1, 3])
def test_well_behaved_readings_seldom_raise_an_alarm(count, step):
    rng = numpy.random.default_rng(count)
    series = (numpy.round(rng.normal(rng.uniform(0, 3), size=count) / step) for _ in range(600))
    assert sum(bool(examine(x).warnings(str)) for x in series) < 0.025 * 600


@pytest.mark.parametrize("count", [10, 50, 5000])
def test_linear_drift(count):
    health = examine(noise(count) - numpy.linspace(0, 12, count))
    assert health.drifts
    assert health.drift == pytest.approx(-12, abs=2)
    assert "fall" in health.warnings(str)[0].text


def test_warm_up_and_step_count_as_drift():
    time = numpy.linspace(0, 1, 200)
    assert examine(numpy.exp(-5 * time) + 0.01 * noise(200)).drifts
    assert examine((time > 0.5) + 0.01 * noise(200)).drifts
    assert examine([1, 2, 3, 4]).drifts


def test_only_positive_autocorrelation_warns():
    white = noise(2001)
    # A moving average of two has a lag-1 autocorrelation of ±1/2.
    smooth, rough = examine(white[1:] + white[:-1]), examine(white[1:] - white[:-1])
    assert (smooth.autocorrelation, rough.autocorrelation) == pytest.approx((0.5, -0.5), abs=0.05)
    assert "s/√n is too small" in smooth.warnings(str)[0].text
    assert not rough.warnings(str)


def test_grubbs_critical_value():
    # G_crit = (n − 1)/√n · √(t²/(n − 2 + t²)), with t at α/2n.
    from scipy.stats import t

    others, critical = noise(9), t.isf(0.003 / 20, 8)
    limit = 9 / math.sqrt(10) * math.sqrt(critical**2 / (8 + critical**2))
    verdicts = set()
    for suspect in numpy.linspace(2, 9, 50):
        series = numpy.insert(others, 4, suspect)
        is_outlier = (suspect - series.mean()) / series.std(ddof=1) > limit
        assert examine(series).outliers == ((4,) if is_outlier else ())
        verdicts.add(bool(is_outlier))
    assert verdicts == {True, False}


def test_outliers_do_not_hide_each_other():
    series = noise(20)
    series[[3, 11, 17]] = 30, 31, -30
    assert examine(series).outliers == (3, 11, 17)


def test_coarse_display():
    assert not examine([0.5] * 20).warnings(str)
    assert not examine([0.5] * 10 + [0.5001] + [0.5] * 9).warnings(str)
    assert examine([0.5001] * 10 + [0.5101] + [0.5001] * 9).outliers == (10,)


def test_flicker_under_finer_noise():
    series = 0.01 * noise(20)
    for counts, outliers in ((1, ()), (2, ()), (4, (7,))):
        series[7] = counts
        assert examine(series).outliers == (7,)
        assert examine(series, step=1).outliers == outliers
    assert not examine(numpy.arange(20) // 10 + 0.01 * noise(20), step=1).warnings(str)


def test_allan_deviation_of_the_nbs_nine_point_set():
    # NIST SP 1065, tables 29 and 30.
    points = allan_deviations(numpy.array([892, 809, 823, 798, 671, 644, 883, 903, 677.0]))
    assert dict(points) == pytest.approx({1: 91.22945, 2: 85.95287})


def test_allan_deviation_of_a_ramp_on_a_large_offset():
    for readings, deviation in allan_deviations(1e7 + 1e-3 * numpy.arange(10_000)):
        assert deviation == pytest.approx(1e-3 * readings / math.sqrt(2))


def test_a_long_logs_drift_and_outlier_are_found_as_a_short_ones_are():
    log = noise(200_000)
    assert (examine(log).drifts, examine(log).outliers) == (False, ())
    # The slope's u is √(12/n) = 0.008, and Grubbs' limit is 5.7 s.
    log += numpy.linspace(0, 0.08, len(log))
    log[1234] = -6.5
    assert (examine(log).drifts, examine(log).outliers) == (True, (1234,))
