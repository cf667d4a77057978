"""When a watchdog acts, when it waits and when it goes. Its own process is tried in test_nights.py."""

import psutil
import pytest

from calbench_acquisition.bench.bench_lock import holding_bench
from calbench_acquisition.bench.benches import load_bench
from calbench_acquisition.engine import watchdog
from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.watchdog import guard
from calbench_acquisition.engine.watchdog.assignment import Assignment
from calbench_acquisition.errors import StopError
from calbench_acquisition.store.records import OutputsChanged
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.running.test_left_on import BRIEF, left_on
from tests.served import eventually, serving

ON = {"source": "50 kV DC"}


@pytest.fixture
def served(tmp_path):
    with serving(tmp_path, BRIEF) as served:
        left_on(served, served.run)
        yield served


def duty_of(served, run=None, named_in=None):
    text = served.bench.read_text(encoding="utf-8")
    return guard.Guard(Assignment(text, run and str(run), ON, None, named_in and str(named_in)))


def between_tries(monkeypatch, *deeds):
    """Before each try comes the next of `deeds`. A try beyond the last fails the test."""
    left = list(deeds)
    monkeypatch.setattr(guard, "time", type("Time", (), {"sleep": lambda _: left.pop(0)()}))


def test_it_leaves_a_later_run_alone_and_then_goes_on(served, monkeypatch):
    later, seen = holding_bench(load_bench(served.bench).bench), []

    def end_the_later_run():
        seen.append(bool(served.rig.drives))
        later.__exit__(None, None, None)

    between_tries(monkeypatch, later.__enter__, end_the_later_run)
    duty_of(served, served.run).keep_trying()
    assert (seen, served.rig.drives, RunFolder(served.run).alarms()) == ([True], {}, [])


@pytest.mark.parametrize("reason", ["standby on record", "file deleted", "another address"])
def test_it_goes_once_it_is_not_needed(served, monkeypatch, reason):
    def end_the_need():
        if reason == "standby on record":
            with RunFolder(served.run).writing() as writer:
                writer.record(OutputsChanged({}))
        elif reason == "file deleted":
            served.bench.unlink()
        else:
            text = served.bench.read_text(encoding="utf-8")
            served.bench.write_text(text.replace("127.0.0.1", "127.0.0.2"), encoding="utf-8")

    served.break_link()
    between_tries(monkeypatch, lambda: None, end_the_need)
    is_of_a_run = reason == "standby on record"
    (duty_of(served, served.run) if is_of_a_run else duty_of(served, named_in=served.bench)).keep_trying()
    assert served.rig.drives


@pytest.mark.parametrize("has_tripped", [False, True])
@pytest.mark.parametrize("is_out_of_touch", [False, True])
def test_it_asks_whether_the_source_had_tripped(served, monkeypatch, is_out_of_touch, has_tripped):
    if has_tripped:
        served.source.trip()
    if is_out_of_touch:
        served.break_link()
    between_tries(monkeypatch, served.mend_link)
    (work := duty_of(served, served.run)).switch_off("died", ON)
    work.keep_trying()
    history = RunFolder(served.run).history()
    assert (history.hazard, history.alarms(), served.rig.drives) == (has_tripped, [], {})


def test_its_death_stops_the_run_and_another_takes_over_what_is_left_on(served, monkeypatch):
    control, orders = Control(), []
    monkeypatch.setattr(watchdog, "_leave", orders.append)
    with watchdog.Watchdog(load_bench(served.bench), served.run, control, ON) as guard:
        psutil.Process(guard._process.pid).kill()
        with pytest.raises(StopError, match="the watchdog is gone"):
            eventually(control.checkpoint, 5)
    assert [(assignment.left_on, assignment.pid) for assignment in orders] == [(ON, None)]
