import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from calbench.methods import method_named
from calbench.tables.export import export_readings
from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row
from tests.support import CASES, case_job

JOBS = {path.name: case_job(path.name).job for path in sorted(CASES.iterdir())}
AWKWARD = [
    "point",
    "Total",
    "#1",
    "# a",
    "0123",
    "1",
    "1,5",
    "1e3",
    "=A1",
    "nan",
    "a;b;c;d",
    'a "b"',
    '"',
    "a\nb",
    "a\rb",
    "a\x01",
    "a\ufffe\uffff",
    "V",
    "---",
    "_x0001_",
    "sep=;",
    "Точка 1",
    "error",
]
TEXTS = st.sampled_from(AWKWARD) | st.text('aP1 ,;"#\t.', min_size=1, max_size=6).map(str.strip).filter(bool)
NUMBERS = st.floats(1e-9, 1e9) | st.floats(-1e9, -1e-9)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.sampled_from(list(JOBS)), st.lists(TEXTS, min_size=1, max_size=3, unique_by=str.casefold), st.data()
)
def test_an_exported_table_reads_back_exactly(tmp_path_factory, suffix, method, names, data):
    point = JOBS[method].points[0]
    job = JOBS[method].model_copy(
        update={"points": [point.model_copy(update={"name": name}) for name in names]}
    )
    cells = {
        c.name: st.sampled_from(c.choices) if c.choices else NUMBERS
        for c in method_named(method).analysis.columns
    }
    rows = [
        Row(name, number, data.draw(st.fixed_dictionaries(cells)), data.draw(st.none() | TEXTS))
        for name in names
        for number in (1, 2)
    ]
    path = tmp_path_factory.mktemp("export") / f"r{suffix}"
    export_readings(job, rows, path)
    table = read_readings(path, job)
    assert [(r.point, r.number, r.values, bool(r.excluded)) for r in table.rows] == [
        (r.point, r.number, r.values, bool(r.excluded)) for r in rows
    ]
    assert table.warnings == []


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_name_that_looks_like_an_escape_comes_back(tmp_path, suffix):
    job = JOBS["hv-dc"].model_copy(
        update={"points": [JOBS["hv-dc"].points[0].model_copy(update={"name": "_x0001_"})]}
    )
    export_readings(
        job, [Row("_x0001_", 1, {"stage": "start", "reference": 1.0, "item": 2.0})], tmp_path / f"r{suffix}"
    )
    assert [row.point for row in read_readings(tmp_path / f"r{suffix}", job).rows] == ["_x0001_"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_part_rows_of_a_stopped_run_come_back(tmp_path, suffix):
    rows = [Row("P1", 1, {"v_ac1": 120.0, "v_ac2": 120.1}), Row("P1", 2, {"v_ac1": 119.9}, "no")]
    export_readings(JOBS["power-standard"], rows, tmp_path / f"r{suffix}")
    table = read_readings(tmp_path / f"r{suffix}", JOBS["power-standard"])
    assert table.rows == [rows[0], Row("P1", 2, {"v_ac1": 119.9}, "yes: no")]
    assert "2 row(s) were not measured to the end" in str(table.warnings[0])


def test_only_an_earlier_export_is_replaced(tmp_path):
    job = JOBS["energy-meter"]
    for name in ("r.csv", "r.xlsx"):
        for error in (1.0, 2.0):
            export_readings(job, [Row("P1", 1, {"error": error})], tmp_path / name)
        assert read_readings(tmp_path / name, job).rows[0]["error"] == 2.0
    workbook = load_workbook(tmp_path / "r.xlsx")
    workbook.create_sheet("Budget")
    workbook.save(tmp_path / "r.xlsx")
    (tmp_path / "r.csv").write_text("point,error [%],my notes\nP1,1,x\n", encoding="utf-8")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(InputError, match="not an unedited export"):
            export_readings(job, [], path)
    with pytest.raises(InputError, match="cannot be written"):
        export_readings(job, [], tmp_path / "absent" / "r.csv")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("pace", "voltage_rows", "warnings"),
    [
        ("adaptive", [1, 2, 3, 4], 0),
        ("fixed", [1, 2, 3, 4], 2),
        ("adaptive", [1, 2, 3], 1),
        ("adaptive", [1, 2, 3, 5], 2),
    ],
)
def test_a_series_that_the_adaptive_pace_ended_is_no_gap(tmp_path, pace, voltage_rows, warnings):
    job = JOBS["power-standard"].model_copy(update={"pace": pace})
    voltage = dict.fromkeys(["v_ac1", "v_dc_plus", "v_dc_minus", "v_ac2", "v_wait"], 120.0)
    rest = dict.fromkeys(["i_ac1", "vr_dc_plus", "vr_dc_minus", "i_ac2", "shunt_temperature", "phase"], 1.0)
    rows = [Row("P1", n, rest | voltage if n in voltage_rows else rest) for n in range(1, 7)]
    export_readings(job, rows, tmp_path / "r.csv")
    table = read_readings(tmp_path / "r.csv", job)
    assert (table.rows, len(table.warnings)) == (rows, warnings)
