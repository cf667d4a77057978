"""The library against the makers' printed limits, and sums worked by hand from their tables."""

import json
from functools import cache

import pytest

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.specifications import read_specification, specification_names
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.lookup import Conditions, NotSpecifiedError, Setting, limit_of
from calbench_analysis.standards.specification import interval_name
from tests.support import calbench, calbench_json, reference, write

HANDHELD = """\
format: 1
model: HM-7
source: Its leaflet, page 3
intervals: {1 y: {temperature: 18 °C to 28 °C}}
tables:
- function: dc_voltage
  columns: [1 y]
  rows:
  - {range: 6 V, resolution: 1 mV, limits: 0.5 % + 2 digits}
  - {range: 600 V, resolution: 0.1 V, limits: {of_reading: 1 %, digits: 3}, evidence: unconfirmed}
"""


@cache
def shipped(name):
    return read_specification(name, None)[0]


def limit(name, function, value, *, interval="1 y", options=(), room=None, standard=False, **setting):
    conditions = Conditions(interval, options, room and (room, room), is_standard=standard)
    return limit_of(shipped(name), Setting(Function(function), value, **setting), conditions)


def test_the_34401a_s_test_limits():
    rows = json.loads(reference("34401a-limits.json").read_text(encoding="utf-8"))["rows"]
    assert len(rows) > 30
    for row in rows:
        setting = {key: row.get(key) for key in ("range", "frequency", "amplitude")}
        function = row["function"].replace("ohm4", "resistance")
        for interval, printed in row["limits"].items():
            found = limit(
                "keysight-34401a", function, row["input"], interval=interval_name(interval), **setting
            )
            assert found.half_width == pytest.approx(printed, rel=1e-9), (row, interval)


K1, K6, HP, F55, F57 = "keysight-34401a", "keysight-34461a", "hp-3458a", "fluke-5520a", "fluke-5700a"


@pytest.mark.parametrize(
    ("name", "function", "value", "more", "expected"),
    [
        # The worked examples of the 34401A's guide and of the 3458A's data sheet.
        (K1, "dcv", 5, {"interval": "90 d"}, 150e-6),
        (HP, "dcv", 10, {"interval": "24 h"}, 5.5e-6),
        (HP, "dcv", 10, {"interval": "90 d", "room": 28}, 41.5e-6),
        (HP, "dcv", 10, {"interval": "90 d", "room": 38}, 57.5e-6),
        (HP, "dcv", 10, {"interval": "90 d", "room": 38, "options": ["no-acal"]}, 112.9e-6),
        # Ranges.
        (K1, "dcv", 11, {}, 385e-6 + 50e-6),
        (K1, "dcv", 12, {}, 540e-6 + 600e-6),
        (K1, "dcv", 12, {"range": 10}, 420e-6 + 50e-6),
        (F55, "dcv", 3.299999, {}, 3.299999 * 11e-6 + 2e-6),
        (F55, "dcv", -3.3, {}, 3.3 * 12e-6 + 20e-6),
        (F55, "dcv", 1000, {"interval": "90 d"}, 15e-3 + 1.5e-3),
        ("fluke-8508a", "dcv", 2, {}, 7e-6 + 4e-6),
        ("fluke-8508a", "dcv", 10, {"options": ["within-1-k"]}, 30e-6 + 4e-6),
        ("fluke-5730a", "dcv", 10, {"options": ["95-percent"]}, 35e-6 + 2.5e-6),
        # Where two bands meet.
        (K1, "acv", 1, {"frequency": 20e3}, 0.0006 + 0.0003),
        (K1, "acv", 1, {"frequency": 20e3, "standard": True}, 0.0012 + 0.0005),
        (F55, "acv", 100, {"frequency": 1e3, "standard": True}, 0.02 + 0.006),
        (K1, "frequency", 40, {}, 0.004),
        # Footnotes.
        (K1, "acv", 0.5, {"frequency": 1e3, "range": 10}, 0.0003 + 0.003 + 0.01),
        (K1, "acv", 0.51, {"frequency": 1e3, "range": 10}, 0.000306 + 0.003),
        (K1, "acv", 0.1, {"frequency": 60e3, "range": 10}, 0.0006 + 0.008 + 0.013),
        (K1, "aci", 0.02, {"frequency": 50}, 20e-6 + 400e-6 + 1e-3),
        (K1, "acv", 1, {"frequency": 50, "options": ["20-hz-filter"]}, 0.0009 + 0.0006),
        (K1, "dcv", 1, {"options": ["nplc-1", "no-autozero"]}, 47e-6 + 10e-6 + 2e-6 + 5e-6),
        (K1, "ohms", 100, {"wires": 2}, 0.014),
        (K1, "ohms", 100, {"wires": 2, "options": ["no-null"]}, 0.214),
        (K1, "ohms", 100, {"options": ["no-null"]}, 0.014),
        (K1, "frequency", 1000, {"amplitude": 0.05}, 1.0),
        (K1, "dcv", 10, {"room": 15}, 400e-6 + 3 * 60e-6),
        (K6, "dci", -8, {"range": 10}, 0.0096 + 0.001 + 0.006),
        (K6, "aci", 10, {"frequency": 50, "interval": "2 y"}, 0.015 + 0.004 + 0.01),
        (K6, "dci", 4, {}, 0.0048 + 0.001),
        (HP, "dcv", 1000, {}, 0.01 + 0.0001 + 0.012),
        (HP, "dcv", 100, {"range": 1000}, 0.001 + 0.0001),
        (HP, "dcv", 10, {"options": ["002"]}, 40.5e-6),
        (HP, "dcv", 0.1, {"options": ["no-null"]}, 0.9e-6 + 0.3e-6 + 1.7e-6),
        (HP, "ohms", 1000, {"wires": 2, "interval": "90 d"}, 0.0085 + 0.15),
        (HP, "acv", 10, {"frequency": 500}, 0.0007 + 0.0002),
        (F55, "dci", 20, {}, 0.02 + 750e-6),
        (F55, "dci", 20, {"options": ["first-30-s"]}, 0.02 + 1500e-6),
        (F55, "dcv", 10, {"room": 31}, 140e-6 * 1.3),
        (F55, "aci", 2, {"frequency": 60, "interval": "90 d"}, 0.001 + 100e-6),
        (F55, "ohms", 1000, {}, 0.028 + 0.02),
        (F55, "ohms", 1000, {"wires": 2, "test_current": 1e-3, "options": ["ohms-zero-12-h"]}, 0.028 + 0.007),
        (F55, "ohms", 10, {"test_current": 1e-4}, 0.0004 + 0.1),
        (F55, "frequency", 1000, {}, 0.0025 + 5e-6),
        (F57, "dci", 0.2, {}, 0.2 * 78e-6 + 1e-6),
        (F57, "dci", 2, {}, 2 * 135e-6 + 30e-6),
        (F57, "ohms", 1e8, {}, 13000),
        (F57, "ohms", 10001, {}, 10001 * 14e-6),
        (F57, "acv", 1000, {"frequency": 60}, 0.09 + 0.004),
    ],
)
def test_limit(name, function, value, more, expected):
    assert limit(name, function, value, **more).half_width == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "function", "value", "more", "key"),
    [
        (K1, "dcv", 1001, {}, "value"),
        (K1, "dcv", 12.1, {"range": 10}, "value"),
        (K1, "dcv", 1, {"range": 2}, "range"),
        (K1, "dci", 3.1, {}, "value"),
        (K1, "acv", 751, {"frequency": 50}, "value"),
        (K1, "acv", 1, {}, "frequency"),
        (K1, "acv", 1, {"frequency": 301e3}, "frequency"),
        (K1, "acv", 200, {"frequency": 200e3}, "frequency"),
        (K1, "acv", 0.09, {"frequency": 50, "range": 10}, "value"),
        (K1, "acv", 0.3, {"frequency": 200e3, "range": 10}, "value"),
        (K1, "aci", 1, {"frequency": 6e3}, "frequency"),
        (K1, "ohms", -1, {}, "value"),
        (K1, "frequency", 2, {}, "value"),
        (K1, "frequency", 100, {"amplitude": 0.005}, "amplitude"),
        (K1, "dcv", 1, {"interval": "2 y"}, "interval"),
        (K1, "dcv", 1, {"interval": "24 h", "room": 25}, "temperature"),
        (K1, "dcv", 1, {"room": 56}, "temperature"),
        (K1, "dcv", 1, {"options": ["002"]}, "options"),
        (K6, "acv", 750, {"frequency": 110e3}, "frequency"),
        (K6, "acv", 0.001, {"frequency": 50}, "value"),
        (K6, "dcv", 1, {"interval": "24 h"}, "interval"),
        (HP, "dci", 1e-6, {}, "range"),
        (HP, "aci", 1e-4, {"frequency": 2e3}, "frequency"),
        (HP, "acv", 750, {"frequency": 50}, "value"),
        (F55, "acv", 750, {"frequency": 50e3}, "frequency"),
        (F55, "acv", 100, {"frequency": 20}, "frequency"),
        (F55, "aci", 3, {"frequency": 20}, "frequency"),
        (F55, "aci", 20e-6, {"frequency": 50}, "value"),
        (F57, "acv", 200, {"frequency": 200e3}, "frequency"),
        (F57, "ohms", 5000, {}, "value"),
        (F57, "ohms", 1e8, {"wires": 4}, "wires"),
        (F57, "dcv", 1, {"room": 30}, "temperature"),
        ("fluke-8508a", "acv", 1, {"frequency": 50}, "function"),
    ],
)
def test_outside_a_table_there_is_no_limit(name, function, value, more, key):
    with pytest.raises(NotSpecifiedError) as refusal:
        limit(name, function, value, **more)
    assert refusal.value.key == key


def test_each_file_keeps_its_confidence_and_its_mark():
    found = {x: limit(x, "dcv", 1) for x in specification_names()}
    assert {name: (x.k, x.is_unconfirmed) for name, x in found.items()} == {
        **dict.fromkeys((K1, HP), (None, False)),
        K6: (2, False),
        **dict.fromkeys((F55, F57), (2.58, False)),
        **dict.fromkeys(("fluke-5522a", "fluke-5720a", "fluke-5730a"), (2.58, True)),
        "fluke-8508a": (2, True),
    }


def test_a_test_current_that_is_outside_its_window_or_unknown_is_said():
    assert "8 mA to 11 mA" in limit(F57, "ohms", 100, test_current=20e-3).caveats[0].text
    assert "taken as" in limit(F55, "ohms", 100, wires=2).caveats[0].text
    assert not limit(F57, "ohms", 1000, test_current=1e-3).caveats


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "newer"),
        ("source: Its leaflet, page 3\n", "", "source: this key is missing"),
        ("0.5 % + 2 digits", "0.5 + 2 digits", r"line 9.*rows\[1\].limits.*a bare number"),
        ("limits: 0.5 % + 2 digits", "limits: [1 %, 2 %]", "expected one limit"),
        ("range: 6 V", "range: 6 A", "not a unit of a voltage"),
        ("columns: [1 y]", "columns: [2 y]", "temperature band"),
        ("dc_voltage", "ac_voltage", "give the frequencies"),
        ("18 °C to 28 °C", "23 °C", "expected 'A to B'"),
        ("model: HM-7", "model: HM-7\nconfidence: 99 %", "its factor"),
        ("model: HM-7", "based_on: hm7.yaml", "circle"),
    ],
)
def test_a_faulty_file_is_refused_at_its_place(tmp_path, old, new, message):
    write(tmp_path / "hm7.yaml", HANDHELD.replace(old, new))
    with pytest.raises(InputError, match=message.replace("line 9", "9")):
        read_specification("hm7.yaml", tmp_path)


def test_the_command(tmp_path):
    (tmp_path / "specifications").mkdir()
    write(tmp_path / "specifications" / "hm7.yaml", HANDHELD)
    assert {"hm7", K1, F55} <= set(calbench_json("spec", cwd=tmp_path)["names"])
    found = calbench_json("spec", K1, "dc_voltage", "-10 V", "--range", "10", "--interval", "90 d")
    assert (found["limit"], found["unit"], found["range"], found["confidence"]) == (0.00025, "V", 10, None)
    assert "34401-90004" in found["source"]
    marked = calbench("spec", "hm7", "dc_voltage", "100", cwd=tmp_path)
    assert marked.stdout.startswith("±1.3 V") and "UNCONFIRMED" in marked.stdout
    assert "0.0035 + 0.0005" in calbench("spec", "agilent-34401a").stdout
    refused = calbench("spec", F55, "ac_voltage", "750 V", "--frequency", "50 kHz")
    assert refused.returncode == 2 and "10 kHz" in refused.stderr
