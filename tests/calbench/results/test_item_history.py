import json
import math
import shutil

import pytest

from calbench.results.calibration import analyse
from calbench.results.item_history import item_history
from tests.calbench.console.serving import finished_run, staged_run
from tests.calbench.results.test_adjusting import JOB, analysed
from tests.support import (
    CASES,
    SECOND_POINT,
    calbench,
    calbench_json,
    case_text,
    runs_below,
    setting,
    small_text,
    write,
)

#: The case's first point, at which the item shows 1.0006 V.
FIRST = json.loads((CASES / "hv-dc" / "expected.json").read_text(encoding="utf-8"))[0]
ITEM_V = 1.0006


def calibrate(
    folder, name, day, *, ratio=10000, item="serial: ab 7", readings=CASES / "hv-dc" / "readings.csv"
):
    text = case_text("hv-dc", ("ratio: 10000", f"ratio: {ratio}\n  {item}"))
    job = write(folder / "job.yaml", text + (f"certificate: {{calibrated: {day}}}\n" if day else ""))
    analyse(job, readings, folder / name)


def history(folder, serial="AB  7"):
    return item_history(serial, runs_below(folder)).as_json()


def test_drift_and_e_n_go_by_the_date_of_calibration(tmp_path):
    calibrate(tmp_path, "new", "2024-01-01", ratio=10008)
    calibrate(tmp_path, "old", "2020-01-01")
    calibrate(tmp_path, "other", "2022-01-01", item="serial: ab 70")
    found = calbench_json("history", "AB 7", tmp_path)
    old, new = found["series"][0]["entries"]
    assert (old["date"], old["E_n"], old["change"]) == ("2020-01-01", None, None)
    # A ratio larger by 8 takes 8 × the item's reading off the correction, in exactly four years.
    change_v, expanded_v = -8 * ITEM_V, math.sqrt(2) * FIRST["U"]
    assert new["change"] == pytest.approx({"value": change_v, "U": expanded_v}, rel=0.002)
    assert new["drift_per_year"] == pytest.approx({"value": change_v / 4, "U": expanded_v / 4}, rel=0.002)
    assert (new["E_n"], new["agree"]) == (pytest.approx(change_v / expanded_v, rel=0.002), False)
    assert "-2.06  DISAGREES" in calbench("history", "ab 7", cwd=tmp_path).stdout
    assert calbench("history", "ab", tmp_path).returncode == 2


def test_an_amendment_or_a_copy_is_no_second_calibration(tmp_path):
    calibrate(tmp_path, "original", "2020-01-01")
    calibrate(tmp_path, "amended", None, ratio=10001, readings=tmp_path / "original")
    shutil.copytree(tmp_path / "amended", tmp_path / "backup")
    (entry,) = history(tmp_path)["series"][0]["entries"]
    assert (entry["date"], entry["value"]) == (
        "2020-01-01",
        pytest.approx(FIRST["value"] - ITEM_V, abs=0.001),
    )


def test_without_a_date_there_is_no_drift(tmp_path):
    calibrate(tmp_path, "old", "2020-01-01")
    calibrate(tmp_path, "undated", None)
    found = history(tmp_path)
    assert found["series"][0]["entries"][1]["drift_per_year"] is None
    assert "no date of calibration" in found["warnings"][0]


def test_namesakes_are_kept_apart_and_doubtful_runs_left_out(tmp_path):
    for model in ("A", "B"):
        calibrate(tmp_path, model, "2020-01-01", item=f"serial: ab 7\n  model: {model}")
    calibrate(tmp_path, "changed", "2021-01-01")
    write(tmp_path / "changed" / "job.yaml", "format: 1\n")
    with staged_run(tmp_path / "dead", small_text(setting("item: {serial: ab 7}"))):
        pass
    found = history(tmp_path)
    assert {len(series["entries"]) for series in found["series"]} == {1}
    for warning, cause in zip(
        found["warnings"], ("fails verification", "crashed", "several models"), strict=True
    ):
        assert cause in warning


def test_points_match_by_conditions_and_simulated_runs_stay_apart(tmp_path):
    serial = setting("item: {serial: ab 7}")
    finished_run(tmp_path / "one", small_text(serial, ("name: P1", "name: P2")))
    finished_run(tmp_path / "two", small_text(serial, SECOND_POINT))
    calibrate(tmp_path, "real", "2020-01-01")
    finished_run(tmp_path / "dry", (tmp_path / "job.yaml").read_text(encoding="utf-8"))
    series = history(tmp_path)["series"]
    assert [(x["simulated"], len(x["entries"])) for x in series if x["conditions"] == "10 kV DC"] == [
        (False, 1),
        (True, 1),
    ]
    points = [[y["point"] for y in x["entries"]] for x in series if x["quantity"] == "voltage_error"]
    assert points == [["P2", "P1"], ["P2"]]


@pytest.mark.parametrize("is_found_there", [True, False])
def test_no_drift_is_worked_out_over_an_adjustment(tmp_path, is_found_there):
    def visit(name, day, errors_v, **options):
        analysed(tmp_path, name, errors_v, JOB.replace("2026-03-02", day), **options)

    visit("before", "2016-01-01", (10, 0))
    visit("found", "2020-01-01", (90, 0))
    visit("left", "2020-01-02", (2, 0), as_found=tmp_path / "found")
    visit("next", "2024-01-02", (6, 0))
    if not is_found_there:
        shutil.rmtree(tmp_path / "found")
    entries = history(tmp_path, "A17")["series"][0]["entries"]
    assert [
        (x["date"], x["part"], x["drift_per_year"] and x["drift_per_year"]["value"]) for x in entries
    ] == [
        ("2016-01-01", None, None),
        ("2020-01-01", "as found", pytest.approx(80 / 4)),
        ("2020-01-02", "as left", None),
        ("2024-01-02", None, pytest.approx(4 / 4)),
    ]
    assert [entries[2][key] for key in ("change", "E_n", "agree")] == [None] * 3


def test_a_calibration_between_as_found_and_as_left_keeps_its_place(tmp_path):
    for name, day in (("found", "2020-01-01"), ("between", "2020-02-01"), ("left", "2020-03-01")):
        found = tmp_path / "found" if name == "left" else None
        analysed(tmp_path, name, (1, 0), JOB.replace("2026-03-02", day), as_found=found)
    entries = history(tmp_path, "A17")["series"][0]["entries"]
    assert [x["date"] for x in entries] == ["2020-01-01", "2020-02-01", "2020-03-01"]
