import math

import pytest

from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from tests.support import CASES, assert_matches_case, case_job, case_text, write

CASE = CASES / "power-factor"
AT_ZERO = ("power_factor: 0.5L", "power_factor: 0L")


def result_of(tmp_path, table, *changes):
    job = write(tmp_path / "job.yaml", case_text("power-factor", *changes))
    (result,) = analyse(job, write(tmp_path / "readings.csv", table)).as_json()["results"]
    return result


def test_the_case():
    calibration = analyse(CASE / "job.yaml", CASE / "readings.csv")
    assert_matches_case("power-factor", calibration.as_json()["results"])
    assert calibration.warnings == []


def test_identical_readings_have_no_type_a_term_and_a_smaller_k_by_monte_carlo():
    result = analyse(CASE / "job.yaml", CASE / "readings.csv", trials=200_000).as_json()["results"][0]
    assert (result["budget"][0]["u"], result["dof"]) == (0, None)
    low, high = result["monte_carlo"]["interval"]
    assert (high - low) / 2 / result["u"] == pytest.approx(1.72, abs=0.02)
    assert any("rectangular" in note and "Monte Carlo" in note for note in result["notes"])


def test_the_reference_can_be_an_angle(tmp_path):
    result = result_of(tmp_path, "point,phase [deg],item\nP2,60,0.5010\nP2,60,0.5020\n")
    assert result["value"] == pytest.approx(0.3)
    assert result["u"] == pytest.approx(math.sqrt(0.1**2 + 0.06**2 / 3 + 0.01**2 + 0.01**2 / 3))


def test_a_minus_sign_for_a_leading_current_is_no_error(tmp_path):
    result = result_of(tmp_path, "point,reference,item\nP3,0.8,-0.8008\nP3,-0.8,-0.8008\n")
    assert result["value"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("changes", "reference_variance", "is_assumed"),
    [
        ([], 6e-4**2 / 3 + 1e-4**2, True),
        ([("random:", "at_zero: {U: 0.0004, k: 2}\n    random:")], 2e-4**2, False),
    ],
)
def test_at_power_factor_zero_the_difference_is_stated(tmp_path, changes, reference_variance, is_assumed):
    table = "point,reference,item\nP2,0,0.0002\nP2,-0.0001,0.0003\n"
    result = result_of(tmp_path, table, AT_ZERO, *changes)
    assert (result["quantity"], result["unit"]) == ("power_factor_error_absolute", "1")
    assert result["value"] == pytest.approx(0.0003)
    # Both displays have steps of 0.0001.
    assert result["u"] == pytest.approx(math.sqrt(1e-4**2 + reference_variance + 2 * 0.5e-4**2 / 3))
    assert "no relative error" in result["notes"][0]
    doubts = case_job("power-factor", AT_ZERO, *changes).job.doubts()
    assert [(x.point, x.weight) for x in doubts if x.point == "P2"] == [("P2", "draft")] * is_assumed


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("point,reference,item\nP2,0.5,0.5\nP2,0,0.5\n", r"csv:3: .*reference is 0, where there is no rel"),
        ("point,reference,item\nP2,0.5,0.5\nP2,0.8,0.8\n", r"csv:3: .*the point is at 0.5L"),
        ("point,reference,item\nP2,0.5,5\nP2,0.5,0.5\n", r"csv:2: .*item is 5"),
        ("point,reference,item\nP2,0.5,0.5\n", "at least 2"),
        ("point,item\nP2,0.5\nP2,0.5\n", "'reference'"),
    ],
)
def test_readings_that_give_no_result(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        result_of(tmp_path, table)


def test_the_resolution_must_be_stated():
    with pytest.raises(InputError, match="resolution"):
        case_job("power-factor", ("{resolution: 0.0001}", "{serial: A1}"))


def test_a_slip_is_named_by_its_row(tmp_path):
    table = (CASE / "readings.csv").read_text(encoding="utf-8").replace("0.499995,0.4999", "0.499995,0.4949")
    warnings = analyse(CASE / "job.yaml", write(tmp_path / "readings.csv", table)).warnings
    assert [w for w in warnings if w.startswith("P2") and "outlier" in w and "row 2" in w]
