"""The time between a standard's calibration and its use: drift, intervals and adjustments."""

import math
from datetime import date, timedelta

import pytest

from calbench.jobs import load_job, parse_job
from calbench.register.naming import today
from calbench.reports.certificate import read_certificate
from calbench.reports.supplement import supplement
from calbench.results.calibration import analyse
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from calbench_analysis.notices import Weight
from calbench_sim.rigs.n_point_job import NPointClaims
from tests.calbench.register.keeping import METER, case_results, job, register, terms
from tests.calbench.register.test_naming import _PLACES
from tests.support import case_text, write

ADJUSTED = ("  due: 2025-07-01", "  due: 2025-07-01\n  adjusted: true")
UNDATED = ("certificate: {calibrated: 2025-03-01}\n", "")
NAMED = "{{from_register: M-1, certificate: {}}}"
#: These keep their class or their limit in the budget.
SPECIFIED = ("Wattmeter 2, certificate", "DVM certificate, voltage")


def standard(folder, results=(), days_ago=100, **keys):
    """One certificate for each result, 365 days apart. The last is due after another 365."""
    count = max(1, len(results))
    days = [str(today() + timedelta(days=365 * (n + 1 - count) - days_ago)) for n in range(count + 1)]
    certificates = [{"certificate": f"K{n}", "date": days[n], "due": days[n + 1]} for n in range(count)]
    text = as_yaml({"format": 1, "serial": "S", **keys, "certificates": certificates})
    for n, result in enumerate(results):
        text = text.replace(f"certificate: K{n}\n", f"certificate: K{n}\n  results: [{{{result}}}]\n")
        text = text.replace(f"certificate: K{n},", f"certificate: K{n}, results: [{{{result}}}],")
    register(folder, text)


def drafts(job):
    return [x.code for x in job.doubts() if x.weight is Weight.DRAFT]


def findings(run):
    return read_certificate(run, None, None).findings


def of_standards(notices):
    return [x.code for x in notices if x.code.startswith("standard.")]


@pytest.mark.parametrize(("method", "old", "new", "what", "row"), _PLACES, ids=[x[4] for x in _PLACES])
def test_every_method_takes_the_stated_drift_or_the_history_or_keeps_a_draft(
    tmp_path, method, old, new, what, row
):
    path = write(tmp_path / "job.yaml", case_text(method, (old, new)).partition("  unused:")[0])
    results = [f"quantity: {what}, error: {x} ppm, limit: 20 ppm" for x in (10, 70, 50)]

    def drift_over_certificate():
        found = next(found for x in case_results(path, method) if row in (found := terms(x)))
        return found.get(f"{row.replace('Reference error', 'Reference meter')}, drift", 0) / found[row]

    for count, keys, ratio in (
        (3, {}, 60 / 20),
        (3, {"drift": {"limit": "10 ppm"}}, 10 / 20),
        (1, {"keys": {"drift": {"limit": "10 ppm"}}}, 10 / 20),
        (3, {"drift": "none"}, 0),
    ):
        standard(tmp_path, results[:count], **keys)
        assert drift_over_certificate() == pytest.approx(ratio, rel=1e-3)
        assert "standard.drift_unknown" not in drafts(load_job(path).job)
    standard(tmp_path, results[:2])
    assert ("standard.drift_unknown" in drafts(load_job(path).job)) == (row not in SPECIFIED)


def test_a_result_does_not_take_the_standards_own_limit_out_of_the_budget(tmp_path):
    text = case_text("power-standard", ("{difference: 8 ppm, limit: 12 ppm}", "S"))
    result = "quantity: ac_dc_difference, error: 8 ppm, limit: 3 ppm"
    standard(tmp_path, [result], keys={"difference": "0 ppm", "limit": "12 ppm"})
    found = terms(case_results(write(tmp_path / "job.yaml", text), "power-standard")[0])
    assert found["Voltage converter, drift"] / found["Voltage converter"] == pytest.approx(4)
    assert "its limit is that of its specification" in " ".join(
        load_job(tmp_path / "job.yaml").job.particulars()
    )


def test_a_figure_under_keys_needs_a_drift_too_but_a_class_does_not(tmp_path):
    text = case_text("power-standard", ("{difference: 8 ppm, limit: 12 ppm}", "S"), ("{limit: 2 ppm}", "Z"))
    path = write(tmp_path / "job.yaml", text)
    standard(tmp_path, keys={"difference": "8 ppm", "U": "12 ppm", "k": "2"})
    zener = "format: 1\nserial: Z\nkeys: {limit: 2 ppm}\ncertificates: [{certificate: K, date: 2020-01-01}]"
    register(tmp_path, zener, name="zener.yaml")
    assert [x.parameters for x in load_job(path).job.doubts() if x.weight is Weight.DRAFT] == [
        {"standard": "S"}
    ]


def test_the_history_goes_before_the_specification_which_serves_after_an_adjustment(tmp_path):
    specified = ("description:", "keys: {specification: hp-3458a}\ndescription:")
    # 30 µV in 365 days, over 181; and after 59 days the 90-day figure, 4.1 ppm + 0.05 ppm.
    for changes, limit_v in (([specified], 30e-6 * 181 / 365), ([specified, ADJUSTED], 41.5e-6)):
        register(tmp_path, METER, *changes)
        found = terms(analyse(*job(tmp_path)).evaluation.results[0])
        assert found["Reference, drift"] == pytest.approx(limit_v / math.sqrt(3), rel=1e-3)


@pytest.mark.parametrize(
    ("calibrated", "stated", "day", "interval"),
    [
        ("2025-03-01", "", "2025-03-01", "90 d"),
        ("2024-12-01", "", "2025-03-01", "90 d"),
        ("2024-11-30", "", "2025-03-01", "1 y"),
        ("2024-12-01", "", "[2025-03-01, 2025-03-02]", "1 y"),
        ("2023-03-01", "", "2024-03-01", "1 y"),
        ("2023-03-01", "", "2024-03-02", "2 y"),
        ("2025-02-01", ", interval: 1 y", "2025-03-01", "1 y"),
        ("2024-06-01", ", interval: 90 d", "2025-03-01", "1 y"),
        ("2025-02-28", ", interval: 24 h", "2025-03-01", "24 h"),
        ("2025-02-26", ", interval: 24 h", "2025-03-01", "90 d"),
    ],
)
def test_the_shortest_column_that_reaches_is_taken(tmp_path, calibrated, stated, day, interval):
    reference = f"{{specification: hp-3458a, calibrated: {calibrated}{stated}}}"
    found = analyse(*job(tmp_path, ("2025-03-01", day), ("M-1", reference)), tmp_path / "run")
    limit_v = {"24 h": 5.5e-6, "90 d": 41.5e-6, "1 y": 80.5e-6, "2 y": 140.5e-6}[interval] + 20e-6
    assert terms(found.evaluation.results[0])["Reference, specification"] == pytest.approx(
        limit_v / math.sqrt(3)
    )
    assert not of_standards(findings(tmp_path / "run").missing)
    assert (
        parse_job((tmp_path / "run" / "job.yaml").read_text("utf-8"), "copy").job.reference.interval
        == interval
    )


@pytest.mark.parametrize(
    ("model", "code"), [("hp-3458a", "interval_too_short"), ("fluke-5520a", "specification_outlived")]
)
def test_a_date_that_is_given_later_is_held_against_the_interval(tmp_path, model, code):
    reference = f"{{specification: {model}, calibrated: 2023-05-02}}"
    analyse(*job(tmp_path, UNDATED, ("M-1", reference)), tmp_path / "run")
    supplement(tmp_path / "run", ["certificate.calibrated=2025-03-04"])
    assert of_standards(findings(tmp_path / "run").missing) == [f"standard.{code}"]


def test_a_run_does_not_start_on_a_specification_that_is_outlived(tmp_path):
    path, _ = job(tmp_path, ("M-1", "{specification: fluke-5520a, calibrated: 2020-01-01}"))
    with pytest.raises(InputError, match=r"1 y specification .* does not reach from its calibration on 2020"):
        Launch(load_job(path), None, tmp_path / "run", RunOptions(unattended=True))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("days_ago", "a_ppm"), [(80, 4.1), (200, 8), (500, 14), (800, None)])
def test_the_power_standards_dvm_takes_the_column_that_reaches(tmp_path, days_ago, a_ppm):
    standard(tmp_path, days_ago=days_ago)
    text = case_text("power-standard", ("  thermometer", "  dvm: S\n  thermometer"))
    found = load_job(write(tmp_path / "job.yaml", text)).job
    late = of_standards(found.doubts_on(today(), today()))
    assert late == ([] if a_ppm else ["standard.specification_outlived"])
    assert found.standards.dvm.range_named(10).a == pytest.approx((a_ppm or 4.1) * 1e-6)


@pytest.mark.parametrize(
    ("changes", "number", "day", "missing", "departures"),
    [
        ([], "K-25", "2024-10-01", [], ["standard.certified_later"]),
        ([ADJUSTED], "K-25", "2024-10-01", ["standard.adjusted_between"], []),
        ([ADJUSTED], "K-25", "2025-01-01", [], []),
        ([ADJUSTED], "K-24", "2025-01-01", [], []),
        ([ADJUSTED], "K-24", "2025-01-02", ["standard.adjusted_between"], []),
        (
            [("  due: 2025-01-01", "  due: 2025-01-01\n  adjusted: true")],
            *("K-25", "2023-10-01", ["standard.adjusted_between"], []),
        ),
    ],
)
def test_a_certificate_serves_on_its_own_side_of_an_adjustment(
    tmp_path, changes, number, day, missing, departures
):
    register(tmp_path, METER, ("description:", "drift: none\ndescription:"), *changes)
    found = analyse(*job(tmp_path, ("2025-03-01", day), ("M-1", NAMED.format(number))), tmp_path / "run")
    assert of_standards(found.notices) == missing + departures
    kept = findings(tmp_path / "run")
    assert (of_standards(kept.missing), of_standards(kept.departures)) == (missing, departures)


def test_the_run_as_found_is_held_to_its_own_day(tmp_path):
    register(tmp_path, METER, ADJUSTED)
    analyse(*job(tmp_path, ("2025-03-01", "2024-12-20"), ("M-1", NAMED.format("K-25"))), tmp_path / "found")
    analyse(*job(tmp_path), tmp_path / "left", as_found=tmp_path / "found")
    doubts = [
        x.parameters["doubt"] for x in findings(tmp_path / "left").missing if x.code == "as_found.draft"
    ]
    assert of_standards(doubts) == ["standard.adjusted_between"]


def test_a_simulated_standard_has_drifted_as_long_as_it_is_old(tmp_path):
    calibrated = date(2025, 3, 1) - timedelta(days=73)
    row = "{function: dc_voltage, value: 10 V, error: 0 V, u: 1 uV}"
    reference = f"{{specification: hp-3458a, interval: 1 y, calibrated: {calibrated}, rows: [{row}]}}"
    plain = load_job(job(tmp_path, ("M-1", reference))[0]).job.model_dump(mode="json")
    drift = NPointClaims(plain).points[0]["standard_uncertainties"]["drift"]
    assert drift == {"limit": pytest.approx(80.5e-6 / 5)}
