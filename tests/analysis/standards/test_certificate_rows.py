"""Which rows of a standard's certificate hold at a point. Expected numbers are sums by hand."""

import math

import pytest

import calbench
from calbench_acquisition.files.specifications import read_specification
from calbench_analysis.standards.dvm import Dvm, dvm_limit
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.lookup import Conditions, Setting, limit_of
from tests.support import write

RESISTOR = """\
format: 1
method: n-point
connection: {{leads: 0 Ω}}
points: [{{function: resistance, value: 100 ohm, wires: {wires}, resolution: 1 uohm}}]
standards:
  reference: [{rows}]
"""
FOUR_WIRE = "{function: resistance, value: 100 ohm, wires: 4, correction: 2 mohm, u: 0.1 mohm}"
TWO_WIRE = "{function: resistance, value: 100 ohm, wires: 2, correction: 30 mohm, u: 5 mohm}"
DIVIDER = """\
format: 1
method: hv-dc
item: {{ratio: 10000, rating: 100 kV}}
points: [50 kV]
standards:
  reference:
    ratio: 10000
    random: {{u: 0 ppm}}
    systematic: {{limit: 0 ppm}}
    transfer: {{u: 0 ppm}}
    table:
    - {{voltage: 10 kV, error: 0 ppm, u: 30 ppm, drift: {{limit: {0} ppm}}}}
    - {{voltage: 90 kV, error: 0 ppm, u: 10 ppm, drift: {{limit: {1} ppm}}}}
"""


def result_of(folder, job, readings):
    found = calbench.analyse(write(folder / "job.yaml", job), write(folder / "readings.csv", readings))
    return found["results"][0]


def resistor(folder, wires, *rows):
    job = RESISTOR.format(wires=wires, rows=", ".join(rows))
    return result_of(folder, job, "point,item,reference\nP1,100,100\nP1,100,100\n")


@pytest.mark.parametrize(("wires", "error_ohm", "u_ohm"), [(4, -2e-3, 1e-4), (2, -30e-3, 5e-3)])
def test_a_point_takes_the_row_with_its_number_of_wires(tmp_path, wires, error_ohm, u_ohm):
    for rows in ((FOUR_WIRE, TWO_WIRE), (TWO_WIRE, FOUR_WIRE)):
        result = resistor(tmp_path, wires, *rows)
        assert (result["value"], result["u"]) == pytest.approx((error_ohm, u_ohm), rel=1e-4)


@pytest.mark.parametrize(("wires", "row"), [(2, FOUR_WIRE), (4, TWO_WIRE)])
def test_a_row_for_another_number_of_wires_corrects_nothing(tmp_path, wires, row):
    with pytest.raises(calbench.InputError, match="no row"):
        resistor(tmp_path, wires, row)


@pytest.mark.parametrize("drifts_ppm", [(20, 120), (120, 20)])
def test_between_two_rows_the_larger_uncertainty_and_the_larger_drift_hold(tmp_path, drifts_ppm):
    readings = "point,stage,reference [V],item [V]\n" + "P1,start,5,5\n" * 2 + "P1,end,5,5\n" * 2
    result = result_of(tmp_path, DIVIDER.format(*drifts_ppm), readings)
    assert result["u"] == pytest.approx(50e3 * 1e-6 * math.hypot(30, 120 / math.sqrt(3)), rel=1e-4)


@pytest.mark.parametrize("volts", [0.05, 0.5, 5.0, 50.0, 900.0])
def test_the_dvms_default_limits_are_the_librarys(volts):
    spec, _ = read_specification("hp-3458a", None)
    stated = limit_of(spec, Setting(Function.DC_VOLTAGE, volts), Conditions("90 d", (), None, 23.0))
    assert dvm_limit(Dvm().range_for(volts), volts, 0.0) * volts == pytest.approx(stated.half_width)
