"""A source that may have tripped is never switched on again unasked, and no overload hides an interlock."""

import pytest

from calbench.jobs import parse_job
from calbench.running.dry_run import DryRun
from calbench.running.runner import Launch, RunOptions
from calbench.running.simulation import SimulatedOperator
from calbench_acquisition.bench.interlocks import Interlock
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.errors import InputError, StopError
from calbench_acquisition.procedure.proof import PROOF_V
from calbench_acquisition.procedure.wiring import Wiring
from calbench_acquisition.store.history import NOT_CONFIRMED
from calbench_acquisition.store.records import CycleDone, Finished, OutputsChanged, Prompted, Status
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from calbench_drivers.clock import Timer
from calbench_drivers.families.recalling import RecallingSource
from calbench_sim.faults import Fault, FaultKind
from tests.served import instrument_in
from tests.support import HIGH_VOLTAGE, edit_bench, setting, small_job

SHORT = [("repeats: 3", "repeats: 2"), setting("warm_up_time: 1 min")]
JOBS = {
    "calibrator": lambda: small_job(*SHORT),
    "+50 kV": lambda: parse_job(HIGH_VOLTAGE.format(50), "job.yaml"),
    "-50 kV": lambda: parse_job(HIGH_VOLTAGE.format(-50), "job.yaml"),
}


def with_outage(job, during, after_s):
    """The source's link is down for 50 s from `after_s` after its level came on, and `during` befalls it."""
    dry_run = DryRun(job)
    sim, clock = dry_run.simulation.bench, dry_run.simulation.clock
    source, sleep, drive = instrument_in(sim, "source"), clock.sleep, sim.rig.drive
    dry_run.switched_on_afterwards, times_s = False, []

    def watched_drive(role, output):
        if output and not times_s and abs(output.voltage_v) != PROOF_V:
            times_s.append(clock.monotonic_s() + after_s)
        dry_run.switched_on_afterwards |= bool(output) and len(times_s) > 1 and not sim.rig.drives
        drive(role, output)

    def eventful_sleep(duration_s):
        sleep(duration_s)
        if len(times_s) == 1 and clock.monotonic_s() >= times_s[0]:
            assert sim.rig.drives
            times_s.append(None)
            sim.bus.cut_off(source, 50)
            during(source)

    sim.rig.drive, clock.sleep = watched_drive, eventful_sleep
    return dry_run


@pytest.mark.parametrize("after_s", [0.5, 25])  # while it settles or ramps, and later
@pytest.mark.parametrize("mishap", ["trip", "power_on"])
@pytest.mark.parametrize("job", JOBS)
def test_a_source_that_went_off_while_out_of_touch_stays_off(job, mishap, after_s):
    dry_run = with_outage(JOBS[job](), lambda source: getattr(source, mishap)(), after_s)
    history = dry_run.run().history
    assert (history.status, history.hazard, history.live_outputs) == ("stopped", True, {})
    assert "may have tripped or restarted" in history.cause
    assert ("Output overload" in history.cause) == ((job, mishap) == ("calibrator", "trip"))
    assert not dry_run.switched_on_afterwards


@pytest.mark.parametrize("after_s", [0.5, 25])
@pytest.mark.parametrize("job", JOBS)
def test_one_that_stayed_on_carries_on(job, after_s):
    dry_run = with_outage(JOBS[job](), lambda source: None, after_s)
    assert dry_run.run().history.status == "complete"
    assert dry_run.switched_on_afterwards


@pytest.mark.parametrize("job", JOBS)
def test_a_source_is_switched_off_as_soon_as_its_link_is_back(job):
    dry_run, broke_s = with_outage(JOBS[job](), lambda source: broke_s.append(clock.utc_s()), 25), []
    clock = dry_run.simulation.clock
    dry_run.run()
    changes = (r for r in dry_run.records if isinstance(r.event, OutputsChanged) and r.time_s > broke_s[0])
    off_s = next(r.time_s for r in changes if not r.event.live)
    # A supply also has to discharge before it is on record as off.
    assert 50 <= off_s - broke_s[0] < (55 if job == "calibrator" else 80)


@pytest.mark.parametrize("after_s", [0.5, 25])
def test_a_driver_that_cannot_be_asked_is_taken_to_have_tripped(monkeypatch, after_s):
    for name in ("standby_and_recall", "had_switched_on"):
        monkeypatch.delattr(RecallingSource, name)
    dry_run = with_outage(JOBS["calibrator"](), lambda source: None, after_s)
    history = dry_run.run().history
    assert (history.hazard, dry_run.switched_on_afterwards) == (True, False)
    assert "cannot say whether it stayed on" in history.cause


@pytest.mark.parametrize("job", JOBS)
def test_an_output_is_on_record_before_it_comes_on_and_until_it_is_off(job):
    dry_run, seen = DryRun(JOBS[job]()), []
    rig = dry_run.simulation.bench.rig
    drive = rig.drive

    def on_record():
        return next(r.event.live for r in reversed(dry_run.records) if isinstance(r.event, OutputsChanged))

    def checked_drive(role, output):
        if output or role in rig.drives:
            seen.append(role in on_record())
        drive(role, output)

    rig.drive = checked_drive
    assert dry_run.run().history.status == "complete"
    assert seen and all(seen)


def with_emf(factor, limit):
    dry_run = edit_bench(
        DryRun(small_job(*SHORT)), lambda x: x.update(interlocks={"converter_emf": {"max": limit}})
    )
    rig, begun = dry_run.simulation.bench.rig, []
    indicate = rig.indicate
    dry_run.writer.listeners.append(
        lambda r: isinstance(r.event, CycleDone) and begun.append(len(dry_run.records))
    )
    rig.indicate = lambda sense: indicate(sense) * (factor if begun and sense.role == "detector" else 1)
    return dry_run


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("factor", "cause"), [(1.5, "above 0.01 V"), (2, "above 0.01 V"), (1e5, "no valid value")]
)
def test_an_emf_beyond_the_interlock_stops_the_run_even_if_it_overloads_the_detector(factor, cause, sign):
    """7 mV at nominal, on a range that overloads at 12 mV."""
    history = with_emf(sign * factor, "10 mV").run().history
    assert (history.status, history.hazard, history.departures) == ("stopped", True, [])
    assert "interlock: converter_emf" in history.cause
    assert cause in history.cause


def test_an_overload_of_another_meter_does_not_hide_the_interlock():
    dry_run = with_emf(1.5, "10 mV")
    bus = dry_run.simulation.bench.bus

    def overload_the_item(record):
        if isinstance(record.event, CycleDone):
            bus.planted += [Fault(FaultKind.OVERLOAD, 0, "item")] * 5

    dry_run.writer.listeners.append(overload_the_item)
    assert dry_run.run().history.departures == []


def test_a_sequence_can_bring_an_interlock_of_its_own(monkeypatch):
    probe = LiveSession.probe
    own = {"dc_voltage": Interlock(least=-100.0)}
    monkeypatch.setattr(LiveSession, "probe", lambda s, role, name, x: probe(s, role, name, x, own.get(name)))
    assert "interlock: dc_voltage is -120" in DryRun(small_job(*SHORT)).run().history.cause


class Person:
    def __init__(self, answer):
        self.answer = answer

    def offer(self, prompt):
        self.prompt = prompt

    def poll(self):
        return self.answer(self.prompt)


def attended(job, answer):
    dry_run = DryRun(job)
    hands, clock = dry_run.simulation.bench.rig.operate, dry_run.simulation.clock
    dry_run.surroundings.operator = SimulatedOperator(hands, Timer(clock), Person(answer))
    return dry_run


@pytest.mark.parametrize("kind", ["wiring", "arm", "value", "accept"])
def test_no_stops_at_every_kind_of_prompt(kind):
    answers = {"wiring": "", "arm": "ARM", "value": "0.5", "accept": ""} | {kind: " No "}
    dry_run = attended(JOBS["+50 kV"](), lambda prompt: answers[prompt.kind])
    edit_bench(dry_run, lambda x: (x.pop("routes"), x["instruments"].update(item={"model": "operator"})))
    history = dry_run.run().history
    assert (history.status, history.live_outputs) == ("interrupted", {})
    assert [r.event.kind for r in dry_run.records if isinstance(r.event, Prompted)][-1] == kind


@pytest.mark.parametrize("sign", ["", "-"])
def test_arm_states_the_voltage_and_does_not_outlast_a_pause(sign, monkeypatch):
    text = HIGH_VOLTAGE.format(f"{sign}20 kV}}, {{voltage: {sign}50")
    dry_run, pause = DryRun(parse_job(text, "job.yaml")), []
    monkeypatch.setattr(
        type(dry_run.surroundings.control), "pause_requested", property(lambda _: bool(pause))
    )

    def pause_once(record):
        if record.kind == "cycle" and record.event.point == "P1":
            pause.append(True)
        if record.kind == "paused":
            pause.clear()

    dry_run.writer.listeners.append(pause_once)
    assert dry_run.run().history.status == "complete"
    first, second = (r.event.text for r in dry_run.records if isinstance(r.event, Prompted))
    assert f"of {sign}20 kV, and later up to {sign}50 kV" in first
    assert f"of {sign}50 kV is about" in second


def test_resume_tries_a_point_again_that_was_given_up(tmp_path):
    faults = RunOptions(faults=["garbled:reference@0s"] * 3)
    assert Launch(JOBS["+50 kV"](), None, tmp_path, faults).go().status == "incomplete"
    assert Launch.resuming(tmp_path, None, RunOptions()).go().status == "complete"
    assert len(RunFolder(tmp_path).history().rows("P1")) == 4


@pytest.mark.parametrize("job", ["+50 kV", "-50 kV"])
def test_a_limit_holds_for_both_signs_before_the_run_and_at_the_source(job, monkeypatch):
    def limited():
        return edit_bench(DryRun(JOBS[job]()), lambda bench: bench["limits"].update(voltage="10 kV"))

    with pytest.raises(InputError, match=r"above the bench's limits\.voltage"):
        limited().run()
    monkeypatch.setattr("calbench_acquisition.procedure.limits.check_procedure", lambda *_: None)
    dry_run = limited()
    assert "refused" in dry_run.run().history.cause
    assert not any(
        "50 kV" in str(r.event.live) for r in dry_run.records if isinstance(r.event, OutputsChanged)
    )


@pytest.mark.parametrize(
    ("last_records", "goes_on"),
    [
        ([], True),
        ([OutputsChanged({"source": NOT_CONFIRMED})], False),
        (
            [
                OutputsChanged({}),
                Finished(Status.CRASHED, Notice.in_words("it may have tripped"), hazard=True),
            ],
            False,
        ),
    ],
    ids=["power cut", "outage", "hazard"],
)
def test_a_queue_puts_a_calibrator_in_standby_down_to_a_power_cut_and_to_nothing_else(
    last_records, goes_on, monkeypatch
):
    def stop_at_once(*_, **__):
        raise StopError("it went on")

    monkeypatch.setattr(LiveSession, "enter", stop_at_once)
    dry_run = DryRun(JOBS["calibrator"]())
    dry_run.surroundings.is_queued = True
    for event in [OutputsChanged({"source": "120 V"}), *last_records]:
        dry_run.writer.append(event)
    history = dry_run.run().history
    assert (history.cause == "it went on", history.hazard) == (goes_on, not goes_on)


def test_no_relay_moves_under_a_live_output(monkeypatch):
    monkeypatch.setattr(
        LiveSession, "wait", lambda session, _: session.outputs.connect(Wiring("voltage", ()))
    )
    assert "relays must not move" in DryRun(JOBS["calibrator"]()).run().history.cause


def test_a_new_run_that_cannot_reach_its_source_names_it_but_leaves_no_watchdog():
    dry_run = DryRun(JOBS["+50 kV"]())
    sim = dry_run.simulation.bench
    sim.bus.cut_off(instrument_in(sim, "source"))
    history = dry_run.run().history
    assert (len(history.alarms()), history.hazard, history.left_on) == (1, True, {})


@pytest.mark.parametrize("job", JOBS)
def test_a_source_that_ignores_its_standby_is_not_called_off(job, monkeypatch):
    dry_run = DryRun(JOBS[job]())
    sim = dry_run.simulation.bench
    source = instrument_in(sim, "source")
    receive = source.receive

    def receive_all_but_standby(message):
        if sim.rig.drives:
            message = message.replace("STBY", "REMOTE").replace("F0", ">S0B 4")
        receive(message)

    def stop(*_):
        raise StopError("enough")

    monkeypatch.setattr(source, "receive", receive_all_but_standby)
    monkeypatch.setattr(LiveSession, "wait", stop)
    history = dry_run.run().history
    assert (list(history.left_on), history.hazard) == (["source"], True)
    assert any("is still" in text for text in history.warnings)
