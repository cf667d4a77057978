"""A standard's limit as a sum gives what the one amount gives that it comes to, worked out by hand."""

import pytest

from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from tests.support import ROOT, replaced, write

FAULTS = ROOT / "tests" / "data" / "faults" / "metrology"
HV = "systematic: {limit: 0.004 %}"


def first_point(tmp_path, case, old, new):
    text = (FAULTS / case / "job.yaml").read_text(encoding="utf-8")
    job = write(tmp_path / "job.yaml", replaced(text, [(old, new)]))
    results = analyse(job, FAULTS / case / "readings.csv").as_json()["results"]
    return [x["u"] for x in results if x["point"] == "P1"]


@pytest.mark.parametrize(
    ("case", "old", "form", "summed", "amount"),
    [
        ("extra-rows", HV, "systematic: {limit: @}", "0.004 % + 2 V", "0.014 %"),
        (
            "extra-rows",
            HV,
            HV + "\n    voltmeter_range: 10 V\n    voltmeter: {limit: @}",
            "{of_reading: 35 ppm, of_range: 5 ppm}",
            "60 ppm",
        ),
        ("own-power", "1 ohm, limit: 10 ppm", "1 ohm, limit: @", "10 ppm + 30 µΩ", "40 ppm"),
        ("own-power", "limit: 12 ppm", "U: @, k: 2", "12 ppm + 2 mV", "32 ppm"),
        ("own-power", "limit: 0.0015 deg", "limit: @", "0.01 % of reading + 0.002 deg", "0.008 deg"),
        ("own-power", "limit: 2 ppm", "value: 10 V, limit: @", "2 ppm + 200 µV", "22 ppm"),
        ("dvm-certificate", "U: 10 ppm", "U: @", "10 ppm + 20 ppm of range", "30 ppm"),
        ("rounded-against-verdict", "U: 0.006 %", "U: @", "0.01 % + 0.11 W", "0.02 %"),
        (
            "low-power-factor",
            "systematic: {limit: 0.06 %}",
            "systematic: {limit: @}",
            "0.02 % + 0.01 % of range",
            "0.22 %",
        ),
    ],
)
def test_a_sum_is_worked_out_at_the_point(tmp_path, case, old, form, summed, amount):
    found, wanted = (first_point(tmp_path, case, old, form.replace("@", x)) for x in (summed, amount))
    assert found == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    ("summed", "cause"),
    [
        ("0.004 % + 2 A", "not a unit of a voltage"),
        ("0.004 % + 2 digits", "need the resolution"),
        ("1 % + 2 %", "two shares"),
    ],
)
def test_a_sum_that_has_no_size_is_refused(tmp_path, summed, cause):
    with pytest.raises(InputError, match=f"standards.reference.systematic.limit.*{cause}"):
        first_point(tmp_path, "extra-rows", "0.004 %", summed)
