import pytest
from pydantic import ValidationError

from calbench_analysis.jobs.loads import PolyphasePoint
from calbench_analysis.standards.loads import phase_of_power_factor_deg, power_factor_text


def point(**keys):
    return PolyphasePoint.model_validate(
        {"name": "P", "voltage": "220 V", "current": "5 A", "power_factor": "0.5L"} | keys
    )


@pytest.mark.parametrize(
    ("text", "degrees", "again"),
    [
        ("1", 0, "1"),
        ("1.0C", 0, "1"),
        ("0.5L", 60, "0.5L"),
        ("0,5 ind.", 60, "0.5L"),
        ("0.5 lag", 60, "0.5L"),
        ("0.5 инд", 60, "0.5L"),
        ("0.5C", -60, "0.5C"),
        ("0.8 cap", -36.869898, "0.8C"),
        ("0L", 90, "0L"),
        ("0C", -90, "0C"),
    ],
)
def test_power_factors_as_laboratories_write_them(text, degrees, again):
    assert phase_of_power_factor_deg(text) == pytest.approx(degrees)
    assert power_factor_text(phase_of_power_factor_deg(text)) == again


@pytest.mark.parametrize("text", ["0.5", "0", "1.2L", "-0.5L", "L", "0.5X", "", None])
def test_an_unclear_power_factor_is_refused(text):
    with pytest.raises(ValueError, match=r"power factor|which way"):
        phase_of_power_factor_deg(text)


@pytest.mark.parametrize(
    "keys",
    [
        {"phases": 3},
        {"voltage": "3×220 V", "current": "3×5 A"},
        {"voltage": "3 x 220V"},
        {"voltage": "3×220/380 V", "phases": "3"},
        {"voltage": "3*220 V/380 V"},
        {"current": "3X5000 mA"},
    ],
)
def test_three_phases(keys):
    assert point(**keys).describe() == "3×220 V, 3×5 A, PF 0.5L, 50 Hz"
    assert point(**keys).power_w == pytest.approx(1650)


def test_one_phase_is_the_default():
    assert point().describe() == "220 V, 5 A, PF 0.5L, 50 Hz"
    assert point().power_w == pytest.approx(550)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"phases": 1, "voltage": "3×220 V"}, "contradicts"),
        ({"voltage": "3×220 V", "current": "1×5 A"}, "contradicts"),
        ({"phases": 2}, "1 or 3"),
        ({"voltage": "2×220 V"}, "1 or 3"),
        ({"voltage": "3×380/220 V"}, "phase voltage first"),
        ({"current": "3×5(60) A"}, "unit"),
    ],
)
def test_unclear_phases_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        point(**keys)
