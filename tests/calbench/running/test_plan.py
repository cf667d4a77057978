"""What is known, and refused, before the night."""

import shutil

import pytest

from calbench.jobs import load_job
from calbench.methods import example_folder, method_names
from calbench.running.dry_run import DryRun
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.uncertainty.doubts import Doubt
from tests.support import CASES, calbench_json, small_job

OVERDUE = ("limit: 0.2 K", "limit: 0.2 K, due: 2020-01-31")


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize("is_example", [True, False])
def test_duration_and_prompts_are_those_of_a_simulated_run(method, is_example):
    job_file = load_job((example_folder(method) if is_example else CASES / method) / "job.yaml")
    planned, dry_run = plan(job_file, None), DryRun(job_file, seed=2)
    assert dry_run.run().history.status == "complete"
    assert planned.duration_s == pytest.approx(dry_run.simulation.clock.monotonic_s(), rel=0.05)
    block, prompted = None, set()
    for record in dry_run.records:
        block = record.body["block"] if record.kind == "block" else block
        prompted |= {block} if record.kind == "prompt" else set()
    assert {prompt.block for _, prompt in planned.prompts} == prompted


def test_plan_for_a_real_bench_touches_no_instrument():
    bench = example_folder("power-standard") / "bench.yaml"
    planned = calbench_json("plan", CASES / "power-standard" / "job.yaml", "--bench", bench)
    power = {x["point"]: x for x in planned["expected"] if x["quantity"] == "power_error"}
    # The case's own U at 60°, of which tan φ · 0.0015°/√3 is the most. The simulated angle wanders by
    # 0.002°, which can add 2.26 · tan φ · 0.002°/√10 = 0.0043 % in quadrature.
    assert 0.0057 < power["P2"]["U"] < 0.0073
    assert power["P2"]["largest_term"] == "Phase meter"
    assert [x["kind"] for x in planned["prompts"]] == ["arm"]


def test_an_overdue_standard_needs_an_override_that_goes_on_record(tmp_path):
    with pytest.raises(InputError, match=r"job.yaml:13: standards.thermometer.due: .*2020-01-31"):
        Launch(small_job(OVERDUE), None, tmp_path, RunOptions(unattended=True))
    Launch(
        small_job(OVERDUE), None, tmp_path, RunOptions(unattended=True, overdue_reason="checked in house")
    ).go()
    assert "Used anyway: checked in house" in RunFolder(tmp_path).history().departures[0].text


def test_a_doubt_reaches_the_plan_and_the_record_before_anything_is_on(tmp_path, monkeypatch):
    job_file, heard = small_job(), []
    monkeypatch.setattr(type(job_file.job), "doubts", lambda _: [Doubt("points[1].phase: is it?")] * 2)
    assert plan(job_file, None).as_json()["warnings"] == ["points[1].phase: is it?"]
    Launch(job_file, None, tmp_path, RunOptions()).go(lambda record: heard.append(record.kind))
    assert RunFolder(tmp_path).history().warnings == ["points[1].phase: is it?"]
    assert heard.index("warning") < heard.index("block")


def test_too_little_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: usage)
    with pytest.raises(InputError, match="too little disk: 1 MB"):
        Launch(small_job(), None, tmp_path / "new" / "run", RunOptions())


def test_unattended_high_voltage_needs_its_flag(tmp_path):
    job_file = load_job(CASES / "hv-dc" / "job.yaml")
    with pytest.raises(InputError, match="--arm-high-voltage"):
        Launch(job_file, None, tmp_path, RunOptions(unattended=True))
    assert Launch(job_file, None, tmp_path, RunOptions(unattended=True, armed=True)).go().status == "complete"
