"""Expected figures are those of the signals as they are made here, or from the real records' own file."""

import json
import math

import numpy
import pytest

from calbench_analysis.waveforms.measures import measure
from calbench_analysis.waveforms.sine_fit import WaveformError
from tests.support import reference

#: By order: RMS and phase in radians.
VOLTAGE = {1: (230.0, 0.3), 2: (1.0, 1.0), 3: (11.0, -2.0), 5: (7.0, 0.5), 13: (2.0, 2.5), 39: (0.5, 0.1)}
CURRENT = {1: (5.0, -0.7), 3: (3.0, 1.1), 5: (1.5, -0.4), 7: (0.8, 3.0), 39: (0.05, 2.0)}


def signal(tones, hertz, times, dc=0.0):
    return dc + sum(
        math.sqrt(2) * rms * numpy.cos(math.tau * order * hertz * times + phase)
        for order, (rms, phase) in tones.items()
    )


@pytest.mark.parametrize(
    ("hertz", "rate_hz", "count"),
    [(53.0137, 1e4, 5900), (49.987, 5e3, 4000), (50.0, 1e4, 2000), (59.3, 1e4, 431), (50.31, 1e5, 100_000)],
)
def test_the_estimators_own_error_is_below_a_tenth_of_a_part_per_million(hertz, rate_hz, count):
    times = numpy.arange(count) / rate_hz
    found = measure(
        numpy.array([signal(VOLTAGE, hertz, times, 2.0), signal(CURRENT, hertz, times, -0.1)]), rate_hz
    )
    assert found.frequency_hz == pytest.approx(hertz, rel=1e-9)
    volts, amperes = (
        math.hypot(dc, *(rms for rms, _ in tones.values())) for tones, dc in ((VOLTAGE, 2), (CURRENT, 0.1))
    )
    assert [x.rms for x in found.channels] == pytest.approx([volts, amperes], rel=1e-7)
    assert [x.fundamental_rms for x in found.channels] == pytest.approx([230, 5], rel=1e-7)
    assert math.radians(found.phase_deg) == pytest.approx(1.0, abs=1e-7)
    assert abs(found.channels[1].harmonics[6]) == pytest.approx(0.8, rel=1e-7)
    assert found.channels[1].distortion == pytest.approx(math.hypot(3, 1.5, 0.8, 0.05) / 5, rel=1e-7)
    watts = -0.2 + sum(
        VOLTAGE[h][0] * CURRENT[h][0] * math.cos(VOLTAGE[h][1] - CURRENT[h][1]) for h in (1, 3, 5, 39)
    )
    assert found.power == pytest.approx(watts, abs=1e-7 * 1150)
    assert found.reactive_power == pytest.approx(1150 * math.sin(1), rel=1e-7)
    assert found.power_factor == pytest.approx(watts / volts / amperes, abs=1e-7)


def test_the_aperture_is_undone_for_every_harmonic():
    nodes, weights = numpy.polynomial.legendre.leggauss(8)
    times = numpy.arange(3000) / 1e4
    means = sum(
        w / 2 * signal(VOLTAGE, 53, times + 45e-6 * (1 + x)) for x, w in zip(nodes, weights, strict=True)
    )
    (found,) = measure(numpy.array([means]), 1e4, 90e-6).channels
    for order, (rms, phase) in VOLTAGE.items():
        assert found.harmonics[order - 1] == pytest.approx(rms * numpy.exp(1j * phase), rel=1e-8)


def test_a_tone_that_is_no_harmonic_counts_in_rms_and_power():
    times = numpy.arange(20_000) / 1e4
    both = signal({1: (1.0, 0.0)}, 50.3, times) + signal({1: (0.01, 0.0)}, 427.7, times)
    found = measure(numpy.array([both, both]), 1e4)
    assert found.power - found.periodic_power == pytest.approx(1e-4, rel=1e-3)
    assert found.channels[0].rms == pytest.approx(math.hypot(1, 0.01), rel=2e-5)


def test_the_scatter_is_what_noise_really_does():
    rng, clean = numpy.random.default_rng(1), signal({1: (1.0, 0.0)}, 53, numpy.arange(600) / 1e3)
    found = [measure(numpy.array([clean + rng.normal(0, 1e-3, 600)]), 1e3).channels[0] for _ in range(150)]
    spread = numpy.std([x.fundamental_rms for x in found])
    assert numpy.mean([x.scatter for x in found]) == pytest.approx(spread, rel=0.2)


def test_a_named_frequency_picks_a_fundamental_below_a_stronger_harmonic():
    samples = numpy.array([signal({1: (1.0, 0.0), 3: (2.0, 1.0)}, 50.2, numpy.arange(4000) / 1e4)])
    assert measure(samples, 1e4, near_hz=50).channels[0].fundamental_rms == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (numpy.ones(100), "does not vary"),
        (numpy.arange(5.0), "at least 16"),
        (numpy.arange(500.0), "fewer than 2 periods"),
        (numpy.sin(numpy.arange(500) / 60), "fewer than 2 periods"),
    ],
)
def test_what_is_not_periodic_is_refused(samples, cause):
    with pytest.raises(WaveformError, match=cause):
        measure(numpy.array([samples]), 1e4)


@pytest.mark.parametrize("index", range(3))
def test_real_records(index):
    expected = json.loads(reference("sampled", "expected.json").read_text(encoding="utf-8"))
    record = expected["records"][index]
    samples = numpy.loadtxt(reference("sampled", record["file"]), ndmin=2).T * expected["volts_per_count"]
    plain, corrected = (measure(samples, 1e4, aperture_s) for aperture_s in (0, expected["aperture"]))
    assert plain.frequency_hz == pytest.approx(record["frequency"], rel=2e-8)
    assert plain.channels[0].fundamental_rms == pytest.approx(record["rms"], rel=1e-7)
    assert math.radians(plain.channels[0].phase_deg) == pytest.approx(record["phase"], abs=2e-6)
    assert plain.channels[0].ac_rms == pytest.approx(record["windowed_ac_rms"], rel=2e-6)
    assert corrected.channels[0].fundamental_rms == pytest.approx(record["rms_aperture_corrected"], rel=1e-7)
