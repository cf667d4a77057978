"""Taking a typed reading back."""

import pytest

from calbench.running.dry_run import DryRun
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import ReadingTaken, Record
from tests.acquisition.sequences.test_n_point import by_hand, job_file, prompts, wirings
from tests.support import case_job, edit_bench

POINTS = """
- {name: A, function: dc_voltage, value: 100 V, range: 200 V, resolution: 0.1 V, tolerance: 1 %}
- {name: B, function: dc_voltage, value: 150 mV, range: 200 mV, resolution: 0.1 mV, tolerance: 1 %}
- {name: C, function: dc_current, value: 50 mA, range: 200 mA, resolution: 0.1 mA, tolerance: 1 %}
"""


def answering(dry_run, *script):
    """The simulated operator, but for each (words of a prompt, answer) in turn. Gives the outputs at each."""
    operator, rig, script, seen = dry_run.surroundings.operator, dry_run.simulation.bench.rig, [*script], []
    offer = operator.offer

    def scripted(prompt):
        offer(prompt)
        if script and script[0][0] in prompt.text:
            operator._answer = script.pop(0)[1]
            seen.append([x.voltage_v or x.current_a for x in rig.drives.values()])
        if prompt.kind == "wiring":
            assert rig.drives == {}

    operator.offer = scripted
    calibration = dry_run.run()
    assert (script, calibration.history.status) == ([], "complete")
    return calibration, seen


def hand_held():
    return by_hand(DryRun(job_file(POINTS, item=None, more="")), "item")


def items(calibration):
    return {row.point: row["item"] for row in calibration.history.rows()}


def test_the_point_before_is_applied_and_read_again_and_both_readings_stay_on_record():
    dry_run = hand_held()
    calibration, seen = answering(dry_run, ("(A)", "100.9"), ("(B)", "b"), ("(A)", "100.1"), ("(B)", "150.2"))
    assert seen == [[100], [0.15], [100], [0.15]]
    assert (items(calibration)["A"], items(calibration)["B"]) == (100.1, pytest.approx(0.1502))
    stored = [x.event for x in dry_run.records if isinstance(x.event, ReadingTaken)]
    assert [x.raw for x in stored if (x.point, x.name) == ("A", "item")] == ["100.9", "100.1"]
    assert "the operator took back the typed reading 100.9 V (A, item)" in calibration.warnings
    assert len(prompts(dry_run, "arm")) == 2
    asked = next(x.detail for x in prompts(dry_run, "value") if "(B)" in x.text)
    assert (asked["back"], asked["expected_text"]) == ("100.9 V (A, item)", "150 mV")
    assert not any("type_ahead" in x.detail for x in prompts(dry_run))


def test_a_run_that_ends_right_after_going_back_has_lost_the_slip():
    dry_run, history = hand_held(), History()
    answering(dry_run, ("(A)", "100.9"), ("(B)", "back"))
    for record in dry_run.records:
        history.apply(Record(record.id, record.time_s, record.kind, record.body))
        if record.kind == "taken_back":
            break
    assert (history.rows("A"), history.cycles_done["A: readings"]) == ([], set())


def test_going_back_from_a_wiring_has_the_earlier_one_made_whole_again():
    dry_run = hand_held()
    calibration, _ = answering(dry_run, ("(B)", "150.9"), ("wiring 'current'", "b"), ("(B)", "150.1"))
    assert wirings(dry_run)[-4:] == ["voltage", "current", "voltage", "current"]
    assert "Connect these, and nothing else" in prompts(dry_run, "wiring")[-2].text
    assert items(calibration)["B"] == pytest.approx(0.1501)


def test_leads_that_may_have_been_put_on_come_off_before_a_permanent_wiring_is_used_again():
    dry_run = edit_bench(hand_held(), lambda x: x.update(routes={"voltage": []}))
    dry_run.simulation.bench.rig.rewire("voltage")
    answering(
        dry_run, ("wiring 'current'", "b"), ("Restore the permanent wiring 'voltage'", "y"), ("(B)", "150")
    )


def test_meters_that_are_read_together_are_gone_through_backwards_with_the_load_on():
    typed = {f"wattmeter{n}": {"model": "operator"} for n in (1, 2, 3)}
    dry_run = edit_bench(DryRun(case_job("three-wattmeter")), lambda x: x["instruments"].update(typed))
    calibration, _ = answering(
        dry_run,
        ("Read the", "b"),
        ("no reading to go back to", "five"),
        ("wattmeter1", "555"),
        ("Take 555 W", ""),
        ("wattmeter2", "556"),
        ("Take 556 W", ""),
        ("wattmeter3", "b"),
        ("wattmeter2", "b"),
        ("wattmeter1", "551"),
        ("Take 551 W", "b"),
        ("wattmeter1", "552"),
        ("Take 552 W", ""),
        ("wattmeter2", "553"),
    )
    first = calibration.history.rows()[0]
    assert (first["p1"], first["p2"]) == (552, 553)
    assert sum("Switch the load on" in x.text for x in prompts(dry_run)) == len(calibration.job.points)
    ahead = {x.text[:13]: "type_ahead" in x.detail for x in prompts(dry_run)}
    assert (ahead["Take 555 W? E"], ahead["There is no r"], ahead["Switch the lo"]) == (True, False, False)
