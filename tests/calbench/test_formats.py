"""What was stored with format 1 still opens, whole. The samples are never edited or made again."""

import shutil
import statistics

import pytest

from calbench.jobs import checked_procedure, load_job
from calbench.night import Queue
from calbench.night.messages import Messenger
from calbench.night.worker import Worker
from calbench.reports import write_report
from calbench.results.calibration import open_run
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "data" / "format-1"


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
    assert (
        open_run(samples / name).evaluation.results[0].value
        == open_run(samples / "run").evaluation.results[0].value
    )


def test_a_stored_queue_runs(samples):
    queue = Queue(samples / "queue")
    Worker(queue, Messenger(()), print).work()
    assert [entry.state for entry in queue.read().entries] == ["complete"]


@pytest.mark.parametrize("folder", sorted((SAMPLES / "examples").iterdir()), ids=lambda folder: folder.name)
def test_stored_jobs_and_benches_load(folder):
    assert checked_procedure(load_job(folder / "job.yaml"), load_bench(folder / "bench.yaml"))
