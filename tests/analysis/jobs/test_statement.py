import pytest

from calbench.jobs import evaluate
from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from tests.support import CASES, case_job


def job_with(keys, method="power-standard"):
    return case_job(method, ("format: 1\n", f"format: 1\n{keys}\n")).job


def results(keys, method="power-standard"):
    job = job_with(keys, method)
    rows = read_readings(CASES / method / "readings.csv", job).rows
    return {(r.point, r.quantity): r.as_json() for r in evaluate(job, rows).results}


#: By numerical convolution of ±0.0015° with a t distribution of 9 degrees of freedom and scale 0.00017°.
K_AT_90_DEG = 1.698


@pytest.mark.parametrize(
    ("choice", "rule", "k"),
    [
        ("{k: 3}", "fixed", 3),
        ("k=2", "fixed", 2),
        ("student", "student", 1.96),
        ("95.45 %", "student", 2),
        ("{rule: Student, probability: 0.99}", "student", 2.576),
        # At 90° there are only the phase meter's rectangular limit and the scatter of its ten readings.
        ("Monte Carlo", "monte-carlo", K_AT_90_DEG),
    ],
)
def test_coverage_rules(choice, rule, k):
    result = results(f"coverage: {choice}")["P4", "power_error_apparent"]
    assert (result["coverage_rule"], result["k"]) == (rule, pytest.approx(k, abs=0.003))
    assert result["U"] == pytest.approx(k * result["u"], rel=0.002)


def test_cmc_raises_only_what_lies_below_it():
    plain, floored = results(""), results("cmc: {power_error: 50 ppm}")
    raised = floored.pop(("P1", "power_error"))
    before = plain.pop(("P1", "power_error"))
    assert (raised["U"], raised["U_calculated"], raised["u"]) == (0.005, before["U"], before["u"])
    assert "note.cmc" in [x["code"] for x in raised["notices"]]
    assert floored == plain


def test_largest_row_of_the_cmc_holds_in_each_result_s_unit():
    found = results("cmc: [{U: 0.01 %}, {U: 0.02 %, points: [p2], quantity: voltage_error}]")
    assert [found[point, "voltage_error"]["U"] for point in ("P1", "P2")] == [0.01, 0.02]
    assert found["P2", "power_error_apparent"]["U"] == 100


def test_cmc_in_volts_or_as_a_share_of_the_level():
    assert {r["U"] for r in results("cmc: 2 kV", "hv-dc").values()} == {2000}
    assert [r["U_relative"] for r in results("cmc: 5 %", "hv-dc").values()] == pytest.approx([5] * 5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("coverage: 95", "coverage.probability: .*95 %"),
        ("coverage: bayes", "coverage.rule"),
        ("coverage: {k: 0}", "coverage.k"),
        ("coverage: fixed", "needs k"),
        ("coverage: {k: 2, probability: 95 %}", "give k or a probability"),
        ("coverage: {trials: 100000}", "belong to 'rule: monte-carlo'"),
        ("coverage: {rule: monte-carlo, trials: 1000000000}", "coverage.trials"),
        ("cmc: 0.004", "has no unit"),
        ("cmc: 4 V", "not a unit of a current"),
        ("cmc: -1 %", "greater than zero"),
        ("cmc: {power_eror: 1 %}", "did you mean 'power_error'"),
        ("cmc: [{U: 1 %, points: Q7}]", "unknown point 'Q7'"),
        ("dvm_correlation: 1.5", "dvm_correlation"),
    ],
)
def test_bad_settings_are_refused_with_their_line(keys, cause):
    with pytest.raises(InputError, match=f"job.yaml:2: .*{cause}"):
        job_with(keys)
