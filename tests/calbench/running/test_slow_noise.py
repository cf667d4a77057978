"""A run's allowance for slow noise goes wherever its readings go."""

import pytest

from calbench.jobs import load_job
from calbench.results.calibration import analyse, open_run
from calbench.running.runner import Launch, RunOptions
from calbench.tables.export import export_readings
from tests.program import ROOT

JOB = ROOT / "configs" / "energy-meter" / "job.yaml"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("slow-noise") / "run"
    Launch(load_job(JOB), None, path, RunOptions()).go()
    return path


def stated(calibration):
    return [
        (x.expanded_uncertainty, any(term.input.key == "Slow noise" for term in x.budget.terms))
        for x in calibration.evaluation.results
    ]


@pytest.mark.parametrize("name", ["readings.csv", "readings.xlsx"])
def test_an_export_gives_the_runs_u(run, tmp_path, name):
    original = open_run(run)
    export_readings(original.job, original.history.rows(), tmp_path / name, simulated=True)
    assert any(has_row for _, has_row in stated(original))
    assert stated(analyse(JOB, tmp_path / name, tmp_path / "again")) == stated(original)
    assert stated(open_run(tmp_path / "again")) == stated(original)


def test_an_amendment_gives_the_runs_u(run, tmp_path):
    analyse(JOB, run, tmp_path / "amended")
    assert stated(open_run(tmp_path / "amended")) == stated(open_run(run))


def test_the_same_readings_from_elsewhere_have_no_such_row(run, tmp_path):
    original, path = open_run(run), tmp_path / "readings.csv"
    export_readings(original.job, original.history.rows(), path)
    path.write_text(path.read_text(encoding="utf-8").replace(",yes", ",no"), encoding="utf-8")
    assert not any(has_row for _, has_row in stated(analyse(JOB, path)))
