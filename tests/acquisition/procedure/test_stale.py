"""A resumed run does not subtract a zero of any age."""

import time

import pytest

from calbench.jobs import parse_job
from calbench.results.calibration import open_run
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.store.records import CycleDone, Status

JOB = """
format: 1
method: n-point
item: {specification: keysight-34401a}
standards: {reference: {specification: fluke-5520a}}
repeats: 4
points:
- {name: A, function: resistance, value: 100 Ω, wires: 2}
- {name: B, function: resistance, value: 1 kΩ, wires: 2}
- {name: C, function: resistance, value: 10 kΩ, wires: 2}
"""


@pytest.mark.parametrize(
    ("gap_s", "zeros"),
    [(600, []), (7200, [("B", 3), ("B", 4), ("C", 1), ("C", 2), ("C", 3), ("C", 4)])],
)
def test_an_old_zero_is_read_again_for_the_rows_still_to_come(tmp_path, monkeypatch, gap_s, zeros):
    run = tmp_path / "run"
    first = Launch(parse_job(JOB, "job.yaml"), None, run, RunOptions())

    def stop_within_b(record):
        if isinstance(x := record.event, CycleDone) and (x.block, x.cycle) == ("B: readings", 2):
            first.control.stop("evening")

    first.go(stop_within_b)
    before = open_run(run).history
    later_s, records = before.latest_s + gap_s, []
    monkeypatch.setattr(time, "time", lambda: later_s)
    Launch.resuming(run, None, RunOptions()).go(records.append)

    done = [x.event for x in records if isinstance(x.event, CycleDone)]
    assert [(x.point, x.cycle) for x in done if x.block.endswith("zero")] == zeros
    after = open_run(run).history
    assert after.status is Status.COMPLETE
    assert after.rows()[:6] == before.rows()[:6]
    assert [{"item", "item_zero"} <= row.values.keys() for row in after.rows()] == [True] * 12


def test_the_checks_before_a_resume_count_those_zeros(tmp_path, monkeypatch):
    run = tmp_path / "run"
    first = Launch(parse_job(JOB, "job.yaml"), None, run, RunOptions())
    first.go(lambda x: getattr(x.event, "block", "") == "A: readings" and first.control.stop("evening"))
    soon = Launch.resuming(run, None, RunOptions()).duration_s
    later_s = open_run(run).history.latest_s + 7200
    monkeypatch.setattr(time, "time", lambda: later_s)
    assert Launch.resuming(run, None, RunOptions()).duration_s > soon
