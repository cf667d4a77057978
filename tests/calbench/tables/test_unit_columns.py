"""Which column of units belongs to which reading."""

import pytest

from calbench.jobs import parse_job
from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from tests.support import write

JOB = """
format: 1
method: n-point
item: {kind: source}
points: [{function: dc_voltage, value: 5 mV, resolution: 1 µV}]
standards: {reference: [{function: dc_voltage, value: 5 mV, U: 1 µV, k: 2}]}
"""


def read(tmp_path, text):
    return read_readings(write(tmp_path / "readings.csv", text), parse_job(JOB, "job.yaml").job).rows


@pytest.mark.parametrize(
    "text",
    [
        "Point,Reference,Item,Unit\nP1,5.004,5,mV",
        "Unit;Point;Item;Reference\nmV;P1;5;5,004",
        "Point,Reference,Item,Units\nP1,5.004,5,millivolts",
        "Point,Reference,Item\nP1,5.004,5,mV",
        "Point,Reference [µV],Item,Unit\nP1,5004,5,mV",
        "Point,Reference,Unit,Item,Unit\nP1,5004,µV,5,mV",
        "Point,Unit,Reference,Unit,Item\nP1,µV,5004,mV,5",
        "Point,Reference,Item,Ref unit,Item unit\nP1,5004,5,µV,mV",
        "Point,Unit,Reference,Item\nP1,source 7,0.005004,0.005",
    ],
)
def test_each_reading_gets_its_unit(tmp_path, text):
    (row,) = read(tmp_path, text)
    assert (row.values["reference"], row.values["item"]) == (0.005004, 0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Point,Reference,Item,Unit\nP1,5.004,5,mV\nP1,5.003,5,", ":3: .*column of units is empty"),
        ("Point,Unit,Note,Reference,Item\nP1,mA,,5.004,5", ":2: .*'mA' is not a unit of a voltage"),
        ("Point,Reference,Item,Item unit\nP1,5.004,5,mV", ":1: column reference: no column of units"),
        ("POINT,REFERENCE,ITEM,UNIT\nP1,5.004,5,MV", ":2: .*milli or mega"),
        ("Point,Referance,Item\nP1,0.005004,0.005", "'Referance' meant to be"),
        ("Point,Ref,Item\nP1,0.005004,0.005", "'Ref' meant to be|'reference' is missing"),
        ("Point,Reference,Item,Exclude\nP1,0.005004,0.005,x", "'Exclude' meant to be the column 'excluded'"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
