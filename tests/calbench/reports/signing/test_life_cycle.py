"""A calibration has one valid certificate, a number is given once, and what is signed was reviewed."""

import os
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import calbench
from calbench.job_edits import assignments_of
from calbench.jobs import load_job
from calbench.laboratory import in_its_laboratory
from calbench.methods import example_folder, method_names
from calbench.reports import certificate, write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.label import with_label
from calbench.reports.signing import issuing
from calbench.reports.signing.checking import check_file
from calbench.reports.supplement import supplement
from calbench.results import ledger
from calbench.results.amending import amend
from calbench.results.calibration import analyse, open_run
from calbench.results.exclusion import exclude_row
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.errors import InputError
from tests.calbench.reports.documents import LABORATORY, analysed_run, write_job
from tests.calbench.reports.signing.material import READINGS, entries, small_job, text_of
from tests.support import ROOT, write

SECTION = LABORATORY | {"accreditation": "Body 17", "numbering": {"pattern": "K-{n:4}"}}
ADJUSTED = "point,reference,item\nP1,0.5000,0.5000\nP1,0.5001,0.5002\nP1,0.5002,0.5001\nP1,0.5,0.5\n"


class Crash(BaseException):
    pass


class Lab:
    """A laboratory's folder, as its computers use it."""

    def __init__(self, folder, key, monkeypatch):
        self.folder, self.key, self.monkeypatch = folder, key, monkeypatch
        self.ledger = folder / "certificate-numbers.jsonl"
        folder.mkdir()
        self.describe(SECTION)

    def describe(self, section):
        write_job(self.folder / "laboratory.yaml", {"format": 1, "laboratory": section})

    def on_computer(self, name):
        path = self.folder.parent / name / "numbers.jsonl"
        self.monkeypatch.setattr(ledger, "default_ledger", lambda: path)

    def run(self, name, readings=READINGS, as_found=None, **keys):
        job = {key: x for key, x in small_job(**keys).items() if key != "laboratory"}
        table = write(self.folder / f"{name}.csv", readings)
        analyse(write_job(self.folder / f"{name}.yaml", job), table, self.folder / name, as_found=as_found)
        return self.folder / name

    def amend(self, run, name, *entries, **options):
        amend(run, assignments_of(entries), "a slip", self.folder / name, **options)
        return self.folder / name

    def issue(self, run):
        report = issuing.issue(run, self.key, "R")
        return report.number, report.replaces

    def killed_after_the_record(self, run):
        enter = ledger.Ledger.enter

        def entering(book, *news):
            if news[-1]["state"] == "issued" and news[-1]["run"] == str(run):
                raise Crash
            enter(book, *news)

        with self.monkeypatch.context() as patch, pytest.raises(Crash):
            patch.setattr(ledger.Ledger, "enter", entering)
            self.issue(run)


@pytest.fixture
def lab(tmp_path, key, monkeypatch):
    return Lab(tmp_path.resolve() / "lab", key, monkeypatch)


def shown(run):
    return read_certificate(run, None, None)


def restore(backup, place):
    shutil.rmtree(place)
    shutil.copytree(backup, place)


def test_two_computers_share_the_folders_laboratory_and_its_series(lab):
    first, second = lab.run("first"), lab.run("second")
    report = issuing.issue(first, lab.key, "R")
    assert "Body 17" in text_of(report.files[0])
    assert b">GB<" in report.files[1].read_bytes()
    lab.on_computer("other")
    first.rename(lab.folder.parent / "archived")
    assert (report.number, lab.issue(second)) == ("K-0001", ("K-0002", None))
    assert entries(lab.ledger) == [("K-0001", "issued"), ("K-0002", "issued")]


def test_a_run_outside_the_folder_keeps_its_jobs_laboratory_and_never_another_series(
    lab, tmp_path, monkeypatch
):
    lab.issue(lab.run("first"))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for name in "ab":
        analyse(lab.folder / "first.yaml", lab.folder / "first.csv", elsewhere / name)
    lab.on_computer("other")
    assert lab.issue(elsewhere / "a") == ("K-0002", None)
    monkeypatch.chdir(elsewhere)
    assert Path(calbench.run(lab.folder / "first.yaml", sim=True)["run"]).parent == lab.folder / "runs"
    lab.folder.rename(tmp_path / "unmounted")
    assert shown(elsewhere / "b").laboratory.accreditation == "Body 17"
    with pytest.raises(InputError, match="which is not there"):
        lab.issue(elsewhere / "b")


def test_a_run_follows_the_laboratorys_file_until_it_is_issued(lab):
    issued, waiting = lab.run("issued"), lab.run("waiting")
    lab.issue(issued)
    lab.describe(SECTION | {"address": "9 New Road"})
    assert [shown(x).laboratory.address for x in (issued, waiting)] == ["2 Test Road", "9 New Road"]


@pytest.mark.parametrize(("name", "is_ours"), [("example  laboratory", True), ("A Subcontractor", False)])
def test_a_jobs_own_section_goes_first_but_keeps_its_laboratorys_scope_and_series(lab, name, is_ours):
    lab.describe(SECTION | {"scope": [{"function": "power_factor", "U": "5 %"}]})
    job = small_job(laboratory={"name": name, "address": "7 Annex Road"})
    found = shown(analysed_run(lab.folder, job, write(lab.folder / "readings.csv", READINGS)))
    (result,) = found.calibration.evaluation.results
    assert found.laboratory.address == "7 Annex Road"
    assert (result.expanded_uncertainty == pytest.approx(5), found.pattern == "K-{n:4}") == (is_ours, is_ours)


@pytest.mark.parametrize("method", method_names())
def test_the_laboratory_of_an_examples_bench_gives_way(lab, method):
    folder = shutil.copytree(example_folder(method), lab.folder / "new")
    job_file = in_its_laboratory(load_job(folder / "job.yaml"), load_bench(folder / "bench.yaml"))
    assert job_file.job.laboratory.accreditation == "Body 17"


@pytest.mark.parametrize("lost", ["the ledger", "the whole folder"])
def test_a_restored_backup_gives_no_number_again(lab, tmp_path, lost):
    first, second, third = (lab.run(name) for name in ("first", "second", "third"))
    lab.issue(first)
    backup = shutil.copytree(lab.folder, tmp_path / "backup")
    lab.issue(second)
    if lost == "the ledger":
        shutil.copy(backup / lab.ledger.name, lab.ledger)
        lab.on_computer("other")
    else:
        restore(backup, lab.folder)
    assert lab.issue(third) == ("K-0003", None)
    assert entries(lab.ledger) == [(f"K-000{n}", "issued") for n in (1, 2, 3)]


def test_a_copy_of_the_folder_shares_its_series_and_a_new_folder_does_not(lab, tmp_path):
    first, second, _ = (lab.run(name) for name in ("first", "second", "third"))
    lab.issue(first)
    copy = shutil.copytree(lab.folder, tmp_path / "copy")
    lab.issue(second)
    assert lab.issue(copy / "third") == ("K-0003", None)
    new = Lab(tmp_path / "new", lab.key, lab.monkeypatch)
    assert new.issue(new.run("first")) == ("K-0001", None)


def test_a_kill_after_the_record_is_mended_and_a_copy_from_before_is_refused(lab):
    copy = shutil.copytree(run := lab.run("run"), lab.folder / "copy")
    lab.killed_after_the_record(run)
    assert entries(lab.ledger) == [("K-0001", "reserved")]
    lab.on_computer("other")
    with pytest.raises(InputError, match="already issued, as K-0001"):
        lab.issue(copy)
    assert entries(lab.ledger) == [("K-0001", "issued")]


def test_a_kill_during_an_amendment_leaves_one_replacement(lab):
    lab.issue(run := lab.run("run"))
    one, other = lab.amend(run, "one", "operator=One"), lab.amend(run, "other", "operator=Other")
    lab.killed_after_the_record(one)
    with pytest.raises(InputError, match="K-0001 is already replaced, by K-0002"):
        lab.issue(other)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_the_ledger_keeps_its_mode(lab):
    lab.issue(lab.run("first"))
    lab.ledger.chmod(0o600)
    lab.issue(lab.run("second"))
    assert lab.ledger.stat().st_mode & 0o777 == 0o600


def test_the_last_releases_series_goes_on_and_its_certificate_can_be_replaced(lab, own_ledger):
    stored = ROOT / "tests" / "data" / "stored"
    own_ledger.parent.mkdir()
    shutil.copy(stored / "numbers.jsonl", own_ledger)
    lab.describe(SECTION | {"numbering": {"pattern": "K/{n:3}"}})
    assert lab.issue(lab.run("next")) == ("K/002", None)
    lab.on_computer("other")
    old = shutil.copytree(stored / "issued", lab.folder / "old")
    assert lab.issue(lab.amend(old, "amended", "customer.address=3 Test Street")) == ("K/003", "K/001")
    report = write_report(old)
    assert (report.replaced_by, check_file(report.issued_files[0]).problems) == ("K/003", [])


def test_a_number_left_in_a_reused_job_withdraws_nobodys_certificate(lab):
    details = {"number": "C-7"}
    lab.issue(theirs := lab.run("theirs", certificate=details))
    ours = lab.run("ours", certificate=details, customer={"name": "Another", "address": "5 Far Lane"})
    with pytest.raises(InputError, match=r"C-7 was already given.*another certificate\.number"):
        lab.issue(ours)
    with pytest.raises(InputError, match="C-7 is a certificate of another calibration"):
        lab.issue(lab.amend(ours, "naming", "certificate.number=C-8", "certificate.replaces=C-7"))
    assert lab.issue(lab.amend(ours, "renumbered", "certificate.number=C-8")) == ("C-8", None)
    assert write_report(theirs).replaced_by is None


def test_readings_that_are_analysed_afresh_replace_their_certificate_by_name(lab):
    lab.issue(first := lab.run("first"))
    afresh = lab.run("afresh")
    assert "K-0001 is for the same item and day" in write_report(afresh).warnings[-2]
    supplement(afresh, ["certificate.replaces=K-0001", "customer.address=3 Test Street"], reason="a slip")
    assert shown(afresh).changes == [
        "The results were worked out anew, and may differ",
        "Customer's address: 1 Test Street → 3 Test Street",
        "Reason for the amendment: a slip",
    ]
    write_report(afresh)
    assert lab.issue(afresh) == ("K-0002", "K-0001")
    assert shown(first).replaced_by == "K-0002"
    with pytest.raises(InputError, match="k-0001 is already replaced, by K-0002"):
        lab.issue(lab.run("again", certificate={"replaces": "k-0001"}))


def test_an_amendment_replaces_nothing_that_was_not_issued_and_then_its_original_is_replaced(lab):
    write_report(run := lab.run("run"))
    assert lab.issue(lab.amend(run, "amended", "operator=One")) == ("K-0001", None)
    with pytest.raises(InputError, match="replaced by K-0001"):
        lab.issue(run)
    report = write_report(run).as_json()
    assert (report["replaced_by"], report["stage"], report["draft"]) == ("K-0001", "replaced", True)


def test_a_report_that_may_be_on_paper_is_named_only_by_a_laboratory_that_does_not_issue(lab):
    lab.describe(LABORATORY)
    run = lab.run("run")
    assert shown(lab.amend(run, "early", "operator=One")).replaces is None
    number = write_report(run).number
    amended = lab.amend(run, "amended", "operator=One")
    assert write_report(amended).replaces == number
    assert lab.issue(amended)[1] is None


def test_a_run_restored_from_before_its_issue_replaces_that(lab, tmp_path):
    backup = shutil.copytree(run := lab.run("run"), tmp_path / "backup")
    lab.issue(run)
    restore(backup, run)
    exclude_row(run, "P1", 2, "misread")
    (change,) = shown(run).changes
    assert "misread" in change
    assert lab.issue(run) == ("K-0002", "K-0001")


def test_a_clock_that_is_behind_dates_no_amendment_before_its_original(lab, monkeypatch):
    lab.issue(run := lab.run("run"))
    amended = lab.amend(run, "amended", "operator=One")
    monkeypatch.setattr(certificate, "today", lambda: datetime.now().astimezone().date() - timedelta(days=40))
    with pytest.raises(InputError, match=r"before that of K-0001.*clock"):
        lab.issue(amended)


@pytest.mark.parametrize("change", ["a row", "the laboratory", "Monte Carlo", "the PDF"])
def test_only_what_the_report_shows_is_signed(lab, change):
    run = lab.run("run")
    assert write_report(run).stage == "reviewed"
    if change == "a row":
        exclude_row(run, "P1", 2, "misread")
    elif change == "the laboratory":
        lab.describe(SECTION | {"address": "9 New Road"})
    elif change == "Monte Carlo":
        write_report(run, trials=10_000)
    else:
        shutil.copy(write_report(lab.run("other")).files[0], run / "report")
    # As `cp -r` does, this gives every file the same new time.
    copy = shutil.copytree(run, lab.folder / "copy", copy_function=shutil.copy)
    with pytest.raises(InputError, match="changed since it was reviewed"):
        lab.issue(copy)
    write_report(copy)
    assert lab.issue(copy) == ("K-0001", None)


def test_a_workbook_that_somebody_has_edited_is_kept(lab):
    write_report(run := lab.run("run"))
    write_report(run)
    assert not (run / "earlier-reports").exists()
    write(run / "report" / "results.xlsx", "with my notes")
    write_report(run)
    assert [x.read_bytes() for x in run.glob("earlier-reports/*/results.xlsx")] == [b"with my notes"]


@pytest.mark.parametrize("part", ["found", "left"])
def test_a_standards_certificate_can_be_added_to_either_part(lab, part):
    standards = small_job()["standards"]
    del standards["reference"]["certificate"]
    found = lab.run("found", standards=standards)
    left = lab.run("left", ADJUSTED, found, **({"standards": standards} if part == "left" else {}))
    supplement(lab.folder / part, ["standards.reference.certificate=EX-1"])
    assert (shown(left).missing, [x.certificate for x in shown(left).standards]) == ([], ["EX-1"])


def test_another_standard_as_found_is_completed_in_its_own_run(lab):
    standards = small_job()["standards"]
    standards["reference"] |= {"serial": "OLD-1", "certificate": None}
    left = lab.run("left", ADJUSTED, found := lab.run("found", standards=standards))
    (lack,) = shown(left).missing
    assert lack.startswith("as found: not given")
    supplement(found, ["standards.reference.certificate=EX-0"])
    assert (shown(left).missing, [x.certificate for x in shown(left).standards]) == ([], ["EX-1", "EX-0"])


def test_the_run_as_left_replaces_the_certificate_as_found_and_takes_neither_its_number_nor_its_remark(lab):
    details = {"number": "C-7", "remarks": "The item was not adjusted."}
    lab.issue(found := lab.run("found", certificate=details))
    report = issuing.issue(lab.run("left", ADJUSTED, found, certificate=details), lab.key, "R")
    assert (report.number, report.replaces, shown(found).replaced_by) == ("C-7-A1", "C-7", "C-7-A1")
    assert "was not adjusted" not in text_of(report.files[0])
    assert "The item was adjusted" in text_of(report.files[0])


def test_the_room_as_found_does_not_serve_another_day(lab):
    found = lab.run("found")
    assert shown(lab.run("same-day", ADJUSTED, found)).missing == []
    left = lab.run("left", ADJUSTED, found, certificate={"calibrated": "2025-03-20"})
    assert [x.code for x in shown(left).findings.missing] == ["as_left.same_room"]
    supplement(left, ["room.temperature=[22.5 °C, 23.5 °C]"])
    assert shown(left).missing == []


def test_a_row_excluded_as_found_reaches_the_joint_certificate(lab):
    def value_as_found(run):
        return open_run(run).as_json()["results"][0]["as_found"]["value"]

    left = lab.run("left", ADJUSTED, found := lab.run("found"))
    exclude_row(found, "P1", 3, "misread")
    lab.folder.rename(moved := lab.folder.with_name("moved"))
    lab.folder, left, found = moved, moved / "left", moved / "found"
    error_percent = 100 * (-0.0002 / 0.5 - 0.0002 / 0.5001 - 0.0001 / 0.5) / 3
    assert value_as_found(left) == pytest.approx(error_percent)
    assert [x for x in shown(left).departures if "misread" in x]
    lab.issue(left)
    assert shown(found).replaced_by == "K-0001"

    supplement(found, ["operator=Somebody"])
    assert "the run as found has changed since K-0001" in write_report(left).warnings[-1]
    amended = lab.amend(left, "amended")
    assert [x for x in shown(amended).changes if "misread" in x or "Somebody" in x] == [
        "As found: Operator: Somebody was added"
    ]
    shutil.rmtree(found)
    assert [value_as_found(x) for x in (left, amended)] == pytest.approx([error_percent] * 2)
    assert lab.issue(amended) == ("K-0002", "K-0001")


def test_as_found_is_an_earlier_run_with_readings_of_its_own(lab, tmp_path):
    run, later = lab.run("run"), lab.run("later", ADJUSTED, certificate={"calibrated": "2025-04-01"})
    for other, cause in ((run, "same readings"), (lab.amend(run, "twin"), "same readings"), (later, "after")):
        with pytest.raises(InputError, match=f"--as-found: .*{cause}"):
            lab.amend(run, "joint", as_found=other)
    for name in ("first", "second"):
        calbench.run(lab.folder / "run.yaml", sim=True, out=lab.folder / name)
    with pytest.raises(InputError, match="measured after this calibration"):
        lab.amend(lab.folder / "first", "joint", as_found=lab.folder / "second")


def with_cmc(lab, percent, **keys):
    lab.describe(SECTION | {"scope": [{"function": "power_factor", "U": f"{percent} %"}]} | keys)


@pytest.mark.parametrize("way", ["supplement", "amend", "amend, then analyse"])
def test_one_key_of_the_laboratory_is_changed_for_a_run_and_the_rest_still_follows_its_file(lab, way):
    with_cmc(lab, 1)
    run, entries = lab.run("run"), ["laboratory.contact=a@example.org", "laboratory.accreditation="]
    if way == "supplement":
        supplement(run, entries)
    else:
        run = lab.amend(run, "amended", *entries)
    if "analyse" in way:
        analyse(lab.folder / "run.yaml", run, run := lab.folder / "again")
    with_cmc(lab, 2, address="9 New Road")
    found = shown(run)
    assert found.calibration.evaluation.results[0].expanded_uncertainty == pytest.approx(2)
    own = found.laboratory
    assert (own.address, own.contact, own.accreditation) == ("9 New Road", "a@example.org", None)


def test_an_amendment_of_the_last_releases_certificate_lists_a_scope_that_changes_it(lab):
    scope = [{"function": "dc_voltage", "U": "1 %"}]
    lab.describe({"name": "Test Laboratory", "address": "2 Test Road", "scope": scope})
    old = shutil.copytree(ROOT / "tests" / "data" / "stored" / "issued", lab.folder / "old")
    changes = shown(lab.amend(old, "amended", "customer.order=7")).changes
    assert [sum(word in x for x in changes) for word in ("scope was revised", "address")] == [1, 0]


def test_a_run_as_left_takes_in_the_amendment_of_its_run_as_found(lab):
    lab.issue(found := lab.run("found"))
    left = lab.run("left", ADJUSTED, found)
    lab.issue(corrected := lab.amend(found, "corrected", "tolerance=1 %"))
    for run in (left, lab.amend(left, "naming", "certificate.replaces=K-0002")):
        with pytest.raises(
            InputError, match=r"issued as K-0002; `amend` this run with --as-found .*corrected"
        ):
            lab.issue(run)
    joint = lab.amend(left, "joint", as_found=corrected)
    assert shown(joint).changes == [
        "The item was adjusted, and the results as left were added",
        "Reason for the amendment: a slip",
    ]
    assert shown(joint).adjustment.endswith("K-0002, 2025-03-04, 22.5 °C to 23.5 °C.")
    assert lab.issue(joint) == ("K-0003", "K-0002")


def test_a_standard_that_is_corrected_as_left_is_not_left_wrong_as_found(lab):
    entry = "standards.reference.systematic.limit=0.5 %"
    left = lab.run("left", ADJUSTED, found := lab.run("found"))
    assert shown(lab.amend(left, "harmless", "operator=One", "standards.reference.serial=1")).missing == []
    half = lab.amend(left, "half", entry)
    assert [x.code for x in shown(half).findings.missing] == ["as_left.found_outdated"]
    whole = lab.amend(half, "whole", as_found=lab.amend(found, "corrected", entry))
    assert shown(whole).missing == []
    # The standard's limit alone gives u = 0.5 % / √3.
    assert open_run(whole).as_json()["results"][0]["as_found"]["U"] > 1.6 * 0.5 / 3**0.5


def test_a_verdict_with_all_rows_says_when_it_is_from_before_an_amendment(lab):
    def notes(run):
        return [x for x in shown(run).reservations if "no row excluded" in x]

    run = lab.run("run", READINGS + "P1,0.5,0.51\n", tolerance="0.2 %")
    exclude_row(run, "P1", 5, "misread")
    assert notes(lab.amend(run, "same", "operator=One")) == notes(run) != []
    (note,) = notes(lab.amend(run, "wider", "tolerance=1 %"))
    assert "before the amendment and with no row excluded, the verdict is fail" in note


def test_no_certificate_rests_on_one_of_the_laboratorys_own_that_is_replaced(lab):
    lab.issue(of_standard := lab.run("standard", item={"serial": "R-1"}))
    standards = small_job()["standards"]
    standards["reference"] |= {"serial": "R-1", "certificate": "K-0001"}
    run = lab.run("run", standards=standards)
    assert shown(run).missing == []
    lab.issue(lab.amend(of_standard, "amended", "operator=One"))
    with pytest.raises(InputError, match="K-0001 of a standard is replaced, by K-0002"):
        lab.issue(run)


def test_a_users_own_file_in_the_stickers_place_stays(lab):
    report = write_report(run := lab.run("run"))
    own = write(run / "report" / "label.pdf", "mine")
    with_label(report, run, None, is_asked=False)
    with pytest.raises(InputError, match="not a sticker that calbench wrote"):
        with_label(report, run, None, is_asked=True)
    lab.issue(run)
    assert own.read_bytes() == b"mine"
