"""What engine, reports and simulator rely on in every method, the manual's own included."""

import importlib
import math
import re
import sys
from dataclasses import replace

import pytest

from calbench.jobs import checked_procedure, evaluate, load_job, parse_job
from calbench.methods import example_folder, method_named, method_names
from calbench.reports import write_report
from calbench.running.dry_run import DryRun
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row, TooFewReadingsError
from tests.support import CASES, ROOT, deviations, replaced, write


def assert_keeps_the_contract(name, job_file):
    analysis = method_named(name).analysis
    job = job_file.job.model_copy(update={"points": job_file.job.points[:1], "repeats": 3})
    point, job_file = job.points[0], replace(job_file, job=job)
    assert analysis.name == job.method == name
    assert point.describe() and point.conditions()
    with pytest.raises(TooFewReadingsError):
        list(analysis.models(job, point, []))

    run = DryRun(job_file)
    blocks = checked_procedure(job_file, run.bench_file)
    calibration = run.run()
    assert (calibration.history.status, run.simulation.bench.rig.drives) == ("complete", {})
    assert len({block.key for block in blocks}) == len(blocks)
    read = {record.body["role"] for record in run.records if record.kind == "reading"}
    assert read - {"room"} <= {role for block in blocks for role, _ in block.requests}

    cells = {cell for row in calibration.history.rows() for cell in row.values} - {"from_run"}
    assert {x.name for x in analysis.columns if x.required} <= cells <= {x.name for x in analysis.columns}
    assert calibration.evaluation.results
    for result in calibration.evaluation.results:
        assert result.model.unit == job.measurand_at(point, result.quantity).unit
    assert max(map(abs, deviations(calibration).values())) < 2


@pytest.mark.parametrize("name", method_names())
def test_every_method_keeps_the_contract(name):
    assert_keeps_the_contract(name, load_job(example_folder(name) / "job.yaml"))
    assert (CASES / name / "expected.json").is_file()
    assert f"(docs/methods/{name}.md)" in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.fixture
def manuals_job(tmp_path, monkeypatch):
    """The text of the example job, with the modules of adding-a-method.md added to their packages."""
    page = (ROOT / "docs" / "adding-a-method.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"^# file: (\S+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    packages = []
    for name, text in files.items():
        if name.endswith(".py"):
            assert (ROOT / name).parent.is_dir()
            (tmp_path / name).parent.mkdir(parents=True)
            write(tmp_path / name, text)
            packages.append(importlib.import_module(re.search(r"calbench\w*/\w+", name)[0].replace("/", ".")))
            monkeypatch.setattr(
                packages[-1], "__path__", [*packages[-1].__path__, str((tmp_path / name).parent)]
            )
    method_names.cache_clear()
    yield files["configs/shunt/job.yaml"]
    method_names.cache_clear()
    for package in packages:
        sys.modules.pop(f"{package.__name__}.shunt", None)
        vars(package).pop("shunt", None)


def test_the_manuals_method_goes_from_job_to_certificate(manuals_job, tmp_path):
    job_file = parse_job(manuals_job, "job.yaml")
    assert_keeps_the_contract("shunt", job_file)
    Launch(job_file, None, tmp_path / "run", RunOptions()).go()
    write_report(tmp_path / "run")
    assert "calbench_resistance_error" in (tmp_path / "run/report/certificate.xml").read_text(
        encoding="utf-8"
    )


def test_the_manuals_method_has_the_budget_and_the_rating_that_it_states(manuals_job):
    rows = [Row("P1", n, {"voltage": volts}) for n, volts in enumerate((0.100_001, 0.100_003), 1)]
    (result,) = evaluate(parse_job(manuals_job, "job.yaml").job, rows).results
    assert result.value == pytest.approx(20)
    assert result.expanded_uncertainty == pytest.approx(
        math.hypot(12.706 * 10, 2 * math.hypot(100, 10 / math.sqrt(3))), rel=1e-4
    )
    with pytest.raises(InputError, match="5 A"):
        DryRun(parse_job(replaced(manuals_job, [("2 A", "6 A")]), "job.yaml")).run()
