"""The sequence against the simulator, which knows the truth."""

import math
from itertools import pairwise

import pytest

from calbench.running.dry_run import DryRun
from calbench_acquisition.errors import InputError
from calbench_acquisition.sequences.power_standard import transfer
from calbench_acquisition.sequences.power_standard.settling import mean_creeps
from calbench_analysis.methods.power_standard.job import TransferStep
from calbench_drivers.models.zera import Zera
from calbench_sim.rigs.power_standard import PowerStandardRig
from tests.support import case_job, deviations, edit_bench, setting, small_job

WITH_STANDARD = ("{limit: 2 ppm}", "{limit: 2 ppm, value: 10.000012 V}")
#: Certificates so good that whatever the sequence itself gets wrong stands out.
NEAR_PERFECT = (
    ("limit: 12 ppm", "limit: 0.1 ppm"),
    ("limit: 16 ppm", "limit: 0.1 ppm"),
    (
        "limit: 2 ppm}",
        "limit: 0 ppm}\n  dvm: {ranges: [{range: 1 V, a: 0, b: 0}, {range: 1000 V, a: 0, b: 0}]}",
    ),
    ("repeats: 3", "repeats: 8"),
)


def errors_ppm(calibration):
    results = [r for r in calibration.evaluation.results if r.quantity in ("voltage_error", "current_error")]
    assert len(results) == 2, calibration.history.cause
    return [abs(r.value - calibration.true_value(r)) * 1e4 for r in results]


def sent(dry_run, role):
    """Runs it, and gives the messages to one instrument."""
    messages, deliver = [], dry_run.surroundings.manager.visalib.deliver

    def tap(instrument, message):
        if instrument.role == role:
            messages.append(message.strip())
        deliver(instrument, message)

    dry_run.surroundings.manager.visalib.deliver = tap
    assert dry_run.run().history.status == "complete"
    return messages


def test_the_case_runs_cleanly_and_leaves_the_bench_off():
    dry_run = DryRun(case_job("power-standard"))
    calibration = dry_run.run()
    assert (calibration.history.status, calibration.history.warnings) == ("complete", [])
    assert len(calibration.evaluation.results) == 15
    assert max(map(abs, deviations(calibration).values())) < 1.5
    assert dry_run.simulation.bench.rig.drives == {}
    assert dry_run.simulation.bench.rig.abuses == []


@pytest.mark.parametrize(
    "change",
    [
        ("repeats: 8", "repeats: 8"),
        ("difference: 8 ppm", "difference: 200 ppm"),
        ("difference: -8 ppm", "difference: -200 ppm, exponent: 1.9"),
        ("0.10000215 ohm", "0.10004 ohm"),
        ("alpha: 8 ppm/K", "alpha: 8 uohm/K"),
        setting("order: [AC, DC+, AC, DC−, AC]"),
        setting("order: [DC+, AC, AC, DC-]"),
    ],
)
def test_hidden_errors_are_recovered_to_a_few_ppm(change):
    perfect_thermometer = ("limit: 0.2 K", "limit: 0.001 K")
    assert max(errors_ppm(DryRun(small_job(*NEAR_PERFECT, perfect_thermometer, change), seed=3).run())) < 3


def test_recovery_fails_without_the_polarity_reversal(monkeypatch):
    monkeypatch.setitem(transfer.POLARITY, TransferStep.DC_MINUS, 1)
    found = deviations(DryRun(small_job()).run())
    assert min(abs(found["P1", "voltage_error"]), abs(found["P1", "current_error"])) > 1.5


def test_u_covers_what_too_little_settling_leaves():
    calibration = DryRun(small_job(*NEAR_PERFECT, setting("settling_time: 15 s"))).run()
    for result in calibration.evaluation.results[:2]:
        missed = abs(result.value - calibration.true_value(result))
        rest = sum(x.share for x in result.budget.terms if not x.input.key.startswith("Settling"))
        assert 1.5 * math.sqrt(rest) < missed / result.expanded_uncertainty < 1
    assert "that time is too short" in calibration.warnings[0]


@pytest.mark.parametrize(("settling", "departures"), [("20 s", 2), ("40 s", 0)])
def test_the_settling_check_goes_by_the_uncertainty_at_stake(settling, departures):
    # After 20 s a few ppm are left: nothing beside the usual certificates, but too much beside these.
    tight = (*NEAR_PERFECT[:3], ("0.1 ppm", "3 ppm"), ("limit: 0.2 K", "limit: 0.001 K"))
    quick = setting(f"settling_time: {settling}\nwarm_up_time: 0 s"), ("repeats: 3", "repeats: 2")
    history = DryRun(small_job(*tight, *quick)).run().history
    assert (history.status, len(history.departures)) == ("complete", departures)
    assert DryRun(small_job(*quick)).run().history.departures == []


@pytest.mark.parametrize(
    ("creeps", "rounds", "found"),
    [([0.9], 1, 0.9), ([30, 31], 2, 30.5), ([2, -2] * 4, 8, 0), ([1.1, 0.5, 0.5, 0.5, 0.4], 5, 0.6)],
)
def test_a_creep_is_measured_again_while_noise_could_be_its_cause(creeps, rounds, found):
    given = iter([*creeps, None])
    assert mean_creeps(lambda: {"AC": next(given), "DC": 0.0}, 1.0) == pytest.approx({"AC": found, "DC": 0})
    assert (next(given), len(creeps)) == (None, rounds)


@pytest.mark.parametrize("together", [True, False])
def test_the_items_own_power_is_read_with_the_phase(monkeypatch, together):
    monkeypatch.setattr(Zera, "reads_together", together)
    calibration = DryRun(small_job(setting("read_power: true"), ("error: -0.0018", "error: 0.2"))).run()
    found = deviations(calibration)
    assert len(found) == 6
    assert max(map(abs, found.values())) < 1.5
    assert all(row["power"] == pytest.approx(300, rel=2e-3) for row in calibration.history.rows())


def test_with_no_settling_at_all_there_is_no_result_rather_than_a_wrong_one():
    calibration = DryRun(small_job(setting("settling_time: 0 s"))).run()
    assert calibration.history.status == "incomplete"
    assert calibration.evaluation.results == []


def test_the_measured_exponent_is_the_converters_own():
    dry_run = DryRun(small_job())
    dry_run.run()
    (note,) = (
        r.body for r in dry_run.records if r.kind == "note" and "exponent of the volt" in r.body["name"]
    )
    assert note["value"] == pytest.approx(
        dry_run.simulation.bench.rig._converters["voltage"]._exponent, abs=0.003
    )


def test_dvm_ranges_follow_the_119_percent_rule():
    ranges = [
        x
        for x in sent(DryRun(case_job("power-standard", ("repeats: 10", "repeats: 2"))), "dvm")
        if "DCV" in x
    ]
    # After the set-up's safe range: 120 V, 0.5 V; 100 V, 1 V; 240 V, 0.1 V; 120 V, 0.5 V.
    assert [x.split()[1] for x in ranges[1:]] == ["1000", "1", "100", "1", "1000", "0.1", "1000", "1"]


def test_the_steps_of_a_cycle_go_in_the_order_given():
    outputs = [
        x for x in sent(DryRun(small_job(setting("order: [AC, DC+, AC, DC-, AC]"))), "source") if " V, " in x
    ]
    last_cycle = ["AC" if "53 HZ" in x else "DC-" if "-" in x else "DC+" for x in outputs[-7:-2]]
    assert last_cycle == ["AC", "DC+", "AC", "DC-", "AC"]


def test_paired_readings_overlap():
    dry_run = DryRun(small_job())
    dry_run.run()
    readings = [r for r in dry_run.records if r.kind == "reading" and r.body["attempt"]]
    gaps_s = [b.time_s - a.time_s for a, b in pairwise(readings) if a.body["role"] in ("dvm", "item")]
    # Each takes 4 s, so one after the other they would end 4 s apart.
    assert len(gaps_s) == 24
    assert max(gaps_s) < 0.1


def test_the_dvm_is_checked_against_the_voltage_standard_first(monkeypatch):
    assert DryRun(small_job(WITH_STANDARD)).run().history.status == "complete"
    monkeypatch.setattr(PowerStandardRig, "_voltage_standard_v", lambda *_: 10.000012 * (1 + 20e-6))
    dry_run = DryRun(small_job(WITH_STANDARD))
    assert "the DVM reads the voltage standard" in dry_run.run().history.cause
    assert not any(r.body["live"] for r in dry_run.records if r.kind == "outputs")


@pytest.mark.parametrize("phase", ["-60", "90", "150", "180", "-180"])
def test_phase_in_every_quadrant(phase):
    calibration = DryRun(small_job(("phase: 60 deg", f"phase: {phase} deg"))).run()
    assert abs(deviations(calibration)["P1", "power_error_apparent"]) < 1.5
    assert calibration.history.rows()[0]["phase"] == pytest.approx(float(phase), abs=0.1)


@pytest.mark.parametrize(("voltage", "current"), [("600 V", "20 A"), ("1 V", "50 mA")])
def test_the_ends_of_the_benchs_range(voltage, current):
    # At 20 A the source's duty cycle leaves no room for the usual waits.
    brief = setting("warm_up_time: 1 min\nsettling_time: 40 s")
    calibration = DryRun(small_job(("120 V", voltage), ("5 A", current), brief)).run()
    assert (calibration.history.status, calibration.history.warnings) == ("complete", [])
    assert max(map(abs, deviations(calibration).values())) < 1.5


def on_the_20_a_post(current):
    def edit(bench):
        bench["instruments"]["source"]["options"] = {"current_post": "a20"}

    return edit_bench(DryRun(small_job(("5 A", current))), edit)


def test_a_setting_step_too_coarse_to_balance_is_refused():
    with pytest.raises(InputError, match=r"current: .* step of 0.0001 A is 426 ppm of 0.23456 A, too coarse"):
        on_the_20_a_post("0.23456 A").run()


def test_the_coarsest_step_that_is_allowed_does_balance():
    calibration = on_the_20_a_post("0.50004 A").run()
    assert (calibration.history.status, calibration.history.departures) == ("complete", [])
    assert abs(deviations(calibration)["P1", "current_error"]) < 1.5


def test_swapped_phase_channels_give_no_power_result(monkeypatch):
    indicate = PowerStandardRig.indicate
    monkeypatch.setattr(
        PowerStandardRig, "indicate", lambda rig, x: indicate(rig, x) * (-1 if x.quantity == "phase" else 1)
    )
    calibration = DryRun(small_job()).run()
    assert [r.quantity for r in calibration.evaluation.results] == ["voltage_error", "current_error"]
    assert "check the wiring" in calibration.history.warnings[-1]


def test_without_a_switch_the_operator_rewires_with_the_outputs_off():
    def remove_switch(bench):
        del bench["instruments"]["switch"], bench["routes"]

    dry_run = edit_bench(DryRun(small_job()), remove_switch)
    assert dry_run.run().history.status == "complete"
    asked = [r.body["detail"].get("wiring", r.body["kind"]) for r in dry_run.records if r.kind == "prompt"]
    assert asked == ["voltage", "arm", "current/R01", "power/R01", "arm"]
    assert dry_run.simulation.bench.rig.abuses == []


def test_a_converter_with_ranges_is_wired_for_each_point():
    dry_run = DryRun(small_job(("difference: 8 ppm", "difference: 8 ppm, ranges: [60 V, 150 V, 300 V]")))
    relay = dry_run.bench_file.bench.routes["voltage/150V"][0]
    assert next(x for x in sent(dry_run, "switch") if x.startswith("ROUT:CLOS (")) == f"ROUT:CLOS (@{relay})"


def test_the_same_seed_gives_the_same_readings_and_another_does_not():
    first, again, other = (DryRun(small_job(), seed).run().history.rows() for seed in (7, 7, 8))
    assert first == again != other
