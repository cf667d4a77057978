"""What the tests of the two methods with an AC load share."""

import pytest

from calbench.results.calibration import analyse
from calbench.running.simulation import ANSWER_S
from calbench.tables.export import export_readings
from tests.support import deviations, write


def recast(monkeypatch, rig_type, **models):
    """Changes the simulated bench: a model for each role named, or None to leave the role out."""
    usual = rig_type.instruments

    def instruments(rig):
        entries = usual(rig) | {role: {"model": model} for role, model in models.items()}
        return {role: entry for role, entry in entries.items() if entry["model"]}

    monkeypatch.setattr(rig_type, "instruments", instruments)


def finished(dry_run):
    """Runs it to any end, at which nothing may be on."""
    calibration, rig = dry_run.run(), dry_run.simulation.bench.rig
    assert (rig.drives, rig.abuses, calibration.history.live_outputs) == ({}, [], {})
    return calibration


def measured(dry_run):
    """Runs it through, undisturbed: in the time planned, and to results that hold the truth."""
    calibration = finished(dry_run)
    assert (calibration.history.status, calibration.history.departures) == ("complete", [])
    arming_s = ANSWER_S["arm"] * len(prompts(dry_run, "arm"))
    assert dry_run.simulation.clock.monotonic_s() - arming_s == pytest.approx(
        calibration.history.total_s(), rel=0.03
    )
    assert len(deviations(calibration)) == len(calibration.job.points)
    assert max(map(abs, deviations(calibration).values())) <= 1
    return calibration


def prompts(dry_run, kind="confirm"):
    return [r.body["text"] for r in dry_run.records if r.kind == "prompt" and r.body["kind"] == kind]


def assert_export_gives_the_same(dry_run, calibration, folder):
    export_readings(calibration.job, calibration.history.rows(), folder / "readings.csv")
    again = analyse(write(folder / "job.yaml", dry_run.job_file.document.text), folder / "readings.csv")
    assert [r.as_json() for r in again.evaluation.results] == [
        r.as_json() for r in calibration.evaluation.results
    ]
