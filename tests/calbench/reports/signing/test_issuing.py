import json
import shutil

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from typer.testing import CliRunner

import calbench
from calbench.cli.main import build_app
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.signing.checking import check_file
from calbench.reports.signing.issuing import issue
from calbench.reports.supplement import supplement
from calbench.results.exclusion import exclude_row, superseding
from calbench.results.provenance import IntegrityError
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.reports.documents import LABORATORY, analysed_run, write_job
from tests.calbench.reports.signing.material import PASSWORD, READINGS, entries, small_job, small_run, text_of
from tests.support import ROOT, write


def files_of(run):
    return {path.name: path.read_bytes() for path in (run / "report").iterdir()}


def command(*arguments, password=PASSWORD):
    words = [*map(str, arguments), "--json"]
    done = CliRunner().invoke(
        build_app(), words, env={"CALBENCH_KEY_PASSWORD": password}, catch_exceptions=False
    )
    return done.exit_code, json.loads(done.stdout)


def test_the_commands(tmp_path, key_file, key, own_ledger):
    run = small_run(tmp_path)
    arguments = ("issue", run, "--key", key_file, "--reviewer", "A. Reviewer")
    for password, cause in (("wrong", "password is wrong"), (None, "set CALBENCH_KEY_PASSWORD")):
        with pytest.raises(InputError, match=cause):
            command(*arguments, password=password)
    _, preview = command("report", run)
    assert "provisional" in preview["warnings"][-1]
    assert preview["signed"] is None
    assert command("verify", preview["files"][0])[1]["problems"] == ["the PDF has no signature"]
    status, done = command(*arguments)
    assert (status, done.keys(), done["hash"]) == (0, preview.keys(), preview["hash"])
    assert (done["number"], done["signed"]["reviewer"]) == ("K/001", "A. Reviewer")
    assert command("verify", run)[1]["issued"] == [{"number": "K/001", "hash": done["hash"]}]
    status, found = command("verify", done["files"][0], "--trust", key_file.with_suffix(".pem"))
    assert (status, found["trusted"], found["signer"]) == (0, True, done["signed"]["signer"])
    private = key.private.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert [x for x in (PASSWORD.encode(), json.dumps(PASSWORD).encode(), private) if x in stored] == []
    with (run / "report" / "issued-K-001.pdf").open("ab") as file:
        file.write(b" ")
    assert [command("verify", path)[0] for path in (done["files"][0], run)] == [1, 1]


def test_what_cannot_be_issued_costs_no_number(tmp_path, key, own_ledger):
    with pytest.raises(InputError, match=r"(?s)a draft cannot be issued.*customer\.name"):
        issue(small_run(tmp_path, "draft", customer=None), key, "R")
    run = small_run(tmp_path)
    with RunFolder(run).writing(), pytest.raises(InputError, match="is going on"):
        issue(run, key, "R")
    with pytest.raises(InputError, match="--reviewer"):
        issue(run, key, " ")
    with pytest.raises(InputError, match="changed since it was reviewed"):
        issue(run, key, "R", reviewed_hash="0" * 64)
    write(run / "job.yaml", "other")
    with pytest.raises(IntegrityError):
        issue(run, key, "R")
    assert not own_ledger.exists()


def test_report_agrees_with_what_was_issued_and_restores_it(issued, issued_run, key):
    before = files_of(issued_run)
    assert before["certificate.pdf"] == before["issued-K-001.pdf"]
    shutil.rmtree(issued_run / "report")
    report = write_report(issued_run)
    assert (report.number, report.run_hash, files_of(issued_run)) == ("K/001", issued.run_hash, before)
    write(issued_run / "report" / "issued-K-001.xml", "evidence")
    assert "issued-K-001.xml is not as it was issued" in write_report(issued_run).warnings[-1]
    assert files_of(issued_run)["issued-K-001.xml"] == b"evidence"
    with pytest.raises(InputError, match="already issued, as K/001"):
        issue(issued_run, key, "R")
    with pytest.raises(InputError, match="needs an amendment"):
        supplement(issued_run, ["customer.order=17"])


def test_an_exclusion_afterwards_is_an_amendment(issued_run, key, own_ledger):
    first = {name: x for name, x in files_of(issued_run).items() if name.startswith("issued")}
    exclude_row(issued_run, "P1", 2, "misread")
    preview = write_report(issued_run)
    assert (preview.replaces, preview.issued) == ("K/001", None)
    second = issue(issued_run, key, "R")
    assert (second.number, check_file(second.files[1]).replaces) == ("K/002", "K/001")
    text = text_of(second.files[0])
    assert "replaces certificate K/001" in text
    assert "misread" in text.partition("Changes from the replaced certificate")[2].partition("Method")[0]
    assert first.items() <= files_of(issued_run).items()
    assert entries(own_ledger) == [("K/001", "issued"), ("K/002", "issued")]


def test_a_corrected_job_names_the_issued_one_through_unissued_steps(issued_run, key):
    folder = issued_run.parent
    between = analysed_run(folder, small_job(operator="One"), issued_run, "between")
    last = analysed_run(folder, small_job(operator="One", tolerance="1 %"), between, "last")
    assert read_certificate(last, None, None).changes == [
        "Operator: One was added",
        "Tolerance: 1 % was added",
    ]
    assert issue(last, key, "R").replaces == "K/001"
    with pytest.raises(InputError, match="K/001 is already replaced, by K/002"):
        issue(between, key, "R")


def test_copies_and_amendments_made_before_the_issue(tmp_path, key):
    write(tmp_path / "own.typ", "A letterhead")
    laboratory = LABORATORY | {"template": "own.typ"}
    run = small_run(tmp_path, laboratory=laboratory, certificate={"number": "C-7"})
    copy = shutil.copytree(run, tmp_path / "copy")
    amended = analysed_run(tmp_path, small_job(laboratory=laboratory), run, "amended")
    assert "Reviewed by: R" in text_of(issue(run, key, "R").files[0])
    with pytest.raises(InputError, match="these records are already issued, as C-7"):
        issue(copy, key, "R")
    assert issue(amended, key, "R").replaces == "C-7"


def test_a_rehearsal_stays_simulated_and_uses_no_number(tmp_path, key, own_ledger):
    job = write_job(tmp_path / "job.yaml", small_job(repeats=3, certificate={"number": "K/005"}))
    calbench.run(job, sim=True, out=(run := tmp_path / "run"))
    first = issue(run, key, "R")
    assert first.number == "SIMULATED-K/005"
    assert [check_file(path).simulated for path in first.files[:2]] == [True, True]
    assert "SIMULATED: the readings" in text_of(first.files[0])
    Launch.resuming(run, None, RunOptions()).go()
    assert write_report(run).number == first.number
    Launch.resuming(run, None, RunOptions(again=superseding(run, "P1", "a loose lead"))).go()
    second = issue(run, key, "R")
    assert (second.number, second.replaces) == ("SIMULATED-K/005-A1", first.number)
    assert not own_ledger.parent.exists()


def test_real_readings_against_a_simulated_standard_are_not_issued(tmp_path, key):
    job = small_job()
    job["standards"]["reference"]["marks"] = ["simulated"]
    with pytest.raises(InputError, match=r"(?s)a draft cannot be issued.*marked SIMULATED"):
        issue(analysed_run(tmp_path, job, write(tmp_path / "readings.csv", READINGS)), key, "R")


def test_a_draft_of_the_second_release_is_completed_and_issued(tmp_path, key):
    run = shutil.copytree(ROOT / "tests" / "data" / "second-release" / "registered", tmp_path / "run")
    supplement(run, ["item.serial=I-2"])
    report = issue(run, key, "A. Reviewer", new_ledger=True)
    assert report.files[0].name == "issued-K-001.pdf"
    assert verify(RunFolder(run)).problems == []
    # The item showed 10.1 V, where the reference showed 10 V with a correction of −50 µV.
    assert calbench.show(run)["results"][0]["value"] == pytest.approx(0.10005, abs=1e-9)
