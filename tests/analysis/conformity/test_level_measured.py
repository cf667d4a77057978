"""A tolerance's share of the reading refers to the level that was measured."""

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.tables.readings import read_readings
from calbench_analysis.jobs.readings import Row
from calbench_analysis.verdicts import judge
from tests.support import CASES, case_job


def limits(job, rows, quantity):
    found = judge(job, evaluate(job, rows)).statements["P1", quantity].limits
    return float(found.lower), float(found.upper)


@pytest.mark.parametrize(
    ("kind", "tolerance", "item", "expected"),
    [
        ("meter", "1 %", 90.5, (-0.9, 0.9)),
        ("meter", "1 % + 2 digits", 90.5, (-1.1, 1.1)),
        ("meter", "{min: -1 %, max: 2 %}", 90.5, (-0.9, 1.8)),
        ("meter", "{min: 99 V, max: 102 V}", 90.5, (-1, 2)),
        ("source", "1 %", 100.0, (-1, 1)),
        ("source", "1 %", 91.0, (-0.91, 0.91)),
    ],
)
def test_a_meter_s_is_the_true_level_and_a_source_s_its_setting(kind, tolerance, item, expected):
    point = f"{{function: dc_voltage, value: 100 V, resolution: 0.1 V, tolerance: {tolerance}}}"
    text = f"format: 1\nmethod: n-point\nitem: {{kind: {kind}}}\npoints: [{point}]\n"
    job = parse_job(text + "standards: {reference: {specification: keysight-34401a}}", "job.yaml").job
    assert limits(job, [Row("P1", 1, {"item": item, "reference": 90.0})], "error") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "tolerance", "columns", "quantity", "upper"),
    [
        ("hv-dc", "1 %", ("item", "reference"), "correction", 0.01 * 9000),
        ("power-factor", "{digits: 9}", ("item", "reference"), "power_factor_error", 100 * 9e-4 / 0.9),
        (
            "power-standard",
            "{voltage_error: {absolute: 0.108 V}}",
            ("v_ac1", "v_dc_plus", "v_dc_minus", "v_ac2"),
            "voltage_error",
            100 * 0.108 / 108,
        ),
    ],
)
def test_the_other_methods_at_nine_tenths_of_the_point(method, tolerance, columns, quantity, upper):
    job = case_job(method, ("standards:", f"tolerance: {tolerance}\nstandards:")).job
    rows = [
        Row(x.point, x.number, {**x.values, **{name: 0.9001 * x[name] for name in columns}})
        for x in read_readings(CASES / method / "readings.csv", job).rows
        if x.point == "P1"
    ]
    assert limits(job, rows, quantity) == pytest.approx((-upper, upper), rel=1e-3)
