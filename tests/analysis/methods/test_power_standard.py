"""The power-standard analysis against the method's formulas, written out again here in closed form."""

import math
import random
import statistics

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.results.calibration import analyse
from calbench.running.dry_run import DryRun
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row
from calbench_analysis.methods.power_standard import balance
from calbench_analysis.methods.power_standard.balance import Observation
from calbench_analysis.methods.power_standard.job import TransferStep
from tests.support import CASES, assert_matches_case, deviations

CASE = CASES / "power-standard"
JOB = """\
format: 1
method: power-standard
repeats: 3
{keys}
points:
- {{voltage: {volts} V, current: 2 A, phase: {phase} deg, frequency: {hertz} Hz, shunt: S}}
standards:
  voltage_standard: {{limit: 3 ppm}}
  dvm: {dvm}
  thermal_converters:
    voltage: {voltage_converter}
    current: {{difference: -20 ppm, U: 14 ppm, k: 2}}
  shunts:
    S: {{resistance: 0.25 ohm, {shunt}}}
  thermometer: {{limit: 0.5 K}}
  phase_meter:
  - {{phase: 180 deg, error: 0.004 deg, limit: 0.003 deg}}
  - {{phase: -90 deg, error: -0.002 deg, limit: 0.004 deg}}
  - {{phase: 0 deg, error: 0.001 deg, limit: 0.001 deg}}
  - {{phase: 90 deg, error: 0.01 deg, limit: 0.002 deg}}
"""
USUAL = {
    "keys": "",
    "volts": 100,
    "phase": 0,
    "hertz": 50,
    "dvm": "{}",
    "voltage_converter": "{difference: 30 ppm, limit: 9 ppm}",
    "shunt": "alpha: 40 ppm/K, beta: -2 ppm/K**2, limit: 11 ppm",
}
CONVERTER_TABLE = """
      table:
      - {voltage: 50 V, frequency: 40 Hz, difference: 100 ppm, limit: 5 ppm}
      - {voltage: 50 V, frequency: 80 Hz, difference: 180 ppm, limit: 6 ppm}
      - {voltage: 250 V, frequency: 50 Hz, difference: 400 ppm, limit: 8 ppm}
      - {voltage: 250 V, frequency: 1 kHz, difference: 900 ppm, limit: 30 ppm}"""
SHUNT_TABLE = (
    "alpha: 40 ppm/K, beta: -2 ppm/K**2, table: "
    "[{current: 1 A, resistance: 0.25001 ohm, temperature: 20 °C, limit: 7 ppm}, "
    "{current: 5 A, resistance: 0.25013 ohm, temperature: 20 °C, limit: 15 ppm}]"
)


def job_file(**changes):
    return parse_job(JOB.format(**USUAL | changes), "job.yaml")


def readings(volts, phase_deg):
    rng = random.Random(1)
    nominals = {"v_ac1": volts, "v_ac2": volts, "v_dc_plus": volts, "v_dc_minus": -volts}
    nominals |= {"i_ac1": 2, "i_ac2": 2, "vr_dc_plus": 0.5, "vr_dc_minus": -0.5}
    return [
        {name: x * (1 + rng.gauss(0, 2e-5)) for name, x in nominals.items()}
        | {"shunt_temperature": 24 + n / 2, "phase": phase_deg + 0.002 * (-1) ** n * n}
        for n in range(6)
    ]


def derived(rows, dvm_ppm, phase_row_deg, *, converter_ppm=(30, 9), shunt=(0.25, 11), r=0):
    """(value, u, dof) by quantity. `dvm_ppm` is (a, b·F) for the voltage; `phase_row_deg` (error, limit)."""

    def resistance(t):
        return shunt[0] + 0.25 * (40e-6 * (t - 20) - 2e-6 * (t - 20) ** 2)

    dc_v = [(x["v_dc_plus"] - x["v_dc_minus"]) / 2 for x in rows]
    dc_vr = [(x["vr_dc_plus"] - x["vr_dc_minus"]) / 2 for x in rows]
    errors_v, errors_i = [], []
    for x, v, vr in zip(rows, dc_v, dc_vr, strict=True):
        errors_v.append((x["v_ac1"] + x["v_ac2"]) / 2 / (v * (1 + converter_ppm[0] * 1e-6)) - 1)
        errors_i.append(
            (x["i_ac1"] + x["i_ac2"]) / 2 / (vr / resistance(x["shunt_temperature"]) * (1 - 20e-6)) - 1
        )
    d_v, d_i, v, vr = map(statistics.fmean, (errors_v, errors_i, dc_v, dc_vr))
    t, phi = (statistics.fmean(x[key] for x in rows) for key in ("shunt_temperature", "phase"))
    theta_v, theta_vr = (3 + dvm_ppm[0] + dvm_ppm[1] / v) * 1e-6, (3 + 4.6 + 0.3 / vr) * 1e-6
    theta_t = resistance(t + 0.5) / resistance(t) - 1
    a_v, a_i = (statistics.variance(errors) / len(rows) for errors in (errors_v, errors_i))
    var_v = (theta_v**2 + (converter_ppm[1] * 1e-6) ** 2) / 3 + a_v
    var_i = (theta_vr**2 + (shunt[1] * 1e-6) ** 2 + theta_t**2) / 3 + 7e-6**2 + a_i
    both = var_v + var_i + 2 * r * theta_v * theta_vr / 3
    phi, error, u_phi = map(math.radians, (phi, phase_row_deg[0], phase_row_deg[1] / math.sqrt(3)))
    cos, shown = math.cos(phi), (1 + d_v) * (1 + d_i) * math.cos(phi)

    def stated(value, variance, type_a, scale):
        return value * scale, math.sqrt(variance) * scale, variance**2 / sum(a**2 / 5 for a in type_a)

    a_phi = math.sin(phi) ** 2 * statistics.variance(math.radians(x["phase"]) for x in rows) / len(rows)
    per_va = cos**2 * both + (math.sin(phi) * u_phi) ** 2 + a_phi
    results = {
        "voltage_error": stated(d_v, var_v, [a_v], 100),
        "current_error": stated(d_i, var_i, [a_i], 100),
        "power_error": stated(
            shown / math.cos(phi - error) - 1, per_va / cos**2, [a_v, a_i, a_phi / cos**2], 100
        ),
        "power_error_apparent": stated(
            shown - math.cos(phi - error), per_va, [cos**2 * a_v, cos**2 * a_i, a_phi], 1e6
        ),
    }
    return {key: x for key, x in results.items() if key != "power_error" or abs(cos) >= 0.01}


def assert_as_derived(job, rows, expected):
    # A phase meter shows ±180°, whereas the derivation takes the angles as they come.
    shown = [x | {"phase": math.remainder(x["phase"], 360)} for x in rows]
    results = evaluate(job, [Row("P1", n, x) for n, x in enumerate(shown, 1)], strict=True).results
    assert [result.quantity for result in results] == list(expected)
    for result, (value, u, dof) in zip(results, expected.values(), strict=True):
        assert result.value == pytest.approx(value, abs=1e-5 * u)
        assert (result.budget.standard_uncertainty, result.budget.dof) == pytest.approx((u, dof), rel=1e-6)


def test_case_matches_expected():
    document = analyse(CASE / "job.yaml", CASE / "readings.csv").as_json()
    assert_matches_case("power-standard", document["results"])
    assert not document["warnings"]


OWN_RANGES = "{ranges: [{range: 1 V, a: 4.6 ppm, b: 0.3 ppm}, {range: 200 V, a: 20 ppm, b: 2 ppm}]}"


@pytest.mark.parametrize(
    ("volts", "dvm", "dvm_ppm"),
    [
        (0.1, "{}", (5, 0.3)),
        (11.8, "{}", (4.1, 0.5)),
        (11.9, "{}", (6, 30)),
        (118.9, "{}", (6, 30)),
        (119, "{}", (6 + 12 * 0.119**2, 100)),
        (1000, "{}", (18, 100)),
        (230, OWN_RANGES, (20, 400)),
    ],
)
def test_dvm_range_and_limit(volts, dvm, dvm_ppm):
    rows = readings(volts, 0)
    expected = derived(rows, dvm_ppm, (0.001, 0.001))
    results = evaluate(
        job_file(volts=volts, dvm=dvm).job, [Row("P1", n, x) for n, x in enumerate(rows)]
    ).results
    assert results[0].budget.standard_uncertainty == pytest.approx(expected["voltage_error"][1], rel=1e-4)


def test_range_in_the_readings_overrides_the_rule():
    rows = [x | {"v_range": 1000} for x in readings(100, 0)]
    assert_as_derived(job_file().job, rows, derived(rows, (6.12, 100), (0.001, 0.001)))


@pytest.mark.parametrize(
    ("phase", "row"),
    [
        (0, (0.001, 0.001)),
        (30, (0.004, 0.002)),
        (-60, (-0.001, 0.004)),
        (300, (-0.001, 0.004)),
        (89.4, (0.00994, 0.002)),
        (89.5, (0.00995, 0.002)),
        (-90, (-0.002, 0.004)),
        (120, (0.008, 0.003)),
        (180, (0.004, 0.003)),
        (-180, (0.004, 0.003)),
    ],
)
def test_phase_rows_and_low_power_factor(phase, row):
    rows = readings(100, phase)
    assert_as_derived(job_file(phase=phase).job, rows, derived(rows, (6, 30), row))


def test_absolute_temperature_coefficients_equal_relative_ones():
    rows, job = readings(100, 0), job_file(shunt="alpha: 10 µΩ/K, beta: -0.5 uohm/K**2, limit: 11 ppm").job
    assert_as_derived(job, rows, derived(rows, (6, 30), (0.001, 0.001)))


@pytest.mark.parametrize("r", [0.5, 1])
def test_dvm_correlation(r):
    rows, job = readings(100, 30), job_file(phase=30, keys=f"dvm_correlation: {r}").job
    assert_as_derived(job, rows, derived(rows, (6, 30), (0.004, 0.002), r=r))


@pytest.mark.parametrize(("keys", "r"), [("", 1), ("dvm_correlation: 0", 0)])
def test_a_run_takes_the_dvms_errors_as_one_unless_its_job_says_otherwise(keys, r):
    rows = [row | {"from_run": "yes"} for row in readings(100, 30)]
    job = job_file(phase=30, keys=f"slow_noise: false\n{keys}").job
    assert_as_derived(job, rows, derived(rows, (6, 30), (0.004, 0.002), r=r))


def test_certificate_tables():
    # At 50 Hz the converter has 120 ppm at 50 V and 400 ppm at 250 V. Its 1 kHz row plays no part.
    rows, job = readings(100, 0), job_file(voltage_converter=CONVERTER_TABLE, shunt=SHUNT_TABLE).job
    expected = derived(rows, (6, 30), (0.001, 0.001), converter_ppm=(190, 8), shunt=(0.25004, 15))
    assert_as_derived(job, rows, expected)


@pytest.mark.parametrize("seed", [1, 2])
def test_simulated_run_with_tables_recovers_the_truth(seed):
    # Ignoring either table would put a result several U off.
    tabulated = job_file(voltage_converter=CONVERTER_TABLE, shunt=SHUNT_TABLE, keys="dvm_correlation: 1")
    found = deviations(DryRun(tabulated, seed).run())
    assert len(found) == 4
    assert max(map(abs, found.values())) < 1.5


ROW = "difference: 1 ppm, limit: 1 ppm"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"phase": -120}, r"phase: -120° is outside"),
        ({"volts": 1190}, r"voltage: 1190 V is beyond"),
        ({"voltage_converter": CONVERTER_TABLE, "volts": 300}, r"voltage: 300 V is outside .*50 V to 250 V"),
        (
            {"voltage_converter": CONVERTER_TABLE, "hertz": 45},
            r"frequency: 45 Hz is outside .*50 Hz to 1000 Hz",
        ),
        ({"shunt": SHUNT_TABLE.replace("1 A", "3 A")}, r"current: 2 A is outside the certificate of shunt S"),
        ({"shunt": SHUNT_TABLE.replace("1 A", "5 A")}, r"table\[2\]: an earlier row"),
        ({"shunt": SHUNT_TABLE.replace("0.25001 ohm", "0.25 mohm")}, "far from the shunt's nominal"),
        ({"shunt": f"limit: 1 ppm, {SHUNT_TABLE}"}, "limit: the rows of its certificate give this"),
        ({"shunt": "alpha: 1 ppm/K"}, "exactly one way"),
        ({"voltage_converter": "{limit: 1 ppm}"}, "difference: this key is missing"),
        ({"voltage_converter": f"{{table: [{{{ROW}}}]}}"}, "give its level or its frequency"),
        (
            {"voltage_converter": CONVERTER_TABLE.replace("frequency: 1 kHz, ", "")},
            "every row",
        ),
        (
            {"voltage_converter": f"{{difference: 0, table: [{{frequency: 50 Hz, {ROW}}}]}}"},
            "difference: the rows of its certificate give this",
        ),
    ],
)
def test_nothing_is_extrapolated_or_guessed(changes, cause):
    with pytest.raises(InputError, match=cause):
        job_file(**changes)


@pytest.mark.parametrize("order", ["AC DC+ DC- AC", "AC DC+ AC DC- AC", "AC DC+ DC- AC AC DC- DC+ AC"])
def test_balancing_cancels_drift_reversal_and_imbalance(order):
    # The converter drifts by 20 ppm a step and reverses by 200 ppm; the item reads 50 ppm high.
    levels = {TransferStep.AC: 10.0, TransferStep.DC_PLUS: 10.001, TransferStep.DC_MINUS: -9.9985}
    effects = {TransferStep.AC: 1, TransferStep.DC_PLUS: 1 + 1e-4, TransferStep.DC_MINUS: 1 - 1e-4}
    cycle = [
        Observation(
            step,
            levels[step] * (1 + 50e-6 * (step is TransferStep.AC)),
            7e-3 * (abs(levels[step]) * effects[step] / 10) ** 1.9 * (1 + 20e-6 * n),
        )
        for n, step in enumerate(map(TransferStep, order.split()))
    ]
    first, plus, minus, second = balance.balanced(cycle, 1.9)
    assert (first + second) / (plus - minus) - 1 == pytest.approx(50e-6, abs=2e-8)


def test_five_steps_weigh_source_drift_alike_in_readings_and_emf():
    levels = [10.0, 10.0, 10.0007, -10.0, 10.0001]
    cycle = [
        Observation(TransferStep(s), x, x**2)
        for s, x in zip(["AC", "DC+", "AC", "DC-", "AC"], levels, strict=True)
    ]
    first, plus, minus, second = balance.balanced(cycle, 2)
    assert (first + second) / (plus - minus) == pytest.approx(1, abs=1e-8)


def test_exponent_is_free_of_linear_drift():
    low, high, again = (
        Observation(TransferStep.DC_PLUS, x, x**1.9 * (1 + 1e-4 * n)) for n, x in enumerate((9.9, 10, 9.9))
    )
    assert balance.exponent([low, again], high) == pytest.approx(1.9, abs=1e-9)
