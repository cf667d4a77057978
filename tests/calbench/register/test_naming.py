import math
import random
import shutil
from datetime import date, timedelta

import pytest

from calbench.jobs import load_job, parse_job
from calbench.methods import example_folder, method_named, method_names
from calbench.night.queue import Queue
from calbench.register.naming import today
from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse, open_run
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml, read_document
from calbench_analysis.spelling import allowed_at
from calbench_analysis.standards.standard import Standard
from calbench_sim.world.physics import draw_error
from tests.calbench.register.keeping import METER, case_results, job, register, terms, with_standards
from tests.program import ROOT
from tests.support import case_text, write

DRIFTS = ("description:", "drift: largest-change\ndescription:")


@pytest.mark.parametrize(
    ("day", "number", "error_v"),
    [("2023-12-31", "K-23", 10e-6), ("2024-01-01", "K-24", 40e-6), ("2025-03-01", "K-25", 50e-6)],
)
def test_analyse_takes_the_certificate_of_the_day_of_calibration(tmp_path, day, number, error_v):
    register(tmp_path)
    found = analyse(*job(tmp_path, ("2025-03-01", day)))
    assert found.job.reference.certificate == number
    assert found.evaluation.results[0].value == pytest.approx(100e-6 + error_v)


def test_a_run_goes_by_today_and_an_analysis_with_no_date_says_that_it_does(tmp_path):
    register(tmp_path, METER, ("2025-01-01\n  due: 2025-07-01", "2999-01-01"))
    assert load_job(job(tmp_path, ("2025-03-01", "2023-06-01"))[0]).job.reference.certificate == "K-24"
    found = analyse(*job(tmp_path, ("certificate: {calibrated: 2025-03-01}\n", "")))
    assert any("valid today" in x for x in found.warnings)


def test_a_replaced_certificate_is_passed_over_and_a_named_one_is_taken(tmp_path):
    register(tmp_path, METER, ("  date: 2023-01-01\n", "  replaces: K-25\n  date: 2023-01-01\n"))
    assert analyse(*job(tmp_path)).job.reference.certificate == "K-24"
    path, _ = job(tmp_path, ("M-1", "{from_register: m-1, certificate: K-23}"))
    assert load_job(path).job.reference.certificate == "K-23"


def test_runs_queues_and_amendments_outlive_the_register(tmp_path):
    register(tmp_path)
    path, readings = job(tmp_path, ("2025-03-01", "2024-06-01"))
    analyse(path, readings, tmp_path / "run")
    # An amendment that gives no date of its own has the old run's.
    path, _ = job(tmp_path, ("certificate: {calibrated: 2025-03-01}\n", ""))
    assert analyse(path, tmp_path / "run").job.reference.certificate == "K-24"
    register(tmp_path, METER, ("2025-07-01", "2999-01-01"))
    queue = Queue(tmp_path / "queue")
    entry = queue.add(path, None)
    shutil.rmtree(tmp_path / "standards")
    assert load_job(queue.job_path(entry)).job.reference.certificate == "K-25"
    for found in (open_run(tmp_path / "run"), analyse(tmp_path / "run" / "job.yaml", tmp_path / "run")):
        assert found.evaluation.results[0].value == pytest.approx(140e-6)


def test_an_inline_serial_is_not_looked_up(tmp_path):
    register(tmp_path, METER, ("10 V, correction", "10 V, range: 10 V, correction"))
    text = case_text("power-standard", ("  thermometer:", "  dvm: {serial: M-1}  # ours\n  thermometer:"))
    loaded = load_job(write(tmp_path / "job.yaml", text))
    assert loaded.document.text == text
    assert (loaded.job.standards.dvm.certificate, loaded.job.standards.dvm.table) == (None, ())


def test_the_register_is_above_the_job_or_where_it_says(tmp_path):
    register(tmp_path)
    (deep := tmp_path / "jobs" / "2025").mkdir(parents=True)
    assert load_job(job(deep)[0]).job.reference.serial == "M-1"
    (tmp_path / "standards").rename(tmp_path / "ours")
    loaded = load_job(job(deep, ("item:", "register: ../../ours\nitem:"))[0])
    assert parse_job(loaded.document.text, "the copy").job == loaded.job


def _moved_to_register(node, place, method, folder):
    """Each standard of a job goes into a file of its own, and its serial stays behind."""
    if isinstance(node, dict | list):
        entries = node.items() if isinstance(node, dict) else enumerate(node)
        moved = {key: _moved_to_register(x, (*place, key), method, folder) for key, x in entries}
        node = moved if isinstance(node, dict) else list(moved.values())
    kinds = [x for x in allowed_at(method_named(method).analysis.job_type, place) if isinstance(x, type)]
    kind = next((x for x in kinds if issubclass(x, Standard)), None)
    # A list of rows is one standard, and a list of wattmeters three.
    if not kind or (isinstance(place[-1], int) if kind.is_table_row else isinstance(node, list)):
        return node
    heading = ("description", "serial", "certificate", "due")
    rows = [
        {key: x for key, x in row.items() if key not in heading}
        for row in ([node] if isinstance(node, dict) else node)
    ]
    serial, keys = "-".join(map(str, place)), rows[0] if isinstance(node, dict) else {"rows": rows}
    certificates = [{"certificate": "K", "date": str(today() - timedelta(days=1)), "keys": keys}]
    register(
        folder, as_yaml({"format": 1, "serial": serial, "certificates": certificates}), name=f"{serial}.yaml"
    )
    return serial


def _without_headings(node):
    if isinstance(node, dict):
        return {
            k: _without_headings(x)
            for k, x in node.items()
            if k not in ("description", "serial", "certificate", "due", "calibrated", "registered")
        }
    return [_without_headings(x) for x in node] if isinstance(node, list | tuple) else node


@pytest.mark.parametrize(
    "source",
    [
        *(example_folder(name) / "job.yaml" for name in method_names()),
        *sorted(x for x in (ROOT / "tests" / "data" / "varied").glob("*.yaml") if "n-point" not in x.name),
    ],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_every_standard_of_every_method_can_be_named(tmp_path, source):
    inline, data = load_job(source).job, read_document(source).data
    data["standards"] = _moved_to_register(data["standards"], ("standards",), inline.method, tmp_path)
    named = load_job(write(tmp_path / "job.yaml", as_yaml(data))).job
    assert _without_headings(named.standards.model_dump()) == _without_headings(inline.standards.model_dump())
    for place, standard in named.standards_listed():
        is_default = not standard.model_fields_set
        assert standard.certificate == "K" or is_default or (standard.is_table_row and place[-1]), place


def test_a_table_takes_the_registers_rows_among_its_own(tmp_path):
    row = "{quantity: energy, current: 5 A, error: 0.01 %, U: 0.004 %, k: 2}"
    register(tmp_path, METER, ("{quantity: dc_voltage, value: 10 V, correction: -50 uV, U: 6 uV, k: 2}", row))
    standards = "  higher_standard: {limit: 0.01 %}\n  reference:\n  - M-1\n  - {limit: 0.02 %}"
    reference = load_job(
        write(tmp_path / "j.yaml", with_standards("energy-meter", standards))
    ).job.standards.reference
    assert [(x.serial, x.figure("energy").error) for x in reference] == [("M-1", 1e-4), (None, 0)]
    with pytest.raises(InputError, match=r"j\.yaml:17: standards.reference\[2\].limit: "):
        load_job(
            write(tmp_path / "j.yaml", with_standards("energy-meter", standards.replace("0.02 %", "2 V")))
        )


@pytest.mark.parametrize(
    ("in_register", "in_job", "message"),
    [
        ([], [("M-1", "M-7")], r"job.yaml:8: standards.reference: .* 'M-7'; did you mean 'M-1'"),
        ([], [("2025-03-01", "2022-03-01")], r"meter.yaml:4: certificates: none holds on 2022-03-01"),
        ([], [("M-1", "{from_register: M-1, due: 2030-01-01}")], r"job.yaml:8: standards.reference.due: "),
        ([], [("M-1", "{from_register: M-1, drift: yes}")], r"job.yaml:8: standards.reference.drift: "),
        ([], [("M-1", "{from_register: M-1, at: {value: 3 V}}")], r"job.yaml:8: .* no result at 3 V"),
        ([], [("M-1", "{from_register: M-1, certificate: K}")], r"job.yaml:8: .* K-23, K-24, K-25"),
        ([], [("item:", "register: nowhere\nitem:")], r"job.yaml:3: register: there is no folder"),
        ([("format: 1", "format: 2")], [], r"meter.yaml:1: format: format 2 is newer"),
        ([("-50 uV", "-50 uA")], [], r"meter.yaml:19: certificates\[3\].results\[1\].correction: "),
        ([("-50 uV", "-50")], [], r"meter.yaml:19: .* has no unit"),
        ([("U: 6 uV, k: 2", "U: 6 uV")], [], r"meter.yaml:19: .* go together"),
        ([("K-24", "K-23")], [], r"meter.yaml:10: .* is here twice"),
        (
            [("description:", "keys: {kind: metre}\ndescription:")],
            [],
            r"meter.yaml:3: standards.reference.kind",
        ),
        ([("  due: 2025-07-01", "  due: [")], [], r"meter.yaml:\d+: "),
        ([DRIFTS], [("2025-03-01", "2024-03-01")], r"meter.yaml:15: .* needs 3 certificates .* has 2"),
        ([DRIFTS, ("  due: 2025-01-01", "  due: 2025-01-01\n  adjusted: true")], [], r"needs 3 .* has 2"),
        ([DRIFTS, ("date: 2024-01-01", "date: 2024-12-20")], [], r"needs 3 .* has 2"),
        ([DRIFTS, ("2025-07-01", "2027-07-01")], [], r"known over 731 days, which is too little"),
        ([DRIFTS, ("  due: 2025-07-01\n", "")], [], r"meter.yaml:16: certificates\[3\].due: give this"),
    ],
)
def test_an_error_names_the_file_and_line_that_are_wrong(tmp_path, in_register, in_job, message):
    register(tmp_path, METER, *in_register)
    with pytest.raises(InputError, match=message):
        analyse(*job(tmp_path, *in_job))


def test_two_files_with_one_serial_are_refused_but_anothers_fault_is_not_in_the_way(tmp_path):
    register(tmp_path)
    register(tmp_path, "serial: [", name="other.yaml")
    analyse(*job(tmp_path))
    register(tmp_path, name="twin.yaml")
    with pytest.raises(InputError, match=r"twin\.yaml:2: serial: .*meter\.yaml has this serial number too"):
        analyse(*job(tmp_path))


def test_drift_is_a_row_of_its_own_and_the_certificate_states_its_method(tmp_path):
    register(tmp_path, METER, DRIFTS)
    result = analyse(*job(tmp_path), tmp_path / "run").evaluation.results[0]
    # 30 µV in the 365 days of 2023 is the fastest change, and 181 days lead to the due date.
    assert terms(result)["Reference, drift"] == pytest.approx(30e-6 * 181 / 365 / math.sqrt(3), rel=1e-3)
    assert result.value == pytest.approx(150e-6)
    stated = read_certificate(tmp_path / "run", None, None).description
    assert "Drift of the standard M-1: not corrected" in stated
    assert "since 2023-01-01, continued to 2025-07-01" in stated
    result = analyse(*job(tmp_path, ("M-1", "{from_register: M-1, drift: none}"))).evaluation.results[0]
    assert "Reference, drift" not in terms(result)


def _drifting(folder, row, figures):
    """Three certificates 365 days apart, the last of which is due after another 365."""
    days = [date.fromordinal(date.today().toordinal() + 365 * n - 800) for n in range(4)]  # noqa: DTZ011
    entries = [
        f"- {{certificate: K{n}, date: {days[n]}, due: {days[n + 1]}, results: [{{{row.format(x)}}}]}}"
        for n, x in enumerate(figures)
    ]
    register(folder, "\n".join(["format: 1\nserial: S\ndrift: largest-change\ncertificates:", *entries]))


_PPM = ("10", "70", "50")
_PLACES = [
    (
        "hv-dc",
        "    ratio: 20000",
        "    from_register: S\n    ratio: 20000",
        "ratio",
        "Reference, ratio error",
    ),
    (
        "hv-dc",
        "    ratio: 20000",
        "    voltmeter: S\n    ratio: 20000",
        "dc_voltage, value: 1 V",
        "Reference voltmeter",
    ),
    (
        "power-factor",
        "    random",
        "    from_register: S\n    random",
        "power_factor",
        "Reference certificate",
    ),
    ("energy-meter", "  reference:\n", "  reference: S\n  unused:\n", "energy", "Reference error"),
    ("three-wattmeter", "- {class", "- {from_register: S, class", "power", "Wattmeter 2, certificate"),
    ("power-standard", "{difference: 8 ppm, limit: 12 ppm}", "S", "ac_dc_difference", "Voltage converter"),
    (
        "power-standard",
        "  thermometer",
        "  dvm: S\n  thermometer",
        "dc_voltage, value: 100 V, range: 1 kV",
        "DVM certificate, voltage",
    ),
    (
        "power-standard",
        "{resistance: 0.10000215 ohm, alpha: 8 ppm/K, beta: -0.55 ppm/K**2, limit: 12 ppm}",
        "S",
        "resistance, value: 0.1 ohm",
        "Shunt",
    ),
]


@pytest.mark.parametrize(("method", "old", "new", "what", "row"), _PLACES, ids=[x[4] for x in _PLACES])
def test_drift_weighs_as_the_figure_that_drifts_in_every_method(tmp_path, method, old, new, what, row):
    _drifting(tmp_path, f"quantity: {what}, error: {{}} ppm, limit: 20 ppm", _PPM)
    path = write(tmp_path / "job.yaml", case_text(method, (old, new)).partition("  unused:")[0])
    budgets = [found for x in case_results(path, method) if row in (found := terms(x))]
    assert budgets
    for found in budgets[:2]:  # Later points have other shunts.
        drift = found[f"{row.replace('Reference error', 'Reference meter')}, drift"]
        assert drift / found[row] == pytest.approx(60 / 20, rel=1e-3)


def test_a_zeners_drift_is_that_of_its_true_value(tmp_path):
    _drifting(
        tmp_path, "quantity: dc_voltage, true_value: {} V, u: 5 uV", ("10.00001", "10.00004", "10.00005")
    )
    path = write(tmp_path / "job.yaml", case_text("power-standard", ("{limit: 2 ppm}", "S")))
    assert load_job(path).job.standards.voltage_standard.known.true_value == 10.00005
    found = terms(case_results(path, "power-standard")[0])
    assert found["Voltage standard, drift, voltage"] == pytest.approx(3e-4 / math.sqrt(3), rel=1e-3)


def test_between_rows_the_larger_drift_holds(tmp_path):
    rows = "[{voltage: 10 kV, u: 9 ppm}, {voltage: 110 kV, u: 1 ppm, drift: {limit: 30 ppm}}]"
    path = write(tmp_path / "job.yaml", case_text("hv-dc", ("    random", f"    table: {rows}\n    random")))
    found = terms(case_results(path, "hv-dc")[1])
    assert found["Reference, ratio error, drift"] / found["Reference, ratio error"] == pytest.approx(
        30 / math.sqrt(3) / 9
    )


def test_a_shunts_resistance_is_brought_to_20_degrees(tmp_path):
    row = "quantity: resistance, value: 1 ohm, temperature: 23 °C, error: -20 uohm, u: 2 ppm"
    register(tmp_path, METER, ("quantity: dc_voltage, value: 10 V, correction: -50 uV, U: 6 uV, k: 2", row))
    text = case_text(
        "power-standard",
        ("resistance: 0.9999871 ohm", "from_register: M-1"),
        ("-0.5 uohm/K**2, limit: 10 ppm", "-0.5 uohm/K**2"),
    )
    shunt = load_job(write(tmp_path / "job.yaml", text)).job.standards.shunts["R1"]
    assert shunt.at_current(1.0, "").resistance_ohm(20) == pytest.approx(
        1.000020 - 3 * 4.2e-6 + 9 * 0.5e-6, abs=1e-11
    )


def test_each_element_of_an_analyser_has_its_own_rows(tmp_path):
    rows = "\n  - ".join(f"{{quantity: power, channel: {n}, error: {n} W, u: 1 W}}" for n in (1, 2, 3))
    register(
        tmp_path,
        METER,
        ("{quantity: dc_voltage, value: 10 V, correction: -50 uV, U: 6 uV, k: 2}", rows),
        ("description:", "keys: {class: 0.5 %, range: 750 W, division: 5 W}\ndescription:"),
    )
    meters = ", ".join(f"{{from_register: M-1, at: {{channel: {n}}}}}" for n in (1, 2, 3))
    path = write(tmp_path / "job.yaml", with_standards("three-wattmeter", f"  wattmeters: [{meters}]"))
    assert case_results(path, "three-wattmeter")[0].value == pytest.approx(555 + 545 + 545 - 6)
    with pytest.raises(InputError, match="several channels"):
        load_job(write(path, with_standards("three-wattmeter", "  wattmeters: [M-1, M-1, M-1]")))


def test_a_simulated_standard_drifts_within_its_limit():
    rng = random.Random(1)
    errors = [draw_error(rng, {"limit": 0.0, "drift": {"limit": 2.0}}) for _ in range(300)]
    assert -2 <= min(errors) < -1.8
    assert 1.8 < max(errors) <= 2


def test_the_drifts_of_correlated_certificates_are_correlated(tmp_path):
    row = "{error: 0 W, u: 0 W, drift: {limit: 3 W}}"
    standards = "  wattmeters:" + f"\n  - {{class: 0 %, range: 750 W, division: 0 W, table: [{row}]}}" * 3
    text = with_standards("three-wattmeter", standards, ("points:", "wattmeter_correlation: 1\npoints:"))
    result = case_results(write(tmp_path / "job.yaml", text), "three-wattmeter")[0]
    assert result.as_json()["u"] == pytest.approx(9 / math.sqrt(3))
