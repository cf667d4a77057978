from datetime import date

import pytest

from calbench_acquisition.errors import InputError
from tests.support import case_job


def with_keys(keys):
    return case_job("power-standard", ("format: 1", f"format: 1\n{keys}")).job


@pytest.mark.parametrize("text", ["2027-04-03", "2027/4/3", "03.04.2027"])
def test_dates_that_can_be_read_one_way_only(text):
    assert with_keys(f"certificate: {{calibrated: {text}}}").certificate.calibrated == (date(2027, 4, 3),) * 2


def test_room_conditions():
    room = with_keys("room: {temperature: [22.5 °C, 23 °C], humidity: 45 %RH}").room
    assert (room.temperature, room.humidity) == ((22.5, 23), (0.45, 0.45))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("certificate: {issued: 03/04/2027}", "certificate.issued: .*year-month-day"),
        ("certificate: {issued: 2027-02-30}", "not a date"),
        ("certificate: {issued: 2027-01-01, calibrated: 2027-01-02}", "before the date of calibration"),
        ("certificate: {calibrated: [2027-01-02, 2027-01-01]}", "must not exceed"),
        ("certificate: {next_due: 2027-01-02, calibrated: 2027-01-02}", "next_due: .*after the date of"),
        ("room: {humidity: 45}", "no unit"),
        ("room: {humidity: 145 %}", "room.humidity"),
        ("room: {temperature: [1 °C, 2 °C, 3 °C]}", "one value, or two"),
        ("laboratory: {name: L, country: Germany}", "two-letter"),
        ("laboratory: {name: L, wording: {titel: T}}", "laboratory.wording.titel: unknown key"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        with_keys(keys)


def test_a_procedure_may_be_a_name_alone_and_its_revision_keeps_its_digits():
    assert with_keys("procedure: CP-12").procedure.name == "CP-12"
    assert with_keys("procedure: {name: CP-12, revision: 1.10}").procedure.revision == "1.10"


@pytest.mark.parametrize(("day", "is_doubted"), [(2, False), (3, True), (4, True)])
def test_a_next_date_must_follow_the_day_on_which_the_bench_measures(day, is_doubted):
    doubts = with_keys("certificate: {next_due: 2027-04-03}").doubts_on(date(2027, 4, 1), date(2027, 4, day))
    assert ("next_due.too_early" in {x.code for x in doubts}) is is_doubted
