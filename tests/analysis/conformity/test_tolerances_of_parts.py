"""A tolerance of reading, range and digits, in each method. The limits are summed by hand."""

import pytest

from calbench.jobs import parse_job
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from tests.support import case_job

FORMS = ("0.1 % + 0.05 % of range + 2 digits", {"of_reading": "0.1 %", "of_range": "0.05 %", "digits": 2})


def limits(method, tolerance, item, point):
    data = case_job(method).document.data
    data["item"] = (data.get("item") or {}) | item
    data["points"] = [data["points"][0] | point] if "points" in data else [point]
    job = parse_job(as_yaml(data | {"tolerance": tolerance}), "job.yaml").job
    return {name: float(x.upper) for name, x in job.limits_at(job.points[0]).items()}


@pytest.mark.parametrize("tolerance", FORMS)
def test_hv_dc(tolerance):
    item = {"ratio": "10000", "range": ["10 kV", "100 kV"], "resolution": "1 mV"}
    assert limits("hv-dc", tolerance, item, {"voltage": "-50 kV"}) == {"correction": 50 + 50 + 20}


@pytest.mark.parametrize("tolerance", FORMS)
def test_power_factor(tolerance):
    found = limits("power-factor", tolerance, {"resolution": "0.0001"}, {"power_factor": "0.5L"})
    assert found["power_factor_error"] == pytest.approx(100 * (0.0005 + 0.0005 + 0.0002) / 0.5)


@pytest.mark.parametrize("tolerance", ["0.1 % + 2 digits", {"of_reading": "0.1 %", "digits": 2}])
def test_power_standard(tolerance):
    item = {"resolution": {"voltage": "0.01 V", "current": "1 mA", "power": "0.3 W"}}
    found = limits(
        "power-standard", tolerance, item, {"voltage": "100 V", "current": "4 A", "phase": "60 deg"}
    )
    wanted = {"voltage_error": 0.12, "current_error": 0.15, "indicated_power_error": 0.4}
    assert {name: found[name] for name in wanted} == pytest.approx(wanted)


def test_a_part_with_nothing_to_refer_to_is_refused():
    item = {"resolution": {"voltage": "0.01 V"}}
    with pytest.raises(InputError, match="voltage_error: a share of the range needs the range"):
        limits("power-standard", {"voltage_error": FORMS[0]}, item, {})
    with_range = FORMS[1] | {"range": "200 V"}
    found = limits("power-standard", {"voltage_error": with_range}, item, {"voltage": "100 V"})
    assert found == {"voltage_error": pytest.approx(0.22)}
    with pytest.raises(InputError, match="digits need the resolution"):
        limits("energy-meter", "0.1 % + 2 digits", {}, {})
