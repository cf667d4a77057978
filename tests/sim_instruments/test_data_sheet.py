"""The simulator reads a data sheet by itself, so `validate` finds a mistake in the analysis's look-up."""

from dataclasses import replace

import pytest

from calbench.jobs import parse_job
from calbench.running.procedures import ready_procedure
from calbench.running.validation import validate
from calbench_analysis.standards import lookup
from calbench_sim.rigs.n_point_job import NPointClaims

#: At 30 Hz the calibrator's limit, 300 ppm + 60 µV, is twice that at 1 kHz, and all but the whole of U.
LOW_FREQUENCY = """\
format: 1
method: n-point
repeats: 2
points:
- {function: ac_voltage, value: 1 V, frequency: 30 Hz}
- {function: ac_voltage, value: 2 V, frequency: 30 Hz}
- {function: ac_voltage, value: 3 V, frequency: 30 Hz}
- {function: ac_voltage, value: 1 V, frequency: 200 kHz}
standards: {reference: {specification: fluke-5520a}}
"""
ONE_POINT = """\
format: 1
method: n-point
points: [{{{point}}}]
standards: {{reference: {{{reference}}}}}
{more}
"""


def claims(job):
    return NPointClaims(job.model_dump(mode="json")).points


def claim(point, reference="specification: fluke-5520a", more=""):
    text = ONE_POINT.format(point=point, reference=reference, more=more)
    return claims(parse_job(text, "job.yaml").job)[0]


def is_valid():
    found = validate(parse_job(LOW_FREQUENCY, "job.yaml"), range(1, 13), workers=1)
    assert found.unfinished == {}
    return found.ok


def test_a_sound_look_up_is_valid():
    assert is_valid()


def test_a_limit_that_is_too_small_fails_the_validation(monkeypatch):
    sound = lookup._limit
    monkeypatch.setattr(lookup, "_limit", lambda *x: replace(y := sound(*x), half_width=y.half_width / 3))
    assert not is_valid()


def test_a_wrong_band_fails_the_validation(monkeypatch):
    sound = lookup._entries
    monkeypatch.setattr(lookup, "_entries", lambda *x: sound(*x[:2], replace(x[2], frequency=1000.0)))
    assert not is_valid()


@pytest.mark.parametrize(
    ("point", "reference", "more", "stated"),
    [
        # 12 ppm + 20 µV at 99 %, and 10 % more for each of the 2 K beyond its band.
        ("function: dc_voltage, value: -10 V", "fluke-5520a", "", {"U": 140e-6, "k": 2.58}),
        (
            "function: dc_voltage, value: 10 V",
            "fluke-5520a",
            "room: {temperature: 16 °C}",
            {"U": 168e-6, "k": 2.58},
        ),
        # 3.3 V is the start of the 33 V range.
        ("function: dc_voltage, value: 3.3 V", "fluke-5520a", "", {"U": 59.6e-6, "k": 2.58}),
        # Two bands meet at 45 Hz: 150 ppm + 6 µV holds, and so does 800 ppm + 6 µV.
        ("function: ac_voltage, value: 10 mV, frequency: 45 Hz", "fluke-5520a", "", {"U": 7.5e-6, "k": 2.58}),
        # 4 ppm + 0.05 ppm of range with its option, and 2 ppm of the factory's.
        ("function: dc_voltage, value: 10 V", "hp-3458a, options: '002'", "", {"limit": 60.5e-6}),
    ],
)
def test_limits_by_hand(point, reference, more, stated):
    found = claim(point, f"specification: {reference}", more)["standard_uncertainties"]
    assert found == {"reference": pytest.approx(stated)}


@pytest.mark.parametrize(
    ("tolerance", "half_width_v"),
    [
        ("± 0.1 %", 0.01),
        ("0.1 % + 2 digits", 0.012),
        ("{of_range: 0.1 %}", 0.02),
        ("{error: {nominal: 0 V, limit: 3 mV}}", 0.003),
        ("{min: −2 mV, max: 0.1 %}", 0.002),
        ("{min: 0, max: 1 mV}", 0),
        ("none", None),
    ],
)
def test_a_tolerance_in_each_of_its_forms(tolerance, half_width_v):
    point = f"function: dc_voltage, value: -10 V, range: 20 V, resolution: 1 mV, tolerance: {tolerance}"
    assert claim(point)["tolerance"] == pytest.approx(half_width_v)


@pytest.mark.parametrize(
    ("item", "more"),
    [
        *((x, "") for x in ("keysight-34461a", "hp-3458a", "fluke-8508a", "fluke-5520a", "fluke-5730a")),
        ("hp-3458a", "zero: false"),
        ("keysight-34401a", "zero: false\nroom: {temperature: 30 °C}"),
    ],
)
def test_simulator_and_analysis_agree_on_the_limits_of_a_ready_procedure(item, more):
    text = ready_procedure(item, None, None).texts["job.yaml"]
    job = parse_job(text.replace("\nroom:", "\n#") + more, "job.yaml").job
    for point, found in zip(job.points, claims(job), strict=True):
        if limits := job.limits_at(point):
            assert found["tolerance"] == pytest.approx(float(limits["error"].upper)), point.describe()
