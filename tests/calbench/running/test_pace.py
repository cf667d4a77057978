"""`pace: adaptive` through whole runs: shorter where it can be, and as honest as the fixed pace."""

from dataclasses import replace
from itertools import pairwise

import pytest

import calbench
from calbench.console.follower import Follower
from calbench.jobs import evaluate, load_job, parse_job
from calbench.methods import example_folder, method_names
from calbench.results import calibration as results
from calbench.running.dry_run import DryRun
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench.running.validation import hardships_named
from calbench.tables.export import export_readings
from calbench_acquisition.errors import InputError, MeasurementError
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.sequences.power_standard.transfer import TransferRun
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import CycleDone, Noted, ReadingTaken, Record, Superseded, TakenBack
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.pace.drift import Warming
from calbench_sim.world.hardships import Hardships, Tail
from calbench_sim.world.thermal import HeatedConverter, HeatedShunt
from tests import support
from tests.support import deviations, setting, small_job, small_text, write

ADAPTIVE = (("repeats: 3", "repeats: 10"), setting("pace: adaptive"))


def example(method, **keys):
    data = load_job(example_folder(method) / "job.yaml").document.data
    data.pop("routine_repeats", None)
    points = data.get("points", [{"voltage": "50 kV"}])[:1]
    return parse_job(as_yaml(data | {"points": points} | keys), "job.yaml")


def noted(dry_run, name):
    return [x.event.value for x in dry_run.records if isinstance(x.event, Noted) and x.event.name == name]


def cycles(history):
    return {key: len(done) for key, done in history.cycles_done.items()}


def row_of(calibration, quantity, name):
    (result,) = (x for x in calibration.evaluation.results if x.quantity == quantity)
    return next(term.input for term in result.budget.terms if term.input.key == name)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paced") / "run"
    Launch(small_job(*ADAPTIVE), None, folder, RunOptions()).go()
    return folder


def test_it_takes_under_half_the_time_for_the_same_u(run):
    paced, fixed = results.open_run(run), DryRun(small_job(ADAPTIVE[0])).run()
    paced_s, fixed_s = (x.history.latest_s - x.history.started_s for x in (paced, fixed))
    assert (paced.history.status, paced.history.departures) == ("complete", [])
    assert paced_s < 0.5 * fixed_s
    for ours, theirs in zip(paced.evaluation.results[:2], fixed.evaluation.results[:2], strict=True):
        assert 1 < ours.expanded_uncertainty / theirs.expanded_uncertainty < 1.05
        assert ours.value == pytest.approx(theirs.value, abs=0.25 * theirs.expanded_uncertainty)
    assert not {"v_wait", "v_unsettled"} & fixed.history.rows()[0].values.keys()


def test_the_plan_gives_the_expected_and_the_longest_time(run):
    planned, fixed = plan(small_job(*ADAPTIVE), None), plan(small_job(("repeats: 3", "repeats: 2")), None)
    history = RunFolder(run).history()
    assert planned.expected_duration_s == pytest.approx(history.latest_s - history.started_s, rel=0.05)
    assert planned.duration_s > 2 * planned.expected_duration_s
    assert fixed.as_json()["expected_duration_s"] == fixed.duration_s


def test_the_steps_of_a_cycle_stay_evenly_spaced(run):
    with RunFolder(run).reading() as reader:
        emfs = [x for x in reader.records(only=["reading"]) if x.body["role"] == "detector"]
    for attempt in {x.body["attempt"] for x in emfs} - {None}:
        gaps_s = [b - a for a, b in pairwise(x.time_s for x in emfs if x.body["attempt"] == attempt)]
        assert len(gaps_s) == 3
        assert max(gaps_s) - min(gaps_s) < 1.5


def test_show_export_and_amendment_give_the_same_u(run, tmp_path):
    stored, shown = results.open_run(run), calbench.show(run)
    assert row_of(stored, "power_error", "Settling, current").standard_uncertainty > 0
    note = "this point had {} cycles for the voltage error, {} for the current error, {} for the phase."
    assert shown["results"][0]["notes"][0].endswith(note.format(*cycles(stored.history).values()))
    export_readings(stored.job, stored.history.rows(), tmp_path / "export.csv")
    again = calbench.analyse(run / "job.yaml", tmp_path / "export.csv")
    job = write(tmp_path / "job.yaml", small_text(*ADAPTIVE, setting("customer: Somebody")))
    amended = support.calbench_json("analyse", job, run, "--out", tmp_path / "amended")
    for other in (again, amended):
        assert [(x["value"], x["U"]) for x in other["results"]] == [
            (x["value"], x["U"]) for x in shown["results"]
        ]
    assert RunFolder(tmp_path / "amended").history().header["amends"]["shortfall"] is None
    for changes, cause in (
        (ADAPTIVE[:1], "was made at the pace 'adaptive'"),
        ((*ADAPTIVE, setting("least_repeats: 8")), "least_repeats: the old run could end a series after 4"),
    ):
        write(job, small_text(*changes))
        assert cause in support.calbench("analyse", job, run, "--out", tmp_path / "other").stderr


def test_a_block_that_ends_early_is_done_until_its_last_cycle_is_withdrawn(run):
    history, ends = History(), []
    with RunFolder(run).reading() as reader:
        for record in reader.records(but=["bus"]):
            before_s = history.time_left_s()
            history.apply(record)
            if isinstance(record.event, CycleDone) and record.event.is_enough:
                ends.append((record.event, before_s - history.time_left_s()))
    assert history.time_left_s() == 0
    last, saved_s = ends[0]
    assert saved_s > (10 - last.cycle) * 240
    (follower := Follower(RunFolder(run), "run")).refresh()
    assert [x["cycles"] for x in follower.blocks()] == list(cycles(history).values())
    history.apply(Record.of(TakenBack(last.block, "P1", last.cycle, [])))
    assert history.cycles_left(last.block, 10) == 11 - last.cycle
    history.apply(Record.of(Superseded("P1", "why", [])))
    assert history.cycles_left("P1: current", 10) == 10


@pytest.mark.parametrize("stop_at", ["second cycle", "last cycle"])
def test_a_resumed_run_decides_as_an_undisturbed_one(run, tmp_path, monkeypatch, stop_at):
    # A resumed bench has other noise, so each cycle is given the readings that it had undisturbed.
    undisturbed, measure = RunFolder(run).history(), TransferRun.cycle

    def as_before(self, number):
        (cells,) = measure(self, number).values()
        return {number: {name: undisturbed.rows()[number - 1][name] for name in cells}}

    def stop(record):
        event = record.event
        if isinstance(event, CycleDone) and (
            event.is_enough if stop_at == "last cycle" else event.cycle == 2
        ):
            launch.control.stop("by the test")

    monkeypatch.setattr(TransferRun, "cycle", as_before)
    launch = Launch(small_job(*ADAPTIVE), None, tmp_path, RunOptions())
    assert launch.go(stop).status == "interrupted"
    assert Launch.resuming(tmp_path, None, RunOptions()).go().status == "complete"
    resumed = RunFolder(tmp_path).history()
    for key in ("P1: voltage", "P1: current"):
        assert cycles(resumed)[key] == cycles(undisturbed)[key] < 10
    for name in ("v_wait", "v_unsettled"):
        assert [x.values.get(name) for x in resumed.rows()[:4]] == [x[name] for x in undisturbed.rows()[:4]]


def test_a_slower_converter_is_waited_for_and_one_too_slow_widens_u(monkeypatch):
    quick = (("repeats: 3", "repeats: 2"), setting("pace: adaptive\nwarm_up_time: 0 s"))
    monkeypatch.setattr(HeatedConverter, "TIME_CONSTANT_S", 5.0)
    slower = DryRun(small_job(*quick))
    assert slower.run().history.departures == []
    # The source's gap takes 7.7 % off the heat, and 3.8 %·exp(−t/5 s) is 4 ppm at 46 s.
    assert 44 <= noted(slower, "wait for the voltage converter")[0] <= 55
    monkeypatch.setattr(HeatedConverter, "TIME_CONSTANT_S", 11.0)
    calibration = DryRun(small_job(*quick)).run()
    assert "that time is too short" in calibration.history.departures[0].text
    assert row_of(calibration, "voltage_error", "Settling, voltage").standard_uncertainty > 30e-6
    assert max(map(abs, deviations(calibration).values())) < 1


@pytest.mark.parametrize("size", [80e-6, -80e-6])
def test_an_item_that_warms_up_is_waited_for(monkeypatch, size):
    job_file = small_job(("repeats: 3", "repeats: 2"), setting("pace: adaptive\nwarm_up_time: 30 min"))
    monkeypatch.setattr(Hardships, "warming", lambda *_: Tail(size, 500.0))
    dry_run = DryRun(job_file)
    assert max(map(abs, deviations(dry_run.run()).values())) < 1
    assert noted(dry_run, "warm-up for the voltage")[0] > 900


def test_a_shunt_that_no_temperature_corrects_gets_its_whole_warm_up(monkeypatch):
    table = ("alpha: 8 ppm/K, beta: -0.55 ppm/K**2, limit: 12 ppm", "table: [ROW]")
    row = ("ROW", "{current: 5 A, resistance: 0.100003 ohm, limit: 12 ppm}")
    monkeypatch.setattr(Warming, "is_over", lambda *_: True)
    dry_run = DryRun(small_job(("repeats: 3", "repeats: 2"), setting("pace: adaptive"), table, row))
    assert dry_run.run().history.status == "complete"
    assert noted(dry_run, "warm-up for the voltage")[0] < 100
    assert noted(dry_run, "warm-up for the current")[0] >= 600


@pytest.mark.parametrize(("name", "within_s"), [("shunt_temperature", 45), ("room_temperature", 320)])
def test_the_interlocks_are_watched_while_the_warm_up_is(monkeypatch, name, within_s):
    dry_run = DryRun(small_job(("repeats: 3", "repeats: 2"), setting("pace: adaptive")))
    support.edit_bench(dry_run, lambda bench: bench.update(interlocks={name: {"max": "40 °C"}}))
    rig, hot_at_s = dry_run.simulation.bench.rig, []

    def is_over(*_):
        if rig.wiring.startswith("current") and not hot_at_s:
            hot_at_s.append(rig.clock.monotonic_s())
            rig.room = lambda _at_s: (50.0, 45.0)
        return not hot_at_s

    monkeypatch.setattr(Warming, "is_over", is_over)
    if name == "room_temperature":
        monkeypatch.setattr(HeatedShunt, "temperature_c", lambda *_: 23.0)
    assert dry_run.run().history.cause.startswith(f"interlock: {name}")
    assert rig.clock.monotonic_s() - hot_at_s[0] < within_s
    assert rig.drives == {}


def test_a_row_of_the_power_step_is_the_mean_of_four_readings():
    dry_run = DryRun(small_job(("repeats: 3", "repeats: 2"), setting("read_power: true")))
    rows, taken = dry_run.run().history.rows(), [x.event for x in dry_run.records]
    readings = [x for x in taken if isinstance(x, ReadingTaken) and x.attempt is not None]
    watts, degrees = ([x.value for x in readings if x.name == name] for name in ("power", "phase"))
    assert len(watts) == len(degrees) == 4 * len(rows)
    assert rows[1]["power"] == pytest.approx(sum(watts[4:8]) / 4, rel=1e-12)
    assert rows[1]["phase"] == pytest.approx(sum(degrees[4:8]) / 4, rel=1e-12)


@pytest.mark.parametrize("pace", ["adaptive", "fixed"])
def test_with_a_hand_read_item_too_short_a_wait_widens_u(monkeypatch, pace):
    monkeypatch.setattr(HeatedConverter, "TIME_CONSTANT_S", 11.0)
    by_eye = setting("item: {resolution: {voltage: 0.1 mV, current: 10 uA}}")
    keys = f"pace: {pace}\nwarm_up_time: 0 s\ncoverage: student\nslow_noise: false"
    job_file = small_job(("repeats: 3", "repeats: 2"), setting(keys), by_eye)
    calibration = DryRun(job_file).run()
    assert "that time is too short" in calibration.history.departures[0].text
    assert "v_wait" not in calibration.history.rows()[0].values
    assert max(map(abs, deviations(calibration).values())) < 1


def test_the_certificate_says_what_the_pace_and_slow_noise_mean():
    def said(*changes):
        return " ".join(small_job(*changes).job.particulars())

    assert "pace was adaptive" in said(*ADAPTIVE)
    assert "slow noise" in said(*ADAPTIVE)
    assert "slow noise" not in said(*ADAPTIVE, setting("slow_noise: false")) + said()


def test_a_cycle_that_fails_at_the_short_wait_is_repeated_at_the_jobs(monkeypatch):
    measure, waits_s = TransferRun.cycle, []

    def failing_once(self, number):
        waits_s.append(self._wait_s)
        if len(waits_s) == 1:
            raise MeasurementError("out of balance")
        return measure(self, number)

    monkeypatch.setattr(TransferRun, "cycle", failing_once)
    job_file = small_job(("repeats: 3", "repeats: 2"), setting("pace: adaptive\nwarm_up_time: 0 s"))
    assert DryRun(job_file).run().history.status == "complete"
    assert waits_s[0] < 60
    assert waits_s[1:3] == [60, 60]


@pytest.mark.parametrize("method", sorted(set(method_names()) - {"power-standard", "hv-dc"}))
def test_other_methods_end_a_calm_series_early_with_every_result(method):
    wide = {"three-wattmeter": "power", "power-factor": "power_factor_error", "energy-meter": "energy_error"}
    extra = {
        "name": "Large",
        "quantity": wide.get(method, "error"),
        "limit": "1 %" if method in wide else "1 V",
    }
    paced, fixed = (
        DryRun(example(method, repeats=6, pace=pace, extra_budget=[extra])).run()
        for pace in ("adaptive", "fixed")
    )
    assert paced.history.status == "complete"
    assert cycles(paced.history)[paced.history.plan[-1]["key"]] == 4
    assert [x.quantity for x in paced.evaluation.results] == [x.quantity for x in fixed.evaluation.results]
    assert "this point had 4 cycles" in paced.evaluation.results[0].notes[-1].text


@pytest.mark.parametrize(("method", "keys"), [("hv-dc", {}), ("energy-meter", {"routine_repeats": 2})])
def test_a_prescribed_series_is_never_shortened(method, keys):
    paced, fixed = (DryRun(example(method, pace=pace, **keys)) for pace in ("adaptive", "fixed"))
    assert "`pace: adaptive` saves no time here" in paced.run().warnings[0]
    fixed.run()
    assert paced.simulation.clock.monotonic_s() == fixed.simulation.clock.monotonic_s()


@pytest.mark.parametrize(("pace", "is_told"), [("fixed", True), ("adaptive", False)])
def test_least_repeats_without_the_adaptive_pace_is_pointed_out(pace, is_told):
    doubts = example("power-factor", pace=pace, least_repeats=5).job.doubts()
    assert any("`least_repeats` has no effect" in x.text for x in doubts) == is_told


@pytest.mark.parametrize(
    ("method", "keys", "told"),
    [
        (
            "power-factor",
            {"repeats": 4},
            "saves no time here, since `least_repeats` is 4 and `repeats` only 4",
        ),
        ("n-point", {"repeats": 8, "least_repeats": 9}, "`least_repeats` is 9 and `repeats` only 8"),
        ("power-standard", {"repeats": 8, "least_repeats": 9}, "every cycle is taken"),
        ("power-standard", {"repeats": 3}, None),
        ("power-factor", {"repeats": 5}, None),
    ],
)
def test_repeats_that_cannot_end_early_are_pointed_out(method, keys, told):
    doubts = example(method, pace="adaptive", **keys).job.doubts()
    assert [told in x.text for x in doubts if "least_repeats" in x.text] == [True] * bool(told)


@pytest.mark.parametrize(
    ("method", "repeats", "cycles_may_end", "waits_may_end"),
    [
        ("power-standard", 10, True, True),
        ("power-factor", 10, True, False),
        ("power-factor", 4, False, False),
    ],
)
def test_the_certificate_claims_only_what_could_end_early(method, repeats, cycles_may_end, waits_may_end):
    said = " ".join(example(method, pace="adaptive", repeats=repeats).job.particulars())
    assert ("could end early" in said, "waits could end early" in said) == (cycles_may_end, waits_may_end)


@pytest.mark.parametrize("column", ["v_unsettled", "i_unsettled"])
def test_a_table_without_what_was_left_unsettled_is_pointed_out(column):
    job_file = small_job(*ADAPTIVE)
    rows = DryRun(job_file).run().history.rows()
    cut = [replace(row, values={k: x for k, x in row.values.items() if k != column}) for row in rows]
    whole, without = (" ".join(evaluate(job_file.job, x).warnings) for x in (rows, cut))
    assert "U leaves out what was left" not in whole
    assert without.count("U leaves out what was left") == 1
    assert f"give the column {column}" in without


def test_the_plan_says_why_its_dry_run_gave_a_point_up(tmp_path):
    job = write(tmp_path / "job.yaml", small_text(*ADAPTIVE, setting("settling_time: 5 s")))
    said = " ".join(support.calbench_json("plan", job)["warnings"])
    assert "unfinished: no results at P1; P1: voltage: " in said
    assert "settled? The point was given up" in said


def test_a_note_that_two_results_share_is_printed_once(tmp_path):
    job = example("power-standard", pace="adaptive", repeats=3).document.data
    job["points"][0]["phase"] = "-90 deg"
    run = tmp_path / "run"
    said = support.calbench("run", write(tmp_path / "job.yaml", as_yaml(job)), "--sim", "--out", run).stdout
    assert "\nPower error per VA; Indicated power error per VA: |cos φ| is below" in said
    assert support.calbench("show", run).stdout.count("|cos φ| is below") == 1


def test_validate_says_why_a_run_objected(tmp_path):
    job = write(tmp_path / "job.yaml", small_text(*ADAPTIVE, setting("settling_time: 12 s")))
    said = support.calbench("validate", job, "--benches", 1, "--seed", 7).stdout
    assert "1 listed a departure or gave a point up.\n  seed 7: " in said
    assert "that time is too short" in said


def test_validate_takes_hard_benches_by_name(tmp_path):
    assert hardships_named(["Tail, slow"]) == ["slow", "tail"]
    with pytest.raises(InputError, match="unknown kind 'damp'; there are slow"):
        hardships_named(["damp"])
    job = write(tmp_path / "job.yaml", example("power-factor", pace="adaptive").document.text)
    usual, hard = (
        support.calbench_json("validate", job, "--benches", 1, *more) for more in ((), ("--hard", "all"))
    )
    assert hard["mean_U"][0]["U"] > usual["mean_U"][0]["U"]
    assert hard["mean_duration_s"] > usual["mean_duration_s"]
