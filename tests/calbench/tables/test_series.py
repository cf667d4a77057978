import json
import random
import statistics
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from calbench.tables.series import read_series
from calbench.tables.table import FileLimits
from calbench_acquisition.errors import InputError
from tests.support import ROOT, calbench, reference

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
VALUES = [10.25, 9.5, -10.75]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.txt"

    def read(text, column=None, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_series(path, column)

    return read


def test_real_logs_give_the_figures_of_their_index():
    for log in json.loads(reference("logs", "index.json").read_text(encoding="utf-8")):
        for column in (log["column"], log["column"].upper(), str(log["column_number"])):
            found = read_series(reference("logs", log["file"]), column)
            assert (len(found.values), found.skipped, found.notes) == (log["n"], log["skipped"], ())
            assert found.lines[-1] == log["lines_before_data"] + log["data_rows"]
            assert statistics.fmean(found.values) == pytest.approx(log["mean"], rel=1e-14, abs=0)
            assert statistics.stdev(found.values) == pytest.approx(log["s"], rel=1e-8, abs=0)


@pytest.mark.parametrize("mark", ".,")
def test_nist_sets(read, mark):
    for entry in json.loads(reference("strd", "index.json").read_text(encoding="utf-8")):
        values = read(reference("strd", entry["file"]).read_text(encoding="ascii").replace(".", mark)).values
        assert len(values) == entry["n"]
        assert statistics.fmean(values) == pytest.approx(float(entry["certified_mean"]), rel=1e-14)


FORMS = [
    ("10.25\n9.5\n-10.75", None, ""),
    ("10,25\r9,5\r−10,75\r", None, ""),
    ("Voltage, V\n10,25\n9,5\n-10,75\n", "voltage", "V"),
    ("Bench 3, morning\n\n10,25\n9,5\n-10,75\n", None, ""),
    ("3458A\n10.25\n9.5\n-10.75\n", "3458a", ""),
    ("Time,3458,2001\n10:00:01,10.25,1\n10:00:02,9.5,1\n10:00:03,-10.75,1\n", "3458", ""),
    ("1,10.25\n2,9.5\n3,-10.75\n", None, ""),
    ("t [s]\tU [mV]\n0,5\t10,25\n1,7\t9,5\n2,0\t-10,750\n", None, "mV"),
    ("10.25 V\n9500 mV\n-10.75V\n", None, "V"),
    ("n;u (V)\n1;10250 mV\n2;9,5\n3;-10,75\n", "U", "V"),
    ("n,u\n,V\n1,10.25\n2,9.5\n3,-10.75\n", "u", "V"),
    ("n,u [V]\n1,10.25\n\nu [mV],n\n9500,2\n-10750,3\n", "u", "V"),
    ('"n", "u"\n"1", "10,25"\n"2", "9,5"\n"3", "-10,75"\n', "u", ""),
    ("sep=;\nn;u\n1;10,25\n2;9,5\n3;-10,75\nMean;3\n", "u", ""),
    (
        "Time Volt\n2020-07-04 11:30:44 10.25\n2020-07-04 11:30:45 9.5\n2020-07-04 11:30:46 -10.75\n",
        "volt",
        "",
    ),
    ("2020-07-04 11:30:44 10.25\n2020-07-04 11:30:45 9.5\n2020-07-04 11:30:46 -10.75\n", "3", ""),
    ("Nov 19 2022 08:42:51,10.25\nNov 19 2022 08:42:52,9.5\nNov 19 2022 08:42:53,-10.75\n", None, ""),
    (
        "Room temp   DMM volts\n---------   ---------\n23.1   10.25\n23.0   9.5\n23.2   -10.75\n",
        "dmm volts",
        "",
    ),
    ("# T [°C] U [V]\n23,1 10,25\n23,0 9,5\n23,2 -10,75\n", "U", "V"),
    ("| n | u [V] |\n|---|---|\n| 1 | 10.25 |\n| 2 | 9.5 |\n| 3 | -10.75 |\n", "u", "V"),
    ("NPLC,100\nRange,10\nchannel,u\nA,10.25\nA,9.5\nA,-10.75\n", "u", ""),
    ("NPLC,100\nRange,10\nDCV,10.25\nDCV,9.5\nDCV,-10.75\n", None, ""),
    ("Model;3458A\nnplc;100\n\nR1;10,25\nR2;9,5\nR3;-10,75\n", "2", ""),
    ("NPLC,100\nDCV,10.25,V\nDCV,9.5,V\nNPLC,10\nDCV,-10.75,V\n", None, "V"),
    ("Gain,10.25\nGain,9.5\nGain,-10.75\n", None, ""),
    ("point,u,excluded\nP1,10.25,no\nP1,9.5,\nP1,77,lead fell off\nP1,-10.75,\n", "u", ""),
    ("Interval,0.5\n10:00:01,10.25\n10:00:02,9.5\n10:00:03,-10.75\n", "2", ""),
    ("Interval:,0.5\nn,u\n1,10.25\nInterval:,0.7\nn,u\n1,9.5\n2,-10.75\n", "u", ""),
    (
        "Style,Standard\nCount,3\nReading,Unit,Range\n10.25,Volt DC,10\n9.5,Volt DC,10\n-10.75,Volt DC,10\n",
        None,
        "Volt DC",
    ),
    ('n,u,note\n1,10.25,"\n2,9.5,"\n3,-10.75,"two\nlines"\n', "u", ""),
    ("n,u\n1,10.25\n\ufeffn,u\n2,9.5,door opened\n3,-10.75\n\x00\x00\x1a", "u", ""),
    ("Version\t2\nDelta_X\t1.0\nX_Value\tVoltage\tComment\n\t10.25\n\t9.5\n\t-10.75\n", "2", ""),
    ("gain,offset\n1.5,2.5\n\nt,u\n1,10.25\n2,9.5\n3,-10.75\n\nmean,s\n3,0.5\n", "u", ""),
    ("t,u\n1,10.25\n2,9.5\n3,-10.75\n,3\n", "u", ""),
    ("t,u\n1,10.25\n,9.5\n3,-10.75\n", "u", ""),
    (",0\n0,10.25\n1,9.5\n2,-10.75\n", "2", ""),
    ("1,10.25,\n# lid on\n2,9.5,1\n3,-10.75,1\n", "2", ""),
    ('t,u,w\n1,"10.25\r\n",5\n2,"9.5\r\n",5\n3,"-10.75\r\n",5\n', "u", ""),
    ("# t u [V]\n1\t10.25\n2\t9.5\n3\t-10.75\n", "u", "V"),
    ("10 V reference\nReading (V)\n10.25\n9.5\n-10.75\nMean 3\nEnd of log\n", None, "V"),
    ("10V,7V\n10.25,7\n9.5,7\n-10.75,7\n", "10V", ""),
    ("+1.025E+01,+9.5E+00,-1.075E+01\n", None, ""),
]


@pytest.mark.parametrize(("text", "column", "unit"), FORMS)
def test_forms_of_a_log(read, text, column, unit):
    found = read(text, column)
    assert (list(found.values), found.unit, found.skipped) == (VALUES, unit, 0)


@pytest.mark.parametrize(
    "marker",
    [
        "1E38",
        "-1.000000000e+38",
        "+9.90000000E+37",
        "9.91e37",
        "NAN",
        "-INF",
        "OVLD",
        "---",
        "n/a",
        "",
        "#N/A",
        "#DIV/0!",
        "1.#INF",
        "timeout",
    ],
)
def test_markers_are_counted_and_never_averaged(read, marker):
    found = read(f"n,u\n1,{marker}\n2,10.25\n3,{marker}\n4,9.5\n5,-10.75\n6,{marker}\n", "u")
    assert (list(found.values), list(found.lines), found.skipped) == (VALUES, [3, 5, 6], 3)
    if marker:
        found = read(f"u\n{marker}\n10.25\n{marker}\n9.5\n-10.75\n{marker}\n", "u")
        assert (list(found.values), found.skipped) == (VALUES, 3)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("a,b\n1.5,2.5\n1.4,2.6\n1.7,2.2", None, r":1: choose a column .* 1 \(a\), 2 \(b\)"),
        ("time,volts\n1,2.5\n2,2.6", "vots", ":1: there is no column 'vots'; did you mean 'volts'"),
        ("time,volts\n1,2.5\n2,2.6", "0", "there is no column '0'"),
        ("u,u\n1.5,2.5\n2.5,2.6", "u", "several columns are named 'u'"),
        ("u\n1,000\n1,002\n", None, ":2: column u: '1,000' is ambiguous"),
        ("n;u\n1;999,5\n2;1.000\n", "u", ":3: column u: '1.000' is ambiguous"),
        ("1,5\n2,5\n3,5\n", None, ":1: '1,5' is ambiguous"),
        ("time,u\n10:00,1,5\n10:01,1,6\n", "u", ":2: 3 cells under 2 titles"),
        ("n,u\n1,1.5\n2,1.6\n3,1.53,1.7\n4,1.5", "u", ":4: 3 cells"),
        ("n u t\n1 1.5 23\n2 1.6 23\n3 23\n4 1.5 23", "u", ":4: 2 cells"),
        ("n,u\n1,1.5\n2,1.5.1\n3,1.6", "u", ":3: column u: '1.5.1'"),
        ("n,u\n1,1.5\n2,1_5\n3,1.6", "u", ":3: column u: '1_5'"),
        ("u [V]\n1.5\n2 A\n", None, ":3: column u: 'A' is not a unit"),
        ("1.5 mV\n1.6 mV\n1.7\n", None, ":3: .*has no unit"),
        ("n,u\n1,NAN\n2,9.9E37\n", "u", "no readings in this column"),
        ("a,b\n1.5,2.5\n\nt,u\n1,10.25\n2,9.5\n", "2", ":4: a table with other columns begins"),
        ("n,u\n", "u", "no numbers"),
        ("\n \n", None, "empty"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, column)


def test_whole_numbers_in_two_columns(read):
    assert list(read("n,count\n1,52\n2,57\n3,51\n").values) == [52, 57, 51]
    assert list(read("1,52\n2,57\n3,51\n", "2").values) == [52, 57, 51]


def test_rows_far_down_are_read_like_the_first(read):
    found = read(
        "n;u [V]\n" + "1;1,5\n" * 3000 + "n;u [mV]\n" + "1;1500\n" * 3000 + "2;9,9E37\nTotal;9\n", "u"
    )
    assert (set(found.values), len(found.values), found.skipped) == ({1.5}, 6000, 1)
    assert list(map(str, found.notes)) == [
        "1 row(s) of text, totals or excluded readings were passed over, the first on line 6004"
    ]


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="2000 columns"):
        read("a;" * 2001 + "\n" + "1;" * 2001)
    monkeypatch.setattr("calbench.tables.log.LOG_LIMITS", FileLimits(size_mb=1, lines=100))
    with pytest.raises(InputError, match="100 lines"):
        read("1\n" * 101)


@pytest.mark.parametrize(
    ("encoding", "title", "unit"),
    [
        *(
            (name, "Größe", "Ω")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(("cp1252", "T", "°C"), ("cp1251", "Напряжение", "В"), ("gbk", "电压", "V")),
    ],
)
def test_an_encoding_is_detected(read, encoding, title, unit):
    found = read(f"n;{title} [{unit}]\n1;10,25\n2;9,5\n3;-10,75\n", title, encoding)
    assert (list(found.values), found.unit) == (VALUES, unit)


def test_an_encoding_is_detected_from_a_letter_far_down(read):
    assert list(read("1 V\n" * 100_000 + "5 µV\n", None, "cp1252").values[-2:]) == [1, 5e-6]


def test_a_refusal_names_the_encoding_and_an_option_overrides_it(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes("n;napětí [V]\n1;1,5\n2;2,5\n".encode("cp852"))
    with pytest.raises(InputError, match=r"no column 'napětí'.*was read as \w+; .* give --encoding"):
        read_series(path, "napětí")
    with pytest.raises(InputError, match="--encoding: 'ansi-ish' is no encoding"):
        read_series(path, None, "ansi-ish")
    done = calbench("stats", path, "--column", "napětí", "--encoding", "cp852", "--json")
    assert json.loads(done.stdout)["mean"] == 2
    path.write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError, match="not a text file"):
        read_series(path, None)


def test_numbers_are_rounded_once(read):
    """Python's own conversion is correctly rounded, also after a change of unit."""
    texts = [f"{random.Random(n).uniform(-1, 1):.{n % 25}e}" for n in range(2000)]
    assert list(read("\n".join(texts)).values) == list(map(float, texts))
    in_volts = [float(Decimal(text).scaleb(-3)) for text in texts]
    assert list(read("u [V]\n" + " mV\n".join([*texts, ""])).values) == in_volts


def test_a_reading_that_is_commented_out_is_counted(read):
    found = read("n,u\n1,10.25\n# 2,7\n# lid on\n3,9.5\n4,-10.75\n", "u")
    assert (list(found.values), [x.parameters for x in found.notes]) == (VALUES, [{"count": 1, "line": 3}])


@pytest.mark.parametrize("first", ["t [s],u [V]\nabout 0,7", "\nstart,7.5"])
def test_a_damaged_first_row_is_counted(read, first):
    found = read(f"{first}\n1,10.25\n2,9.5\n3,-10.75\n", "2")
    assert (list(found.values), found.notes[-1].parameters) == (VALUES, {"count": 1, "line": 2})


def test_a_workbook(tmp_path):
    workbook = Workbook()
    for row in (["Drift test"], [], ["n", "u [V]"], *enumerate(VALUES), [4, "#N/A"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "log.xlsx")
    found = read_series(tmp_path / "log.xlsx", None)
    assert (list(found.values), list(found.lines), found.unit, found.skipped) == (VALUES, [4, 5, 6], "V", 1)


@SEEDED
@given(
    st.lists(st.integers(-(10**9), 10**9) | st.none(), min_size=4, max_size=12).filter(
        lambda v: v.count(None) < 2
    ),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from([".5f", "+.9E"]),
    st.permutations(range(3)),
    st.sampled_from(["", "Журнал 5\n\n", "# NPLC 100, range 10\n", "Started:{0}2024-03-01\nInterval:{0}2\n"]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251", "gbk"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_the_form_of_a_log_does_not_change_its_values(
    read, digits, signs, style, order, above, named, encoding, end
):
    separator, mark = signs
    rows = [["time", "U [V]", "room"]] * named + [
        [f"10:00:{n:02}", "9.9E37" if value is None else format(value / 1e5, style), "23.15"]
        for n, value in enumerate(digits)
    ]
    lines = [separator.join(row[i].replace(".", mark) for i in order) for row in rows]
    found = read(
        above.format(separator) + end.join(lines), "u" if named else str(order.index(1) + 1), encoding
    )
    assert list(found.values) == [value / 1e5 for value in digits if value is not None]
    assert found.skipped == digits.count(None)


@SEEDED
@given(st.text('0123..,,;\t \n\n\n-eVu#"[]:', max_size=40), st.sampled_from([None, "1", "2", "u"]))
@example(text="\t0", column=None)
def test_any_text_is_read_or_refused(read, text, column):
    try:
        found = read(text, column)
    except InputError as error:
        assert "log.txt" in str(error)
    else:
        assert len(found.values) == len(found.lines) > 0


@pytest.mark.parametrize(
    ("text", "column", "unit"),
    [
        ("t,2,1\n1,10.25,0\n2,9.5,0\n3,-10.75,0\n", "2", ""),
        ("t,1,2\n1,0,10.25\n2,0,9.5\n3,0,-10.75\n", "title=2", ""),
        ("t,1,2\n1,10.25,0\n2,9.5,0\n3,-10.75,0\n", "position=2", ""),
        ("Scan,101 <Cell> (VDC),102 (VDC)\n1,10.25,0\n2,9.5,0\n3,-10.75,0\n", "101", "VDC"),
        ("% t (s);u (mV)\n% warm; lid on\n% gain 1; no filter\n1;10,25\n2;9,5\n3;-10,75\n", "2", "mV"),
        ("Reading,Sample [V]\n1,10.25\n2,9.5\n9,-10.75\n", None, "V"),
        ("Id,u [V]\n1,10.25\n2,9.5\n9,-10.75\n", None, "V"),
        ("t,u (V) (Filtered)\n1,10.25\n2,9.5\n3,-10.75\n", "2", "V"),
        ("t,u (avg)\n1,10.25\n2,9.5\n3,-10.75\n", "u", ""),
        ("t,u (Volts)\n1,10.25\n2,9.5\n3,-10.75\n", "u", "Volts"),
        ("t,u (counts)\n1,10.25\n2,9.5\n3,-10.75\n", "u", "counts"),
        ("10.25,kOhm\n9500,Ohm\n-10.75,kOhm\n", "1", "kOhm"),
        ("n,u,mode,unit\n1,10.25,DC,V\n2,9500,DC,mV\n3,-10.75,DC,V\n", "u", "V"),
        ("n,u,range\n1,10.25,V\n2,9500,mV\n3,-10.75,V\n", "u", "V"),
        ("kV,10.25\nV,9500\nkV,-10.75\n", "2", "kV"),
        ("t [s],u [mV]\nlid closed,fan off\n0,10.25\n1,9.5\n2,-10.75\n", "2", "mV"),
        ("p,n,u\nA,1,10.25\nA,2,9.5\nA,3,-10.75\nA,Range,21\nA,s,12\nA,Ø,3\n", "u", ""),
        ("n,u\n1,10.25\n2,9.5\n3,-10.75\n\nPeak-Peak,21\nSigma,12\n", "u", ""),
        ("t,T [°C]\n1,10.25\n2,9.5\n3,-10.75\n", "T", "°C"),
        ("t,u (Dev1/ai0)\n1,10.25\n2,9.5\n3,-10.75\n", "2", ""),
        ("1,10.25,A\n2,9.5,B\n3,-10.75,C\n", "2", ""),
        ("t\n10.25 °F\n-12.5 °C\n249.4 K\n", None, "°F"),
        ("p,n,u\nP1,1,10.25\nP1,2,9.5\nP1,3,-10.75\nP1,Mean,3\nP1,Std dev of all,12\n", "u", ""),
        ("t,u,note\n1,10.25,\n2,9.5,max\n3,-10.75,min load\n4,3,MEAN\n5,10.25,Max\n", "u", ""),
        ("t,u,mode\n1,10.25,Average\n2,9.5,Average\n3,-10.75,Average\n", "u", ""),
        ("t,u\n1,10.25\n2,9.5,,,,,,7\n3,-10.75" + "," * 3000 + "x\n", "u", ""),
        ("Max,Min\n10.25,-10.75\n\nn,Max,Min\n1,10.25,0\n2,9.5,0\n3,-10.75,0\n", "max", ""),
        ("n,u,a,b\n1,10.25,0,0\n2,9.5,0,0\n\ndoor open,lid off\n3,-10.75,0,0\n", "u", ""),
        ("n,u,a,b\n1,10.25,0,0\n2,9.5,0,0\n3,-10.75,0,0\n\nbin,share\n" + "1,0.5\n" * 9, "u", ""),
        ("Samples\t2\nX\tu\n\t10.25\n\t9.5\n\nSamples\t1\nX\tu\n\t-10.75\n", "u", ""),
    ],
)
def test_what_loggers_write_beside_the_readings(read, text, column, unit):
    found = read(text, column)
    assert (list(found.values), found.unit, found.skipped) == (VALUES, unit, 0)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("t,1,2\n1,0,10.25\n2,0,9.5\n3,0,-10.75\n", "2", "title=2 or --column position=2"),
        ("Reading,Sample\n1,10.25\n2,9.5\n9,-10.75\n", None, "choose a column"),
        ("1,1.5,V\n2,1.6,V\n3,1.6,mA\n", "2", ":3: .*'mA' is not a unit"),
        ("ch,u\n101,5.1\n102,1.2\n101,5.2\n", "u", ":3: column ch: 101, 102 are no single series"),
        ("point,u\nP1,5.1\nP1,5.2\nP2,1.2\n", "u", ":4: column point: P1, P2 are no single series"),
        ("Warm-up,30\nDCV,5.1\nDCV,5.2\nDCV,5.1\n", None, ":1: is 'Warm-up' a setting or a reading"),
        ("u,w\n1,5.1,7.5\n2,5.2,7.4\n3,5.1,7.5\n", "u", ":1: 3 cells under 2 titles"),
    ],
)
def test_a_log_that_can_be_read_in_two_ways(read, text, column, message):
    with pytest.raises(InputError, match=message):
        read(text, column)


def test_what_a_series_leaves_out_is_said(read):
    two_tables = (ROOT / "tests/data/faults/input/flukeview-export/recording.csv").read_text(encoding="utf-8")
    assert "not read" in read(two_tables, "3").notes[0].text


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    "header",
    [
        *(f"U [V]{separator}I [A]" for separator in (",", ", ", ";", "|", " ")),
        *("# U (V), I (A)", "U in V;I in A", "t [s],U [mV],U2 [V]", "U,I\nV,A", "U;I\n[V];[A]"),
    ],
)
def test_single_numbers_do_not_take_the_unit_of_another_title(read, header, mark):
    line = header.count("\n") + 1
    with pytest.raises(InputError, match=f":{line}: the header names several columns, but each row"):
        read(f"{header}\n1{mark}01\n1{mark}02\n1{mark}04\n")


@pytest.mark.parametrize(
    ("header", "unit", "told"),
    [
        ("U,eff [V]", "V", "its unit was taken as V"),
        ("t [s];U [V]", "V", "its unit was taken as V"),
        ('"U [mV]","I [A]"', "", "no unit was taken"),
        *((title, "V", None) for title in ("U,V", "Voltage, DC [V]", "Voltage (A) [V]", "|U| [V]")),
        ("Range (mV), auto\nU [V]", "V", None),
    ],
)
def test_a_title_that_may_be_several_is_read(read, header, unit, told):
    found = read(f"{header}\n10.25\n9.5\n-10.75\n")
    assert (list(found.values), found.unit) == (VALUES, unit)
    assert [note.text.rpartition("; ")[2] for note in found.notes] == [told] * bool(told)
