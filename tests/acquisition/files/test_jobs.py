import math
import textwrap

import pytest

from calbench.jobs import load_job, parse_job
from calbench_acquisition.errors import InputError
from tests.support import case_job, case_text

METHOD = "power-standard"
AS_TYPED = [
    ("voltage: 120 V", "voltage: 120 В"),
    ("current: 5 A", "current: 5 А"),
    ("0.10000215 ohm", "0,10000215 Ом"),
    ("0.009999712 ohm", "9.999712 mOhm"),
    ("limit: 2 ppm", "limit: ±2 µV/V"),
    ("limit: 16 ppm", "limit: 1.6e-5"),
    ("8 ppm/K", "8 ppm/°C"),
    ("limit: 0.2 K", "limit: 0,2 °C"),
    ("0.0015 deg", "0.0015°"),
    ("repeats: 10", "repeats: 1e1"),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_job_as_typed_is_the_clean_job(tmp_path, encoding):
    text = case_text(METHOD, *AS_TYPED).replace("\n", "\r\n")
    (tmp_path / "job.yaml").write_bytes(text.encode(encoding))
    assert load_job(tmp_path / "job.yaml").job == case_job(METHOD).job


def test_a_serial_number_keeps_its_zero():
    assert case_job(METHOD, ("repeats: 10", "item: {serial: 0123}")).job.item.serial == "0123"


def test_a_shunts_limit_in_ohms_is_taken_relative_to_its_resistance():
    shunt = case_job(METHOD, ("K**2, limit: 12 ppm", "K**2, limit: 1,2 µΩ")).job.standards.shunts["R01"]
    uncertainty = shunt.at_current(5.0, "").known.uncertainty
    assert uncertainty.standard_uncertainty == pytest.approx(1.2e-6 / 0.10000215 / math.sqrt(3))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("voltage: 100 V", "voltage: 1,000 V", r":6: points\[2\].voltage: '1,000 V' is ambiguous"),
        ("voltage: 100 V", "voltage: 100 A", r":6: points\[2\].voltage: 'A' is not a unit of a voltage"),
        ("voltage: 100 V", "voltage: [100 V]", ":6: .*expected a voltage, not a list"),
        ("voltage: 100 V", "voltage: ", ":6: .*voltage: this has no value"),
        ("voltage: 100 V", "voltage: 1e300 V", ":6: .*too large"),
        ("voltage: 100 V", "votlage: 100 V", ":6: .*votlage: unknown key; did you mean 'voltage'"),
        ("voltage: 100 V, ", "", r":6: points\[2\].voltage: this key is missing"),
        ("shunt: R1}", "shunt: R2}", ":6: .*unknown shunt 'R2'"),
        ("limit: 2 ppm", "limit: -2 ppm", ":10: standards.voltage_standard.limit: '-2 ppm' is negative"),
        ("limit: 2 ppm", "limit: 2", ":10: .*would be 200%; add its unit"),
        ("limit: 2 ppm", "limit: 20 µV", ":10: .*no value for an amount to refer to"),
        ("limit: 2 ppm", "limit: 2 ppm, limit: 3 ppm", ":10: .*given twice"),
        ("limit: 2 ppm", "limit: 2 ppm, distribution: triangle", ":10: .*did you mean 'triangular'"),
        ("alpha: 8", "alfa: 8", ":16: .*did you mean 'alpha'"),
        ("repeats: 10", "Repeat: 10", ":3: Repeat: unknown key; did you mean 'repeats'"),
        ("repeats: 10", "settling: 1 s", ":3: .*did you mean 'settling_time'"),
        ("repeats: 10", "zzz: 10", ":3: zzz: unknown key; the keys here are .*repeats"),
        ("repeats: 10", "repeats: 1,000", ":3: repeats: '1,000' is ambiguous"),
        ("repeats: 10", "repeats: 2.5", ":3: repeats: expected a whole number, not '2.5'"),
        ("repeats: 10", "repeats: 1000000", ":3: repeats: .*at most 100000"),
        ("repeats: 10", "item: meter", ":3: item: expected keys and values, not 'meter'"),
        ("format: 1", "format: 2", ":1: format: format 2 is newer"),
        ("format: 1", "fromat: 1", ":1: fromat: unknown key; did you mean 'format'"),
        ("method: power-standard", "metod: power-standard", ":2: metod: .*did you mean 'method'"),
        ("method: power-standard", "method: Power_standart", ":2: .*did you mean 'power-standard'"),
    ],
)
def test_refusals_name_the_line_the_key_and_the_cause(old, new, message):
    with pytest.raises(InputError, match=f"^job.yaml{message}"):
        case_job(METHOD, (old, new))


@pytest.mark.parametrize("with_heading", [False, True])
def test_shared_standards_are_written_into_the_job(tmp_path, with_heading):
    job, standards = case_text(METHOD, *AS_TYPED).split("standards:\n")
    standards = "format: 1\n" + ("standards:\n" + standards if with_heading else textwrap.dedent(standards))
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "s.yaml").write_text(standards, encoding="utf-16")
    (tmp_path / "job.yaml").write_text(job + "standards: lab\\s.yaml\n", encoding="utf-8")
    loaded = load_job(tmp_path / "job.yaml")
    assert loaded.job == parse_job(loaded.document.text, "copy").job == case_job(METHOD).job

    (tmp_path / "lab" / "s.yaml").write_text(standards.replace("±2", "-2"), encoding="utf-8")
    with pytest.raises(InputError, match=rf"s\.yaml:{2 + with_heading}: standards\.voltage_standard\.limit"):
        load_job(tmp_path / "job.yaml")
