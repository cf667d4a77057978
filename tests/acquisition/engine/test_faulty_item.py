"""A broken item fails its points, and gets no level that a failed proof was to guard."""

import math
from dataclasses import replace

import pytest

import calbench
from calbench.jobs import load_job, parse_job
from calbench.reports import write_report
from calbench.results.exclusion import superseding
from calbench.running.dry_run import DryRun
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.files.documents import as_yaml
from tests.acquisition.sequences.test_n_point import by_hand, drives_of, job_file, prompts
from tests.calbench.reports.documents import pdf_text
from tests.support import CASES, HIGH_VOLTAGE, edit_bench, small_text

VOLTS = """
- {name: A, function: dc_voltage, value: 500 V, range: 1000 V}
- {name: B, function: dc_voltage, value: -100 V, range: 100 V}
"""
AMPERES = """
- {name: V, function: dc_voltage, value: 1 V, range: 1 V}
- {name: I, function: dc_current, value: 33 mA, range: 100 mA}
- {name: J, function: dc_current, value: 0.9 A, range: 1 A}
"""
OHMS = "[{name: R, function: resistance, value: 1 kΩ, range: 1 kΩ}]"
#: IEC 61010-1, for AC.
TOUCHABLE_V = 30


def with_item(dry_run, shown, answer="faulty"):
    """The item shows `shown(true)`, and the operator has this answer when asked about it."""
    rig = dry_run.simulation.bench.rig
    indicate, operate = rig.indicate, rig.operate
    rig.indicate = lambda sense: shown(indicate(sense)) if sense.role == "item" else indicate(sense)

    def hands(kind, detail):
        if "faulty" not in detail:
            return operate(kind, detail)
        assert not rig.drives, "asked with an output on"
        return answer

    dry_run.surroundings.operator._hands = hands
    return dry_run


def faults(found):
    return {name: x.notice.code for name, x in found.evaluation.findings.items()}


def questions(dry_run):
    return [x for x in prompts(dry_run) if "faulty" in x.detail]


@pytest.mark.parametrize("typed", [(), ("item",), ("source",)])
@pytest.mark.parametrize(
    ("shown", "code"), [(lambda _: 0.0, "finding.faulty"), (lambda _: math.inf, "finding.overload")]
)
def test_no_dangerous_level_follows_a_failed_proof(typed, shown, code):
    dry_run = with_item(by_hand(DryRun(job_file(VOLTS)), *typed), shown)
    dry_run.surroundings.armed = True
    seen, found = drives_of(dry_run), dry_run.run()
    assert seen and max(map(abs, seen)) <= TOUCHABLE_V and not prompts(dry_run, "arm")
    assert (found.history.status, found.verdicts.overall) == ("complete", "fail")
    assert faults(found) == {"A": code, "B": code}
    assert "500 V was not applied" in next(
        x.brief for x in found.history.departures if "fault" in x.parameters
    )


def test_an_item_that_breaks_at_one_level_is_proved_again_before_the_next():
    """Nobody is asked anything in between, so no prompt ends the proof."""
    dry_run = DryRun(job_file(VOLTS))
    edit_bench(dry_run, lambda x: x.update(attempts=2))
    with_item(dry_run, lambda true: math.inf if true > 400 else 0.0 if true < -50 else true)
    seen, found = drives_of(dry_run), dry_run.run()
    levels = [x for n, x in enumerate(seen) if n == 0 or x != seen[n - 1]]
    assert levels[:6] == [10, 500, 10, 500, 1, -100]
    assert faults(found) == {"A": "finding.overload", "B": "finding.faulty"}
    assert not any("was not applied" in x.brief for x in found.history.departures)


@pytest.mark.parametrize("answer", ["", "yes", "ARM"])
def test_no_other_answer_fails_the_item_or_opens_the_way(answer):
    dry_run = with_item(DryRun(job_file(VOLTS)), lambda _: 0.0, answer)
    seen, found = drives_of(dry_run), dry_run.run()
    assert questions(dry_run) and max(map(abs, seen)) <= TOUCHABLE_V
    assert (found.history.status, found.verdicts.overall, faults(found)) == ("incomplete", "undecided", {})


def test_an_unattended_run_asks_nothing_and_blames_nobody():
    dry_run = with_item(DryRun(job_file(VOLTS)), lambda _: 0.0)
    dry_run.surroundings = replace(dry_run.surroundings, is_unattended=True)
    assert (dry_run.run().verdicts.overall, questions(dry_run)) == ("undecided", [])


def test_the_wiring_is_checked_once_before_the_item_is_blamed_and_not_again_for_the_next_point():
    dry_run = with_item(DryRun(job_file(VOLTS)), lambda _: 0.0)
    dry_run.run()
    assert [x.kind for x in prompts(dry_run)] == ["wiring", "wiring", "confirm", "confirm"]


def test_a_typed_overload_is_shown_back_and_can_be_typed_over():
    dry_run = by_hand(DryRun(job_file(OHMS, more="zero: false")), "item")
    answers, operate = iter(["OL", "1.00001"]), dry_run.simulation.bench.rig.operate
    dry_run.surroundings.operator._hands = lambda kind, detail: (
        next(answers) if kind in ("value", "accept") else operate(kind, detail)
    )
    found = dry_run.run()
    assert found.history.rows()[0]["item"] == pytest.approx(1000.01) and not faults(found)


@pytest.mark.parametrize(("is_permanent", "verdict"), [(False, "fail"), (True, "undecided")])
def test_an_ohmmeters_overload_may_be_an_open_lead_that_nobody_has_checked(is_permanent, verdict, tmp_path):
    launch = Launch(
        job_file(OHMS), None, tmp_path, RunOptions(unattended=is_permanent, faults=["dead-range"])
    )
    launch.go()
    assert calbench.show(tmp_path)["verdict"] == verdict


def test_a_single_overload_is_a_disturbance(tmp_path):
    Launch(job_file(VOLTS), None, tmp_path, RunOptions(faults=["overload:item"])).go()
    assert calbench.show(tmp_path)["verdict"] == "pass"


@pytest.mark.parametrize("typed", [(), ("item",), ("source",)])
def test_a_blown_fuse_fails_every_current_and_nothing_else(typed):
    dry_run = by_hand(DryRun(job_file(AMPERES)), *typed)
    assert dry_run.simulation.bench.rig.plant("blown-fuse")
    found = dry_run.run()
    assert (found.history.status, faults(found)) == ("complete", dict.fromkeys("IJ", "finding.faulty"))
    assert [x.point for x in found.evaluation.results] == ["V"]


@pytest.mark.parametrize("answer", ["yes", "stop"])
def test_a_trip_that_is_not_put_down_to_the_item_still_ends_the_run(answer):
    dry_run = with_item(DryRun(job_file(AMPERES)), lambda true: true, answer)
    dry_run.simulation.bench.rig.plant("blown-fuse")
    history = dry_run.run().history
    assert (history.status, history.hazard, len(questions(dry_run))) == ("stopped", True, 1)


def test_a_dead_range_is_on_the_certificate_and_can_be_measured_again_after_the_repair(tmp_path):
    Launch(job_file(VOLTS), None, tmp_path, RunOptions(faults=["dead-range"])).go()
    report = write_report(tmp_path)
    assert report.verdict == "fail" and not any("finished" in x or "results" in x for x in report.missing)
    assert "the operator found the wiring right and the item faulty" in pdf_text(tmp_path)
    Launch.resuming(tmp_path, None, RunOptions(again=superseding(tmp_path, "B", "repaired"))).go()
    shown = calbench.show(tmp_path)
    assert shown["verdict"] == "pass" and any("There was a fail at B" in x for x in shown["verdict_remarks"])


def with_two_points(method):
    data = load_job(CASES / method / "job.yaml").document.data
    return as_yaml(data | {"points": data["points"][:2], "repeats": 2})


@pytest.mark.parametrize(
    ("text", "proof_v"),
    [
        (lambda: HIGH_VOLTAGE.format(50), 5000),
        (lambda: with_two_points("power-factor"), 20),
        (small_text, 20),
    ],
    ids=["hv-dc", "power-factor", "power-standard"],
)
def test_a_dead_item_fails_in_the_other_methods(text, proof_v):
    dry_run = with_item(DryRun(parse_job(text(), "job.yaml")), lambda _: 0.0)
    seen, found = drives_of(dry_run), dry_run.run()
    assert (found.history.status, found.verdicts.overall) == ("complete", "fail"), found.history.cause
    assert set(faults(found)) == {x.name for x in found.job.points}
    assert max(abs(x or 0) for x in seen) <= proof_v


def test_an_energy_meter_that_gives_no_pulses_fails():
    dry_run = with_item(DryRun(parse_job(with_two_points("energy-meter"), "job.yaml")), lambda true: true)
    dry_run.simulation.bench.rig.pulses_connected = False
    found = dry_run.run()
    assert set(faults(found)) == {x.name for x in found.job.points}
