import statistics

import pytest

from calbench.jobs import checked_procedure, load_job
from calbench.running.dry_run import DryRun
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.errors import InputError
from calbench_sim.faults import Fault, FaultKind
from calbench_sim.rigs.power_factor import PowerFactorRig
from tests.acquisition.sequences.loaded import (
    assert_export_gives_the_same,
    finished,
    measured,
    prompts,
    recast,
)
from tests.support import ROOT, case_job, deviations, edit_bench, setting

EXAMPLE = ROOT / "configs" / "power-factor"
BY_ANGLE = setting("reference_from: phase_meter")
AT_ZERO = ("power_factor: 0.8C", "power_factor: 0C")
FEW = ("repeats: 20", "repeats: 3")
EXACT_REFERENCE = (("limit: 0.06 %", "limit: 0 %"), ("u: 0.01 %", "u: 0 %"))


def dry(*changes, seed=1):
    return DryRun(case_job("power-factor", *changes), seed)


def tamper(dry_run, role, quantity, change):
    rig = dry_run.simulation.bench.rig
    indicate = rig.indicate
    rig.indicate = lambda s: change(indicate(s)) if (s.role, s.quantity) == (role, quantity) else indicate(s)
    return dry_run


@pytest.mark.parametrize("changes", [[], [BY_ANGLE], [AT_ZERO], [BY_ANGLE, AT_ZERO]])
def test_the_case_runs_and_its_export_gives_the_same(changes, tmp_path):
    dry_run = dry(*changes)
    calibration = measured(dry_run)
    assert len(calibration.history.rows()) == 60
    assert [r.body["block"] for r in dry_run.records if r.kind == "block"][:2] == [
        "functional check",
        "P1: readings",
    ]
    assert [r.body["kind"] for r in dry_run.records if r.kind == "prompt"] == ["arm"]
    assert_export_gives_the_same(dry_run, calibration, tmp_path)


@pytest.mark.parametrize("changes", [[], [BY_ANGLE]])
def test_an_exact_reference_leaves_the_items_error_to_a_digit(changes):
    calibration = finished(dry(*EXACT_REFERENCE, *changes))
    for result in calibration.evaluation.results:
        assert abs(calibration.true_value(result)) > 0.02
        assert result.value == pytest.approx(calibration.true_value(result), abs=0.01)


def test_the_example_runs_and_suits_its_bench():
    job_file = load_job(EXAMPLE / "job.yaml")
    assert measured(DryRun(job_file)).warnings == []
    assert len(checked_procedure(job_file, load_bench(EXAMPLE / "bench.yaml"))) == 6


def test_the_budget_describes_the_errors_of_many_benches():
    changes = (("repeats: 20", "repeats: 5"), setting("functional_check: false"))
    runs = [dry(*changes, seed=seed).run() for seed in range(25)]
    assert 0.8 < statistics.pstdev([1.96 * x for run in runs for x in deviations(run).values()]) < 1.1


@pytest.mark.parametrize(
    ("models", "changes"),
    [
        ({"item": "operator"}, []),
        ({"item": "operator", "reference": "operator", "source": None}, []),
        ({"phase_meter": "operator"}, [BY_ANGLE]),
        ({"source": None}, [BY_ANGLE]),
    ],
)
def test_with_an_operator(monkeypatch, models, changes):
    recast(monkeypatch, PowerFactorRig, **models)
    dry_run = dry(FEW, *changes)
    measured(dry_run)
    declared = [
        text for block in checked_procedure(dry_run.job_file, dry_run.bench_file) for text in block.prompts
    ]
    assert prompts(dry_run) == declared
    assert bool(declared) == ("source" in models)


def test_a_load_that_nothing_confirms_is_warned_of(monkeypatch):
    recast(monkeypatch, PowerFactorRig, source=None, item="operator")
    assert "no meter on this bench confirms" in measured(dry(FEW, BY_ANGLE)).warnings[0]


def test_an_item_that_does_not_follow_fails_the_functional_check():
    calibration = finished(tamper(dry(), "item", "power_factor", lambda _value: 1.0))
    assert (calibration.history.status, calibration.history.rows()) == ("stopped", [])
    assert "functional check failed" in calibration.history.cause
    assert "the item's power factor is 1" in calibration.history.cause


@pytest.mark.parametrize(("role", "changes"), [("reference", []), ("phase_meter", [BY_ANGLE])])
def test_leading_in_place_of_lagging_is_noticed(role, changes):
    calibration = finished(tamper(dry(*changes), role, "phase", lambda degrees: -degrees))
    assert calibration.history.status == "stopped"
    assert "not 60; check the wiring" in calibration.history.cause


@pytest.mark.parametrize("kind", ["late", "restart", "overload"])
@pytest.mark.parametrize("role", ["item", "reference"])
def test_a_passing_fault_costs_no_row(kind, role):
    dry_run = dry(("repeats: 20", "repeats: 6"), setting("functional_check: false"))
    dry_run.simulation.bench.bus.planted.append(Fault(FaultKind(kind), 52, role))
    calibration = finished(dry_run)
    assert (calibration.history.status, len(calibration.history.departures)) == ("complete", 1)
    assert len(calibration.history.rows()) == 18
    assert max(map(abs, deviations(calibration).values())) <= 1


def test_points_beyond_the_calibrator_and_the_smaller_meter_still_run():
    dry_run = dry(FEW, ("230 V, current: 5 A", "400 V, current: 50 A"))
    measured(dry_run)
    assert prompts(dry_run)[0].startswith("Set 400 V, 50 A")


def test_a_point_above_the_limit_is_refused_by_name():
    dry_run = edit_bench(dry(), lambda bench: bench["limits"].update(voltage="200 V"))
    with pytest.raises(InputError, match=r"yaml:6: .*voltage.*200 V"):
        dry_run.run()
    assert dry_run.records == []
