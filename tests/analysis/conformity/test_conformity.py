from decimal import Decimal
from statistics import NormalDist

import pytest

from calbench.cli.printing import exit_for, print_calibration
from calbench.methods import method_names
from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from calbench_analysis.conformity.rules import (
    DecisionRule,
    decide,
    probability_of_conformity,
    uncertainty_ratio,
)
from calbench_analysis.conformity.tolerances import Limits
from tests.support import CASES, calbench, case_job, case_text

TEN = Limits(Decimal(-10), Decimal(10))


def with_keys(method, keys, *changes):
    return case_job(method, ("format: 1", f"format: 1\n{keys}"), *changes).job


def analysed(tmp_path, keys, *changes, method="energy-meter", readings=None):
    (tmp_path / "job.yaml").write_text(f"{case_text(method, *changes)}\n{keys}\n", encoding="utf-8")
    return analyse(tmp_path / "job.yaml", readings or CASES / method / "readings.csv")


def verdicts(calibration):
    return [result.get("conformity", {}).get("verdict") for result in calibration.as_json()["results"]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("value", "simple", "guarded", "four"),
    [
        ("8", "pass", "pass", "pass"),
        ("8.01", "pass", "fail", "conditional pass"),
        ("10", "pass", "fail", "conditional pass"),
        ("10.01", "fail", "fail", "conditional fail"),
        ("12", "fail", "fail", "conditional fail"),
        ("12.01", "fail", "fail", "fail"),
    ],
)
def test_the_rules_at_their_borders(sign, value, simple, guarded, four):
    value = sign * Decimal(value)
    assert decide(value, TEN, DecisionRule.SIMPLE, Decimal(0)) == simple
    assert decide(value, TEN, DecisionRule.GUARD_BAND, Decimal(2)) == guarded
    assert decide(value, TEN, DecisionRule.FOUR_OUTCOMES, Decimal(2)) == four


def test_a_guard_band_wider_than_the_tolerance_lets_nothing_pass():
    assert decide(Decimal(0), TEN, DecisionRule.GUARD_BAND, Decimal(11)) == "fail"


def test_probability_of_conformity():
    normal, infinite = NormalDist(8, 1.5), float("inf")
    assert probability_of_conformity(8, 1.5, infinite, TEN) == pytest.approx(normal.cdf(10) - normal.cdf(-10))
    # With one degree of freedom t is Cauchy's distribution, half of which lies within one scale unit.
    assert probability_of_conformity(0, 10, 1, TEN) == pytest.approx(0.5)
    one_sided = Limits(Decimal("-Infinity"), Decimal(10))
    assert probability_of_conformity(10, 3, infinite, one_sided) == pytest.approx(0.5)
    assert [probability_of_conformity(x, 0, infinite, TEN) for x in (10, 11)] == [1, 0]
    assert (uncertainty_ratio(TEN, 2.5), uncertainty_ratio(TEN, 0), uncertainty_ratio(one_sided, 1)) == (
        4,
        None,
        None,
    )


@pytest.mark.parametrize(
    ("method", "tolerance", "quantity", "lower", "upper"),
    [
        ("energy-meter", "±0,05 %", "energy_error", "-0.05", "0.05"),
        ("energy-meter", "500 ppm", "energy_error", "-0.05", "0.05"),
        ("energy-meter", "{min: -0.01 %, max: 0.03 %}", "energy_error", "-0.01", "0.03"),
        ("energy-meter", "{max: 0}", "energy_error", "-Infinity", "0"),
        ("power-standard", "0.01 %", "power_error_apparent", "-100", "100"),
        ("power-standard", "{power_error_apparent: 70 µW/VA}", "power_error_apparent", "-70", "70"),
        ("hv-dc", "0.02 kV", "correction", "-20", "20"),
        ("hv-dc", "0.1 %", "correction", "-10", "10"),  # of the first point, 10 kV
        ("three-wattmeter", "{nominal: 1.5 kW, limit: 2 %}", "power", "1470", "1530"),
    ],
)
def test_forms_of_a_tolerance(method, tolerance, quantity, lower, upper):
    job = with_keys(method, f"tolerance: {tolerance}")
    assert job.limits_at(job.points[0])[quantity] == Limits(Decimal(lower), Decimal(upper))


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("energy-meter", "tolerance: 0.05", "2: tolerance: '0.05' has no unit"),
        ("energy-meter", "tolerance: 5 V", "2: tolerance: .*'V'"),
        ("energy-meter", "tolerance: -0.05 %", "is negative"),
        ("energy-meter", "tolerance: [1 %, 2 %]", "expected a number"),
        ("energy-meter", "tolerance: {}", "give a limit"),
        ("energy-meter", "tolerance: {min: 1 %, max: 1 %}", "min must be below max"),
        ("energy-meter", "tolerance: {limit: 1 %, max: 1 %}", "give a limit"),
        ("energy-meter", "tolerance: {power_error: 1 %}", "tolerance.power_error: .*energy_error"),
        ("energy-meter", "tolerance: {energy_error: 1 %, max: 1 %}", "either"),
        ("energy-meter", "guard_band: 2", "guard_band: this needs decision_rule"),
        ("energy-meter", "decision_rule: strict", "decision_rule"),
        ("hv-dc", "tolerance: 1 A", "'A'"),
        ("three-wattmeter", "tolerance: 1 %", "not an error about zero"),
    ],
)
def test_a_tolerance_that_cannot_apply_is_refused_when_the_job_is_read(method, keys, message):
    with pytest.raises(InputError, match=message):
        with_keys(method, keys)


def test_a_points_bad_tolerance_is_refused_at_that_point():
    with pytest.raises(InputError, match=r"points\[2\].tolerance"):
        case_job("energy-meter", ("name: P2,", "name: P2, tolerance: 3 W,"))


@pytest.mark.parametrize("method", method_names())
def test_a_method_declares_its_results_in_their_units(method):
    found = analyse(CASES / method / "job.yaml", CASES / method / "readings.csv")
    points, results = {point.name: point for point in found.job.points}, found.evaluation.results
    declared = [found.job.measurand_at(points[result.point], result.quantity).unit for result in results]
    assert declared == [result.model.unit for result in results]


# The energy-meter case: |errors| 0.0189, 0.0196, 0.0196, 0.0215, 0.0115, 0.0147 %,
# with U = 0.0138, 0.0141, 0.0146, 0.0267, 0.0487, 0.0488 %.
@pytest.mark.parametrize(
    ("keys", "expected", "overall", "status"),
    [
        ("tolerance: 0.05 %", "p p p p p p", "pass", 0),
        ("tolerance: 0.02 %", "p p p f p p", "fail", 3),
        ("tolerance: 0.02 %\njudge_rounded: true", "p p p p p p", "pass", 0),
        ("tolerance: 0.05 %\ndecision_rule: guard-band", "p p p p f f", "fail", 3),
        ("tolerance: 0.05 %\ndecision_rule: guard-band\nguard_band: 0.75", "p p p p p f", "fail", 3),
        ("tolerance: 0.05 %\ndecision_rule: four-outcomes", "p p p p cp cp", "conditional pass", 0),
        ("tolerance: 0.019 %\ndecision_rule: four-outcomes", "cp cf cf cf cp cp", "conditional fail", 3),
    ],
)
def test_verdicts_and_exit_status(tmp_path, keys, expected, overall, status):
    calibration = analysed(tmp_path, keys)
    assert " ".join("".join(word[0] for word in x.split()) for x in verdicts(calibration)) == expected
    assert calibration.as_json()["verdict"] == overall
    assert exit_for(calibration, calibration.history.status).exit_code == status


def test_ratio_and_probability_in_json_and_on_the_screen(tmp_path, capsys):
    calibration = analysed(tmp_path, "tolerance: 0.05 %")
    spread = NormalDist(0.01146, 0.0243397)
    assert calibration.as_json()["results"][4]["conformity"] == {
        "verdict": "pass",
        "rule": "simple",
        "lower": -0.05,
        "upper": 0.05,
        "guard_band": 0,
        "tur": pytest.approx(0.05 / 0.0486795, rel=1e-5),
        "probability": pytest.approx(spread.cdf(0.05) - spread.cdf(-0.05), rel=1e-5),
    }
    print_calibration(calibration, budgets=True)
    assert "±0.05 % 1.0 93.8 pass" in " ".join(capsys.readouterr().out.split())


def test_a_point_goes_before_the_job(tmp_path):
    changes = (("name: P1,", "name: P1, tolerance: 0.01 %,"), ("name: P2,", "name: P2, tolerance: none,"))
    assert verdicts(analysed(tmp_path, "tolerance: 0.05 %", *changes))[:3] == ["fail", None, "pass"]


def test_no_tolerance_gives_no_verdict(tmp_path):
    calibration = analysed(tmp_path, "")
    assert "verdict" not in calibration.as_json()
    assert set(verdicts(calibration)) == {None}


def test_a_missing_point_is_not_a_pass(tmp_path):
    lines = (CASES / "energy-meter" / "readings.csv").read_text(encoding="utf-8").splitlines()
    (tmp_path / "some.csv").write_text("\n".join(lines[:51]), encoding="utf-8")
    assert (
        analysed(tmp_path, "tolerance: 1 %", readings=tmp_path / "some.csv").as_json()["verdict"]
        == "undecided"
    )


@pytest.mark.parametrize(
    ("of_job", "of_point"), [("{power_error: 1 %}", "null"), ("1 %", "{power_error: 1 %}")]
)
def test_a_tolerance_that_meets_no_result_is_not_a_pass(tmp_path, of_job, of_point):
    change = ("name: P4,", f"name: P4, tolerance: {of_point},")
    document = analysed(tmp_path, f"tolerance: {of_job}", change, method="power-standard").as_json()
    assert document["verdict"] == "undecided"
    assert any("P4: there is a tolerance for power_error" in text for text in document["warnings"])


def test_a_run_out_of_tolerance_exits_with_3(tmp_path):
    (tmp_path / "job.yaml").write_text(
        case_text("power-factor") + "tolerance: {max: -50 %}", encoding="utf-8"
    )
    done = calbench("run", "job.yaml", "--sim", "--out", "run", cwd=tmp_path)
    assert done.returncode == 3, done.stderr
    assert "Verdict: fail (simple acceptance)" in done.stdout
