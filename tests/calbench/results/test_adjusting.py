"""As found and as left, and measuring a point again."""

import pytest
from lxml import etree

import calbench
from calbench.jobs import load_job, parse_job
from calbench.methods import method_names
from calbench.reports import write_report
from calbench.results.as_found import counterparts
from calbench.results.calibration import analyse, open_run
from calbench.results.exclusion import superseding
from calbench.running.runner import Launch, RunOptions
from calbench.tables.export import export_readings
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.reports.documents import assert_valid, pdf_text
from tests.served import instrument_in
from tests.support import CASES, HIGH_VOLTAGE, calbench_json, write

JOB = (
    HIGH_VOLTAGE.format("20 kV}, {voltage: 50").replace("item: {", "item: {serial: A17, ")
    + "tolerance: 0.1 %\ncertificate: {calibrated: 2026-03-02}\n"
)
DCC = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}


def analysed(folder, name, errors_v, job=JOB, **options):
    """The item reads low by these amounts at 20 kV and 50 kV, so that they are the corrections."""
    lines = ["point,stage,reference [V],item [V]"]
    for point, level_v, error_v in zip(("P1", "P2"), (20e3, 50e3), errors_v, strict=True):
        for stage, scatter_v in (("start", 1), ("start", -1), ("end", 1), ("end", -1)):
            lines.append(f"{point},{stage},{level_v / 1e4},{(level_v - error_v + scatter_v) / 1e4}")
    files = write(folder / f"{name}.yaml", job), write(folder / f"{name}.csv", "\n".join(lines))
    return analyse(*files, folder / name, **options)


def test_the_certificate_has_both_and_needs_only_its_own_folder(tmp_path):
    analysed(tmp_path, "found", (10, -80))
    analysed(tmp_path, "left", (2, 3), as_found=tmp_path / "found")
    (tmp_path / "found").rename(tmp_path / "archived")
    shown = calbench.show(tmp_path / "left")
    assert shown["verdict"] == "pass"
    assert [(x["value"], x["as_found"]["value"], x["as_found"]["verdict"]) for x in shown["results"]] == [
        (pytest.approx(2), pytest.approx(10), "pass"),
        (pytest.approx(3), pytest.approx(-80), "fail"),
    ]
    write_report(tmp_path / "left")
    report = tmp_path / "left" / "report"
    text = pdf_text(tmp_path / "left")
    assert "pass as left; fail as found" in text
    assert "-80" in text.partition("Results: as found")[2]
    xml = etree.parse(report / "certificate.xml")
    values = "//*[@refType='calbench_correction']/si:real/si:value/text()"
    places = {"before": "//dcc:influenceCondition[dcc:status='beforeAdjustment']", "after": "//dcc:results"}
    states = {state: xml.xpath(place + values, namespaces=DCC) for state, place in places.items()}
    assert {state: list(map(float, found)) for state, found in states.items()} == {
        "before": [10, -80],
        "after": [2, 3],
    }
    amended = analyse(tmp_path / "left.yaml", tmp_path / "left")
    assert amended.as_json()["results"][1]["as_found"]["verdict"] == "fail"
    assert_valid(tmp_path / "left")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("A17", "A18"), "serial number A17, but this job's has A18"),
        (("2026-03-02", "2026-03-01"), "after this calibration"),
        (("20 kV}, {voltage: 50 kV", "20.1 kV}, {voltage: 50.1 kV"), "none of this job's points"),
    ],
)
def test_a_run_of_something_else_is_refused(tmp_path, change, cause):
    analysed(tmp_path, "found", (10, 10))
    with pytest.raises(InputError, match=cause):
        analysed(tmp_path, "left", (2, 3), JOB.replace(*change), as_found=tmp_path / "found")
    assert not (tmp_path / "left").exists()


def test_simulated_readings_cannot_stand_as_found_on_a_real_certificate(tmp_path):
    Launch(parse_job(JOB, "job.yaml"), None, tmp_path / "found", RunOptions()).go()
    with pytest.raises(InputError, match="SIMULATED"):
        analysed(
            tmp_path, "left", (2, 3), JOB.replace("2026-03-02", "2099-01-01"), as_found=tmp_path / "found"
        )


def test_points_are_matched_by_their_conditions():
    reordered = JOB.replace("20 kV}, {voltage: 50 kV", "50 kV}, {voltage: 30 kV")
    assert counterparts(*(parse_job(x, "job.yaml").job for x in (JOB, reordered))) == {"P1": "P2"}


@pytest.mark.parametrize("method", method_names())
def test_every_method_measures_a_point_again_and_can_follow_a_run_as_found(method, tmp_path):
    job_file, run = load_job(CASES / method / "job.yaml"), tmp_path / "run"
    data = job_file.document.data | {"repeats": 2}
    if "points" in data:
        data["points"] = data["points"][:2]
    job_file = parse_job(as_yaml(data), "job.yaml")
    Launch(job_file, None, run, RunOptions()).go()
    before, point = open_run(run), job_file.job.points[0].name
    again = RunOptions(again=superseding(run, point.lower(), "a lead was loose"))
    assert Launch.resuming(run, None, again).go().status == "complete"
    after = open_run(run)
    for old, new in zip(before.evaluation.results, after.evaluation.results, strict=True):
        assert old.point == point or old.value == new.value
    assert len(after.history.rows(point)) == len(before.history.rows(point))
    assert after.history.readings > before.history.readings
    (departure,) = set(after.history.departures) - set(before.history.departures)
    assert f"a lead was loose. Superseded: {before.evaluation.results[0].model.label} (" in departure.text
    assert verify(RunFolder(run)).problems == []
    export_readings(after.job, after.history.rows(), tmp_path / "again.csv", simulated=True)
    left = analyse(run / "job.yaml", tmp_path / "again.csv", as_found=run).as_json()["results"]
    assert [x["as_found"]["value"] for x in left] == [x["value"] for x in left]


def test_remeasure_replaces_the_readings_and_what_was_said_of_them(tmp_path):
    job, run = write(tmp_path / "job.yaml", JOB.replace("0.1 %", "1 %")), tmp_path / "run"
    first = calbench_json("run", job, "--sim", "--out", run, "--fault", "garbled:item@0s")
    assert any("cycle was repeated" in x for x in first["warnings"])
    second = calbench_json("remeasure", run, "P1", "--reason", "corona")
    assert [a["value"] == b["value"] for a, b in zip(first["results"], second["results"], strict=True)] == [
        False,
        True,
    ]
    assert not any(
        "cycle was repeated" in x.brief or "resumed" in x.brief for x in open_run(run).history.departures
    )
    with pytest.raises(InputError, match="no point 'P9'"):
        superseding(run, "P9", "why not")


def test_a_bench_that_does_not_answer_costs_no_result(tmp_path):
    Launch(parse_job(JOB, "job.yaml"), None, tmp_path, RunOptions()).go()
    launch = Launch.resuming(tmp_path, None, RunOptions(again=superseding(tmp_path, "P1", "corona")))
    launch._simulation.bench.bus.cut_off(instrument_in(launch._simulation.bench, "item"))
    assert launch.go().status == "stopped"
    assert len(open_run(tmp_path).evaluation.results) == 2


def test_a_measured_room_sets_the_limits_of_a_run_its_amendment_and_its_results_as_found(tmp_path):
    """The simulated room is at 23 °C. At the job's 35 °C the tolerance would be 820 µV, and U larger."""
    job = write(
        tmp_path / "job.yaml",
        "format: 1\nmethod: n-point\nitem: {specification: keysight-34401a}\nroom: {temperature: 35 °C}\n"
        "points: [{function: dc_voltage, value: 10 V}]\nstandards: {reference: {specification: fluke-5520a}}",
    )
    (run,) = calbench.run(job, sim=True, out=tmp_path / "run")["results"]
    calbench.run(job, sim=True, out=tmp_path / "left")
    analyse(job, tmp_path / "left", tmp_path / "amended", as_found=tmp_path / "run")
    (amended,) = calbench.show(tmp_path / "amended")["results"]
    assert [x["conformity"]["upper"] for x in (run, amended)] == pytest.approx([400e-6] * 2)
    assert amended["as_found"]["U"] == amended["U"] == run["U"]
    assert superseding(tmp_path / "run", "P1", "a loose lead").results[0].endswith(") µV")


def test_a_verdict_on_some_points_says_so_on_the_first_page(tmp_path):
    analysed(tmp_path, "run", (2, -80), JOB.replace("{voltage: 50", "{tolerance: none, voltage: 50"))
    write_report(tmp_path / "run")
    assert "pass (at 1 of 2 points)" in pdf_text(tmp_path / "run")
    assert "at 1 of 2 points" in (tmp_path / "run" / "report" / "certificate.xml").read_text(encoding="utf-8")
