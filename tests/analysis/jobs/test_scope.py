"""Which rows of a laboratory's scope hold for a result, and the U that they give. All are worked by hand."""

import pytest

from calbench.jobs import evaluate
from calbench.laboratory import read_laboratory
from calbench.methods import method_named, method_names
from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from calbench_analysis.conformity.tolerances import Measurand
from calbench_analysis.jobs.capability import QUANTITIES, Measured, ScopeRow
from calbench_analysis.quantities.parsing import TEMPERATURE, TEMPERATURE_DIFFERENCE
from calbench_analysis.schema.stored import as_stored, from_stored
from calbench_analysis.uncertainty.model import Unit
from tests.support import CASES, case_job, write


def job_with(method, keys, *changes):
    return case_job(method, ("format: 1\n", f"format: 1\n{keys}\n"), *changes).job


def scope_of(*rows):
    return f"laboratory: {{name: Volta, scope: [{', '.join(f'{{{row}}}' for row in rows)}]}}"


def results_of(job):
    return evaluate(job, read_readings(CASES / job.method / "readings.csv", job).rows).results


def covered(method, *rows, changes=()):
    """By point, and by quantity where a point has several, the U of each result within the scope."""
    results = results_of(job_with(method, scope_of(*rows), *changes))
    has_several = len({x.quantity for x in results}) > 1
    return {
        (x.point, x.quantity) if has_several else x.point: x.expanded_uncertainty
        for x in results
        if x.in_scope
    }


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        # Both polarities, zero, and nothing of another function.
        (["function: dc_voltage, U: 0.1 % + 1 mV"], {"P1": 1e-3, "P2": 0.011, "P3": 0.011, "P4": 0.101}),
        (
            ["function: DCV, value: [0 V, 10000 mV], U: 1000 µV/V of reading + 1 mV"],
            {"P1": 1e-3, "P2": 0.011, "P3": 0.011},
        ),
        # A share alone is no capability at zero.
        (["function: dc_voltage, value: [0, 10 V], U: 0.1 %"], {"P2": 0.01, "P3": 0.01}),
        # At a border that two rows share, the larger holds, whichever comes first.
        *(
            (
                [
                    "function: dc_voltage, value: [1 V, 10 V], U: 0.2 %",
                    "function: dc_voltage, value: [10 V, 99 V], U: 0.3 %",
                ][::order],
                {"P2": 0.03, "P3": 0.03},
            )
            for order in (1, -1)
        ),
        (["function: ac_voltage, frequency: [45 Hz, 1 kHz], U: 0.1 %"], {"P5": 1e-3}),
        (["function: ac_voltage, frequency: 50 kHz, value: 1 V, U: 0.1 %"], {"P6": 1e-3}),
        (["quantity: error, U: 0.1 % + 2 mA"], {"P7": 2.01e-3, "P8": 3e-3}),
        (["quantity: error, frequency: [1 Hz, 2 kHz], U: 0.1 %"], {"P5": 1e-3, "P8": 1e-3}),
        (["function: resistance, value: [1 kΩ, 1 MΩ], U: 100 µΩ/Ω + 0.5 Ω"], {"P9": 1.5}),
        (
            [
                "quantity: energy_error, U: 1 %",
                "function: temperature, U: 0.1 K",
                "function: frequency, U: 1 Hz",
            ],
            {},
        ),
    ],
)
def test_rows_of_a_multimeters_schedule(rows, expected):
    assert covered("n-point", *rows) == pytest.approx(expected, rel=1e-9)


def both(point, active, apparent):
    return {(point, "power_error"): active, (point, "power_error_apparent"): apparent}


@pytest.mark.parametrize(
    ("method", "row", "expected"),
    [
        # 0.012 V + 0.012 V is 0.02 % of 120 V, and 0.01 V + 0.012 V is 0.022 % of 100 V.
        (
            "power-standard",
            "function: ac_voltage, value: [100 V, 120 V], U: 100 ppm + 12 mV",
            {("P1", "voltage_error"): 0.02, ("P2", "voltage_error"): 0.022, ("P4", "voltage_error"): 0.02},
        ),
        ("power-standard", "quantity: current_error, value: 10 A, U: 2 mA", {("P3", "current_error"): 0.02}),
        # P2 is 100 VA and 50 W, P3 2400 VA and 1200 W, and P4 600 VA and no watt.
        ("power-standard", "function: power, value: 50 W, U: 200 µW/VA", both("P2", 0.04, 200)),
        ("power-standard", "function: power, value: [1 kW, 1.2 kW], U: 1.2 W", both("P3", 0.1, 500)),
        (
            "power-standard",
            "function: power, value: [500 VA, 700 VA], U: 200 µW/VA",
            both("P1", 0.02, 200) | {("P4", "power_error_apparent"): 200},
        ),
        ("power-standard", "quantity: power_error, frequency: [45 Hz, 52 Hz], U: 1 %", {}),
        ("power-factor", "function: power_factor, value: [0.5, 0.8], U: 0.004", {"P2": 0.8, "P3": 0.5}),
        ("power-factor", "quantity: power_factor_error, value: [1 A, 4 A], U: 1 %", {}),
        ("energy-meter", "function: energy, value: [10 mA, 100 A], U: 1 %", {"P1": 1, "P2": 1, "P3": 1}),
        ("energy-meter", "quantity: energy_error, value: [1 kW, 3 kW], U: 1 %", {"P2": 1, "P3": 1}),
        ("energy-meter", "function: energy, value: 5 A, U: 8 mWh/VAh", {"P1": 0.8, "P2": 1.6, "P3": 1}),
        ("hv-dc", "function: dc_voltage, value: [0 V, 1 kV], U: 1 V", {}),
        # These points name no load.
        ("three-wattmeter", "function: power, value: [1 A, 10 A], U: 1 %", {}),
        ("three-wattmeter", "function: power, U: 100 µW/VA", {}),
    ],
)
def test_rows_for_loads_and_relative_results(method, row, expected):
    assert covered(method, row) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("method", "row"), [("hv-dc", "function: dc_voltage"), ("three-wattmeter", "function: power")]
)
def test_a_share_is_of_the_measured_level(method, row):
    for x in results_of(job_with(method, scope_of(f"{row}, U: 5 %"))):
        level = x.model.reference_value.value if x.model.reference_value else x.value
        assert (x.in_scope, x.expanded_uncertainty) == (True, pytest.approx(0.05 * abs(level), rel=1e-3))


def test_every_loaded_phase_must_lie_within_the_row():
    loads = [
        ("{name: balanced}", "{name: balanced, voltage: 230 V, current: [2 A, 0 A, 3 A]}"),
        ("{name: unbalanced}", "{name: unbalanced, voltage: 230 V, current: [2 A, 0.5 A, 3 A]}"),
    ]
    found = covered("three-wattmeter", "quantity: power, value: [1 A, 10 A], U: 100 mW/VA", changes=loads)
    assert found == {"balanced": pytest.approx(115)}


def test_a_row_below_the_budget_covers_the_result_and_changes_nothing():
    plain = results_of(job_with("energy-meter", ""))
    within = results_of(job_with("energy-meter", scope_of("function: energy, U: 1 ppm")))
    assert [x.as_json() | {"in_scope": None} for x in within] == [x.as_json() for x in plain]
    assert {x.as_json()["in_scope"] for x in within} == {True}


def test_the_jobs_cmc_takes_a_sum_and_the_larger_of_the_two_holds_also_when_stored():
    keys = "cmc: 0.2 % + 1 mV\n" + scope_of("function: dc_voltage, value: [0 V, 10 V], U: 0.1 % + 5 mV")
    job = job_with("n-point", keys)
    for same in (job, from_stored(type(job), as_stored(job))):
        found = [(x.expanded_uncertainty, x.in_scope) for x in results_of(same)]
        assert found[:2] + found[3:4] == [(0.005, True), (0.021, True), (0.201, False)]


def test_a_jobs_share_of_the_apparent_power_is_a_plain_share_for_voltage_and_current():
    results = results_of(job_with("power-standard", "cmc: 500 µW/VA"))
    assert [x.expanded_uncertainty for x in results if x.point == "P2"] == [0.05, 0.05, 0.1, 500]


def test_a_temperature_keeps_its_sign_and_its_u_is_a_difference():
    row = ScopeRow.model_validate(
        {"function": "temperature", "value": ["-50 °C", "273.15 K"], "U": "1 % + 0.1 °C"}
    )
    measurand = Measurand(Unit("°C"), TEMPERATURE_DIFFERENCE)
    at = (Measured("P1", "error", "temperature", measurand, TEMPERATURE, x) for x in (-40.0, 0.0, 40.0))
    assert [row.floor(x) for x in at] == [0.5, 0.1, 0]


def test_the_scope_knows_every_result_of_every_method():
    assert {x for name in method_names() for x in method_named(name).analysis.job_type.measurands} == {
        *QUANTITIES
    }


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("function: dc_voltag, U: 1 ppm", "function: .*did you mean 'dc_voltage'"),
        ("quantity: energy_eror, U: 1 ppm", "quantity: .*did you mean 'energy_error'"),
        ("function: dcv, values: [1 V, 2 V], U: 1 ppm", "values: unknown key"),
        ("U: 1 ppm", "needs a function, or a quantity"),
        ("function: dcv", "U: this key is missing"),
        ("function: dcv, quantity: energy_error, U: 1 ppm", "no result of the function"),
        ("function: dcv, U: 1 ppm + 1 µA", "U: .*not a unit of a voltage"),
        ("function: dcv, U: 15 ppm + 1", "U: .*bare number"),
        ("function: dcv, U: 0.001", "U: .*has no unit"),
        ("function: dcv, U: 0 V", "greater than zero"),
        ("function: dcv, U: 1 ppm + 2 ppm of range", "the item's range or digits"),
        ("function: dcv, U: 1 µW/VA", "power and energy only"),
        ("quantity: energy_error, U: 1 V", "U: .*not a unit of a relative value"),
        ("quantity: power_factor_error, U: 0.05", "U: .*has no unit"),
        ("quantity: error, U: 1 V, value: [1 A, 2 A]", "value: .*not a unit of a voltage"),
        ("function: dcv, U: 1 ppm, value: [1 V, 2 A]", "value: .*not a unit of a voltage"),
        ("function: dcv, U: 1 ppm, value: [1, 2]", "value: .*has no unit"),
        ("function: dcv, U: 1 ppm, value: [-1 V, 2 V]", "magnitudes"),
        ("function: dcv, U: 1 ppm, value: [2 V, 100 mV]", "must not exceed"),
        ("function: power, U: 1 ppm, value: [1 VA, 2 W]", "same kind"),
        ("function: power_factor, U: 1 ppm, value: [0, 230]", "at most 1"),
        ("function: dcv, U: 1 ppm, frequency: [1 Hz, 2 Hz]", "no band"),
        ("function: acv, U: 1 ppm, frequency: [1 kHz, 2 Hz]", "must not exceed"),
    ],
)
def test_a_row_that_could_never_apply_is_refused_with_its_line(tmp_path, row, cause):
    path = write(
        tmp_path / "laboratory.yaml", f"format: 1\nlaboratory:\n  name: Volta\n  scope:\n  - {{{row}}}\n"
    )
    with pytest.raises(InputError, match=rf"laboratory.yaml:5: laboratory.scope\[1\].*{cause}"):
        read_laboratory(path)
