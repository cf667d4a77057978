"""A verdict never flatters: gross errors, broken items, and fails that were set aside."""

import pytest
from lxml import etree

import calbench
from calbench.cli.printing import print_calibration
from calbench.jobs import load_job
from calbench.methods import method_named
from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.reports.supplement import supplement
from calbench.results.calibration import analyse, open_run
from calbench.results.exclusion import exclude_row, superseding
from calbench.running.runner import Launch, RunOptions
from calbench.tables.export import export_readings
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.records import CycleDone, Issued
from calbench_acquisition.store.run_folder import RunFolder
from tests.calbench.reports.documents import assert_valid, changes_of, pdf_text
from tests.support import CASES, write

#: The 34401A's data sheet allows 400 µV at 10 V and 5.1 mV at 100 V, for a year.
JOB = """\
format: 1
method: n-point
item: {description: Multimeter, serial: "7731", specification: keysight-34401a}
room: {temperature: 23 °C}
standards: {reference: {specification: fluke-5520a}}
points:
- {name: A, function: dc_voltage, value: 10 V, range: 10 V}
- {name: B, function: dc_voltage, value: 100 V, range: 100 V}
"""
WITHOUT_B = JOB.partition("- {name: B")[0]
GOOD_A, GOOD_B, BAD_B = ["A,10.00002,10"] * 4, ["B,100.0002,100"] * 4, ["B,100.0153,100"] * 4
DCC = {"dcc": "https://ptb.de/dcc"}


def at_b(keys):
    return JOB.replace("range: 100 V}", f"range: 100 V, {keys}}}")


def analysed(folder, rows, job=JOB, name="run", **options):
    """`rows` are a table's, or a run to amend."""
    if isinstance(rows, list):
        rows = write(folder / f"{name}.csv", "\n".join(["point,item,reference,excluded", *rows]))
    return analyse(write(folder / f"{name}.yaml", job), rows, folder / name, **options)


def earlier(calibration):
    found = (x for x in calibration.doubts if x.code == "verdict.earlier")
    return [(x.point, x.parameters["verdict"], x.parameters["when"].code) for x in found]


def first_page(run):
    write_report(run)
    return pdf_text(run).partition("Departures from the method")[0]


@pytest.mark.parametrize(
    ("error_v", "verdict"),
    # The 5520A's 18 ppm + 150 µV at 99 % make U at least 1.4 mV, and no other row brings it to 4 mV.
    [(0.0002, "pass"), (0.0060, "pass"), (0.0092, "fail"), (-0.1, "fail")],
)
def test_a_point_without_a_tolerance_fails_only_beyond_the_specification_by_u(tmp_path, error_v, verdict):
    shown = analysed(tmp_path, [*GOOD_A, *[f"B,{100 + error_v},100"] * 4], at_b("tolerance: none")).as_json()
    assert shown["verdict"] == verdict
    assert shown.get("not_covered") == (["B"] if verdict == "pass" else None)
    assert ("conformity" in shown["results"][1]) == (verdict == "fail")


def test_the_specification_does_not_overrule_a_tolerance_of_the_job(tmp_path):
    job = at_b("tolerance: none") + "tolerance: 1 %"
    assert analysed(tmp_path, GOOD_A + BAD_B, job).verdicts.text == "pass at 1 of 2 points"


def test_a_pass_says_what_it_does_not_cover_wherever_it_is_shown(tmp_path, capsys):
    print_calibration(analysed(tmp_path, GOOD_A + GOOD_B, at_b("tolerance: none")))
    terminal, page = " ".join(capsys.readouterr().out.split()), first_page(tmp_path / "run")
    xml = (tmp_path / "run/report/certificate.xml").read_text(encoding="utf-8")
    for text in (terminal, page, xml, str(write_report(tmp_path / "run").as_json())):
        assert "at 1 of 2 points" in text and "not shown at B" in text
        assert "DC voltage on the 100 mV, 1 V, 1" in text and "AC current" in text


def test_a_tolerance_below_u_is_no_part_of_a_pass(tmp_path):
    weak = at_b("tolerance: 0.5 mV")
    assert analysed(tmp_path, GOOD_A + GOOD_B, weak).verdicts.text == "pass at 1 of 2 points"
    both = weak.replace("range: 10 V}", "range: 10 V, tolerance: 50 µV}")
    assert analysed(tmp_path, GOOD_A + GOOD_B, both, "both").verdicts.overall == "undecided"


@pytest.mark.parametrize(
    "row",
    ["B,OL,100", "B,ol,", "B,-O.L V,100", "B,+9.90000000E+37,100", "B,Overload,100", "B,faulty,not measured"],
)
def test_an_items_overload_in_a_table_fails_its_point_whatever_the_other_rows_say(tmp_path, row):
    found = analysed(tmp_path, [row, *GOOD_A, *GOOD_B], at_b("tolerance: none"))
    assert (found.history.status, found.verdicts.overall) == ("complete", "fail")
    assert [x["point"] for x in found.as_json()["findings"]] == ["B"]
    assert [x.point for x in found.evaluation.results] == ["A"]


@pytest.mark.parametrize("row", ["B,100,OL", "B,n/a,100", "B,9.91E37,100", "B,,100"])
def test_a_missing_reading_or_the_references_overload_says_nothing_of_the_item(tmp_path, row):
    with pytest.raises(InputError):
        analysed(tmp_path, [*GOOD_A, *GOOD_B, row])


@pytest.mark.parametrize(
    ("method", "word"),
    [("hv-dc", "OL"), ("power-factor", "OL"), ("energy-meter", "faulty"), ("power-standard", "OL")],
)
def test_every_method_with_an_item_takes_a_fault_and_exports_it(method, word, tmp_path):
    job = CASES / method / "job.yaml"
    whole = analyse(job, CASES / method / "readings.csv")
    export_readings(whole.job, whole.history.rows(), tmp_path / "table.csv")
    head, first, *rest = (tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()
    cells, own = first.split(","), [x.header for x in method_named(method).analysis.columns if x.of_item]
    cells[next(n for n, title in enumerate(head.split(",")) if title in own)] = word
    found = analyse(job, write(tmp_path / "broken.csv", "\n".join([head, ",".join(cells), *rest])))
    assert (found.verdicts.overall, list(found.evaluation.findings)) == ("fail", [cells[0]])
    export_readings(found.job, found.history.rows(), tmp_path / "again.csv")
    assert analyse(job, tmp_path / "again.csv").evaluation.findings == found.evaluation.findings


def test_a_point_without_a_value_is_on_the_certificate_as_found_and_as_left(tmp_path):
    analysed(tmp_path, ["A,OL,10", "B,OL,100"], name="found")
    write_report(tmp_path / "found")
    assert "100 V range the item shows an overload (OL) fail" in pdf_text(tmp_path / "found")
    xml = etree.parse(tmp_path / "found/report/certificate.xml")
    assert (
        xml.xpath("//*[@refType='calbench_finding']//dcc:conformity/text()", namespaces=DCC) == ["fail"] * 2
    )
    analysed(tmp_path, GOOD_A + GOOD_B, as_found=tmp_path / "found")
    assert [x["point"] for x in calbench.show(tmp_path / "run")["findings_as_found"]] == ["A", "B"]
    assert "pass as left; fail as found" in first_page(tmp_path / "run")
    assert "overload" in pdf_text(tmp_path / "run").partition("Results: as found")[2]
    assert_valid(tmp_path / "found")


def test_excluding_states_the_verdict_with_all_rows(tmp_path):
    rows = [*GOOD_A, *GOOD_B[:3], "B,100.03,100", "B,100.03,100"]
    assert analysed(tmp_path, rows).verdicts.overall == "fail"
    for number in (4, 5):
        exclude_row(tmp_path / "run", "B", number, "looked odd")
    found = open_run(tmp_path / "run")
    assert (found.verdicts.overall, earlier(found)) == ("pass", [("B", "fail", "when.with_all_rows")])
    assert "There was a fail at B" in first_page(tmp_path / "run")
    # The mean of all five is 12.12 mV high.
    assert "with no row excluded, the verdict is fail: Error (12 ±" in pdf_text(tmp_path / "run")
    with pytest.raises(InputError, match="more than half"):
        exclude_row(tmp_path / "run", "B", 3, "looked odd")


def test_an_excluded_row_that_gives_no_result_shields_no_other(tmp_path):
    rows = [*GOOD_A, *GOOD_B, "B,100.05,100,odd", "B,100000,100,typed in mV"]
    assert earlier(analysed(tmp_path, rows)) == [("B", "fail", "when.with_all_rows")]


@pytest.mark.parametrize(("kept", "excluded"), [(1, 4), (1, 1), (2, 2)])
def test_a_table_that_is_excluded_down_to_too_few_rows_has_no_pass(tmp_path, kept, excluded):
    found = analysed(tmp_path, [*GOOD_A, *GOOD_B[:kept], *["B,100.0002,100,odd"] * excluded])
    assert [x["conformity"]["verdict"] for x in found.as_json()["results"]] == ["pass", "undecided"]
    assert any("more than half must stay" in x for x in write_report(tmp_path / "run").missing)
    assert_valid(tmp_path / "run")


@pytest.mark.parametrize(
    ("job", "verdict"),
    [(WITHOUT_B, "undecided"), (at_b("tolerance: 1 %"), "pass"), (JOB + "tolerance: none", None)],
)
def test_an_amendment_states_the_fail_that_it_removes_and_so_does_the_next(tmp_path, job, verdict):
    analysed(tmp_path, GOOD_A + BAD_B)
    for old, new in (("run", "second"), ("second", "third")):
        found = analysed(tmp_path, tmp_path / old, job, new)
        assert (found.verdicts.overall, earlier(found)) == (verdict, [("B", "fail", "when.amended")])


def test_an_amendment_that_changes_no_verdict_says_nothing_of_one(tmp_path):
    analysed(tmp_path, GOOD_A + BAD_B)
    assert earlier(analysed(tmp_path, tmp_path / "run", JOB.replace("Multimeter", "DMM"), "second")) == []


def test_a_pass_does_not_cover_a_point_that_was_dropped(tmp_path):
    analysed(tmp_path, GOOD_A + GOOD_B)
    amended = analysed(tmp_path, tmp_path / "run", WITHOUT_B, "second")
    left = analysed(tmp_path, GOOD_A, WITHOUT_B, "left", as_found=tmp_path / "run")
    assert amended.verdicts.text == left.verdicts.text == "pass at 1 of 2 points"


@pytest.mark.parametrize(
    ("rows", "job", "verdict", "stated"),
    [
        (GOOD_A + GOOD_B, JOB, "pass", []),
        (GOOD_A, WITHOUT_B, "undecided", [("B", "fail", "when.as_found")]),
        (GOOD_A + GOOD_B, at_b("tolerance: none"), "undecided", [("B", "fail", "when.as_found")]),
        (GOOD_A + BAD_B, at_b("tolerance: 1 %"), "pass", [("B", "fail", "when.by_limits_as_found")]),
    ],
)
def test_only_a_result_as_left_makes_a_fail_as_found_good(tmp_path, rows, job, verdict, stated):
    analysed(tmp_path, GOOD_A + BAD_B, name="found")
    left = analysed(tmp_path, rows, job, as_found=tmp_path / "found")
    assert (left.verdicts.overall, earlier(left)) == (verdict, stated)


def test_a_supplement_changes_no_result(tmp_path):
    analysed(tmp_path, GOOD_A + BAD_B, JOB.replace("room: {temperature: 23 °C}\n", ""))
    before = calbench.show(tmp_path / "run")["results"]
    with pytest.raises(InputError, match="needs an amendment"):
        supplement(tmp_path / "run", ["room.temperature=30 °C"])
    supplement(tmp_path / "run", ["room.temperature=24 °C"])
    assert calbench.show(tmp_path / "run")["results"] == before


def launched(folder, **options):
    job = WITHOUT_B + "repeats: 4\n"
    return Launch(load_job(write(folder / "job.yaml", job)), None, folder / "run", RunOptions(**options))


def again(run, **options):
    return Launch.resuming(run, None, RunOptions(again=superseding(run, "A", "looked odd"), **options))


def stopped_after(launch, cycles):
    def hear(record):
        if (
            isinstance(record.event, CycleDone)
            and record.event.cycle == cycles
            and "readings" in record.event.block
        ):
            launch.control.stop("the operator asked for a stop")

    assert launch.go(hear).status == "interrupted"
    return open_run(launch.out)


def test_a_run_that_is_stopped_with_a_reading_missing_shows_no_pass(tmp_path):
    shown = stopped_after(launched(tmp_path), 3).as_json()
    assert shown["verdict"] == shown["results"][0]["conformity"]["verdict"] == "undecided"
    Launch.resuming(tmp_path / "run", None, RunOptions()).go()
    assert calbench.show(tmp_path / "run")["verdict"] == "pass"


def test_measuring_again_states_the_fail_and_the_disagreement_also_after_an_amendment(tmp_path):
    launched(tmp_path, faults=["out-of-tolerance"]).go()
    again(tmp_path / "run").go()
    for found in (open_run(tmp_path / "run"), analyse(tmp_path / "job.yaml", tmp_path / "run")):
        assert (found.verdicts.overall, earlier(found)) == ("pass", [("A", "fail", "when.superseded")])
        assert "result.not_repeated" in [x.code for x in found.doubts]


class Declining:
    def offer(self, prompt):
        return None

    def poll(self):
        return "no"


def test_a_declined_remeasure_leaves_a_run_complete_and_its_certificate_standing(tmp_path):
    launched(tmp_path).go()
    run = tmp_path / "run"
    with RunFolder(run).writing() as writer:
        writer.record(Issued("1", None, "2026-01-01", "pass", "", "", "", "", "", True, None, {}))
    before = open_run(run)
    assert again(run, operator=Declining()).go().status == "interrupted"
    after = open_run(run)
    assert after.as_json() == before.as_json()
    assert after.history.departures == before.history.departures and after.history.issues.standing


def test_breaking_a_remeasure_off_keeps_the_result_and_hides_no_fail(tmp_path):
    launched(tmp_path).go()
    before = calbench.show(tmp_path / "run")["results"]
    found = stopped_after(again(tmp_path / "run", faults=["out-of-tolerance"]), 3)
    assert (found.history.status, found.as_json()["results"]) == ("complete", before)
    assert earlier(found) == [("A", "fail", "when.abandoned")]
    assert [x.code for x in found.history.departures if x.point] == ["point.not_measured_again"]


def test_a_remeasure_on_another_unit_leaves_a_run_complete(tmp_path):
    launched(tmp_path).go()
    launch = again(tmp_path / "run")
    item = next(x for x in launch._simulation.bench.instruments.values() if x.role == "item")
    receive = item.receive

    def as_another_unit(message):
        receive(message)
        for n, (due_s, reply) in enumerate(list(item.outbox)):
            item.outbox[n] = due_s, reply.replace(b"34401A,", b"34401A,7")

    item.receive = as_another_unit
    assert "this run began with" in launch.go().cause
    assert (open_run(tmp_path / "run").history.status, calbench.show(tmp_path / "run")["verdict"]) == (
        "complete",
        "pass",
    )


@pytest.mark.parametrize("job", [WITHOUT_B, at_b("tolerance: none")])
def test_amending_the_run_as_found_does_not_make_its_fail_good(tmp_path, job):
    # B is 6 mV out: beyond its 5.1 mV, but not by more than U.
    rows = GOOD_A + ["B,100.0060,100"] * 4
    analysed(tmp_path, rows, name="first")
    analysed(tmp_path, tmp_path / "first", job, "found")
    left = analysed(tmp_path, GOOD_A if job is WITHOUT_B else rows, job, as_found=tmp_path / "found")
    assert (left.verdicts.text, earlier(left)) == ("undecided", [("B", "fail", "when.amended")])
    assert "There was a fail at B" in first_page(tmp_path / "run")
    repaired = analysed(tmp_path, GOOD_A + GOOD_B, name="repaired", as_found=tmp_path / "found")
    assert (repaired.verdicts.text, earlier(repaired)) == ("pass", [])


@pytest.mark.parametrize(
    ("rows", "job", "verdict"), [(GOOD_A + GOOD_B, JOB, "pass"), (GOOD_A, WITHOUT_B, "undecided")]
)
def test_another_run_as_found_is_a_change_and_hides_no_fail(tmp_path, rows, job, verdict):
    analysed(tmp_path, GOOD_A + BAD_B, name="found")
    analysed(tmp_path, rows, job, "good")
    analysed(tmp_path, rows, job, "left", as_found=tmp_path / "found")
    swapped = analysed(tmp_path, tmp_path / "left", job, as_found=tmp_path / "good")
    assert (swapped.verdicts.text, earlier(swapped)) == (verdict, [("B", "fail", "when.first_as_found")])
    (change,) = changes_of(tmp_path / "run")
    assert change == "The results as found were replaced by others"


def test_a_corrected_run_as_found_states_its_fail_once(tmp_path):
    analysed(tmp_path, GOOD_A + BAD_B, name="found")
    analysed(tmp_path, GOOD_A + GOOD_B, name="left", as_found=tmp_path / "found")
    analysed(tmp_path, tmp_path / "found", JOB + "operator: Test Operator", "corrected")
    again = analysed(tmp_path, tmp_path / "left", as_found=tmp_path / "corrected")
    assert (again.verdicts.text, again.as_found.verdicts.text, earlier(again)) == ("pass", "fail", [])


def test_an_excluded_overload_is_stated_under_its_points_own_name(tmp_path):
    job = JOB.replace("name: B", "name: mV")
    analysed(tmp_path, [*GOOD_A, "mV,OL,100", *["mV,100.0002,100"] * 4], job)
    exclude_row(tmp_path / "run", "mV", 1, "a lead slipped")
    assert earlier(open_run(tmp_path / "run")) == [("mV", "fail", "when.with_all_rows")]
    (stated,) = (x for x in read_certificate(tmp_path / "run", None, None).reservations if "fail" in x)
    assert stated.startswith("mV: ")


def test_a_points_own_fault_is_not_laid_on_the_jobs_tolerance(tmp_path):
    job = JOB.replace("value: 100 V, range: 100 V", "value: 1100 V") + "tolerance: 1 %"
    with pytest.raises(InputError, match="the 5520A has no DC voltage range") as refused:
        load_job(write(tmp_path / "job.yaml", job))
    assert refused.value.key == "points[2].value"


def test_an_amendment_can_say_how_many_wires_a_typed_meter_had(tmp_path):
    job = JOB.partition("- {name: A")[0] + "- {name: R, function: resistance, value: 100 Ω}\n"
    analysed(tmp_path, ["R,100.001,100"] * 4, job, "first")
    amended = analysed(tmp_path, tmp_path / "first", job.replace("100 Ω}", "100 Ω, wires: 2}"))
    assert amended.job.points[0].wire_count == 2
    with pytest.raises(InputError, match="2-wire, which an amendment cannot change"):
        analysed(tmp_path, tmp_path / "run", job.replace("100 Ω}", "100 Ω, wires: 4}"), "third")
