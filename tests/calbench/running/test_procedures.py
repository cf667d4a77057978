"""Ready procedures, and the copy of a specification that a run, a queue and the console keep."""

import json
import shutil

import pytest

from calbench.console.folder import ServedFolder
from calbench.jobs import checked_procedure, load_job, parse_job
from calbench.night.queue import Queue
from calbench.results.calibration import open_run
from calbench.running.procedures import ready_procedure
from calbench.running.runner import Launch, RunOptions
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.specifications import LIBRARY, specification_names
from calbench_analysis.standards.functions import Function
from tests.acquisition.files.test_specifications import HANDHELD
from tests.support import reference, write

JOB = """\
format: 1
method: n-point
item: {specification: mine.yaml}   # a comment
repeats: 2
points: [{function: dc_voltage, value: 10 V}, {function: dc_current, value: 1 A}]
standards: {reference: {specification: fluke-5520a}}
"""


def ready(item, standard=None, folder=None):
    """The job, which the bench that comes with it must be able to run."""
    procedure = ready_procedure(item, standard, folder)
    if folder:
        folder.mkdir()
        job_file = load_job(write(folder / "job.yaml", procedure.texts["job.yaml"]))
    else:
        job_file = parse_job(procedure.texts["job.yaml"], "job.yaml")
    checked_procedure(job_file, parse_bench(procedure.texts["bench.yaml"], "bench.yaml"))
    return job_file.job, procedure.warnings


def test_the_34401a_s_procedure_has_the_maker_s_points_with_their_limits():
    job, _ = ready("keysight-34401a")
    found = {
        (x.function, x.value, x.range, x.frequency, x.amplitude): float(job.limits_at(x)["error"].upper)
        for x in job.points
    }
    for row in json.loads(reference("34401a-limits.json").read_text(encoding="utf-8"))["rows"]:
        function = Function(row["function"].replace("ohm4", "resistance"))
        key = (function, row["input"], row["range"], row.get("frequency"), row.get("amplitude"))
        assert found[key] == pytest.approx(row["limits"]["1y"])


@pytest.mark.parametrize("item", ["keysight-34401a", "keysight-34461a", "hp-3458a", "fluke-8508a"])
def test_every_range_of_a_meter_gets_a_point(item):
    job, _ = ready(item)
    entries = [(x.function, y) for x in job.item_specification.tables for y in x.entries if not y.row.typical]
    assert {(x.function, x.range) for x in job.points if x.value} == {(f, x.range) for f, x in entries}


@pytest.mark.parametrize("item", [x for x in specification_names() if x.startswith("fluke-5")])
def test_a_calibrator_s_procedure_stays_within_its_reference_meter(item):
    job, _ = ready(item)
    ranges = {x.range for x in job.item_specification.tables[0].entries}
    assert {x.range for x in job.points if x.function == "dc_voltage"} == ranges
    # The 3458A ends at 1 A, which a 552xA does not make on its larger ranges.
    assert all(abs(x.value) <= 1 and x.range < 3 for x in job.points if x.function.endswith("current"))


def test_a_point_beyond_the_calibrator_is_named_and_replaced_or_left_out():
    job, warnings = ready("keysight-34401a", "fluke-5700a")
    said = "\n".join(warnings)
    assert "680 V, 50 kHz, 750 V range is replaced by 680 V, 1 kHz, 750 V range" in said
    assert "2.7 A DC, 3 A range is replaced by 2.2 A DC" in said
    assert "100 MΩ, 4-wire, 100 MΩ range is replaced by 100 MΩ, 2-wire" in said
    assert "left out" in said and "no AC current" in said
    assert not any(x.function == "ac_current" for x in job.points)


def test_the_job_itself_knows_what_it_replaced_or_left_out():
    job, _ = ready("keysight-34401a", "fluke-5700a")
    *replaced, left_out = (x.text for x in job.departures())
    assert "DCI9 (2.2 A DC, 3 A range) stands in place of 2.7 A DC, 3 A range." in replaced
    # The maker's 100 MΩ is replaced, and so is not among these.
    assert left_out.endswith("left out: 1 A, 1 kHz, 1 A range; 100 Hz, 10 mV.")
    assert "Fluke 5700A" in job.procedure.name
    assert job.procedure.revision != ready("keysight-34401a")[0].procedure.revision


def test_a_maker_s_point_that_is_deleted_from_the_job_is_named():
    text = ready_procedure("keysight-34401a", None, None).texts["job.yaml"]
    assert "point.makers_left_out" not in {x.code for x in parse_job(text, "job.yaml").job.departures()}
    lines = (x for x in text.splitlines() if "value: -10 V, range: 10 V" not in x)
    *_, last = parse_job("\n".join(lines), "job.yaml").job.departures()
    assert last.parameters["points"] == ["-10 V DC, 10 V range"]


def test_a_laboratory_s_own_meter_against_a_reference_meter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "hm7.yaml", HANDHELD)
    job, _ = ready("hm7.yaml", "hp-3458a", tmp_path / "lab")
    assert {x.value for x in job.points if x.range == 6} == {0, 5.4, -5.4}
    assert "unconfirmed at" in next(job.doubts()).text


def test_later_figures_change_no_run_and_no_queue(tmp_path):
    mine = shutil.copy(LIBRARY / "keysight-34401a.yaml", tmp_path / "mine.yaml")
    path, queue = write(tmp_path / "job.yaml", JOB), Queue(tmp_path / "night")
    Launch(load_job(path), None, tmp_path / "run", RunOptions()).go()
    entry = queue.add(path, None)
    write(mine, mine.read_text(encoding="utf-8").replace("0.0035 + 0.0005", "0.0070 + 0.0010"))

    def tolerance(job):
        return float(job.limits_at(job.points[0])["error"].upper)

    assert tolerance(load_job(path).job) == 800e-6
    mine.unlink()
    kept = [open_run(tmp_path / "run").job, load_job(queue.job_path(entry)).job]
    assert list(map(tolerance, kept)) == [400e-6] * 2
    assert "# a comment" in (tmp_path / "run" / "job.yaml").read_text(encoding="utf-8")


def test_a_dry_run_in_a_queue_needs_nobody(tmp_path):
    path = write(tmp_path / "job.yaml", JOB.replace("mine.yaml", "keysight-34401a"))
    assert (
        Launch(load_job(path), None, tmp_path / "run", RunOptions(unattended=True)).go().status == "complete"
    )


def test_the_console_reads_no_specification_outside_its_folder(tmp_path):
    (tmp_path / "served").mkdir()
    shutil.copy(LIBRARY / "keysight-34401a.yaml", tmp_path / "outside.yaml")
    write(tmp_path / "served" / "mine.yaml", "format: 1\nbased_on: ../outside.yaml\n")
    write(tmp_path / "served" / "job.yaml", JOB)
    with pytest.raises(InputError, match="outside"):
        ServedFolder(tmp_path / "served").job("job.yaml")


def test_a_point_that_the_standard_cannot_judge_gets_no_pass():
    """The tolerances against U: 80.5 µV and 106 µV; 1.03 mV and 1.48 mV; 51 kΩ and 40 kΩ."""
    job, warnings = ready("hp-3458a")
    judged = {(x.function, x.value): bool(job.limits_at(x)) for x in job.points}
    assert [judged["dc_voltage", 10], judged["dc_voltage", 100], judged["resistance", 1e8]] == [
        False,
        False,
        True,
    ]
    assert "can fail, but not pass" in warnings[-1]
