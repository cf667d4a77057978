"""No signal cuts into a switching-off, whoever is doing it."""

import signal

import pytest

import calbench
from calbench.running.dry_run import DryRun
from calbench_acquisition.bench_control.switching_off import make_run_safe
from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.store.run_folder import RunFolder
from tests.acquisition.engine.test_outputs import JOBS
from tests.calbench.running.test_left_on import BRIEF, left_on
from tests.served import instrument_in, serving


@pytest.fixture
def unheeded():
    """The signals that calbench left to the handler before it, where they would have ended the process."""
    found = []
    before = {x: signal.signal(x, lambda x, _: found.append(x)) for x in (signal.SIGINT, signal.SIGTERM)}
    yield found
    for number, handler in before.items():
        signal.signal(number, handler)


def signal_at_every_message(source):
    """Returns a list that fills with the messages."""
    receive, messages = source.receive, []

    def receive_with_signals(message):
        messages.append(message.strip())
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGTERM)
        receive(message)

    source.receive = receive_with_signals
    return messages


@pytest.mark.parametrize("job", JOBS)
def test_a_run(job, unheeded, monkeypatch):
    dry_run, wait, heard = DryRun(JOBS[job]()), LiveSession.wait, []
    sim = dry_run.simulation.bench

    def interrupted_wait(session, duration_s):
        if sim.rig.drives:
            heard.append(signal_at_every_message(instrument_in(sim, "source")))
            signal.raise_signal(signal.SIGINT)
        wait(session, duration_s)

    monkeypatch.setattr(LiveSession, "wait", interrupted_wait)
    with dry_run.surroundings.control.handling_signals():
        try:
            history = dry_run.run().history
        except BaseException as error:
            pytest.fail(f"the switching-off was cut by {error!r}")
    assert {"STBY", "F0"} & set(heard[0])
    assert (history.status, history.cause, history.warnings) == ("interrupted", "Ctrl-C", [])
    assert (sim.rig.drives, history.live_outputs, unheeded) == ({}, {}, [])


def test_safe(tmp_path, unheeded):
    with serving(tmp_path, BRIEF) as served:
        left_on(served, served.run)
        messages = signal_at_every_message(served.source)
        assert make_run_safe(served.run).ok
        assert "F0" in messages
        assert (served.rig.drives, RunFolder(served.run).alarms(), unheeded) == ({}, [], [])


def test_the_end_of_a_script(tmp_path, unheeded):
    with serving(tmp_path, BRIEF) as served:
        with calbench.connect(served.bench, arm_high_voltage=True) as instruments:
            instruments["source"].apply(voltage="-20 kV", current="0.5 mA")
            messages = signal_at_every_message(served.source)
        assert (messages[0], messages[-1]) == ("F0", ">M0?")  # until it measures as discharged
        assert (served.rig.drives, unheeded) == ({}, [])


def test_nor_does_the_end_of_a_duty_cycle_even_after_an_inner_shield():
    def cut_off():
        raise TimeoutError

    control = Control()
    control.guard = cut_off
    with control.shielded():
        with control.shielded():
            control.checkpoint()
        control.checkpoint()
    with pytest.raises(TimeoutError):
        control.checkpoint()
