"""What goes wrong in the middle of a long wait is found then, and not at the next reading."""

from functools import partial

import pytest

from calbench.jobs import parse_job
from calbench.running.dry_run import DryRun
from calbench_acquisition.engine.live_session import LiveSession
from tests.served import instrument_in
from tests.support import HIGH_VOLTAGE, edit_bench, setting, small_job

WAIT_S = 1200
#: The manual's "about every 30 s" and "every 5 min", and the time that a look takes.
SOON_S, ROOM_SOON_S = 45, 345


def stopped_within(dry_run, monkeypatch, mishap, cause, *, nth_wait=1):
    """Seconds from `mishap`, which comes 100 s into a long wait, until the wait is broken off."""
    clock, wait, waits, times_s = dry_run.simulation.clock, LiveSession.wait, [], []

    def eventful_wait(session, duration_s):
        waits.append(duration_s >= WAIT_S / 2)
        if not waits[-1] or sum(waits) != nth_wait:
            return wait(session, duration_s)
        assert dry_run.simulation.bench.rig.drives
        wait(session, 100)
        mishap()
        times_s.append(clock.monotonic_s())
        try:
            return wait(session, duration_s - 100)
        finally:
            times_s.append(clock.monotonic_s())

    monkeypatch.setattr(LiveSession, "wait", eventful_wait)
    history = dry_run.run().history
    assert (history.status, history.hazard, history.departures) == ("stopped", True, [])
    assert cause in history.cause
    assert dry_run.simulation.bench.rig.drives == {}
    return times_s[1] - times_s[0]


def warming_up(**interlocks):
    job = small_job(("repeats: 3", "repeats: 2"), setting(f"warm_up_time: {WAIT_S} s"))
    return edit_bench(DryRun(job), lambda bench: bench.update(interlocks=interlocks))


def scaling(dry_run, role, factor):
    rig = dry_run.simulation.bench.rig
    indicate = rig.indicate
    return lambda: setattr(rig, "indicate", lambda x: indicate(x) * (factor if x.role == role else 1))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_converter(sign, monkeypatch):
    dry_run = warming_up(converter_emf={"max": "10 mV"})  # 7 mV at nominal
    mishap = scaling(dry_run, "detector", sign * 1.5)
    assert stopped_within(dry_run, monkeypatch, mishap, "interlock: converter_emf") < SOON_S


def test_the_shunt(monkeypatch):
    dry_run = warming_up(shunt_temperature={"max": "50 °C"})
    mishap = scaling(dry_run, "thermometer", 3)
    assert stopped_within(dry_run, monkeypatch, mishap, "interlock: shunt_temperature", nth_wait=2) < SOON_S


@pytest.mark.parametrize(("celsius", "cause"), [(30, "above 26"), (15, "below 20")])
def test_the_room(celsius, cause, monkeypatch):
    dry_run = warming_up(room_temperature={"min": "20 °C", "max": "26 °C"})
    mishap = partial(setattr, dry_run.simulation.bench.rig, "room", lambda _at_s: (celsius, 45))
    assert stopped_within(dry_run, monkeypatch, mishap, cause) < ROOM_SOON_S


@pytest.mark.parametrize("kilovolts", [50, -50])
def test_a_supplys_own_interlock(kilovolts, monkeypatch):
    dry_run = DryRun(parse_job(HIGH_VOLTAGE.format(kilovolts).replace("2 min", f"{WAIT_S} s"), "job.yaml"))
    supply = instrument_in(dry_run.simulation.bench, "source")
    assert stopped_within(dry_run, monkeypatch, supply.trip, "safety interlock") < SOON_S


def test_a_calibrator_that_drops_to_standby(monkeypatch):
    dry_run = warming_up()
    source = instrument_in(dry_run.simulation.bench, "source")
    assert stopped_within(dry_run, monkeypatch, source.trip, "dropped to standby") < SOON_S
