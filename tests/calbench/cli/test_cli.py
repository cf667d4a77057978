"""The main job through the command line."""

import csv
import io
import shutil

import pytest
from rich.console import Console

from calbench.cli import live
from calbench.methods import method_names
from calbench.running.dry_run import DryRun
from tests.support import (
    CASES,
    SMALL_JOB,
    assert_matches_case,
    calbench,
    calbench_json,
    small_job,
    small_text,
    write,
)

CASE = CASES / "power-standard"


def test_the_demo_reaches_the_publications_uncertainty(tmp_path):
    document = calbench_json("demo", cwd=tmp_path)
    assert (document["format"], document["status"], document["simulated"]) == (1, "complete", True)
    assert [0.003 <= r["U"] <= 0.008 for r in document["results"] if r["quantity"] == "power_error"] == [
        True
    ] * 3
    assert sum(row["share"] for row in document["results"][0]["budget"]) == pytest.approx(1)
    run = tmp_path / document.pop("run")
    assert {"job.yaml", "bench.yaml", "run.sqlite"} <= {path.name for path in run.iterdir()}
    moved = shutil.move(run, tmp_path / "elsewhere")
    assert calbench_json("show", moved) == document
    assert calbench_json("verify", moved)["ok"]
    write(moved / "job.yaml", SMALL_JOB)
    edited = calbench_json("show", moved)
    assert edited["results"] == document["results"]
    assert "job.yaml is not the one" in edited["warnings"][0]


def test_analyse_matches_the_case():
    document = calbench_json("analyse", CASE / "job.yaml", CASE / "readings.csv")
    assert_matches_case("power-standard", document["results"])
    assert not document["simulated"]
    assert "true_value" not in document["results"][0]


@pytest.mark.parametrize("method", method_names())
def test_run_export_analyse(tmp_path, method):
    job, table = CASES / method / "job.yaml", tmp_path / "readings.csv"
    measured = calbench_json("run", job, "--sim", "--out", tmp_path / "run")["results"]
    assert calbench("export", tmp_path / "run", table).returncode == 0
    exported, case = (
        next(csv.reader(x.read_text(encoding="utf-8").splitlines()))
        for x in (table, job.with_name(table.name))
    )
    assert exported == [*case, "from_run", "simulated"]
    for again, first in zip(calbench_json("analyse", job, table)["results"], measured, strict=True):
        assert (again["value"], again["U"]) == pytest.approx((first["value"], first["U"]), rel=1e-9)


def test_init_then_a_run_in_plain_lines_that_overwrites_nothing(tmp_path):
    assert calbench("init", "power-standard", tmp_path).returncode == 0
    job = write(tmp_path / "job.yaml", SMALL_JOB)
    assert calbench("init", "power-standard", tmp_path).returncode == 2
    done = calbench("run", job, "--sim", "--out", tmp_path / "run")
    assert "\x1b" not in done.stderr + done.stdout
    assert "P1: voltage, cycle 2  Voltage error (" in done.stderr
    assert "SIMULATED" in done.stdout
    before = (tmp_path / "run" / "run.sqlite").read_bytes()
    assert calbench("run", job, "--sim", "--out", tmp_path / "run").returncode == 2
    assert (tmp_path / "run" / "run.sqlite").read_bytes() == before
    # The bench of a dry run has made-up ratings, and must never reach real addresses.
    assert "made up for a dry run" in calbench("run", job, "--bench", tmp_path / "run" / "bench.yaml").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "bad.yaml", "--sim"], "bad.yaml:5: points[1].voltage: "),
        (["run", "job.yaml"], "either --bench BENCH or --sim"),
        (["run", "job.yaml", "--sim", "--fault", "late:dmv"], "no instrument has the role 'dmv'"),
        (["run", "job.yaml", "--sim", "--fault", "fire"], "KIND one of"),
        (["demo", "power-standart"], "did you mean 'power-standard'"),
        (["show", "."], "not a run folder"),
    ],
)
def test_bad_input_is_status_2_and_leaves_nothing_behind(tmp_path, arguments, message):
    write(tmp_path / "job.yaml", SMALL_JOB)
    write(tmp_path / "bad.yaml", small_text(("120 V", "120 A")))
    done = calbench(*arguments, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert len(list(tmp_path.iterdir())) == 2


def test_on_a_terminal_the_panel_shows_step_output_time_and_running_result(monkeypatch):
    screen = io.StringIO()
    monkeypatch.setattr(
        live, "Console", lambda **_: Console(file=screen, force_terminal=True, width=100, _environ={})
    )
    dry_run = DryRun(small_job())
    dry_run.run()
    last = next(
        n for n, r in enumerate(dry_run.records) if r.kind == "step" and r.body["text"] == "cycle 3 of 3, DC+"
    )
    display = live.LiveDisplay(dry_run.job_file.job)
    for record in dry_run.records[: last + 1]:
        display._history.apply(record)
        display._show(record)
    display._live.stop()
    panel = screen.getvalue().rpartition("left")[2]
    assert all(
        text in panel for text in ("P1: voltage · cycle 3 of 3, DC+", "OUTPUT ON: source", "Voltage error  (")
    )
