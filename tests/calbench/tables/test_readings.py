import csv
import io
import random
import re
import zipfile
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from tests.support import CASES, calbench, case_job

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=120)
METHODS = sorted(path.name for path in CASES.iterdir())
JOBS = {method: case_job(method).job for method in METHODS}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "r.csv"

    def read(text, method="energy-meter", encoding="utf-8", job=None):
        path.write_bytes(text.encode(encoding))
        return read_readings(path, job or JOBS[method])

    return read


def clean_cells(method):
    header, *body = csv.reader((CASES / method / "readings.csv").read_text(encoding="utf-8").splitlines())
    return header, body[:: len(body) // 6]


def values_of(table):
    return [(row.point, dict(row.values)) for row in table.rows]


def told(table):
    return list(map(str, table.warnings))


def plainly_read(header, body):
    """What the clean table says, without the reader under test."""
    names = [title.split()[0] for title in header[1:]]
    return [
        (
            row[0],
            {
                name: cell if cell.isalpha() else float(cell)
                for name, cell in zip(names, row[1:], strict=True)
            },
        )
        for row in body
    ]


OTHER_UNITS = {
    "V": ("mV", 3),
    "A": ("µA", 6),
    "W": ("kW", -3),
    "%": ("ppm", 4),
    "deg": ("°", 0),
    "degC": ("°C", 0),
}


@SEEDED
@given(
    st.sampled_from(METHODS),
    st.sampled_from([",.", ",,", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251", "cp1252", "gbk"]),
    st.sets(
        st.sampled_from(
            [
                "title",
                "comment",
                "empty",
                "again",
                "extra",
                "shuffle",
                "units",
                "in cells",
                "minus",
                "case",
                "headless",
            ]
        )
    ),
    st.randoms(use_true_random=False),
)
def test_the_form_of_a_table_does_not_change_its_rows(read, method, signs, encoding, changes, random):
    (separator, mark), (header, body) = signs, clean_cells(method)
    expected = plainly_read(header, body)
    columns = [list(column) for column in zip(header, *body, strict=True)]
    if "headless" in changes:
        changes -= {"again", "extra", "shuffle", "units", "case"}
    for column in columns[1:]:
        name, _, unit = column[0].rstrip("]").partition(" [")
        if "units" in changes and unit:
            unit, shift = OTHER_UNITS[unit]
            column[1:] = [f"{Decimal(cell).scaleb(shift):.12f}" for cell in column[1:]]
        name = name.title() if "case" in changes else name
        column[0] = f"{name} ({unit})" if unit and "in cells" not in changes else name
        column[1:] = [
            cell.replace(".", mark) + (f" {unit}" if unit and "in cells" in changes else "")
            for cell in column[1:]
        ]
        if "minus" in changes and encoding.startswith("utf"):
            column[1:] = [cell.replace("-", "−") for cell in column[1:]]
    if "extra" in changes:
        columns += [["No", *map(str, range(len(body)))], ["operator", *["Ann"] * len(body)]]
    if "shuffle" in changes:
        random.shuffle(columns)
    rows = [list(row) for row in zip(*columns, strict=True)]
    for change, row in {"again": rows[0], "empty": [], "comment": ["# warmed up 2 h"]}.items():
        if change in changes:
            rows.insert(random.randint(1, len(rows)), row)
    rows = [["Calibration 17"], ["Date:", "2024-03-01"], []] * ("title" in changes) + rows[
        "headless" in changes :
    ]
    text = io.StringIO()
    if separator == " ":
        text.write("\n".join(map(" ".join, rows)))
    else:
        csv.writer(text, delimiter=separator).writerows(rows)
    spelt = text.getvalue().replace("µ", "μ") if encoding == "gbk" else text.getvalue()
    assert values_of(read(spelt, method, encoding)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "point,error\nP1,0.0142%\nP1,−135 ppm\n",
        "POINT;ERROR, %\np1;0,0142\n P1 ;-0,0135\n",
        "point,error_ppm,error_s\nP1,142,1\nP1,-135,1\n",
        "point\terror\n\t[%]\nP1\t0.0142\nP1\t-0.0135\n",
        "# point error [%]\nP1 0.0142\nP1 -0.0135\n",
        "Meter,Results\npoint,error [%],\nP1,0.0142,\nP1,-0.0135,fine\n,,\nTotal,0.0007\nSigned: A. N.\n",
        "point,error [%]\nP1,0.0142\nerror [ppm],point\n-135,P1\n",
        "error [%],point\n0.0142,P1\nerror [%],point,excluded\n-0.0135,P1,no\n",
        "Point,P1,220 V\npoint,error [%]\nP1,0.0142\nP1,-0.0135\n",
        "P1,0.0142\nP1,-0.0135\n",
    ],
)
def test_forms_of_a_table(read, text):
    table = read(text)
    assert values_of(table) == [("P1", {"error": 0.0142}), ("P1", {"error": -0.0135})]
    assert [(row.number, row.excluded) for row in table.rows] == [(1, None), (2, None)]


def test_what_is_assumed_or_passed_over_is_said(read):
    assert told(read("P1,0.01\n")) == [
        "r.csv: there is no header, so the columns were taken as point, error [%]"
    ]
    rows = ["balanced,1,1,1,2", "balanced,1,1,1,", "balanced,1,1,1,2", "unbalanced,1,1,1,"]
    watts = "\n".join(["point,p1 [W],p2 [W],p3 [W],current [A]", *rows])
    assert told(read(watts, "three-wattmeter")) == [
        "r.csv: 1 cell(s) are empty, the first on line 3 in column current"
    ]
    assert "line 3" in told(read("point,error [%]\nP1,0.01\n#P1,0.5\n"))[0]


def test_rows_are_numbered_within_their_point_and_keep_their_reason(read):
    table = read("point,error [%],excluded\nP1,1,\nP2,2,FALSE\n\nP1,OVLD,lead fell off\n")
    assert [(r.point, r.number, r.excluded, table.line_of(r)) for r in table.rows] == [
        ("P1", 1, None, 2),
        ("P2", 1, None, 3),
        ("P1", 2, "lead fell off", 5),
    ]


def test_a_job_of_one_point_needs_no_point_column(read):
    job = JOBS["energy-meter"].model_copy(update={"points": JOBS["energy-meter"].points[:1]})
    assert values_of(read("error [%]\n0,25\nMean\n0,5\n", job=job)) == [
        ("P1", {"error": 0.25}),
        ("P1", {"error": 0.5}),
    ]


@pytest.mark.parametrize(
    "cell", ["1E38", "-9.9E37", "NAN", "INF", "", "---", "n/a", "#DIV/0!", "ca. 0.01", "0.01 V"]
)
def test_what_is_no_reading_is_refused_with_its_row_and_column(read, cell):
    with pytest.raises(InputError, match=r"r\.csv:3: column error: "):
        read(f"point,error [%]\nP1,0.01\nP1,{cell}\nP1,0.02\n")


@pytest.mark.parametrize(
    ("text", "method", "message"),
    [
        ("point,error\nP1,0.01\n", "energy-meter", r":2: column error: '0.01' has no unit.*error \[%\]"),
        ("point,error [V]\nP1,0.01\n", "energy-meter", ":1: column error: 'V' is not a unit"),
        ("point,eror [%]\nP1,0.01\n", "energy-meter", ":1: the column 'error' is missing; is 'eror'"),
        ("error [%]\n0.01\n", "energy-meter", ":1: the column 'point' is missing"),
        ("Точка;Погрешность (%)\nP1;0,01\n", "energy-meter", ":1: the column 'point' is missing"),
        ("point,error [%],Error [ppm]\nP1,1,2\n", "energy-meter", ":1: the column 'error' is there twice"),
        (
            "point,error [%]\nP1,0.01\nP9,0.01\n",
            "energy-meter",
            ":3: column point: the job has no point 'P9'",
        ),
        (
            "point error [%]\nP1 0.01\nP9 0.01\n",
            "energy-meter",
            ":3: column point: the job has no point 'P9'",
        ),
        ("P9,0.01\nP1,0.01\n", "energy-meter", ":1: column point: the job has no point 'P9'"),
        ("point,error [%]\nP1,0.01\n,0.02\n", "energy-meter", ":3: column point: this cell is empty"),
        ("point,error [%]\nP1,0,01\n", "energy-meter", ":2: 3 cells under 2 columns; are commas"),
        ("point,error [%],note\nP1,0.01,\nP1,0,02,\n", "energy-meter", ":3: 4 cells under 3 columns"),
        ("point,error [%]\nP1,0.01\nP1;0.02\n", "energy-meter", ":3: this row is not divided"),
        ("point\terror [%]\nP1\t0.5\nP1\t1,000\n", "energy-meter", ":3: column error: '1,000' is ambiguous"),
        ("P1,0.01,5\n", "energy-meter", ":1: 3 cells, but without a header"),
        ("point,error [%]\n", "energy-meter", ":1: there are no readings"),
        ("point,stage,reference [V],item [V]\nP1,begin,1,1\n", "hv-dc", ":2: column stage: .*expected start"),
        ("POINT,STAGE,REFERENCE [MV],ITEM [V]\nP1,start,1,1\n", "hv-dc", ":1: .*milli or mega"),
        ("point stage reference[V] item[V] t\nP1 start 1 23\n", "hv-dc", ":2: 4 cells under 5 columns"),
        (
            "point,p1 [W],p2 [W],p3 [W],current [A],voltage [V]\nbalansed,1,1,1,1,1",
            "three-wattmeter",
            "mean 'balanced'",
        ),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, method, message):
    with pytest.raises(InputError, match=message):
        read(text, method)


def test_a_workbook_with_percent_cells_formulas_and_other_sheets(tmp_path):
    workbook = Workbook()
    for row in (["point", "value"], ["P1", 5], ["P2", 6]):
        workbook.active.append(row)
    sheet = workbook.create_sheet("readings")
    for row in (
        ["Meter 7"],
        ["Point", "Error [%]"],
        ["P1", 0.000142],
        ["P1", 0.0135],
        ["P1", "0,02"],
        ["P1", "=B4*2"],
    ):
        sheet.append(row)
    sheet["B3"].number_format, sheet["B4"].number_format = "0.0000%", '0.0000" %"'
    path, calculated = tmp_path / "r.xlsx", tmp_path / "calculated.xlsx"
    workbook.save(path)
    with pytest.raises(InputError, match=":6: column error: this cell is empty"):
        read_readings(path, JOBS["energy-meter"])
    # A spreadsheet program stores each formula's result beside it.
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(calculated, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0.027</v>", source.read(name)))
    rows = read_readings(calculated, JOBS["energy-meter"]).rows
    assert [row["error"] for row in rows] == [0.0142, 0.0135, 0.02, 0.027]

    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_readings(path, JOBS["energy-meter"])


@SEEDED
@given(
    st.lists(
        st.sampled_from(["P1", "point", "error", "[%]", "excluded", "1", "0.5", *',,;\t \n\n"#']), max_size=25
    )
)
def test_any_text_is_read_or_refused(read, pieces):
    try:
        assert read("".join(pieces)).rows
    except InputError as error:
        assert "r.csv" in str(error)


def test_a_single_reading_is_refused_at_the_command_line(tmp_path):
    (tmp_path / "r.csv").write_text("point;reference;item\nP1;1;0,9992\n", encoding="utf-16")
    done = calbench("analyse", CASES / "power-factor" / "job.yaml", tmp_path / "r.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "r.csv:2: point P1" in done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "point,error,unit\nP,0.02,%\nP,300,ppm\n",
        "point,unit,error [%]\nP,meter 7,0.02\nP,meter 7,0.03\n",
        "point,error [%],remark\nP,0.02,\nP,0.03,max load\nP,0.025,mean\n",
        "time,point,error [%]\n10:00,P,0.02\n10:01,P,0.03\nAverage:,P,0.025\n",
        "point,error [%]\nP,0.02,,,,,,5\nP,0.03\n",
    ],
)
def test_columns_of_units_and_of_labels(read, text):
    job = JOBS["energy-meter"]
    table = read(text.replace("P,", f"{job.points[0].name},"))
    plain = read("point,error [%]\nP,0.02\nP,0.03\n".replace("P,", f"{job.points[0].name},"))
    assert values_of(table) == values_of(plain)


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,"])
@pytest.mark.parametrize(
    ("late", "outcome"),
    [
        *(("9|P1|1.5e-3||", [0.0015]), ("9|P1|30 ppm||", [0.003]), ("9|p1|0.5||x", [0.5])),
        *(("9|P1|0.5|", [0.5]), ("9|P1|1 000.5||", [1000.5]), ("9|P1|9.9E37|lead off|", [None])),
        *((row, []) for row in ("", "||||", " | |||", "no|point|error|excluded|note")),
        *((row, "table.rows_passed_over") for row in ("# 9|P1|0.5||", "Mean|P1|0.5||", "9|P1|0.5||mean")),
        *((f"9|P1|{cell}||", InputError) for cell in ("9.9E37", "1e-99", "", "1_0", '"1\n2"', "nan", "٣")),
        *(("9|Q|0.5||", InputError), ("9|P1|0.5|||7", InputError)),
    ],
)
def test_an_odd_row_far_down_is_read_or_named(read, separator, mark, late, outcome):
    plain = [f"{n}|P1|0.25||" for n in range(1100)]
    rows = ["no|point|error [%]|excluded|note", *plain, late, *plain[:3]]
    text = "\n".join(rows).replace(".", mark).replace("|", separator)
    if outcome is InputError:
        with pytest.raises(InputError, match=":1102: "):
            read(text)
        return
    table = read(text)
    values, codes = ([], [outcome]) if isinstance(outcome, str) else (outcome, [])
    assert [row.values.get("error") for row in table.rows] == [*[0.25] * 1100, *values, *[0.25] * 3]
    assert [(x.code, x.parameters["line"]) for x in table.warnings] == [(code, 1102) for code in codes]


ROWS_WITH_MORE_THAN_NUMBERS = {
    "an empty column": ("point|reference|phase [deg]|item", "P|0.{n}||0.5"),
    "an unfinished column": ("point|reference|phase [deg]|item", "P|0.{n}|not measured|0.5"),
    "a short row": ("point|item|reference|phase [deg]", "P|0.5|0.{n}"),
    "a unit in each cell": ("point|reference|phase [deg]|item", "P|{n}.0 %|1.5°|0.5"),
    "a column of units": ("point|reference|unit|item", "P|{n}.0|%|0.5"),
}


def rows_of(kind, numbers):
    return [ROWS_WITH_MORE_THAN_NUMBERS[kind][1].format(n=f"{n:02}") for n in numbers]


def power_factor_table(kind, rows, separator=",", mark="."):
    text = "\n".join([ROWS_WITH_MORE_THAN_NUMBERS[kind][0], *rows]).replace(".", mark)
    return text.replace("P|", f"{JOBS['power-factor'].points[0].name}|").replace("|", separator)


def test_rows_may_alternate_in_form(read):
    table = read(power_factor_table("an empty column", ["P|0.5||0.5", "P|0.5|60|0.5"] * 100), "power-factor")
    assert [row.values.get("phase") for row in table.rows] == [None, 60] * 100


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,"])
@pytest.mark.parametrize("kind", ROWS_WITH_MORE_THAN_NUMBERS)
def test_rows_with_units_or_gaps(read, kind, separator, mark):
    table = read(power_factor_table(kind, rows_of(kind, range(100)), separator, mark), "power-factor")
    assert [row["reference"] for row in table.rows] == [n / 100 for n in range(100)]


def test_gaps_in_a_long_table_are_counted_from_the_first(read):
    kind = "an empty column"
    rows = [*["P|0.5|60|0.5"] * 100, *rows_of(kind, range(70)), *rows_of("an unfinished column", range(9))]
    assert told(read(power_factor_table(kind, rows), "power-factor")) == [
        "r.csv: 70 cell(s) are empty, the first on line 102 in column phase",
        "r.csv: 9 row(s) were not measured to the end, the first on line 172",
    ]


@pytest.mark.parametrize("method", [x for x in METHODS if x != "n-point"])
def test_a_long_table_with_its_points_in_any_order_is_read_as_it_is_written(read, method):
    header, body = clean_cells(method)
    body = random.Random(1).choices(body, k=600)
    table = read("\n\n".join(map(",".join, [header, *body])), method)
    assert values_of(table) == plainly_read(header, body)
    assert [table.line_of(row) for row in table.rows] == list(range(3, 1203, 2))


def test_a_long_table_may_mix_points_of_several_kinds(read):
    job = JOBS["n-point"]
    names = [point.name for point in job.points]
    rows = "".join(f"{name},{n},1\n" for n in range(100) for name in names)
    table = read(f"point,item,reference\n{rows}", job=job)
    assert [(row.point, row.number, row["item"]) for row in table.rows] == [
        (name, n + 1, n) for n in range(100) for name in names
    ]


def test_only_a_guessed_code_page_is_named(tmp_path):
    path, text = tmp_path / "r.csv", "point;error [%];excluded\nP1;0,01;\nP1;0,5;сбой\n"
    job = JOBS["energy-meter"]
    for saved, named in (("utf-8", None), ("utf-16", None), ("cp1251", "cp1251")):
        path.write_bytes(text.encode(saved))
        assert read_readings(path, job, named).warnings == []
        path.write_bytes(f"{text}Q;1;".encode(saved))
        with pytest.raises(InputError, match="has no point") as refusal:
            read_readings(path, job, named)
        assert "--encoding" not in str(refusal.value)
    path.write_bytes(text.encode("cp1251"))
    table = read_readings(path, job)
    (warning,) = map(str, table.warnings)
    assert f"'{table.rows[1].excluded}'" in warning
    assert "--encoding" in warning
