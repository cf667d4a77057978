"""The rule for switching on, as a property of seeded days at the bench."""

from collections import Counter

import pytest

from calbench_acquisition.engine import live_session
from calbench_acquisition.engine.control import Control
from calbench_acquisition.engine.gate import Gate
from calbench_acquisition.engine.live_session import LiveSession
from calbench_acquisition.procedure import danger
from calbench_acquisition.store.records import Step
from tests.acquisition.engine.switching_on import Day

SEEDS = range(60)


def nothing(*_):
    return None


def test_no_dangerous_level_comes_on_against_the_rule():
    days = [Day(seed).live() for seed in SEEDS]
    assert {seed: day.witness.breaches for seed, day in enumerate(days) if day.witness.breaches} == {}
    # The days must have been eventful, or this proves nothing.
    deeds = sum((day.deeds for day in days), Counter())
    wanted = ["take back", "pause", "stop", "resume", "remeasure", "a second run", "go to lunch", "slip"]
    wanted += ["arm in advance", "leave a lead off", "a job that the checks refuse", "complete"]
    assert {deed for deed in wanted if deeds[deed] < 3} == set()
    assert sum(day.witness.switchings_on for day in days) > 2 * len(days)


def test_a_sequence_that_skips_the_proof_is_refused(monkeypatch):
    monkeypatch.setattr(LiveSession, "is_proved", True)
    days = [Day(seed).live() for seed in SEEDS[:20]]
    assert [day.witness.breaches for day in days if day.witness.breaches] == []
    assert any(day.deeds["stopped"] for day in days)


def only_disarming(session, _prompt):
    session.outputs.gate.disarm()


def only_forgetting(session, *_prompt):
    session.outputs.gate.forget_proof()


def positive_only(outputs):
    return max(danger.dangerous_v(outputs), 0.0)


@pytest.mark.damages
@pytest.mark.parametrize(
    ("clause", "owner", "name", "broken"),
    [
        ("ratings", Gate, "require_within_ratings", nothing),
        ("proof", Gate, "forget_proof", nothing),
        ("proof", LiveSession, "_visited", only_disarming),
        ("proof", "calbench_acquisition.procedure.proof", "show", nothing),
        ("arming", Gate, "is_armed_for", lambda *_: True),
        ("arming", LiveSession, "_visited", only_forgetting),
        ("arming", LiveSession, "paused", only_forgetting),
        ("arming", Gate, "switched_off", nothing),
        ("arming", "calbench_acquisition.engine.gate", "dangerous_v", positive_only),
        ("pause", Control, "heed_pause", nothing),
        ("countdown", live_session, "Announced", lambda *_: Step("")),
    ],
)
def test_the_property_fails_when_a_clause_is_broken(clause, owner, name, broken, monkeypatch):
    monkeypatch.setattr(*([f"{owner}.{name}"] if isinstance(owner, str) else [owner, name]), broken)
    assert any(found == clause for seed in SEEDS for found, _ in Day(seed).live().witness.breaches)
