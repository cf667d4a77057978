"""What a maker's certificate has: the item's details and state, its set-up, and the limits of each result."""

import random
from decimal import Decimal

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.item_facts import set_up_lines
from calbench.reports.supplement import supplement
from calbench.reports.template_data import template_data
from calbench.results.calibration import Calibration, open_run
from calbench.results.exclusion import exclude_row
from calbench.results.run_index import search
from calbench.running.runner import Launch, RunOptions
from calbench.views.calibration import views_of
from calbench.views.item import states_of
from calbench.views.limits import indication_bracket, value_bracket
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Status
from calbench_analysis.jobs.readings import Row
from tests.analysis.methods.test_n_point import job_text
from tests.calbench.reports.documents import (
    LABORATORY,
    all_text,
    analysed_run,
    assert_valid,
    complete_job,
    find,
    pages,
    pdf_text,
    sheet_rows,
    xml,
)
from tests.calbench.reports.signing.material import small_job, small_run
from tests.calbench.results.test_adjusting import JOB, analysed
from tests.support import ROOT, write

ITEM = {"asset": "INV-815", "condition": "Case dented", "settings": "Filter on", "terminals": "Rear jacks"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    job = complete_job(
        "n-point",
        item=ITEM,
        certificate={"next_due": "2026-03-04"},
        procedure={"name": "CP-12", "revision": "1.10"},
    )
    run = analysed_run(tmp_path_factory.mktemp("facts"), job)
    write_report(run)
    return run


def test_all_three_documents_have_the_details(run):
    stated = (*ITEM.values(), "CP-12, revision 1.10", "2026-03-04, as agreed", "in tolerance")
    for text in all_text(run):
        assert [x for x in (*stated, "no adjustment on record") if x not in text] == []
    assert find(xml(run), "//*[@refType='basic_recalibration']/dcc:date/text()") == ["2026-03-04"]
    assert find(xml(run), "//dcc:item//*[dcc:issuer='customer']/dcc:value/text()") == ["INV-815"]
    assert_valid(run)


def test_the_data_files_have_the_limits_of_the_indication(run):
    """P7 of the case: 9.999946 mA ± 900 nA."""
    wanted = pytest.approx([0.009999046, 0.010000846], abs=6e-10)
    row = next(x for x in sheet_rows(run, "Results") if x["point"] == "P7")
    assert [row[f"{side} limit of the indication"] for side in ("lower", "upper")] == wanted
    path = "//dcc:measurementResult[dcc:name/*='P7']//*[contains(@refType, 'basic_measuredValue')]"
    assert list(map(float, find(xml(run), f"{path}//dcc:metaData//si:value/text()"))) == wanted


def test_no_annex_is_opened_for_the_record_alone(run):
    assert "Annex" not in pdf_text(run)
    assert "SHA-256" in pages(run)[1] and "Statement of conformity" in pages(run)[-1]


def test_a_run_is_found_by_its_asset_number(run):
    assert [[x.path for x in search(run.parent, serial=text)] for text in ("inv-815", "816")] == [[run], []]


def test_a_template_of_the_last_release_prints_the_set_up_too(tmp_path):
    template = ROOT / "tests" / "data" / "letterhead" / "second-release.typ"
    (tmp_path / "own.typ").write_bytes(template.read_bytes())
    for method in ("n-point", "hv-dc"):
        job = complete_job(method, item=ITEM, laboratory=LABORATORY | {"template": "own.typ"})
        run = analysed_run(tmp_path, job, name=method)
        assert write_report(run).missing == []
        assert "Terminals: Rear jacks." in pdf_text(run)


def test_a_draft_has_no_backticks_and_no_next_date_that_nobody_gave(tmp_path):
    run = small_run(tmp_path, certificate={"calibrated": "2031-06-01", "issued": "2031-06-01"})
    assert any("`supplement`" in x for x in write_report(run).missing)
    for text in all_text(run):
        assert "“supplement”" in text and "`" not in text and "Next cal" not in text


def test_the_new_details_can_be_added_afterwards_and_an_excluded_row_is_not_counted(tmp_path):
    run = small_run(tmp_path)
    assert set_up_lines(read_certificate(run, None, None)) == ["Readings at each point: 4."]
    exclude_row(run, "P1", 1, "mistyped")
    supplement(run, ["item.asset=7", "procedure=CP-1", "certificate.next_due=2026-01-01", "item.adjusted=no"])
    data = template_data(read_certificate(run, None, None), None)
    assert (data["item"]["asset"], data["procedure_name"], data["next_due"][:10]) == (
        "7",
        "CP-1",
        "2026-01-01",
    )
    assert data["set_up"]["facts"] == [["Readings at each point", "3"]]
    assert data["as_returned"].endswith("not adjusted")


def test_a_next_date_that_has_passed_is_refused_before_anything_is_switched_on(tmp_path):
    job_file = parse_job(job_text(more="certificate: {next_due: 2020-01-01}"), "job.yaml")
    with pytest.raises(InputError, match=r"certificate\.next_due: the next calibration is due on 2020"):
        Launch(job_file, None, tmp_path / "run", RunOptions(unattended=True))


def test_a_default_warm_up_is_not_claimed_for_readings_from_elsewhere(tmp_path):
    analysed(tmp_path, "stated", (1, 1))
    analysed(tmp_path, "silent", (1, 1), JOB.replace("self_heating_time: 2 min\n", ""))
    stated, silent = (set_up_lines(read_certificate(tmp_path / x, None, None)) for x in ("stated", "silent"))
    assert stated[-1].startswith("Warm-up: 2 min") and stated[:-1] == silent


@pytest.mark.parametrize(
    ("errors_v", "more", "received", "returned"),
    [
        ((2, 3), "", "in tolerance", "in tolerance; no adjustment on record"),
        ((2, 80), "", "out of tolerance", None),
        ((2, 49), "decision_rule: guard-band", "not shown to be in tolerance", None),
        ((2, 49), "decision_rule: four-outcomes", "in tolerance, conditionally", None),
        ((2, 51), "decision_rule: four-outcomes", "out of tolerance, conditionally", None),
    ],
)
def test_the_state_follows_the_value_and_not_the_verdict_alone(tmp_path, errors_v, more, received, returned):
    """The tolerance at 50 kV is 50 V, and U there is some volts."""
    states = states_of(analysed(tmp_path, "run", errors_v, JOB + more))
    assert states == (received, returned or f"{received}; no adjustment on record")


def test_the_state_as_received_is_that_before_any_adjustment(tmp_path):
    analysed(tmp_path, "found", (10, -80))
    left = analysed(tmp_path, "left", (2, 3), as_found=tmp_path / "found")
    assert states_of(left) == ("out of tolerance", "in tolerance; adjusted")
    repaired = analysed(tmp_path, "repaired", (2, 3), JOB.replace("item: {", "item: {adjusted: true, "))
    assert states_of(repaired) == ("not measured", "in tolerance; adjusted")
    assert states_of(analysed(tmp_path, "unjudged", (2, 3), JOB.replace("tolerance: 0.1 %", ""))) == ("", "")


def test_an_item_that_passes_only_after_an_exclusion_was_not_simply_in_tolerance(tmp_path):
    rows = write(tmp_path / "rows.csv", "point,reference,item\n" + "P1,0.5,0.5001\n" * 3 + "P1,0.5,0.53\n")
    run = analysed_run(tmp_path, small_job(tolerance="1 %"), rows)
    exclude_row(run, "P1", 4, "mistyped")
    received, returned = states_of(open_run(run))
    assert received.startswith("failed at first") and returned.startswith("in tolerance")


def view_of(job, item, reference, scatter=(2e-6, -2e-6)):
    history = History()
    history.status = Status.COMPLETE
    rows = [Row("P1", n, {"item": item + x, "reference": reference}) for n, x in enumerate(scatter, 1)]
    return views_of(Calibration(job, history, evaluate(job, rows)))[0]


def ten_volts(more, tolerance="4 mV"):
    point = f"{{function: dcv, value: 10 V, resolution: 1 µV, tolerance: {tolerance}}}"
    reference = "{specification: hp-3458a}" if "source" in more else "{specification: fluke-5520a}"
    return parse_job(job_text(point, reference, more), "job.yaml").job


@pytest.mark.parametrize(
    ("more", "tolerance", "lower", "upper"),
    [
        ("", "{min: -1 mV, max: 4 mV}", 9.999, 10.004),
        ("", "{max: 4 mV}", None, 10.004),
        # An error of +4 mV is a measured value 4 mV below the nominal 10.001 V.
        ("item: {kind: source}", "{min: -1 mV, max: 4 mV}", 9.997, 10.002),
    ],
)
def test_the_limits_are_those_of_the_figure_between_them(more, tolerance, lower, upper):
    found = indication_bracket(view_of(ten_volts(more, tolerance), 10.001, 10.0), judges_rounded=False)
    assert (float(found.lower) if found.lower else None, float(found.upper)) == (lower, upper)


@pytest.mark.parametrize("kind", ["", "item: {kind: source}\n"])
@pytest.mark.parametrize(
    "rule", ["", "judge_rounded: true", "decision_rule: guard-band", "decision_rule: four-outcomes"]
)
def test_the_printed_limits_never_contradict_the_verdict(kind, rule):
    job, draw, seen = ten_volts(kind + rule), random.Random(1), set()
    edge_v = 0.004 - view_of(job, 10.0, 10.0).result.expanded_uncertainty * ("guard" in rule)
    for _ in range(60):
        reference_v = 10 + draw.uniform(-1e-4, 1e-4)
        error_v = draw.choice((-1, 1)) * (edge_v + draw.uniform(-1, 1) * 10 ** draw.uniform(-8, -4))
        view = view_of(job, reference_v + error_v, reference_v)
        seen.add(view.fails)
        for bracket in (indication_bracket, value_bracket):
            lower, value, upper = map(Decimal, bracket(view, judges_rounded=job.judge_rounded))
            assert (lower <= value <= upper) != view.fails, (lower, value, upper)
            assert float(upper - lower) == pytest.approx(2 * edge_v, abs=2.1e-5)
    assert seen == {True, False}


@pytest.mark.parametrize("reading_v", [5.003, 4.997])
def test_a_reading_that_is_just_on_its_limit_passes(reading_v):
    point = "{function: dcv, value: 5 V, resolution: 1 mV, repeats: 1, tolerance: 3 mV}"
    job = parse_job(job_text(point, more=""), "job.yaml").job
    view = view_of(job, reading_v, 5.0, scatter=[0.0])
    assert view.verdict == "pass"
    assert indication_bracket(view, judges_rounded=False) == ("4.99700", str(reading_v), "5.00300")


def test_a_guard_band_that_leaves_nothing_has_no_limits():
    view = view_of(ten_volts("decision_rule: guard-band", "1 µV"), 10.0, 10.0)
    assert indication_bracket(view, judges_rounded=False)[::2] == ("", "")
