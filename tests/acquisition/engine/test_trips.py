"""After a trip no cycle is repeated and the output does not come on again, whenever the trip comes."""

import pytest

from calbench.running.dry_run import DryRun
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.errors import MeasurementError
from calbench_acquisition.store.records import CycleBegun, TakenBack
from tests.acquisition.engine.test_outputs import JOBS
from tests.acquisition.engine.test_way_back import POINTS
from tests.acquisition.sequences.test_n_point import by_hand, job_file
from tests.served import instrument_in


class Tripping:
    """A dry run whose source trips once, when told to."""

    def __init__(self, dry_run):
        self.dry_run, self.sim = dry_run, dry_run.simulation.bench
        self.source = instrument_in(self.sim, "source")
        self.heard = []
        self._before = None
        receive = self.source.receive
        self.source.receive = lambda message: (self.hear(message.strip()), receive(message))

    def hear(self, message):
        self.heard.append(message)

    def trip(self):
        if self._before is None:
            assert self.sim.rig.drives
            self.source.trip()
            self._before, self.heard = len(self.dry_run.records), []

    def assert_stays_off(self, *, faults_before=0):
        """Returns the events since the trip."""
        history = self.dry_run.run().history
        assert self._before is not None
        assert not {"OPER", "F1"} & set(self.heard)
        assert (history.status, history.hazard, history.live_outputs) == ("stopped", True, {})
        assert len(history.departures) == faults_before
        events = [record.event for record in self.dry_run.records[self._before :]]
        assert not any(isinstance(event, CycleBegun) for event in events)
        return events


@pytest.mark.parametrize("job", JOBS)
def test_a_trip_just_before_the_next_level(job, monkeypatch):
    run, apply = Tripping(DryRun(JOBS[job]())), LiveSession.apply

    def trip_and_apply(session, role, output):
        if run.sim.rig.drives:
            run.trip()
            run.source.errors.clear()  # as after a press of its STBY key, which leaves no error
        apply(session, role, output)

    monkeypatch.setattr(LiveSession, "apply", trip_and_apply)
    run.assert_stays_off()


@pytest.mark.parametrize(
    ("job", "command"), [("calibrator", "OUT "), ("+50 kV", ">S0R "), ("-50 kV", ">S0R ")]
)
def test_a_trip_while_the_next_level_is_being_set(job, command):
    class WhileSetting(Tripping):
        def hear(self, message):
            super().hear(message)
            if message.startswith(command) and self.sim.rig.drives:
                self.trip()

    WhileSetting(DryRun(JOBS[job]())).assert_stays_off()


@pytest.mark.parametrize("job", JOBS)
def test_a_trip_behind_a_fault_that_would_be_worth_a_repeat(job, monkeypatch):
    run = Tripping(DryRun(JOBS[job]()))

    def trip_and_fail(*_):
        run.trip()
        raise MeasurementError("no signal")

    monkeypatch.setattr(LiveSession, "expect", trip_and_fail)
    run.assert_stays_off()


@pytest.mark.parametrize("job", JOBS)
def test_a_trip_behind_a_reply_that_is_lost(job, monkeypatch):
    run = Tripping(DryRun(JOBS[job]()))

    def trip_unheard(*_):
        run.trip()
        run.source.outbox.append((0.0, b"\xb7\n"))
        raise MeasurementError("no signal")

    monkeypatch.setattr(LiveSession, "expect", trip_unheard)
    run.assert_stays_off()


@pytest.mark.parametrize("job", JOBS)
def test_a_trip_that_a_switching_off_has_found_bars_the_next_level(job, monkeypatch):
    run, apply = Tripping(DryRun(JOBS[job]())), LiveSession.apply

    def find_a_trip_and_apply(session, role, output):
        if run.sim.rig.drives:
            run.trip()
            run.source.outbox.append((0.0, b"\xb7\n"))
            session.outputs.after_fault()
            session.outputs.make_safe()
        apply(session, role, output)

    monkeypatch.setattr(LiveSession, "apply", find_a_trip_and_apply)
    run.assert_stays_off()


def test_a_trip_while_the_standby_cannot_get_through():
    class CutOff(Tripping):
        def hear(self, message):
            super().hear(message)
            if message == "STBY" and self.sim.rig.drives:
                self.trip()
                self.sim.bus.cut_off(self.source, 20)

    # The broken link goes on record before the source can be asked.
    CutOff(DryRun(JOBS["calibrator"]())).assert_stays_off(faults_before=1)


@pytest.mark.parametrize("level", ["150 mV", "-150 mV"])
def test_going_back_from_a_dead_display_does_not_switch_on_again(level):
    job = job_file(POINTS.replace("150 mV", level), item=None, more="")
    run = Tripping(by_hand(DryRun(job), "item"))
    operator = run.dry_run.surroundings.operator
    offer, slips = operator.offer, ["b"]

    def go_back_at_b(prompt):
        offer(prompt)
        if "(B)" in prompt.text and slips:
            run.trip()
            run.source.errors.clear()
            operator._answer = slips.pop()

    operator.offer = go_back_at_b
    assert any(isinstance(event, TakenBack) for event in run.assert_stays_off())


class BeforeStandby(Tripping):
    def hear(self, message):
        super().hear(message)
        if message == "STBY" and self.sim.rig.drives:
            self.trip()


def two_levels(sign):
    points = [
        f"{{function: dc_voltage, value: {sign}{volts} V, range: 10 V, tolerance: 1 %}}" for volts in (5, 9)
    ]
    return job_file(f"[{', '.join(points)}]")


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_trip_just_before_a_planned_standby(sign):
    run = BeforeStandby(DryRun(two_levels(sign)))
    run.assert_stays_off()
    assert "1503" in run.dry_run.records[-1].event.cause.text


def test_a_trip_before_a_planned_standby_whose_error_cannot_be_asked_for():
    run = BeforeStandby(DryRun(two_levels("")))
    receive, lost = run.source.receive, ["ERR?"]
    run.source.receive = lambda message: (
        lost.clear() if run._before is not None and message.strip() in lost else receive(message)
    )
    run.assert_stays_off()
    assert not lost
