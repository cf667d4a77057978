"""What a release stored still opens, whole. The samples are never edited or made again."""

import json
import math
import shutil
import statistics
from datetime import date

import pytest

import calbench
from calbench.jobs import checked_procedure, load_job
from calbench.methods import method_names
from calbench.night import Queue
from calbench.night.messages import Messenger
from calbench.night.worker import Worker
from calbench.reports import write_report
from calbench.reports.signing.checking import check_file
from calbench.results.calibration import open_run
from calbench.results.ledger import Ledger
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from calbench_acquisition.store.samples import unpack
from calbench_analysis.jobs.numbering import Numbering
from tests.replay import replay_transcript
from tests.support import ROOT, assert_matches_case, released_job

SAMPLES = ROOT / "tests" / "data" / "format-1"
#: The formats and kinds of record that came after those.
LATER = ROOT / "tests" / "data" / "stored"
#: Runs that hold their job resolved, and their notices as data.
FORMAT_2 = ROOT / "tests" / "data" / "format-2"


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "copy")


def test_a_run_with_a_fault_a_crash_and_an_exclusion(samples):
    calibration, folder = open_run(samples / "run"), RunFolder(samples / "run")
    history = calibration.history
    assert (history.status, history.starts, len(history.departures), calibration.simulated) == (
        "complete",
        2,
        2,
        True,
    )
    assert [row.excluded for row in history.rows()] == [None, "a lead was touched", None, None, None, None]
    assert calibration.job.item.serial == "0123"
    # Worked out again from the instruments' raw replies.
    with folder.reading() as reader:
        attempts = [record.body["attempt"] for record in reader.records(only=["cycle"])]
        raw = {(r.body["attempt"], r.body["role"]): r.body["raw"] for r in reader.records(only=["reading"])}
    factor = {key: float(text.split(";")[0].split(":")[-1]) for key, text in raw.items() if "Lambda1" in text}
    del attempts[1]
    errors = [100 * (factor[x, "item"] / factor[x, "reference"] - 1) for x in attempts]
    assert calibration.evaluation.results[0].value == pytest.approx(statistics.mean(errors))


@pytest.mark.parametrize("name", ["run", "analysed"])
def test_a_stored_run_verifies_and_gets_its_certificate(samples, name):
    assert verify(RunFolder(samples / name)).problems == []
    write_report(samples / name)
    assert (samples / name / "report" / "certificate.pdf").read_bytes().startswith(b"%PDF")
    # Both samples hold these power factors, and a sixth pair that is excluded.
    items = [0.4994, 0.4993, 0.4994, 0.4994, 0.4994]
    references = [0.49987995, 0.49985945, 0.49985015, 0.49984457, 0.49982925]
    errors = [100 * (item / reference - 1) for item, reference in zip(items, references, strict=True)]
    assert calbench.show(samples / name)["results"][0]["value"] == pytest.approx(statistics.mean(errors))


def test_a_stored_queue_runs(samples):
    queue = Queue(samples / "queue")
    Worker(queue, Messenger(()), print).work()
    assert [entry.state for entry in queue.read().entries] == ["complete"]


@pytest.mark.parametrize("folder", sorted((SAMPLES / "examples").iterdir()), ids=lambda folder: folder.name)
def test_stored_jobs_and_benches_load(folder, tmp_path):
    assert checked_procedure(load_job(released_job(folder, tmp_path)), load_bench(folder / "bench.yaml"))


def test_a_stored_job_whose_sign_is_unclear_is_refused_with_the_upgrade_step():
    with pytest.raises(InputError, match="write `reference_error`"):
        load_job(SAMPLES / "examples" / "energy-meter" / "job.yaml")


def test_a_stored_standard_and_specification_serve_their_job():
    (result,) = calbench.analyse(LATER / "job.yaml", LATER / "readings.csv")["results"]
    # The certificate of 2025 has a correction of −50 µV, and the 600 V range 0.5 % + 3 digits of 0.1 V.
    assert result["value"] == pytest.approx(0.1 + 50e-6, abs=1e-9)
    assert result["conformity"]["upper"] == pytest.approx(0.35)
    # Its error rose by 30 µV in 2023, and the certificate holds for 181 days.
    drift = next(row for row in result["budget"] if "drift" in row["name"])
    assert abs(drift["contribution"]) == pytest.approx(30e-6 * 181 / 365 / math.sqrt(3), rel=0.01)


def test_a_stored_issue_gives_back_its_signed_files_and_its_ledger_goes_on(tmp_path):
    run, ledger = shutil.copytree(LATER / "issued", tmp_path / "run"), Ledger(LATER / "numbers.jsonl")
    assert verify(RunFolder(run)).problems == []
    assert open_run(run).job.item.serial == "I-1", "it was added to the draft"
    write_report(run)
    for suffix in ("pdf", "xml"):
        check = check_file(run / "report" / f"issued-K-001.{suffix}", [LATER / "signer.pem"])
        assert (check.problems, check.trusted, check.reviewer) == ([], True, "Test Reviewer")
        assert [(x["number"], x["state"], x["hash"]) for x in ledger.entries] == [
            ("K/001", "issued", check.hash)
        ]
    given = [x["number"] for x in ledger.entries]
    assert Numbering(pattern="K/{n:3}").next_after(given, date(2030, 1, 1)) == "K/002"


def test_a_stored_run_with_samples_and_a_point_measured_again(tmp_path):
    folder = RunFolder(shutil.copytree(LATER / "sampled", tmp_path / "run"))
    assert verify(folder).problems == []
    history = open_run(folder.path).history
    assert len(list(history.rows())) == 2
    assert any("a lead was loose" in x.text for x in history.departures)
    with folder.reading() as reader:
        sampled = list(reader.records(only=["samples"]))[-1].event
    volts = [
        size * statistics.pstdev(map(int, unpack(counts)))
        for size, counts in zip(sampled.volts_per_count, sampled.counts, strict=True)
    ]
    assert volts == pytest.approx([230 / 100, 5 * 0.05], rel=0.01)


def test_a_stored_run_that_ended_early_is_complete_and_keeps_its_u(tmp_path):
    calibration = open_run(shutil.copytree(LATER / "paced", tmp_path / "run"))
    assert verify(RunFolder(tmp_path / "run")).problems == []
    assert (calibration.history.status, calibration.history.time_left_s()) == ("complete", 0)
    a, b, c, d, e = errors = [100 * (x["item"] / x["reference"] - 1) for x in calibration.history.rows()]
    slow = 2 * statistics.variance([a, b, c, (d + e) / 2])
    variance = statistics.variance(errors) / 5 + slow + (0.3**2 + 0.01**2) / 3
    (result,) = calibration.evaluation.results
    assert result.budget.standard_uncertainty**2 == pytest.approx(variance, rel=1e-5)
    assert slow > 1e-4 * variance


def test_a_stored_transcript_replays():
    path = LATER / "transcript.json"
    assert replay_transcript(path) == json.loads(path.read_text(encoding="utf-8"))["checks"] != []


@pytest.mark.parametrize("method", method_names())
def test_each_methods_run_of_format_2_gives_its_cases_results(tmp_path, method):
    run = shutil.copytree(FORMAT_2 / method, tmp_path / "run")
    assert verify(RunFolder(run)).problems == []
    assert open_run(run).history.resolved_job
    assert_matches_case(method, calbench.show(run)["results"])


def test_a_run_of_format_2_keeps_its_supplement_its_departure_and_its_state_as_found(tmp_path):
    opened = open_run(shutil.copytree(FORMAT_2 / "as-left", tmp_path / "run"))
    assert opened.job.customer.address == "1 Test Street"
    (departure,) = opened.history.departures
    assert (departure.code, departure.parameters["reason"]) == (
        "overdue.allowed",
        "it was checked against another",
    )
    # The item showed 10.5 V and then 10.1 V, where the reference showed 10 V with a correction of −50 µV.
    (result,) = opened.as_json()["results"]
    assert (result["as_found"]["value"], result["value"]) == pytest.approx((0.50005, 0.10005), abs=1e-9)
