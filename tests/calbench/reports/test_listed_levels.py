"""What the customer reads in the table of a function."""

import pytest

from calbench.jobs import checked_procedure, parse_job
from calbench.reports.certificate import read_certificate
from calbench.reports.template_data import template_data
from calbench.results.calibration import analyse
from calbench.running.dry_run import DryRun
from calbench.views.calibration import views_of
from calbench_acquisition.bench.benches import parse_bench
from tests.support import write

RESISTOR = """format: 1
method: n-point
item: {kind: source, description: Standard resistor}
points: [{function: resistance, value: 10 kΩ, tolerance: {min: 9999.99 Ω, max: 10000.05 Ω}}]
standards: {reference: {specification: hp-3458a, traceability: 1 ppm}}
"""
HAND_HELD = """format: 1
method: n-point
points: [{function: dc_voltage, value: 3.3 V, range: 6 V, resolution: 1 mV}]
standards: {reference: {specification: fluke-5520a}}
"""


def analysed(tmp_path, job, rows):
    table = write(
        tmp_path / "a.csv", "point,item,reference,reference_zero\n" + "".join(f"P1,{x}\n" for x in rows)
    )
    return analyse(write(tmp_path / "job.yaml", job), table, tmp_path / "run")


def test_a_resistor_that_is_high_has_a_positive_deviation(tmp_path):
    found = analysed(tmp_path, RESISTOR, ["10000,10000.0513,0.0081"] * 5)
    assert found.evaluation.results[0].value == pytest.approx(-0.0432)
    data = template_data(read_certificate(tmp_path / "run", None, None), None)
    (line,) = data["listings"][0]["lines"]
    shown = {data["wording"][key]: line[key] for key in ("applied", "indication", "error", "relative")}
    assert shown == {
        "Nominal": "10 kΩ",
        "Measured value": "10.00004 kΩ",
        "Deviation": "40 mΩ",
        "Relative": "4 ppm",
    }
    assert (line["tolerance"], line["conformity"]["verdict"]) == ("−10 … 50 mΩ", "pass")
    assert any("reference's reading less its reading at zero" in note for note in data["notes"])


@pytest.mark.parametrize(
    ("readings", "shown"),
    [(["3.303"], "3.303 V"), (["3.3"], "3.300 V"), (["3.303", "3.304"] * 3, "3.3035 V")],
)
def test_a_display_is_not_padded(tmp_path, readings, shown):
    (view,) = views_of(analysed(tmp_path, HAND_HELD, [f"{x},3.3," for x in readings]))
    assert str(view.levels.indication) == shown


def test_the_note_on_a_rectangular_term_is_not_for_the_customer(tmp_path):
    found = analysed(tmp_path, HAND_HELD, ["3.303,3.3,"])
    assert "note.rectangular" in [x.code for x in found.evaluation.results[0].notes]
    assert "dominates" not in str(
        template_data(read_certificate(tmp_path / "run", None, None), None)["notes"]
    )


def test_a_box_is_neither_switched_on_nor_off_but_a_supply_is():
    bench = "format: 1\ninstruments: {item: {model: operator}, reference: {model: operator}}\n"
    bench = parse_bench(bench + "limits: {voltage: 10 V, current: 1 A}", "bench.yaml")
    supply = RESISTOR.replace("points: [", "points: [{function: dc_voltage, value: 1 V}, ")
    for job, is_switched in ((RESISTOR, False), (supply, True)):
        prompts = [x for block in checked_procedure(parse_job(job, "job.yaml"), bench) for x in block.prompts]
        assert (
            any("switch on" in x for x in prompts) == any("Switch off" in x for x in prompts) == is_switched
        )


def test_a_run_with_a_box_ends_with_nothing_left_on():
    job = HAND_HELD.replace("dc_voltage, value: 3.3 V, range: 6 V, resolution: 1 mV", "ohms, value: 1 kΩ")
    job = job.replace("{specification: fluke-5520a}", "{specification: box}") + (
        "specifications: {box: {model: Box, kind: source, source: plate, intervals: {1 y: {within: 5 K}}, "
        "tables: [{function: ohms, columns: 1 y, rows: [{range: 10 kΩ, limits: 0.01 %}]}]}}"
    )
    run = DryRun(parse_job(job, "job.yaml"))
    history = run.run().history
    assert (history.status, history.live_outputs) == ("complete", {})
    assert "witch off" not in str([x.event for x in run.records])
