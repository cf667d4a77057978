"""From a run's readings to its issued certificate, through the API."""

import csv
import shutil
from io import BytesIO

import pytest
from PIL import Image
from pypdf import PdfReader

import calbench
from calbench.results.calibration import analyse, open_run
from calbench.stored_jobs import stored_job
from calbench_acquisition.engine.control import Mailbox
from calbench_acquisition.store.records import OutputsChanged
from tests.calbench.console.serving import staged_run
from tests.calbench.running.test_left_on import BRIEF
from tests.served import eventually, serving
from tests.support import CASES, SMALL_JOB, setting, small_text, write

METER = """\
format: 1
method: n-point
repeats: 3
points: [{name: "-P", function: dc_voltage, value: 100 mV, range: 1 V, resolution: 1 uV, tolerance: 1 mV}]
standards: {reference: [{function: dc_voltage, value: 100 mV, U: 2 uV, k: 2, drift: none}]}
"""
DETAILS = {
    "laboratory.name": "Kalibrierlabor Süd",
    "laboratory.address": "Am Wehr 2, Ulm",
    "customer.name": "Stadtwerke <b>Ulm</b>",
    "customer.address": "Karlstraße 1, Ulm",
    "item.description": "Multimeter",
    "item.serial": "0042",
    "certificate.calibrated": "2024-05-02",
    "room.temperature": "23 °C",
    "certificate.signatory": "R. Vogel",
    "standards.reference.certificate": "K-17",
    "standards.reference.due": "2090-01-01",
}
PASSWORD = "Tr0ub4dor & 3"


def analysed(folder, name="run", job=METER):
    table = write(
        folder / "meter.csv", "point,item,reference\n" + "".join(f"-P,0.1000{n},0.1\n" for n in (1, 2, 9))
    )
    analyse(write(folder / "meter.yaml", job), table, folder / name)
    return folder / name


def test_the_table_has_the_readings_in_the_units_of_an_export(console):
    case = CASES / "three-wattmeter"
    analyse(case / "job.yaml", case / "readings.csv", console.folder / "run")
    header, first, *_ = csv.reader((case / "readings.csv").read_text(encoding="utf-8").splitlines())
    table = console.get("run/table", run="run", point=first[0])
    shown = {
        f"{x['name']} [{x['unit']}]": cell
        for x, cell in zip(table["columns"], table["rows"][0]["cells"], strict=True)
    }
    assert float(shown["p1 [W]"]) == float(first[header.index("p1 [W]")])
    console.get("run/table", 404, run="run", point="none")


def test_a_row_is_excluded_with_its_reason(console):
    analysed(console.folder)
    assert (
        "give the reason"
        in console.post("run/exclude", 400, run="run", point="-P", row=3, reason=" ")["error"]
    )
    console.post("run/exclude", 400, run="run", point="-P", row=3, reason="x" * 2001)
    console.post("run/exclude", run="run", point="-P", row=3, reason="door opened")
    last = console.get("run/table", run="run", point="-P", offset=2)["rows"][0]
    assert last == {"row": 3, "cells": ["100.09 mV", "100 mV"], "excluded": "door opened"}
    assert console.get("run/results", run="run")["results"][0]["value"] == pytest.approx(15e-6)
    assert (
        "analysed readings" in console.post("run/remeasure", 400, run="run", point="-P", reason="x")["error"]
    )


OF_THE_FIRST_RUN = """room: {temperature: 23 °C}
certificate: {number: N-2, replaces: N-1, remarks: Not adjusted, calibrated: 2025-03-04, issued: 2025-03-05,
  signatory: A}
"""


def test_a_point_is_measured_again_and_the_item_then_as_left(console):
    logo = write(console.folder / "logo.svg", '<svg xmlns="http://www.w3.org/2000/svg"/>')
    write(console.folder / "job.yaml", METER + "laboratory: {name: L, logo: logo.svg}\n" + OF_THE_FIRST_RUN)
    found = console.post("runs", job="job.yaml", sim=True, auto_answer=True)["run"]
    console.until(found, lambda x: x["status"] == "complete")
    logo.unlink()
    console.post("run/remeasure", run=found, point="-P", reason="--lead loose", auto_answer=True)
    console.until(found, lambda x: x["status"] == "complete")
    assert any("measured again: --lead loose" in x for x in open_run(console.folder / found).warnings)

    console.post("run/as-left", 400, run=found, bench="job.yaml")
    left = console.post("run/as-left", run=found, auto_answer=True)["run"]
    assert console.until(left, lambda x: x["status"] == "complete")["as_found"]
    before, after = (console.get("run/results", run=x)["results"][0] for x in (found, left))
    assert after["as_found"]["value"] == before["value"]
    assert "logo" in open_run(console.folder / left).history.header["stationery"]
    job = stored_job(open_run(console.folder / left).history)
    assert (job.room.model_fields_set, job.certificate.model_fields_set) == (set(), {"signatory"})


def test_a_stop_while_the_bench_is_asked_or_a_silent_bench_leaves_a_complete_run_as_it_is(console):
    with serving(console.folder, BRIEF) as served:
        calbench.run(served.job, bench=served.bench, out=served.run, arm_high_voltage=True)
        before, receive, stopped = console.get("run", run="run"), served.source.receive, []

        def stop_and_receive(message):
            if not stopped:
                stopped.extend(console.post("stop")["stopped"])
                eventually(lambda: Mailbox(served.run).has("stop"))
            receive(message)

        served.source.receive = stop_and_receive
        refusal = console.post("run/remeasure", 400, run="run", point="P1", reason="x")["error"]
        assert (stopped, "was stopped before it began" in refusal) == (["run"], True)
    refusal = console.post("run/remeasure", 400, run="run", point="P1", reason="x")["error"]
    assert "no answer, so the run stays as it is" in refusal
    assert console.get("run", run="run") == before


def test_a_draft_is_filled_in_previewed_issued_and_verified(console, tmp_path, capfd):
    run = analysed(console.folder)
    draft = console.get("run/certificate", run="run")
    assert [x["key"] for x in draft["open_details"]] == list(DETAILS)
    key, trust = console.post("keys/test", name="R. Vogel", password=PASSWORD)["files"]
    assert console.get("keys") == {"format": 1, "keys": ["keys/test-key.p12"], "certificates": [trust]}
    order = {"run": "run", "key": key, "password": PASSWORD, "reviewer": "T. Berg"}
    assert "a draft cannot be issued" in console.post("run/issue", 400, **order)["error"]
    console.post("run/supplement", 400, run="run", details={"points": "[]"})
    assert console.post("run/supplement", run="run", details=DETAILS)["missing"] == []

    console.get("run/preview", 404, run="run")
    assert (
        "changed since it was reviewed"
        in console.post("run/issue", 400, **order, hash=draft["hash"])["error"]
    )
    assert "password is wrong" in console.post("run/issue", 400, **order | {"password": "x"})["error"]
    assert PASSWORD not in console.post("run/issue", 400, **order | {"password": PASSWORD * 100})["error"]
    assert console.post("run/issue", **order)["signed"]["reviewer"] == "T. Berg"
    assert console.get("run/certificate", run="run")["issued"]
    pdf = run / "report" / "certificate.pdf"
    pages = len(PdfReader(pdf).pages)
    assert console.get("run/preview", run="run")["pages"] == pages
    console.get("run/preview", 404, run="run", page=pages + 1)
    png = console.http.get("/api/run/preview?run=run&page=1", headers=console.authorised).content
    assert Image.open(BytesIO(png)).convert("L").getextrema() == (0, 255)
    assert console.post("run/report", run="run", label=True)["files"][-1] == "label.pdf"
    sticker = console.http.get("/api/run/report/label.pdf?run=run", headers=console.authorised).content
    assert "0042" in PdfReader(BytesIO(sticker)).pages[0].extract_text()

    assert [x["trusted"] for x in console.get("run/verify", run="run", trust=trust)["files"]] == [True, True]
    xml = pdf.with_suffix(".xml")
    xml.write_bytes(xml.read_bytes().replace(b"0042", b"0043"))
    checked = console.get("run/verify", run="run")
    assert (checked["ok"], [x["ok"] for x in checked["files"]]) == (False, [True, False])
    assert not any(PASSWORD.encode() in x.read_bytes() for x in tmp_path.rglob("*") if x.is_file())
    assert PASSWORD not in "".join(capfd.readouterr())


def test_an_examples_details_can_be_replaced(console):
    analysed(console.folder, job=METER + "customer: Example Utility Ltd\n")
    assert "customer" in [x["key"] for x in console.get("run/certificate", run="run")["open_details"]]
    missing = console.post("run/supplement", run="run", details={"customer": "Stadtwerke"})["missing"]
    assert not any("example" in x for x in missing)


def test_no_review_reaches_outside_the_folder(console, tmp_path):
    shutil.copytree(analysed(console.folder), tmp_path / "run")
    out, why = "../run", {"point": "-P", "reason": "x"}
    for path in ("run/table", "run/certificate", "run/preview", "run/verify"):
        console.get(path, 403, run=out, point="-P")
    console.get("run/verify", 403, run="run", trust="../key.pem")
    for path, more in (
        ("exclude", why | {"row": 1}),
        ("remeasure", why),
        ("as-left", {}),
        ("supplement", {}),
    ):
        console.post(f"run/{path}", 403, run=out, **more)
    console.post("run/as-left", 403, run="run", bench="../bench.yaml")
    key = console.post("keys/test", name="../..", password="x")["files"][0]
    order = {"run": "run", "key": key, "password": "x", "reviewer": "T"}
    for change in ({"run": out}, {"key": "../key.p12"}):
        console.post("run/issue", 403, **order | change)
    ledger = tmp_path / "ledger.jsonl"
    analysed(console.folder, "far", f"{METER}laboratory: {{name: L, numbering: {{ledger: '{ledger}'}}}}\n")
    console.post("run/supplement", run="far", details=dict(list(DETAILS.items())[1:]))
    console.post("run/issue", 403, **order | {"run": "far", "new_ledger": True})
    assert not ledger.exists()


def test_runs_are_found_by_serial_customer_date_and_verdict(console):
    for name, serial, customer, day, tolerance in (
        ("a", "AB-1", "Stadtwerke Ulm", "2024-05-02", "1 mV"),
        ("b", "AB-2", "Zählerwerk", "2025-01-10", "1 uV"),
    ):
        details = f"item: {{serial: {serial}}}\ncustomer: {customer}\ncertificate: {{calibrated: {day}}}\n"
        analysed(console.folder, name, METER.replace("1 mV", tolerance) + details)
    for sought, names in (
        ({"serial": "ab-"}, "ab"),
        ({"serial": "ab-2"}, "b"),
        ({"customer": "ulm"}, "a"),
        ({"since": "2024-05-03"}, "b"),
        ({"until": "2024-05-02"}, "a"),
        ({"verdict": "fail"}, "b"),
        ({"verdict": "fail", "customer": "ulm"}, ""),
    ):
        assert sorted(x["run"] for x in console.get("runs", **sought)["runs"]) == list(names), sought
    console.get("runs", 400, since="yesterday")


def test_what_is_due_comes_soonest_first_and_from_this_folder_only(console, tmp_path):
    for serial, due in (("LATE", "2090-01-01"), ("PAST", "2020-01-01")):
        write(console.folder / f"{serial}.yaml", METER.replace("k: 2", f"k: 2, serial: {serial}, due: {due}"))
    write(tmp_path / "far.yaml", "voltage_standard: {limit: 2 ppm, serial: FAR, due: 2021-01-01}\n")
    write(console.folder / "job.yaml", SMALL_JOB.split("standards:")[0] + "standards: ../far.yaml\n")
    due = console.get("due")
    assert [(x["serial"], x["overdue"]) for x in due["standards"]] == [("PAST", True), ("LATE", False)]
    assert due["left_out"] == 1


def test_an_alarm_is_listed_with_its_run_and_a_queued_job_with_its_serial(console):
    with staged_run(console.folder / "run") as writer:
        writer.record(OutputsChanged(live={"source": "240 V"}))
    for is_acknowledged in (False, True):
        for shown in (console.get("runs")["runs"][0], console.get("run", run="run")):
            assert ("240 V" in shown["alarms"][0], shown["acknowledged"]) == (True, is_acknowledged)
        console.post("run/acknowledge", run="run")
    write(console.folder / "job.yaml", small_text(setting('item: {serial: "0042"}')))
    console.post("queue/add", job="job.yaml", sim=True)
    assert console.get("queues")["queues"][0]["jobs"][0]["serial"] == "0042"
