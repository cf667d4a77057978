"""A display's step where the job gives none. Each expected u is step/√12 (GUM F.2.2.1)."""

import math

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.results.calibration import analyse
from calbench.running.dry_run import DryRun
from calbench.tables.export import export_readings
from calbench.tables.readings import read_readings
from calbench_analysis.jobs.readings import Row
from calbench_analysis.notices import Weight
from tests.support import CASES, case_job, write

JOB = """format: 1
method: n-point
item: {item}
points: [{{function: dc_voltage, value: 100 V{more}}}]
standards: {{reference: {reference}}}
"""
ROW = "[{function: dc_voltage, value: 100 V, U: 2 mV, k: 2, drift: {limit: 1 mV}}]"


def analysed(tmp_path, cells, item="{kind: meter}", more="", reference=ROW):
    job = write(tmp_path / "job.yaml", JOB.format(item=item, more=more, reference=reference))
    return analyse(
        job, write(tmp_path / "a.csv", "point,item,reference\n" + "".join(f"P1,{x}\n" for x in cells))
    )


def steps(result):
    rows = (x for x in result.model.inputs if "resolution" in x.key)
    return {x.key: x.standard_uncertainty * math.sqrt(12) for x in rows}


def drafts(evaluation):
    return [x.code for x in evaluation.doubts if x.weight is Weight.DRAFT and x.code.startswith("resolution")]


@pytest.mark.parametrize(
    ("shown", "step_v"),
    [
        (["100.1"], 0.1),
        (["100.0"], 0.1),
        (["100.000", "100.000"], 0.001),
        (["0.10010 kV"], 0.01),
        (["100.1", "100", "100"], 0.1),
        (["+1.00100000E+02"] * 3, 0.1),
        (["100.10", "100.20", "100.10"], 0.1),
    ],
)
def test_the_item_s_digits_give_its_step(tmp_path, shown, step_v):
    found = analysed(tmp_path, [f"{x},100" for x in shown])
    assert steps(found.evaluation.results[0]) == pytest.approx({"Item's resolution": step_v})
    assert "note.resolution_from_digits" in [x.code for x in found.evaluation.results[0].notes]
    assert not drafts(found.evaluation)


def test_a_round_reading_that_tells_nothing_keeps_a_draft(tmp_path):
    assert drafts(analysed(tmp_path, ["1e2,100"] * 3).evaluation) == ["resolution.unknown"]


def test_trailing_zeros_survive_an_export(tmp_path):
    found = analysed(tmp_path, ["100.000,100"] * 4)
    export_readings(found.job, found.history.rows(), tmp_path / "b.csv")
    again = analyse(tmp_path / "job.yaml", tmp_path / "b.csv")
    assert steps(again.evaluation.results[0]) == pytest.approx({"Item's resolution": 0.001})
    assert again.warnings == found.warnings


def test_one_flicker_is_no_outlier(tmp_path):
    found = analysed(tmp_path, ["100.05,100"] * 19 + ["100.06,100"])
    assert not [x for x in found.evaluation.doubts if x.code.startswith("series.")]


def test_fewer_digits_than_the_specification_has(tmp_path):
    cells = ["100.01,100"] * 3 + ["100.02,100"]
    found = analysed(tmp_path, cells, "{specification: keysight-34401a}")
    assert steps(found.evaluation.results[0]) == pytest.approx({"Item's resolution": 0.01})


@pytest.mark.parametrize(
    ("more", "reference", "step_v"),
    [
        ("", ROW, 0.01),
        (", reference_resolution: 50 mV", ROW, 0.05),
        ("", "{specification: keysight-34401a}", 1e-4),
    ],
)
def test_a_reference_meter_has_a_step_and_a_setting_has_none(tmp_path, more, reference, step_v):
    found = analysed(tmp_path, ["100.0,100.05"] * 4, "{kind: source}", more, reference)
    assert steps(found.evaluation.results[0]) == pytest.approx({"Reference's resolution": step_v})


def test_digits_that_are_typed_in_a_run():
    text = JOB.format(item="{kind: meter}", more=", range: 600 V", reference=ROW)
    run = DryRun(parse_job(text, "job.yaml"))
    hands = run.surroundings.operator._hands

    def to_one_decimal(kind, detail):
        answer = hands(kind, detail)
        return f"{round(float(answer.split()[0]))}.0" if kind == "value" else answer

    run.surroundings.operator._hands = to_one_decimal
    assert steps(run.run().evaluation.results[0]) == pytest.approx({"Item's resolution": 0.1})


@pytest.mark.parametrize(
    ("method", "cells", "key", "step"),
    [
        ("hv-dc", {"item": 1.001}, "Item's resolution", 0.001 * 10_000),
        ("hv-dc", {"reference": 0.501}, "Reference's resolution", 0.001 * 20_000),
        ("energy-meter", {"error": 0.02}, "Error calculator's resolution", 0.01e-2),
        ("power-factor", {"reference": 0.999}, "Reference's resolution", 0.001 / 0.999),
        ("power-standard", {"v_ac1": 120.01, "v_ac2": 120.01}, "Item's resolution, voltage", 0.01 / 120.01),
        ("power-standard", {"v_dc_plus": 120.01}, "DVM's resolution, voltage", 0.01 / 120),
    ],
)
def test_a_display_that_stands_still_in_the_other_methods(method, cells, key, step):
    job = case_job(method, *[("interval: 0.005 %", "interval: 0 %")] * (method == "energy-meter")).job
    table = read_readings(CASES / method / "readings.csv", job)
    rows = [Row(x.point, x.number, {**x.values, **cells}) for x in table.rows if x.point == "P1"]
    found = {name: x for result in evaluate(job, rows).results for name, x in steps(result).items()}
    assert found[key] == pytest.approx(step, rel=1e-3)


@pytest.mark.parametrize(
    ("more", "is_draft", "by_eye"),
    [
        (", resolution: 10 mV", False, 1),
        (", resolution: 0.1 mV", True, 3),
        (", resolution: 0.1 mV, repeatability: {s: 0.2 mV, dof: 20}", False, 1),
    ],
)
def test_one_reading_suits_a_coarse_display_only(tmp_path, more, is_draft, by_eye):
    found = analysed(tmp_path, ["100.01,100"], more=more)
    assert [x.code for x in found.evaluation.doubts if x.weight is Weight.DRAFT] == [
        "readings.single"
    ] * is_draft
    assert ("note.read_once" in [x.code for x in found.evaluation.results[0].notes]) == ("dof" not in more)
    assert found.job.repeats_at(found.job.points[0], is_typed=True) == by_eye


def test_a_doubt_that_many_points_have_is_one_warning():
    text = JOB.format(item="{kind: meter}", more="}, {function: dc_voltage, value: 100 V", reference=ROW)
    rows = [Row(name, n, {"item": 100.0, "reference": 100.0}) for name in ("P1", "P2") for n in range(5)]
    (warning,) = evaluate(parse_job(text, "job.yaml").job, rows).warnings
    assert warning.startswith("at P1, P2, the readings do not show")
