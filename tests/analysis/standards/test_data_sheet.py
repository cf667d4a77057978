from decimal import Decimal
from types import SimpleNamespace

import pytest

from calbench_analysis.conformity.tolerances import Measurand, Tolerance
from calbench_analysis.quantities.parsing import POWER, VOLTAGE, QuantityError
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
        ("±(0.09% + 2)", 0.0072 + 0.002),
        ("± (0.025 % of reading + 20)", 0.002 + 0.02),
        ("0.5%+3d", 0.04 + 0.003),
        ("±(0.5 % of reading) + (3 counts)", 0.04 + 0.003),
        ("±([% of Reading] + [Counts]) 0.5 + 3", 0.04 + 0.003),
        ("0.0035 + 0.0005 ±(% of reading + % of range)", 0.00028 + 0.00005),
        ("8 + 0.05 (ppm of Reading + ppm of Range)", 64e-6 + 0.5e-6),
        ("±1.5% rdg. ±3 dgt.", 0.12 + 0.003),
        ("±1.5％rdg.±3dgt.", 0.12 + 0.003),
        ("1.5 % rdg +/- 3 dgt", 0.12 + 0.003),
        ("+/-0.1% rdg. +/-0.05% f.s.", 0.008 + 0.005),
        ("±0.0035% rdg. ±12 μV", 0.00028 + 12e-6),
        ("±20ppmrdg ±5ppm F.S.", 160e-6 + 50e-6),
        ("±(0,5 % v. MW + 3 D)", 0.04 + 0.003),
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
        ("0.5 + 2 digits", "a share, digits or an amount"),
        ("0.5 of range", "no unit"),
        ("0.5 % + 0.002", "a share, digits or an amount"),
        ("12 ppm + 20", "a share, digits or an amount"),
        ("0.09 + 2", "a share, digits or an amount"),
        ("0.0035 + 0.0005", "a share, digits or an amount"),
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


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("10 V ± 0.1 V", "a value before its limit"),
        ("5 V +/- 0.5 %", "a value before its limit"),
        ("±0.5 % or 2 digits, whichever is greater", "choice of two limits"),
    ],
)
def test_what_only_looks_like_a_sum_is_refused(given, cause):
    with pytest.raises(QuantityError, match=cause):
        Tolerance.read(given)


@pytest.mark.parametrize(
    ("given", "value_v", "sign", "lower", "upper"),
    [
        ({"min": "4.973 V", "max": "5.028 V"}, 5, 1, "-0.027", "0.028"),
        ({"min": "4.973 V", "max": "5.028 V"}, 5, -1, "-0.028", "0.027"),
        ({"min": "-300.5 mV", "max": "-299.5 mV"}, -0.3, 1, "-0.0005", "0.0005"),
        ({"max": "5.027 V"}, 5, 1, "-inf", "0.027"),
        ({"min": "4.973 V"}, 5, -1, "-inf", "0.027"),
        ({"min": "0", "max": "0.4 mV"}, 0.0002, 1, "-0.0002", "0.0002"),
        ({"nominal": "5 V", "limit": "0.5 %"}, 5, 1, "-0.025", "0.025"),
        # These are limits of the error, although they enclose the value too.
        ({"min": "-2 mV", "max": "3 mV"}, 0.001, -1, "-0.002", "0.003"),
        ({"max": "3 mV"}, 0.001, 1, "-inf", "0.003"),
        ({"nominal": "1 mV", "limit": "3 mV"}, 5, 1, "-0.002", "0.004"),
    ],
)
def test_limits_about_the_points_value_are_those_of_the_reading(given, value_v, sign, lower, upper):
    measurand = Measurand(Unit("V"), VOLTAGE, relative_to="value", sign=sign)
    found = Tolerance.read(given).limits(measurand, SimpleNamespace(value=value_v))
    assert (found.lower, found.upper) == (Decimal(lower), Decimal(upper))
