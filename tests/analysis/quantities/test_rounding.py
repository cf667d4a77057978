import pytest

from calbench_analysis.quantities.rounding import stated


@pytest.mark.parametrize(
    ("value", "uncertainty", "interval", "expected"),
    [
        (10.05762, 0.02747, None, ("10.058", "0.027")),
        (1.0, 0.0996, None, ("1.00", "0.10")),
        (2.675, 0.125, None, ("2.68", "0.12")),  # decimal ties, of which binary 2.675 falls short
        (2.665, 0.135, None, ("2.66", "0.14")),
        (164_567.0, 1234.0, None, ("164600", "1200")),
        (-0.0004, 0.05, None, ("0.000", "0.050")),
        (1.5e-9, 2.5e-10, None, ("0.00000000150", "0.00000000025")),
        (0.25, 0.0, None, ("0.25", "0")),
        (0.0175, 0.014, 0.005, ("0.020", "0.014")),
        (0.0225, 0.014, 0.005, ("0.020", "0.014")),
        (-0.0024, 0.014, 0.005, ("0.000", "0.014")),
    ],
)
def test_stated(value, uncertainty, interval, expected):
    assert stated(value, uncertainty, interval) == expected
