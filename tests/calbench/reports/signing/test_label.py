"""The sticker. It is here because what it may say depends on the issue."""

from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader

from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.label import label_data, with_label
from calbench.reports.signing.issuing import issue
from calbench.results.exclusion import exclude_row
from tests.analysis.methods.test_n_point import job_text
from tests.calbench.reports.documents import LABORATORY
from tests.calbench.reports.signing.material import small_run, text_of
from tests.calbench.results.test_adjusting import JOB, analysed
from tests.support import calbench, calbench_json, write

MM = 72 / 25.4


def written(run, *, is_asked=True):
    return with_label(write_report(run), run, None, is_asked=is_asked)


def data_of(run):
    return label_data(read_certificate(run, None, None))


def size_mm(label):
    (page,) = PdfReader(label).pages
    return round(page.mediabox.width / MM), round(page.mediabox.height / MM)


def test_it_follows_the_run_and_never_outlives_it(tmp_path, key):
    run = small_run(
        tmp_path, item={"asset": "INV-815"}, certificate={"next_due": "2026-03-04"}, tolerance="1 %"
    )
    label = run / "report" / "label.pdf"
    report = calbench_json("report", run, "--label")
    assert Path(report["files"][-1]) == label and size_mm(label) == (62, 29)
    assert text_of(label) == (
        f"Example Laboratory Certificate No. {report['number']} (provisional) Serial No. 0123 "
        "Asset No. INV-815 Calibrated 2025-03-04 Next due 2026-03-04 pass"
    )
    exclude_row(run, "P1", 1, "mistyped")
    assert not label.exists()
    assert label not in written(run, is_asked=False).files and not label.exists()
    written(run)
    issue(run, key, "A. Reviewer", new_ledger=True)
    assert not label.exists()
    written(run)
    assert "K/001 Serial" in text_of(label)
    label.write_bytes(b"calbench sticker from an earlier day")
    assert label in written(run, is_asked=False).files and "K/001" in text_of(label)


def test_a_replaced_run_loses_its_sticker_and_gets_no_other(tmp_path, key):
    first, second = small_run(tmp_path), tmp_path / "second"
    write_report(first)
    issue(first, key, "A. Reviewer", new_ledger=True)
    label = written(first).files[-1]
    calbench("amend", first, "item.asset=7", "--reason", "It was left out", "--out", second)
    write_report(second)
    assert label.exists()
    issue(second, key, "A. Reviewer")
    assert not label.exists()
    refused = written(first)
    assert "K/002 has replaced it" in refused.warnings[-1] and not label.exists()
    assert "K/002 Serial No. 0123 Asset No. 7" in text_of(written(second).files[-1])


def test_an_issued_verdict_is_not_replaced_by_one_of_later_formulas(tmp_path, key):
    run = small_run(tmp_path, tolerance="1 %")
    write_report(run)
    issue(run, key, "A. Reviewer", new_ledger=True)
    certificate = read_certificate(run, None, None)
    issues = certificate.calibration.history.issues
    issues.all[-1] = replace(issues.standing, verdict="fail")
    assert label_data(certificate)["verdict"] == "fail"


@pytest.mark.parametrize(
    ("errors_v", "job", "verdict"),
    [
        ((2, 80), JOB, "fail"),
        (
            (2, 80),
            JOB.replace("voltage: 50", "tolerance: none, voltage: 50"),
            "LIMITED: pass at 1 of 2 points",
        ),
        ((2, 3), JOB.replace("tolerance: 0.1 %", ""), ""),
    ],
)
def test_the_verdict_has_its_extent_and_a_draft_is_marked(tmp_path, errors_v, job, verdict):
    analysed(tmp_path, "run", errors_v, job)
    data = data_of(tmp_path / "run")
    assert (data["verdict"], data["is_warning"], data["marks"]) == (verdict, bool(verdict), "DRAFT")
    assert data["facts"][0][1].endswith("(provisional)")
    assert [label for label, _ in data["facts"]] == ["Certificate No.", "Serial No.", "Calibrated"]


def test_a_meter_with_untested_ranges_is_limited_and_a_dry_run_is_marked(tmp_path):
    calbench("run", write(tmp_path / "job.yaml", job_text()), "--sim", "--out", tmp_path / "run")
    data = data_of(tmp_path / "run")
    assert (data["verdict"], data["marks"]) == ("LIMITED: pass in the ranges tested", "SIMULATED — DRAFT")


def test_long_names_in_any_script_stay_whole_and_stay_text(tmp_path):
    name, serial = "Державне підприємство #[ΜΕΤΡΟ] $x$ " * 8, "SN-" + "0123456789" * 9
    run = small_run(tmp_path, item={"serial": serial}, laboratory=LABORATORY | {"name": name})
    label = written(run).files[-1]
    text = "".join(text_of(label).split())
    assert "".join(name.split()) in text and serial in text and "provisional" not in text
    assert size_mm(label)[0] == 62
