"""Shorts, leads, loading, nulls and the item's own conditions. Expected numbers are sums by hand."""

import math

import pytest

from calbench.jobs import evaluate, load_job, parse_job
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row
from calbench_analysis.notices import Weight
from calbench_analysis.verdicts import judge
from tests.analysis.methods.test_n_point import job, job_text, result_of
from tests.support import write

ROWS = ("Short", "Reference's short", "Open input", "Leads", "Loading", "Reference, not nulled")
METER = "item: {specification: keysight-34401a}"
HUNDRED_OHM = "{function: resistance, value: 100 Ω, wires: 2}"
SMALL_AC = "{function: ac_voltage, value: 300 mV, frequency: 1 kHz}"


def limits(result):
    return {
        x.key: x.standard_uncertainty * math.sqrt(3) for x in result.model.inputs if x.key.startswith(ROWS)
    }


def judged(found, item, reference, **columns):
    evaluation = evaluate(
        found, [Row("P1", n, {"item": item, "reference": reference} | columns) for n in range(5)]
    )
    drafts = [x.code for x in evaluation.doubts if x.weight is Weight.DRAFT]
    return float(judge(found, evaluation).statements["P1", "error"].limits.upper), drafts


@pytest.mark.parametrize(
    ("point", "more", "expected"),
    [
        ("dcv, value: 0 V, range: 1 V, input: short", METER, {"Short, thermal voltage": 1e-6}),
        ("ohms, value: 0 Ω, range: 10 kΩ, input: short", METER, {"Short, thermal voltage": 1e-6 / 100e-6}),
        (
            "ohms, value: 0 Ω, range: 100 Ω, wires: 2, input: short",
            METER,
            {"Short, thermal voltage": 1e-3, "Short, resistance": 2.5e-3},
        ),
        ("ohms, value: 0 Ω, range: 10 Ω, input: short", "item: {specification: hp-3458a}", {}),
        ("dci, value: 0 A, range: 1 A, input: open", METER, {"Open input": 10e-6}),
        ("dci, value: 0 A, range: 1 A, input: open", METER + "\nconnection: {leakage: 0 A}", {}),
        (
            "dcv, value: 0 V, range: 1 V, input: short, connection: {thermal_voltage: 0.1 µV}",
            METER + "\nconnection: {thermal_voltage: 3 µV}",
            {"Short, thermal voltage": 0.1e-6},
        ),
    ],
)
def test_a_short_or_an_open_input(point, more, expected):
    assert limits(result_of(job(f"{{function: {point}}}", more=more), (0.0, 0.0))) == pytest.approx(expected)


def test_leads_count_unless_they_are_nulled_or_compensated():
    found, of_short = job(HUNDRED_OHM), {"Short, thermal voltage": 1e-3, "Short, resistance": 2.5e-3}
    assert limits(result_of(found, (100.06, 100.0))) == pytest.approx({"Leads": 0.2})
    assert limits(result_of(found, (100.06, 100.0), item_zero=0.06)) == pytest.approx(of_short)
    assert limits(result_of(job(HUNDRED_OHM, more=f"{METER}\nzero: true"), (100.0, 100.0))) == pytest.approx(
        of_short
    )
    assert limits(result_of(found.on_bench({"P1": {"compensates_leads": True}}), (100.0, 100.0))) == {}


@pytest.mark.parametrize(
    ("more", "item", "columns", "expected"),
    [
        ("", 100.06, {"item_zero": 0.06}, (0.014, [])),
        ("zero: true", 100.06, {}, (0.014, [])),
        ("zero: false", 100.06, {}, (0.214, [])),
        ("zero: false", 100.06, {"item_zero": 0.06}, (0.014, [])),
        ("", 100.01, {}, (0.214, [])),
        ("", 100.06, {}, (0.214, ["item.null_unknown"])),
        ("", 100.30, {}, (0.214, [])),
    ],
)
def test_the_limit_follows_the_null(more, item, columns, expected):
    assert judged(job(HUNDRED_OHM, more=f"{METER}\n{more}"), item, 100.0, **columns) == expected


def test_a_reference_that_was_not_nulled():
    found = job("{function: dcv, value: 1 V}", "{specification: hp-3458a}", "item: {kind: source}")
    assert limits(result_of(found, (1.0, 1.0))) == pytest.approx({"Reference, not nulled": 1.7e-6})
    nulled = result_of(found, (1.0, 1.0), reference_zero=0.0)
    assert limits(nulled) == pytest.approx({"Reference's short, thermal voltage": 1e-6})


def test_a_perfect_meter_and_a_perfect_source_have_no_error_for_the_loading():
    gets_v = 0.3 * 1e6 / (1e6 + 50)
    assert result_of(job(SMALL_AC), (gets_v, 0.3)).value == pytest.approx(0, abs=1e-8)
    source = job(SMALL_AC, "{specification: hp-3458a}", "item: {specification: fluke-5520a}")
    assert result_of(source, (0.3, gets_v)).value == pytest.approx(0, abs=1e-8)
    assert "Loading" not in limits(result_of(job(SMALL_AC.replace("300", "330")), (0.33, 0.33)))


@pytest.mark.parametrize(("more", "share"), [(METER, 50 / 10e6), ("", 50 / 1e6)])
def test_an_input_that_is_only_bounded_gets_a_row_and_no_correction(more, share):
    result = result_of(job("{function: dcv, value: -100 mV}", more=more), (-0.1, -0.1))
    assert (result.value, limits(result)["Loading"]) == pytest.approx((0, 0.1 * share), rel=1e-3)


def test_the_laboratory_s_own_resistances():
    found = job(more="connection: {output_resistance: 1 kΩ, input_resistance: 10 MΩ}")
    assert result_of(found, (10 * 10e6 / (10e6 + 1e3), 10.0)).value == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("reference", "value", "current", "limit_ohm"),
    [
        ("fluke-5520a", 100, "100 µA", 28e-6 * 100 + 0.015 * 10),
        ("fluke-5520a", 10_000, "10 µA", 28e-6 * 10_000 + 0.1 * 10),
        ("fluke-5700a", 100, "1 mA", 20e-6 * 100 + 0.5e-6 * (1 / 1e-3 - 1 / 8e-3)),
    ],
)
def test_a_low_test_current_widens_the_standard_s_limit(reference, value, current, limit_ohm):
    point = f"{{function: ohms, value: {value} Ω, test_current: {current}}}"
    found = job(point, f"{{specification: {reference}}}", "")
    limit = found.facts(found.points[0]).reference_limit
    assert (limit.half_width, limit.caveats) == (pytest.approx(limit_ohm), ())
    # A window that is open above must not be taken for a rating.
    assert limit.most_test_current in (None, 11e-3)


@pytest.mark.parametrize(
    ("room", "upper_v"),
    [
        ("[24 °C, 31 °C]", 400e-6),
        ("[30 °C, 33 °C]", 520e-6),
        ("[12 °C, 15 °C]", 580e-6),
        ("[15 °C, 31 °C]", 400e-6),
    ],
)
def test_the_item_gets_the_end_of_the_room_s_span_that_is_nearest_its_band(room, upper_v):
    assert judged(job(more=f"{METER}\nroom: {{temperature: {room}}}"), 10.0, 10.0)[0] == pytest.approx(
        upper_v
    )


def test_a_specification_s_share_of_the_reading_is_of_the_level_measured():
    assert judged(job(), 9.0, 9.0)[0] == pytest.approx(35e-6 * 9 + 50e-6)


@pytest.mark.parametrize(
    ("model", "is_same"), [("87V", False), ("34461A", False), ("HP 34401", True), ("34401-a", True)]
)
def test_the_model_must_be_the_specification_s(tmp_path, model, is_same):
    text = job_text(more=f"item: {{model: {model}, specification: keysight-34401a}}")
    assert [x.weight for x in parse_job(text, "job.yaml").job.doubts()] == [Weight.DRAFT] * (not is_same)
    if not is_same:
        with pytest.raises(InputError, match=r"item.model: .*Keysight 34401A"):
            load_job(write(tmp_path / "job.yaml", text))


@pytest.mark.parametrize(
    ("keys", "wires"),
    [
        ("value: 500 Ω, range: 600 Ω, resolution: 0.1 Ω", 2),
        ("value: 500 Ω, range: 600 Ω, resolution: 0.1 Ω, wires: 4", 4),
        ("value: 1 kΩ, resolution: 1 mΩ", 4),
        ("value: 1 Ω, resolution: 1 mΩ", 4),
    ],
)
def test_a_hand_held_meter_has_two_wires(tmp_path, keys, wires):
    found = load_job(write(tmp_path / "job.yaml", job_text(f"{{function: ohms, {keys}}}", more="")))
    assert found.job.points[0].wire_count == wires
    assert parse_job(found.document.text, "job.yaml").job.points[0].wire_count == wires


def test_a_table_that_shows_a_hand_held_meter_asks_for_its_wires():
    found = job("{function: ohms, value: 500 Ω, tolerance: 1 %}", more="")
    assert judged(found, 500.3, 500.0)[1] == ["item.wires_unknown"]


@pytest.mark.parametrize(("logged_c", "upper_v"), [(24.0, 400e-6), (31.0, 580e-6), (70.0, 400e-6)])
def test_the_item_gets_the_temperature_that_was_logged_at_the_point(logged_c, upper_v):
    found = job(more=f"{METER}\nroom: {{temperature: [24 °C, 31 °C]}}")
    assert judged(found, 10.0, 10.0, room_temperature=logged_c)[0] == pytest.approx(upper_v)
