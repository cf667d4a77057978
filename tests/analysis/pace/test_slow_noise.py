"""The budget row for noise that is slower than a series."""

from dataclasses import replace

import numpy
import pytest

from calbench.jobs import evaluate, parse_job
from calbench_analysis.jobs.readings import FROM_RUN, Row
from calbench_analysis.notices import Weight
from calbench_analysis.pace import slow_noise
from calbench_analysis.uncertainty.coverage import Coverage
from calbench_analysis.uncertainty.functions import total
from calbench_analysis.uncertainty.model import ONE, Input, Model
from calbench_analysis.uncertainty.result import state
from tests.support import setting, small_job

METER = """
format: 1
method: n-point
points: [{function: dc_voltage, value: 10 V, resolution: 1 uV}]
standards: {reference: {rows: [{function: dc_voltage, value: 10 V, u: 2 uV}]}}
"""
#: Its quarters have the means 1, 3, 5 and 7, whose variance is 20/3. s² is 48/7.
RISING_UV = (0, 2, 2, 4, 4, 6, 6, 8)


def evaluated(errors_uv, keys):
    rows = [Row("P1", n, {"item": 10 + x * 1e-6, "reference": 10}) for n, x in enumerate(errors_uv, 1)]
    return evaluate(parse_job(METER + keys, "job.yaml").job, rows)


def rows_of(result, scale):
    return {x.input.key: (abs(x.contribution) * scale, x.input.dof) for x in result.budget.terms}


@pytest.mark.parametrize("keys", ["pace: adaptive", "slow_noise: true"])
def test_it_is_twice_the_variance_between_the_quarters(keys):
    (result,) = evaluated(RISING_UV, keys).results
    rows = rows_of(result, 1e6)
    assert list(rows)[:2] == ["Scatter", "Slow noise"]
    assert rows["Scatter"] == pytest.approx(((6 / 7) ** 0.5, 7))
    assert rows["Slow noise"] == pytest.approx(((40 / 3) ** 0.5, 3))
    assert result.value == pytest.approx(4e-6)
    assert (result.budget.standard_uncertainty * 1e6) ** 2 == pytest.approx(6 / 7 + 40 / 3 + 1 / 12 + 4)


@pytest.mark.parametrize(
    ("errors_uv", "keys"),
    [(RISING_UV, ""), (RISING_UV, "pace: adaptive\nslow_noise: false")],
)
def test_where_there_is_no_such_row(errors_uv, keys):
    found = evaluated(errors_uv, keys)
    assert "Slow noise" not in rows_of(found.results[0], 1)
    assert slow_noise.WEIGHS_MOST not in found.doubts


@pytest.mark.parametrize(
    ("errors_uv", "variance"), [((0, 2), 2), ((0, 2, 4), 4), ((1, 2, 4, 5, 6, 8), 20 / 3)]
)
def test_a_series_that_has_no_equal_quarters(errors_uv, variance):
    (result,) = evaluated(errors_uv, "pace: adaptive").results
    assert rows_of(result, 1e6)["Slow noise"][0] == pytest.approx((2 * variance) ** 0.5)


@pytest.mark.parametrize("octaves", [1, 6])
@pytest.mark.parametrize("count", [2, 3, 4, 5, 8])
def test_it_never_lowers_u(octaves, count):
    scatter = replace(Input.from_series("Scatter", [*range(count)], ONE), octaves_unseen=octaves)
    model = Model("error", "", ONE, (scatter,), total)
    plain, widened = (state(x, Coverage(), None, None) for x in (model, slow_noise.with_rows(model)))
    assert widened.expanded_uncertainty >= plain.expanded_uncertainty


def test_the_laboratory_is_told_when_it_weighs_most():
    assert slow_noise.WEIGHS_MOST in evaluated(RISING_UV, "pace: adaptive").doubts
    assert slow_noise.WEIGHS_MOST not in evaluated([x / 4 for x in RISING_UV], "pace: adaptive").doubts


def power_standard_budgets(*signs):
    rows = []
    for number, sign in enumerate(signs, 1):
        volts = 120 * (1 + sign * 9e-6)
        cells = {"v_ac1": volts, "v_ac2": volts, "v_dc_plus": 120, "v_dc_minus": -120}
        cells |= {"i_ac1": 5, "i_ac2": 5, "vr_dc_plus": 0.5, "vr_dc_minus": -0.5, "shunt_temperature": 20}
        cells |= {"phase": 60, "power": 300 * (1 + sign * 6e-6), "power_v": 120, "power_i": 5}
        rows.append(Row("P1", number, cells))
    return {
        x.quantity: rows_of(x, 1e4) for x in evaluate(small_job(setting("pace: adaptive")).job, rows).results
    }


@pytest.mark.parametrize(("signs", "variance"), [((1, -1), 2), ((1, 0, -1), 1)])
def test_a_transfer_too_short_for_quarters_gets_the_full_weight(signs, variance):
    found = power_standard_budgets(*signs)
    assert found["voltage_error"]["Slow noise, voltage"][0] == pytest.approx(
        9 * (2 * variance) ** 0.5, rel=1e-3
    )
    assert "Slow noise, phase" not in found["power_error"]


def test_the_power_standards_long_series_get_a_third_and_the_sources_angle_none():
    found = power_standard_budgets(1, 1, -1, -1)
    # s² is 4/3 of the square of each.
    for quantity in ("voltage_error", "power_error", "indicated_power_error"):
        assert found[quantity]["Slow noise, voltage"][0] == pytest.approx(6, rel=1e-3)
    assert found["indicated_power_error"]["Slow noise, power"][0] == pytest.approx(96**0.5, rel=1e-3)
    assert "Slow noise, phase" not in found["power_error"]


@pytest.mark.parametrize("count", [5, 20, 60])
def test_it_holds_on_1_over_f_noise_where_the_scatter_alone_does_not(count):
    """Not the simulator's noise: this is white noise shaped by 1/√f, with periods of up to 64 series."""
    rng, length = numpy.random.default_rng(count), 64 * count
    spectra = numpy.fft.rfft(rng.normal(size=(400, length)))
    spectra[:, 0], spectra[:, 1:] = 0, spectra[:, 1:] / numpy.sqrt(numpy.arange(1, length // 2 + 1))
    deviations = {False: [], True: []}
    for series in numpy.fft.irfft(spectra)[:, :count].tolist():
        model = Model("error", "", ONE, (Input.from_series("Scatter", series, ONE),), lambda x: x["Scatter"])
        for has_row, inputs in ((False, model.inputs), (True, slow_noise.with_rows(model).inputs)):
            deviations[has_row].append((inputs[0].value ** 2, sum(x.standard_uncertainty**2 for x in inputs)))
    without, with_row = (numpy.divide(*numpy.mean(x, axis=0)) ** 0.5 for x in deviations.values())
    assert without > 2.5
    assert 0.75 < with_row < 1.15


def of_a_run(errors_uv, keys=""):
    cells = ({"item": 10 + x * 1e-6, "reference": 10, FROM_RUN: "yes"} for x in errors_uv)
    return evaluate(parse_job(METER + keys, "job.yaml").job, [Row("P1", *x) for x in enumerate(cells, 1)])


def codes(notices):
    return {x.code for x in notices}


#: The rest of u is √(4 + 1/12) µV, and a fifth of that is 0.404 µV. The s of these is 1.
UNIT_S = (1, -1, 0, -1, 1)


@pytest.mark.parametrize(
    ("s_uv", "keys", "has_row"),
    [
        (0.40, "", False),
        (0.41, "", True),
        (0.41, "slow_noise: false", False),
        (0.41, "extra_budget: [{name: Leads, quantity: error, u: 1 uV}]", False),
        (0.01, "slow_noise: true", True),
    ],
)
def test_a_run_has_it_where_s_is_above_a_fifth_of_the_rest(s_uv, keys, has_row):
    (result,) = of_a_run([s_uv * x for x in UNIT_S], keys).results
    assert ("Slow noise" in rows_of(result, 1)) == has_row
    assert ("note.slow_noise" in codes(result.notes)) == (has_row and not keys)


def test_the_laboratorys_own_row_takes_its_place():
    found = of_a_run(RISING_UV, "extra_budget: [{name: Slow noise, quantity: error, u: 1 uV}]")
    assert rows_of(found.results[0], 1e6)["Slow noise"][0] == pytest.approx(1)
    assert not found.refusals


@pytest.mark.parametrize(("s_uv", "is_said"), [(0.40, False), (0.41, True)])
def test_a_table_from_elsewhere_says_what_its_u_leaves_out(s_uv, is_said):
    found = evaluated([s_uv * x for x in UNIT_S], "")
    assert "Slow noise" not in rows_of(found.results[0], 1)
    assert ("note.one_series" in codes(found.results[0].notes)) == is_said
    assert "series.slow_noise_open" not in codes(found.doubts)


@pytest.mark.parametrize(
    ("analysed", "scale", "keys", "is_draft"),
    [
        (evaluated, 1, "", True),
        (evaluated, 1, "slow_noise: false", False),
        (evaluated, 1, "slow_noise: true", False),
        (evaluated, 0.1, "", False),
        (of_a_run, 1, "", False),
    ],
)
def test_a_table_that_drifts_stays_a_draft_until_the_job_decides(analysed, scale, keys, is_draft):
    found = analysed([scale * x for x in RISING_UV], keys)
    assert (
        any(x.code == "series.slow_noise_open" and x.weight is Weight.DRAFT for x in found.doubts) == is_draft
    )


@pytest.mark.parametrize(("keys", "is_warned"), [("", False), ("slow_noise: false", True)])
def test_autocorrelation_is_a_warning_only_where_u_does_not_allow_for_it(keys, is_warned):
    up_and_down_uv = [*range(12), *range(12, 0, -1)]
    assert ("series.autocorrelated" in codes(of_a_run(up_and_down_uv, keys).doubts)) == is_warned
