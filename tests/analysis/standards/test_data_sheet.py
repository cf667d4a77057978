from decimal import Decimal

import pytest

from calbench_analysis.conformity.tolerances import Measurand, Tolerance
from calbench_analysis.quantities.parsing import POWER, VOLTAGE
from calbench_analysis.schema import RefusalError
from calbench_analysis.schema.limits import DataSheetLimit, Scale
from calbench_analysis.uncertainty.model import PERCENT, Unit


@pytest.mark.parametrize(
    ("given", "limit_v"),
    [
        ("0.5 % + 2 digits", 0.04 + 0.002),
        ("±(0,5% rdg + 2 dgt)", 0.04 + 0.002),
        ("0.0035 % + 0.0005 % of range", 0.00028 + 0.00005),
        ("0.0035 % of reading+0.0005 % FS", 0.00028 + 0.00005),
        ("12 ppm + 20 uV", 96e-6 + 20e-6),
        ("1.2e+1 µV/V + 2e-5 V", 96e-6 + 20e-6),
        ("3 counts", 0.003),
        ({"of_reading": "0.1 %", "of_range": "0.05 %", "digits": 2}, 0.008 + 0.005 + 0.002),
        ({"of_range": "1 %", "digits": "1", "range": "20 V", "resolution": "10 mV"}, 0.2 + 0.01),
        ({"absolute": "5 mV"}, 0.005),
    ],
)
def test_parts_add_linearly_at_minus_8_v_on_the_10_v_range(given, limit_v):
    assert DataSheetLimit.read(given, VOLTAGE).at(-8, 10, 0.001) == pytest.approx(limit_v, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("0.0035 % + 0.0005 %", "of range"),
        ("0.5 + 2 digits", "no unit"),
        ("0.5 of range", "no unit"),
        ("0.5 % + 2", "no unit"),
        ("0.5 % + 2 mA", "not a unit of a voltage"),
        ("0.5 % + -2 digits", "above zero"),
        ("0.5 % +", "lacks a term"),
        ("0.5 % + 2 digits", "need the resolution"),
        ("0.5 % of range", "needs the range"),
        ({"of_reading": 0.1}, "no unit"),
        ({"digits": "2 V"}, "number of digits"),
        ({"of_readings": "1 %"}, "no such part"),
        ({"range": "1 V"}, "at least one"),
        (["1 %"], "expected a limit"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(RefusalError, match=cause):
        DataSheetLimit.read(given, VOLTAGE).at(1)


def test_tolerance_of_a_relative_result_is_a_share_of_its_level():
    measurand = Measurand(PERCENT, scale=Scale(VOLTAGE, 200, step=0.1, per=200))
    for entry in ("0.1 % + 2 digits", {"of_reading": "0.1 %", "digits": 2}, {"limit": "0.1 % + 0.2 V"}):
        assert Tolerance.read(entry).limits(measurand, None).upper == Decimal("0.2")


def test_tolerance_about_a_nominal_value_is_a_share_of_it():
    measurand = Measurand(Unit("W"), POWER, is_deviation=False)
    limits = Tolerance.read({"nominal": "1 kW", "limit": "0.1 % + 2 W"}).limits(measurand, None)
    assert (limits.lower, limits.upper) == (997, 1003)
