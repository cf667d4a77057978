from types import SimpleNamespace

import pytest

from calbench.jobs import checked_procedure, load_job, parse_job
from calbench.results.calibration import analyse
from calbench.running.dry_run import DryRun
from calbench.running.runner import Launch, RunOptions
from calbench.tables.export import export_readings
from calbench_acquisition.bench.benches import load_bench, parse_bench
from calbench_acquisition.errors import InputError
from calbench_sim.faults import Fault, FaultKind
from tests.support import CASES, HIGH_VOLTAGE, ROOT, case_job, deviations

EXAMPLE = ROOT / "configs" / "hv-dc"


def dry_run(points, *changes, seed=1):
    return DryRun(case_job("hv-dc", ("repeats: 10", f"repeats: 10\npoints: {points}"), *changes), seed)


def instrument(run, role):
    return next(x for x in run.simulation.bench.instruments.values() if x.role == role)


def messages_to(run, role):
    """A list that fills with (time, message) as the run goes."""
    target, messages = instrument(run, role), []
    receive = target.receive

    def listen(message):
        messages.append((run.simulation.clock.monotonic_s(), message.strip()))
        receive(message)

    target.receive = listen
    return messages


def times_of(messages, command):
    return [at_s for at_s, message in messages if message == command]


def finished(run, status="complete"):
    calibration = run.run()
    assert calibration.history.status == status, calibration.history.cause
    assert not run.simulation.bench.rig.abuses
    assert not run.simulation.bench.rig.drives
    assert float(instrument(run, "source").do_voltage()[3:]) < 50
    return calibration


def test_the_case_recovers_the_hidden_errors_and_its_export_gives_the_same(tmp_path):
    run = DryRun(case_job("hv-dc"))
    voltmeter = messages_to(run, "item")
    calibration = finished(run)
    assert len(deviations(calibration)) == 5
    assert all(abs(x) < 1 for x in deviations(calibration).values())
    assert calibration.history.total_s() == pytest.approx(run.simulation.clock.monotonic_s(), rel=0.03)
    # After the 1000 V range on which it is opened.
    assert [message for _, message in voltmeter if message.startswith("DCV")][1:] == ["DCV 10"] * 5
    export_readings(calibration.job, calibration.history.rows(), tmp_path / "readings.csv")
    again = analyse(CASES / "hv-dc" / "job.yaml", tmp_path / "readings.csv")
    assert [r.as_json() for r in again.evaluation.results] == [
        r.as_json() for r in calibration.evaluation.results
    ]


def test_the_example_fits_its_bench():
    blocks = checked_procedure(load_job(EXAMPLE / "job.yaml"), load_bench(EXAMPLE / "bench.yaml"))
    assert [(block.cycles, bool(block.dangerous_v)) for block in blocks] == [(1, True)] * 5


def test_both_polarities_and_zero():
    calibration = finished(dry_run("[50 kV, -50 kV, 0 V, 1 kV]"))
    results = [result.as_json() for result in calibration.evaluation.results]
    assert [r["voltage"] for r in results] == pytest.approx([50e3, -50e3, 0, 1e3], rel=0.002, abs=0.01)
    assert all(abs(x) < 1.5 for x in deviations(calibration).values())


def test_the_divider_warms_up_and_a_cool_down_undoes_that():
    def self_heating_v(cool_down):
        run = dry_run("[100 kV, 100 kV]", ("repeats: 10", f"repeats: 10\ncool_down_time: {cool_down}"))
        run.simulation.bench.rig._tracking_per_k = 50e-6
        return [result.as_json()["self_heating"] for result in finished(run).evaluation.results]

    # 10 K at 50 ppm/K is 50 V, of which the ramp and the hold leave about 85 % between the stages.
    assert self_heating_v("1 h") == pytest.approx([43, 43], abs=6)
    # With no rest, only the 100 s of discharge and ramp cool it, by a sixth.
    assert self_heating_v("0 s") == pytest.approx([43, 8], abs=6)


def test_an_item_that_shows_kilovolts_is_typed_in():
    run = dry_run("[20 kV]", ("ratio: 10000", "ratio: 1"))
    calibration = finished(run)
    assert run.bench_file.bench.instruments["item"].model == "operator"
    assert abs(deviations(calibration)["P1", "correction"]) < 1
    assert calibration.history.total_s() + 70 == pytest.approx(run.simulation.clock.monotonic_s(), rel=0.03)


@pytest.mark.parametrize(
    ("kind", "role"),
    [(FaultKind.LATE, "source"), (FaultKind.CLOSED, "source"), (FaultKind.OVERLOAD, "item")],
)
def test_a_broken_series_is_redone_whole_after_a_cool_down(kind, role):
    run = dry_run("[100 kV]")
    supply = messages_to(run, "source")
    run.simulation.bench.bus.planted.append(Fault(kind, 1000, role, any_reply=role == "source"))
    calibration = finished(run)
    first_s, second_s = times_of(supply, "F1")
    off_s = next(at_s for at_s in times_of(supply, "F0") if at_s > first_s)
    assert second_s - off_s > 1800
    assert [row.values["stage"] for row in calibration.history.rows()] == ["start"] * 10 + ["end"] * 10
    assert abs(deviations(calibration)["P1", "correction"]) < 1


@pytest.mark.parametrize(("stop_at", "cools_down"), [("arm", False), ("hold", True)])
def test_a_resume_cools_down_only_if_the_dividers_were_under_voltage(tmp_path, stop_at, cools_down):
    job = parse_job(HIGH_VOLTAGE.format(-50), "job.yaml")
    launch, steps = Launch(job, None, tmp_path, RunOptions()), []

    def press_ctrl_c(record):
        if record.body.get("kind") == stop_at or record.body.get("text", "").startswith(stop_at):
            launch.control.stop("Ctrl-C")

    assert launch.go(press_ctrl_c).status == "interrupted"
    resumed = Launch.resuming(tmp_path, None, RunOptions())
    assert resumed.go(lambda x: x.kind == "step" and steps.append(x.event.text)).status == "complete"
    assert any(text.startswith("cool down") for text in steps) == cools_down


def test_a_tripped_supply_is_not_switched_on_again():
    run = dry_run("[100 kV]")
    supply = messages_to(run, "source")
    run.simulation.bench.bus.planted.append(Fault(FaultKind.TRIP, 1000))
    assert "went off" in finished(run, "stopped").history.cause
    assert len(times_of(supply, "F1")) == 1


def test_a_supply_that_cannot_deliver_stops_the_run():
    overloaded, locked = dry_run("[100 kV]"), dry_run("[100 kV]")
    overloaded.simulation.bench.rig.load_ohm = 50e6
    assert "current limit" in finished(overloaded, "stopped").history.cause
    instrument(locked, "source").interlock_is_closed = False
    assert "interlock open" in finished(locked, "stopped").history.cause


@pytest.mark.parametrize(("top", "limit"), [("800 kV", "50 uA"), ("1 kV", "200 mA")])
def test_the_simulated_supply_and_dividers_suit_the_job(top, limit):
    run = dry_run(f"[{top}]\ncurrent_limit: {limit}", ("110 kV", "800 kV"))
    (deviation,) = deviations(finished(run)).values()
    assert abs(deviation) < 1


def test_an_output_that_does_not_discharge_is_never_called_off():
    run = dry_run("[100 kV]")
    instrument(run, "source").discharge_s = 1e6
    calibration = run.run()
    assert calibration.history.status == "stopped"
    assert "source" in calibration.history.live_outputs
    assert any("NOT DISCHARGED" in warning for warning in calibration.warnings)


def test_a_wrong_ratio_is_found_at_a_tenth_of_the_voltage():
    run = dry_run("[100 kV]", ("30 min", "1 min"))
    run.simulation.bench.rig.job["item"]["ratio"] = 20000
    supply = messages_to(run, "source")
    assert "the item's voltage" in finished(run, "incomplete").warnings[0]
    assert {message for _, message in supply if message.startswith(">S0 ")} == {">S0 0", ">S0 10000"}


def test_nothing_is_switched_on_unless_armed():
    run = dry_run("[100 kV]")
    supply = messages_to(run, "source")
    run.surroundings.operator = SimpleNamespace(offer=lambda _prompt: None, poll=lambda: "yes")
    assert "not armed" in finished(run, "interrupted").history.cause
    assert not times_of(supply, "F1")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("voltage: 110 kV, current", "voltage: 90 kV, current", "above the bench's limits.voltage"),
        ("current: 1 mA", "current: 0.2 mA", "above the bench's limits.current"),
        ("reference_divider: {voltage: 180 kV}", "reference_divider: {voltage: 50 kV}", "reference_divider"),
        ("item_divider: {voltage: 110 kV}", "item_divider: {voltage: 50 kV}", "item_divider"),
        ("polarity: switchable}", "polarity: negative}", "its polarity is negative"),
        ("GPIB0::23", "GPIB0::22", "a voltmeter of its own"),
        (
            'fug-probus-v, address: "ASRL3::INSTR", options: {polarity: switchable}',
            'fluke-5522a, address: "ASRL3::INSTR"',
            "instruments.source.model: fluke-5522a cannot ramp",
        ),
    ],
)
def test_an_unfit_bench_is_refused_before_the_run(old, new, message):
    text = (EXAMPLE / "bench.yaml").read_text(encoding="utf-8")
    assert old in text
    with pytest.raises(InputError, match=message):
        checked_procedure(load_job(EXAMPLE / "job.yaml"), parse_bench(text.replace(old, new), "bench.yaml"))
