import math

import pytest

from calbench.jobs import evaluate
from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import ReadingsError, Row
from tests.support import CASES, assert_matches_case, case_job

RANGE = "range: [10 kV, 110 kV]"


def job_with(*changes):
    return case_job("hv-dc", *changes).job


def result_of(job, start, end):
    pairs = [("start", *pair) for pair in start] + [("end", *pair) for pair in end]
    rows = [
        Row("P1", n, {"stage": stage, "reference": reference, "item": item})
        for n, (stage, reference, item) in enumerate(pairs, 1)
    ]
    return evaluate(job, rows, strict=True).results[0].as_json()


def test_the_case():
    calibration = analyse(CASES / "hv-dc" / "job.yaml", CASES / "hv-dc" / "readings.csv")
    assert_matches_case("hv-dc", calibration.as_json()["results"])


@pytest.mark.parametrize(
    ("text", "kilovolts"),
    [
        (RANGE, [10, 30, 60, 90, 110]),
        ("range: [100 kV, 180 kV]", [100, 116, 140, 164, 180]),
        ("range: [-1 kV, -11 kV]", [-1, -3, -6, -9, -11]),
        ("range: [0 V, 50000 V]", [0, 10, 25, 40, 50]),
        (f"{RANGE}\npoints: [20 kV, -20 kV, {{name: top, voltage: 110 kV}}]", [20, -20, 110]),
        ("rating: 5 kV\npoints: [2500 V]", [2.5]),
    ],
)
def test_points(text, kilovolts):
    assert [point.voltage / 1000 for point in job_with((RANGE, text)).points] == kilovolts


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (RANGE, "rating: 5 kV", "item.range: give the item's range"),
        (RANGE, "range: 110 kV", "item.range: expected the start and the end"),
        (RANGE, "range: [10 kV, 50 kV, 110 kV]", "item.range: expected the start and the end"),
        (RANGE, "range: [10 kV, 110 kA]", r"item.range\[2\]: 'kA' is not a unit of a voltage"),
        (RANGE, "range: [10 kV, 10 kV]", "item.range: its start and its end are the same"),
        (RANGE, f"{RANGE}\npoints: [-111 kV]", r"points\[1\].voltage: .* 110 kV that the item is rated"),
        (RANGE, f"{RANGE}\npoints: [0 V]", "every point is at 0 V"),
        (
            "ratio: 20000",
            "ratio: 20000\n    rating: 100 kV",
            r"points\[5\].voltage: .* the reference is rated",
        ),
        ("ratio: 10000", "ratio: 0.0001", "item.ratio: .*at least 1"),
        ("repeats: 10", "ramp_rate: 1 kV", "ramp_rate: 'kV' is not a unit"),
    ],
)
def test_bad_jobs(old, new, message):
    with pytest.raises(InputError, match=message):
        job_with((old, new))


def test_a_ratio_may_be_written_to_one():
    assert job_with(("ratio: 10000", "ratio: '10000:1'")).item.ratio == 10000


@pytest.mark.parametrize("sign", [1, -1])
def test_a_budget_worked_by_hand(sign):
    # Corrections of -1 V and -3 V at the start and -5 V at the end: s/√n = 1 V, Δ = 3 V, V = 10 kV.
    job = job_with((RANGE, f"{RANGE}\npoints: [{10 * sign} kV]"))
    start, end = [(0.5 * sign, 1.0001 * sign), (0.5 * sign, 1.0003 * sign)], [(0.5 * sign, 1.0005 * sign)]
    result = result_of(job, start, end)
    # With one degree of freedom, t is that of the Cauchy distribution.
    expanded = math.hypot(math.tan(0.475 * math.pi), 2 * math.sqrt(0.5**2 + 2**2 / 3 + 0.4**2 + 3**2 / 3))
    wanted = {
        "value": -2 * sign,
        "self_heating": 3 * sign,
        "indication": 10002 * sign,
        "voltage": 10000 * sign,
    }
    wanted |= {"U": expanded, "U_relative": expanded / 100}
    assert {key: result[key] for key in wanted} == pytest.approx(wanted)
    assert result["as_published"]["U_relative"] == pytest.approx(200, rel=1e-6)
    assert not any("polarity" in note for note in result["notes"])


def test_a_perfect_meter_has_no_published_figure():
    result = result_of(job_with(), [(0.5, 1.0001), (0.5, 0.9999)], [(0.5, 1.0)])
    assert "as_published" not in result
    assert any("left out" in note for note in result["notes"])


def test_readings_of_the_other_polarity_are_noted():
    result = result_of(job_with(), [(-0.5, -1.0001)] * 2, [(-0.5, -1.0001)])
    assert result["value"] == pytest.approx(1)
    assert any("opposite polarity" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ([(0.5, 1.0)] * 2, [], "0 row.s. at the stage 'end'"),
        ([(0.5, 1.0)], [(0.5, 1.0)] * 2, "1 row.s. at the stage 'start'"),
        ([(0.5, 1.0), (1.5, 3.0)], [(0.5, 1.0)], "the reference gives 30 kV, but the point is at 10 kV"),
        ([(0.5, -1.0)] * 2, [(0.5, -1.0)], "the item gives -10 kV and the reference 10 kV"),
        ([(0.5, 1.0)] * 2, [(-0.5, -1.0)], "polarity changes"),
    ],
)
def test_bad_readings(start, end, message):
    with pytest.raises(ReadingsError, match=message):
        result_of(job_with(), start, end)
