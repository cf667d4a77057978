"""The console tells a run's stage, and keeps what was signed within reach."""

import os
import shutil

import pytest

from calbench.reports import write_report
from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key, write_test_key
from calbench.results import index_table
from calbench.results.amending import amend
from calbench.results.exclusion import exclude_row
from calbench.results.given_numbers import Numbers
from tests.calbench.console.forms.operating import serious_faults
from tests.calbench.console.test_in_browser import follow, press
from tests.calbench.reports.signing.material import PASSWORD
from tests.calbench.reports.signing.test_replaced import found_laboratory, new_run


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    lab = tmp_path_factory.mktemp("kept")
    found_laboratory(lab)
    key = read_key(write_test_key(lab / "key.p12", PASSWORD, "Test Signer")[0], PASSWORD)
    with pytest.MonkeyPatch.context() as patch:
        # The user's data folder has the numbers that other tests' laboratories of this name have given.
        own = tmp_path_factory.mktemp("user") / "numbers.jsonl"
        patch.setattr("calbench.results.ledger.default_ledger", lambda: own)
        issue(new_run(lab, "old"), key, "R")
        amend(lab / "old", {"customer.name": "Another"}, "Misspelt", lab / "old" / "new")
        issue(lab / "old" / "new", key, "R")
    write_report(new_run(lab, "other", tolerance="0.2 %", decision_rule="guard-band"))
    return lab


@pytest.fixture(autouse=True)
def filled(kept, lab, monkeypatch):
    monkeypatch.setattr(index_table, "SETTLED_AFTER_S", 0)
    shutil.copytree(kept, lab, dirs_exist_ok=True)


def listed(console, *keys):
    return {x["run"]: tuple(x[key] for key in keys) for x in console.get("runs")["runs"]}


def test_the_list_looks_the_numbers_up_once_and_never_goes_stale(console, lab, monkeypatch):
    looks, known = [], Numbers.known
    monkeypatch.setattr(Numbers, "known", lambda x, **keys: looks.append(x) or known(x, **keys))
    assert listed(console, "stage", "issued", "replaced_by", "valid_run") == {
        "old": ("replaced", "K/001", "K/002", "old/new"),
        "old/new": ("issued", "K/002", None, None),
        "other": ("reviewed", None, None, None),
    }
    for path in ("status", "run", "run/results"):
        console.get(path, run="old")
    assert len(looks) == 1
    assert listed(console, "verdict")["other"] == ("pass",)
    found_laboratory(lab, scope=[{"function": "power_factor", "U": "1 %"}])
    assert listed(console, "verdict", "stage")["other"] == ("fail", "draft")


def test_a_report_is_current_by_its_hash_and_only_what_was_shown_is_signed(console, lab):
    def outdated():
        return {x["outdated"] for x in console.get("run/report", run="other")["files"]}

    for file in (lab / "other" / "report").iterdir():
        os.utime(file, (1e9, 1e9))
    assert outdated() == {False}
    shown = console.get("run/certificate", run="other")["content_hash"]
    found_laboratory(lab, address="3 Other Road")
    assert outdated() == {True}
    write_report(lab / "other")
    order = {"run": "other", "key": "key.p12", "password": PASSWORD, "reviewer": "R", "hash": shown}
    assert "changed since it was reviewed" in console.post("run/issue", 400, **order)["error"]
    exclude_row(lab / "other", "P1", 1, "Noise")
    for file in (lab / "other" / "report").iterdir():
        os.utime(file, (4e9, 4e9))
    assert outdated() == {True}


def test_verify_fails_on_the_signed_file_of_another_run(console, lab):
    shutil.copy(lab / "old/report/certificate.pdf", lab / "old/new/report")
    checked = console.get("run/verify", run="old/new")
    assert (checked["ok"], "is not the signed file of K/002" in checked["problems"][0]) == (False, True)


def test_from_a_replaced_run_to_the_next_amendment(console, lab, page):
    expect = pytest.importorskip("playwright.sync_api").expect
    signed = (lab / "old/new/report/issued-K-002.pdf").read_bytes()
    page.goto(f"{console.server.link}#runs")
    page.locator("tr", has_text="replaced").get_by_role("link").first.click()
    expect(page.locator(".heading")).to_contain_text("K/001 is replaced by K/002.")
    assert serious_faults(page) == []
    page.locator(".heading").get_by_role("link", name="K/002").click()
    expect(page.get_by_role("heading", name="Certificate K/002")).to_be_visible()
    follow(page, "Readings")
    press(page, "Exclude row 1")
    expect(page.get_by_text("K/002 is issued, so this change makes an amendment")).to_be_visible()
    page.keyboard.type("Noise\n")
    expect(page.locator("tr.excluded")).to_be_visible()
    follow(page, "Certificate")
    expect(page.get_by_text("Write the certificate and read it first.")).to_be_visible()
    press(page, "Write the certificate")
    expect(page.get_by_text("It replaces K/002.")).to_be_visible()
    expect(page.locator(".heading")).to_contain_text("reviewed")
    with page.expect_download() as download:
        page.get_by_role("link", name="issued-K-002.pdf").click()
    assert download.value.path().read_bytes() == signed
