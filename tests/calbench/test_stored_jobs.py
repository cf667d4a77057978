"""A job is resolved once, and a run keeps that beside its text."""

import json
import shutil

import pytest

import calbench
from calbench.jobs import load_job
from calbench.methods import example_folder, method_names
from calbench.reports.supplement import supplement
from calbench.results.calibration import analyse, open_run
from calbench_acquisition.errors import InputError
from calbench_analysis.schema import limits
from calbench_analysis.schema.stored import as_stored, from_stored
from tests.calbench.register.keeping import job, register
from tests.calbench.reports.documents import changes_of
from tests.support import CASES, ROOT, case_text, write

DATA = ROOT / "tests" / "data"
JOBS = [
    *(example_folder(name) / "job.yaml" for name in method_names()),
    *sorted((DATA / "varied").glob("*.yaml")),
    *sorted((DATA / "faults" / "metrology").glob("extra-rows/job.yaml")),
    DATA / "stored" / "job.yaml",
]


@pytest.mark.parametrize("path", JOBS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_stored_form_gives_the_same_job_back(path):
    loaded = load_job(path).job
    again = from_stored(type(loaded), json.loads(json.dumps(as_stored(loaded), allow_nan=False)))
    assert again.model_dump(mode="json") == loaded.model_dump(mode="json")
    assert [again.limits_at(x) for x in again.points] == [loaded.limits_at(x) for x in loaded.points]
    assert list(again.doubts()) == list(loaded.doubts())


@pytest.fixture
def misreading(monkeypatch):
    """Start to read every limit ten times as large, as a later release might read one of them."""

    def start():
        read = limits.Amount.read.__func__

        def tenfold(cls, given):
            return cls(10 * read(cls, given).number, read(cls, given).unit)

        monkeypatch.setattr(limits.Amount, "read", classmethod(tenfold))

    return start


def test_a_run_keeps_its_numbers_when_its_text_is_read_otherwise(tmp_path, misreading):
    path = write(tmp_path / "job.yaml", case_text("hv-dc"))
    readings = CASES / "hv-dc" / "readings.csv"
    first = analyse(path, readings, tmp_path / "found").as_json()["results"]
    analyse(path, readings, tmp_path / "left", as_found=tmp_path / "found")
    supplement(tmp_path / "left", ["customer.address=1 Test Street", "customer=Test Utility"])
    calbench.run(path, sim=True, out=tmp_path / "dry")
    dry = open_run(tmp_path / "dry").as_json()["results"]
    misreading()
    assert analyse(path, readings).as_json()["results"][0]["U"] > 2 * first[0]["U"]
    assert open_run(tmp_path / "found").as_json()["results"] == first
    assert open_run(tmp_path / "dry").as_json()["results"] == dry
    left = open_run(tmp_path / "left")
    assert left.job.customer.address == "1 Test Street"
    assert [(x["U"], x["as_found"]["U"]) for x in left.as_json()["results"]] == [(x["U"],) * 2 for x in first]
    with pytest.raises(InputError, match="reads its job otherwise"):
        supplement(tmp_path / "found", ["customer=Test Utility"])


def test_a_runs_text_is_as_typed_with_its_standards_written_in(tmp_path):
    register(tmp_path)
    path, readings = job(tmp_path, ("points:", "# Agreed with the customer.\npoints:  # just one"))
    analyse(path, readings, tmp_path / "run")
    kept = (tmp_path / "run" / "job.yaml").read_text(encoding="utf-8")
    assert kept.startswith(path.read_text(encoding="utf-8").partition("  reference:")[0])
    assert "correction: -50 uV" in kept


def test_a_run_of_the_second_release_keeps_what_its_correction_gave(tmp_path):
    run = shutil.copytree(DATA / "second-release" / "energy-correction", tmp_path / "run")
    for _ in ("as it was stored", "with a detail added"):
        opened = open_run(run)
        # The readings' mean is 0.045 %, and −0.015 % was added to it.
        assert opened.evaluation.results[0].value == pytest.approx(0.030)
        assert [x.code for x in opened.notices].count("reference.sign_unclear") == 1
        if not opened.job.operator:
            supplement(run, ["operator=Test Operator"])
    with pytest.raises(InputError, match="either sign"):
        analyse(run / "job.yaml", run)


def test_an_amendment_of_the_second_releases_run_lists_no_change_of_the_same_certificate(tmp_path):
    folder = shutil.copytree(DATA / "stored", tmp_path / "laboratory")
    run = shutil.copytree(DATA / "second-release" / "registered", tmp_path / "run")
    write(
        path := folder / "job.yaml",
        path.read_text(encoding="utf-8").replace("1 Test Street", "3 Test Street"),
    )
    analyse(path, run, tmp_path / "amended")
    change, recalculated = changes_of(tmp_path / "amended")
    assert change == "Customer's address: 1 Test Street → 3 Test Street"
    assert "formulas revision 2" in recalculated
    (file,) = (folder / "standards").glob("*.yaml")
    write(file, file.read_text(encoding="utf-8").replace("-50 uV", "-5000 uV"))
    analyse(path, run, tmp_path / "corrected")
    changes = changes_of(tmp_path / "corrected")
    assert "Reference, certificate at P1: 5e-05 V with u = 3e-06 V → 0.005 V with u = 3e-06 V" in changes
    assert not any("was removed" in x or "was added" in x for x in changes)
