import json

import pytest

from calbench.results.calibration import analyse
from calbench.results.comparison import compare
from calbench_acquisition.errors import InputError
from tests.support import CASES, calbench, calbench_json, case_text

POWER = {"point": "P1", "quantity": "power", "unit": "W", "value": 1000, "U": 3}


@pytest.fixture
def file(tmp_path):
    def write(document, encoding="utf-8"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.json"
        path.write_text(document if isinstance(document, str) else json.dumps(document), encoding=encoding)
        return path

    return write


@pytest.mark.parametrize(
    ("other", "e_n", "agree"),
    [
        ({"value": 998, "U": 4}, 0.4, True),
        ({"value": 998, "U": 4, "point": " p1", "quantity": "Power"}, 0.4, True),
        ({"value": 1005, "U": 4}, -1, True),
        ({"value": 1005.01, "U": 4}, -1.002, False),
        ({"value": 1.005, "U": 0.004, "unit": "kW"}, -1, True),
    ],
)
def test_the_normalised_error(file, other, e_n, agree):
    found = compare(file({"format": 1, "results": [POWER]}), file([POWER | other])).as_json()
    assert (found["results"][0]["E_n"], found["agree"]) == (pytest.approx(e_n), agree)


@pytest.mark.parametrize(("value", "e_n"), [(1000, 0), (1001, None)])
def test_results_without_uncertainty(file, value, e_n):
    found = compare(file(POWER | {"U": 0}), file(POWER | {"U": 0, "value": value})).as_json()
    assert (found["results"][0]["E_n"], found["agree"]) == (e_n, e_n == 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(file, encoding):
    assert compare(file([POWER]), file([POWER], encoding)).agrees


def test_a_lone_budget_pairs_with_a_lone_result(file):
    (pair,) = compare(file([POWER]), file(POWER | {"point": None, "quantity": "V*I", "value": 997})).pairs
    assert pair.normalised_error == pytest.approx(0.5**0.5)


def test_results_are_paired_by_name_and_the_rest_is_reported(file):
    second = POWER | {"point": "P2", "value": 5}
    a = file({"simulated": True, "status": "stopped", "results": [POWER, second]})
    b = file([POWER | {"point": "P3"}, POWER])
    found = compare(a, b)
    assert [(pair.key.point, pair.agrees) for pair in found.pairs] == [("P1", True)]
    assert found.warnings == [
        f"{a} is SIMULATED",
        f"{a} is not complete, but stopped",
        f"P2: power is only in {a}",
        f"P3: power is only in {b}",
    ]


def test_points_of_one_name_at_other_conditions_are_reported(tmp_path):
    for name, end in (("a", "110 kV"), ("b", "111 kV")):
        (tmp_path / "job.yaml").write_text(case_text("hv-dc", ("110 kV", end)), encoding="utf-8")
        analyse(tmp_path / "job.yaml", CASES / "hv-dc" / "readings.csv", tmp_path / name)
    assert "P5 is at 110 kV DC in" in compare(tmp_path / "a", tmp_path / "b").warnings[-1]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("point,value\nP1,3", "expected a run folder, or results as JSON"),
        ("3", "holds no results"),
        ({"results": []}, "holds no results"),
        ({"format": 2, "results": [POWER]}, "newer than this calbench"),
        ([3], r"results\[1\]: expected an object"),
        ([{"value": 1}], r"results\[1\].U: this key is missing"),
        ([POWER | {"value": "1000"}], "value: expected a finite number"),
        ([POWER | {"U": float("nan")}], "U: expected a finite number"),
        ([POWER | {"U": -1}], "cannot be negative"),
        ([POWER | {"point": 1}], "point: expected text"),
        ([POWER, POWER], "given twice"),
        ([POWER | {"unit": "%"}], "'%' cannot be compared with 'W'"),
        ([POWER | {"unit": ""}], "cannot be compared with 'W'"),
        ([POWER | {"point": "P2"}], "no point and quantity in common"),
    ],
)
def test_bad_files(file, document, message):
    with pytest.raises(InputError, match=message):
        compare(file([POWER]), file(document))


def test_the_command(tmp_path, file):
    case = CASES / "three-wattmeter"
    analyse(case / "job.yaml", case / "readings.csv", tmp_path / "run")
    found = calbench_json("compare", tmp_path / "run", case / "expected.json")
    assert [pair["E_n"] for pair in found["results"]] == pytest.approx([0, 0], abs=1e-9)
    done = calbench(
        "compare", tmp_path / "run", file([POWER | {"point": "balanced", "value": 1600, "U": 12}])
    )
    assert done.returncode == 1
    assert "+3.00  DISAGREE" in done.stdout
    assert "unbalanced: power is only in" in done.stderr
    assert calbench("compare", tmp_path / "run", tmp_path / "nothing").returncode == 2


@pytest.mark.parametrize(
    ("quantity", "a", "b", "difference"),
    [
        ("bath", (25.01, "°C"), (298.15, "K"), 0.01),
        ("bath", (4.2, "K"), (-269, "degC"), 0.05),
        ("bath", (25.01, "°C"), (77, "°F"), 0.01),
        ("bath", (0.11, "°C"), (100, "mK"), 0.01),
        ("correction", (0, "°C"), (32, "°F"), -160 / 9),
        ("phase", (359.9, "°"), (0.1, "deg"), -0.2),
        ("phase", (3.14, "rad"), (-180, "deg"), 3.14 - 3.14159265),
        ("phase", (0.1, "deg"), (3, "min"), 0.05),
        ("rotation", (720, "deg"), (360, "deg"), 360),
        ("speed", (50, "Hz"), (2994, "rpm"), 0.1),
        ("speed", (60, "rpm"), (6.28318531, "rad/s"), 0),
        ("power", (1, "kvar"), (999, "VAr"), 0.001),
    ],
)
def test_scales_turns_and_rates(file, quantity, a, b, difference):
    sides = (file([{"quantity": quantity, "value": value, "unit": unit, "U": 1}]) for value, unit in (a, b))
    (pair,) = compare(*sides).pairs
    assert pair.a.value - pair.b.value == pytest.approx(difference, abs=1e-6)


def test_a_temperature_that_fits_neither_way_is_refused(file):
    with pytest.raises(InputError, match="one scale"):
        compare(file([POWER | {"unit": "°C", "value": 25}]), file([POWER | {"unit": "K", "value": 150}]))


def test_a_code_page_and_capitals(file):
    typed = '[{"Point": "P1", "QUANTITY": "power", "Unit": "µW", "Value": 1e9, "u": 9e9, "U": 4e6}]'
    (pair,) = compare(file([POWER]), file(typed, "cp1252")).pairs
    assert (pair.b.value, pair.b.expanded_uncertainty) == (1000, 4)
