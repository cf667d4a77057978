"""Simulated runs, drafts, damaged runs and amendments."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from calbench.jobs import load_job
from calbench.methods import example_folder, method_names
from calbench.reports import write_report
from calbench.results.calibration import analyse, open_run
from calbench.results.listed_standards import standards_of
from calbench.results.provenance import IntegrityError
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.records import Unknown
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.reports.documents import (
    all_text,
    analysed_run,
    assert_valid,
    complete_job,
    find,
    pages,
    pdf_text,
    sheet_rows,
    write_job,
    xml,
)
from tests.support import CASES, calbench, calbench_json, case_job


@pytest.fixture(scope="module")
def measured_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    job = complete_job("power-standard", laboratory=None, repeats=3, certificate={"calibrated": None})
    job["points"] = job["points"][:2]
    calbench_json("run", write_job(folder / "job.yaml", job), "--sim", "--out", folder / "run")
    return folder / "run"


@pytest.fixture
def measured(measured_once, tmp_path):
    return shutil.copytree(measured_once, tmp_path / "old")


def job_of(run):
    return json.loads((run / "job.yaml").read_text(encoding="utf-8"))


def append(run, kind, **body):
    with RunFolder.existing(run).writing() as writer:
        writer.record(Unknown(kind, body))


def test_a_simulated_run_says_so_everywhere(measured):
    report = calbench_json("report", measured)
    assert (report["simulated"], report["draft"], report["missing"]) == (True, False, [])
    assert all("SIMULATED" in page for page in pages(measured))
    assert all("SIMULATED" in text for text in all_text(measured))
    assert {row["status"] for row in sheet_rows(measured, "Results")} == {"SIMULATED"}
    assert analyse(measured / "job.yaml", measured / "report" / "results.xlsx").simulated


@pytest.mark.parametrize("name", ["readings.csv", "readings.xlsx"])
def test_an_export_keeps_the_simulated_mark(measured, tmp_path, name):
    append(measured, "exclusion", point="P1", row=2, reason="door opened", operator=None)
    for _ in range(2):  # The second replaces the first.
        assert calbench("export", measured, tmp_path / name).returncode == 0
    again = analyse(measured / "job.yaml", tmp_path / name)
    assert (again.simulated, again.history.rows()) == (True, open_run(measured).history.rows())


def test_one_simulated_row_marks_a_table(tmp_path):
    header, *lines = (CASES / "hv-dc" / "readings.csv").read_text(encoding="utf-8").splitlines()
    for last, is_simulated in (("no", False), ("yes", True)):
        rows = [f"{header},Simulated", *(f"{line}," for line in lines[:-1]), f"{lines[-1]},{last}"]
        (tmp_path / "readings.csv").write_text("\n".join(rows), encoding="utf-8")
        assert analyse(CASES / "hv-dc" / "job.yaml", tmp_path / "readings.csv").simulated is is_simulated


def test_the_measured_room_goes_before_the_stated_one(measured):
    for value in (11.04, 31.26):
        append(measured, "reading", name="room_temperature", value=value)
    write_report(measured)
    assert "Temperature 11.0 °C to 31.3 °C" in pdf_text(measured)


@pytest.mark.parametrize("method", method_names())
def test_the_example_jobs_have_every_detail(method):
    job = load_job(example_folder(method) / "job.yaml").job
    assert all(standard.certificate and standard.due for standard in standards_of(job))
    assert all([job.customer.address, job.item.description, job.item.serial, job.certificate.signatory])


def test_missing_details_make_a_draft_that_lists_them(tmp_path):
    analyse(CASES / "hv-dc" / "job.yaml", CASES / "hv-dc" / "readings.csv", tmp_path / "run")
    report = write_report(tmp_path / "run")
    keys = ("laboratory.name", "customer.name", "item.serial", "certificate.calibrated", "room.temperature")
    for text in (" ".join(report.missing), *all_text(tmp_path / "run")):
        assert all(key in text for key in (*keys, "certificate.signatory", "standards.reference"))
    assert all("DRAFT" in page for page in pages(tmp_path / "run"))
    assert_valid(tmp_path / "run")


def test_details_on_one_row_hold_for_its_table_but_not_for_another_instrument():
    job = case_job("power-standard", ("{phase: 0 deg, error", "{certificate: C1, phase: 0 deg, error")).job
    assert [x.certificate for x in standards_of(job) if x.key == "standards.phase_meter"] == ["C1"]
    job = case_job("three-wattmeter", ("wattmeters:\n  - {", "wattmeters:\n  - {certificate: C1, ")).job
    assert [x.certificate for x in standards_of(job)][:3] == ["C1", None, None]


def test_a_run_without_any_result_is_a_draft(tmp_path):
    RunFolder.create(tmp_path / "run", json.dumps(complete_job(tolerance="1 %")), None)
    report = write_report(tmp_path / "run")
    assert "not finished (crashed" in report.missing[0]
    assert report.missing[1] == "results are missing at P1, P2, P3, P4, P5, P6"
    assert report.verdict == "undecided"
    assert_valid(tmp_path / "run")


def test_a_standard_past_its_due_date_is_a_departure(tmp_path):
    run = analysed_run(
        tmp_path, complete_job("hv-dc", certificate={"calibrated": "2031-05-07", "issued": "2031-05-08"})
    )
    assert any("past its due date, 2031-05-06" in text for text in write_report(run).warnings)
    assert all("past its due date, 2031-05-06" in text for text in all_text(run))


def test_a_changed_run_gets_no_certificate_and_no_amendment(measured):
    with closing(sqlite3.connect(measured / "run.sqlite")) as database:
        database.executescript("DROP TRIGGER no_update; UPDATE records SET time_us = 0 WHERE id = 9")
    done = calbench("report", measured)
    assert (done.returncode, done.stdout) == (1, "")
    assert "fails verification" in done.stderr
    assert not (measured / "report").exists()
    with pytest.raises(IntegrityError):
        analyse(measured / "job.yaml", measured)


def test_a_number_belongs_to_one_set_of_records(measured):
    number = write_report(measured).number
    assert write_report(measured).number == number
    append(measured, "exclusion", point="P1", row=2, reason="door opened", operator=None)
    assert write_report(measured).number != number


def test_an_amendment_applies_the_new_certificate_and_keeps_the_rest(measured, tmp_path):
    append(measured, "exclusion", point="P1", row=2, reason="door opened", operator=None)
    append(measured, "departure", text="The mains failed once.")
    old, job = write_report(measured), job_of(measured)
    job["standards"]["thermal_converters"]["voltage"]["difference"] = "18 ppm"
    job["certificate"]["calibrated"] = "2001-01-01"
    amended = analysed_run(tmp_path, job, measured)
    new = write_report(amended)

    assert (new.replaces, new.simulated, new.missing) == (old.number, True, [])
    assert new.number != old.number
    before, after = (open_run(run).evaluation.results[0].value for run in (measured, amended))
    assert after - before == pytest.approx(-0.0010, rel=1e-3)  # 10 ppm, in %
    for text in all_text(amended):
        for fact in (old.number, "door opened", "The mains failed once.", "8 ppm → 18 ppm", "SIMULATED"):
            assert fact in text
    for path in (
        "beginPerformanceDate",
        "calibrationLaboratory",
        "measurementResults/dcc:influenceConditions",
    ):
        assert find(xml(amended), f"//dcc:{path}//text()") == find(xml(measured), f"//dcc:{path}//text()")
    assert find(xml(amended), "//dcc:replacedUniqueIdentifier/text()") == [old.number]
    assert_valid(amended)


def test_amendments_never_reuse_the_jobs_number(tmp_path):
    job, run, reports = complete_job("three-wattmeter", certificate={"number": "C-7"}), None, []
    for name in "abc":
        run = analysed_run(tmp_path, job, run, name)
        reports.append(write_report(run))
    assert [(x.number, x.replaces) for x in reports] == [
        ("C-7", None),
        ("C-7-A1", "C-7"),
        ("C-7-A2", "C-7-A1"),
    ]


def test_amending_does_not_finish_an_unfinished_run(measured, tmp_path):
    plan = RunFolder.existing(measured).history().plan
    append(measured, "finished", status="stopped", cause="a fault")
    append(measured, "started", plan=[block | {"cycles": block["cycles"] + 1} for block in plan])
    append(measured, "finished", status="interrupted", cause="Ctrl-C")
    assert "not finished (interrupted: Ctrl-C)" in write_report(measured).missing[0]
    assert "The run was resumed" in pdf_text(measured)
    once = analysed_run(tmp_path, job_of(measured), measured, "once")
    twice = analysed_run(tmp_path, job_of(measured), once, "twice")
    assert "the original run did not finish (Ctrl-C)" in write_report(twice).missing[0]


def test_an_amendment_cannot_change_what_was_measured(measured, tmp_path):
    job = job_of(measured)
    with pytest.raises(InputError, match="made by the method power-standard"):
        analysed_run(tmp_path, complete_job("hv-dc"), measured)
    job["points"][0]["frequency"] = "60 Hz"
    with pytest.raises(InputError, match=r"points\[1\]: P1 was measured at .*53 Hz"):
        analysed_run(tmp_path, job, measured)
    del job["points"][0]
    assert open_run(analysed_run(tmp_path, job, measured)).history.departures[-1].text.startswith("Point P1 ")
