"""What n-point takes from its standard. Expected numbers: the makers' tables, and sums by hand."""

import math

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.running.validation import validate
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row
from calbench_analysis.methods.n_point import reference
from calbench_analysis.notices import Weight
from tests.analysis.methods.test_n_point import TEN_VOLTS, job, job_text

ROOT_3 = math.sqrt(3)
ROW = "{function: dc_voltage, value: 10 V, error: -6 uV, U: 15 uV, k: 2}"
STEADY_ROW = ROW.replace("}", ", drift: none}")
RESISTANCE = "{function: resistance, value: 10 kohm}"
RESISTOR = "{function: resistance, value: 10 kohm, error: -0.42 ohm, u: 0.01 ohm, temperature: 23 °C}"


def result_of(job, item=10.0, reference=10.0):
    rows = [Row("P1", n, {"item": item, "reference": reference}) for n in range(1, 6)]
    return evaluate(job, rows, strict=True).results[0]


def terms(*arguments):
    return {x.key: x.standard_uncertainty for x in result_of(*arguments).model.inputs}


def drafts(job):
    return [x.code for x in job.doubts() if x.weight is Weight.DRAFT]


def in_room(reference, room, point=TEN_VOLTS):
    return job(point, reference, f"room: {{temperature: {room}}}")


@pytest.mark.parametrize(
    ("standard", "u_v"),
    [
        # 12 ppm + 20 µV at 99 %.
        (f"{{specification: fluke-5520a, rows: [{ROW}]}}", 140e-6 / 2.58),
        (f"[{{specification: fluke-5520a}}, {ROW}]", 140e-6 / 2.58),
        # 8 ppm + 0.05 ppm of the range. The row takes the place of the factory's 2 ppm.
        (f"{{specification: hp-3458a, rows: [{ROW}]}}", 80.5e-6 / ROOT_3),
        (
            f"{{specification: hp-3458a, rows: [{ROW.replace('error', 'range: 100 V, error')}]}}",
            130e-6 / ROOT_3,
        ),
        (f"{{specification: fluke-5520a, drift: {{limit: 3 ppm}}, rows: [{ROW}]}}", 30e-6 / ROOT_3),
        (f"{{drift: none, rows: [{ROW.replace('}', ', drift: {u: 7 uV}}')}]}}", 7e-6),
        (f"{{specification: fluke-5520a, drift: None, rows: [{ROW}]}}", None),
        (f"{{drift: {{limit: 3 ppm}}, rows: [{STEADY_ROW}]}}", None),
        ("[{function: dc_voltage, value: 10 V, limit: 50 uV}]", None),
    ],
)
def test_a_rows_drift_is_its_own_or_the_standards_or_else_the_specification(standard, u_v):
    found = job(reference=standard)
    assert terms(found).get("Reference, drift") == (u_v and pytest.approx(u_v))
    assert not drafts(found)


@pytest.mark.parametrize(
    ("point", "standard"),
    [
        (TEN_VOLTS, f"[{ROW}]"),
        (TEN_VOLTS, "[{function: dc_voltage, value: 10 V, error: 0 V, limit: 50 uV}]"),
        (
            "{function: frequency, value: 1 kHz}",
            "{specification: hp-3458a, rows: [{function: frequency, value: 1 kHz, u: 1 mHz}]}",
        ),
    ],
)
def test_a_row_whose_drift_nothing_gives_keeps_a_draft(point, standard):
    assert drafts(job(point, standard)) == ["reference.drift_unknown"]


def test_validate_finds_a_budget_without_the_drift(monkeypatch):
    points = ", ".join(f"{{function: dc_voltage, value: {x} V}}" for x in (5, 10, -10))
    rows = ", ".join(ROW.replace("10 V", f"{x} V") for x in (5, 10, -10))
    text = job_text(points, f"{{specification: fluke-5520a, rows: [{rows}]}}")
    assert validate(parse_job(text, "job.yaml"), range(12), workers=1).ok
    whole = reference.ReferenceAt.for_readings

    def without_drift(*arguments):
        inputs, is_certified_value = whole(*arguments)
        return tuple(x for x in inputs if x.key != reference.DRIFT), is_certified_value

    monkeypatch.setattr(reference.ReferenceAt, "for_readings", without_drift)
    found = validate(parse_job(text, "job.yaml"), range(12), workers=1)
    assert not found.ok
    assert found.quantities["error"].coverage < 0.7


def test_a_row_in_a_warm_room_gets_the_makers_coefficient_once():
    # 3 K beyond the band, at a tenth of the 140 µV for each.
    steady = terms(in_room(f"{{specification: fluke-5520a, rows: [{STEADY_ROW}]}}", "[24 °C, 31 °C]"))
    assert steady["Reference, temperature"] == pytest.approx(42e-6 / 2.58)
    drifting = terms(in_room(f"{{specification: fluke-5520a, rows: [{ROW}]}}", "[24 °C, 31 °C]"))
    assert drifting["Reference, drift"] == pytest.approx(182e-6 / 2.58)
    assert "Reference, temperature" not in drifting


def test_without_a_coefficient_a_row_beyond_its_band_keeps_a_draft():
    rows = f"rows: [{STEADY_ROW}]"
    assert not drafts(in_room(f"{{{rows}}}", "[18 °C, 28 °C]"))
    assert drafts(in_room(f"{{{rows}}}", "31 °C")) == ["reference.room_beyond"]
    assert drafts(job(reference=f"[{STEADY_ROW}]", more="").in_room((16.0, 20.0))) == [
        "reference.room_beyond"
    ]
    assert not drafts(in_room(f"{{calibrated_at: 20 °C, {rows}}}", "16 °C"))
    found = in_room(f"{{temperature_coefficient: 2 ppm/K, {rows}}}", "31 °C")
    assert (drafts(found), terms(found)["Reference, temperature"]) == ([], pytest.approx(60e-6 / ROOT_3))
    # The 3458A has no coefficient for AC.
    level = "function: ac_voltage, value: 10 V, frequency: 400 Hz"
    found = in_room(f"{{specification: hp-3458a, rows: [{{{level}, u: 1 uV}}]}}", "31 °C", f"{{{level}}}")
    assert drafts(found) == ["reference.room_beyond"]
    assert terms(found)["Reference, drift"] == pytest.approx(900e-6 / ROOT_3)


@pytest.mark.parametrize("alpha", ["10 ppm/K", "0.1 ohm/K"])
def test_a_resistor_is_brought_to_the_rooms_temperature(alpha):
    rows = f"kind: source, drift: none, rows: [{RESISTOR}]"
    assert not drafts(in_room(f"{{{rows}}}", "[22.6 °C, 23.4 °C]", RESISTANCE))
    assert drafts(in_room(f"{{{rows}}}", "26 °C", RESISTANCE)) == ["reference.room_beyond"]
    found = in_room(f"{{alpha: {alpha}, {rows}}}", "[25.5 °C, 26.5 °C]", RESISTANCE)
    # 10000.42 Ω at 23 °C, and 0.3 Ω more at 26 °C.
    assert result_of(found, 10000.72, 10000.0).value == pytest.approx(0, abs=1e-9)
    assert terms(found, 10000.72, 10000.0)["Reference, temperature"] == pytest.approx(0.05 / ROOT_3)
    assert not drafts(found)


def test_a_simulated_resistor_follows_the_room():
    standard = f"{{kind: source, drift: none, alpha: 100 ppm/K, beta: -5 ppm/K**2, rows: [{RESISTOR}]}}"
    text = job_text(
        RESISTANCE, standard, "item: {specification: keysight-34401a}\nroom: {temperature: 27 °C}"
    )
    assert validate(parse_job(text, "job.yaml"), range(6), workers=1).ok


@pytest.mark.parametrize(
    ("kind", "typed_ohm", "true_ohm"),
    [
        ("source", 10000.0, 10000.42),
        ("source", 10000.42, 10000.42),
        ("source", 10000.4, 10000.42),
        ("meter", 10000.42, 10000.84),
    ],
)
def test_a_certified_value_counts_once(kind, typed_ohm, true_ohm):
    result = result_of(job(RESISTANCE, f"{{kind: {kind}, rows: [{RESISTOR}]}}"), 10000.42, typed_ohm)
    assert result.model.reference_value.value == pytest.approx(true_ohm, abs=1e-9)
    assert result.value == pytest.approx(10000.42 - true_ohm, abs=1e-9)


def test_a_calibrator_that_is_set_beside_its_row_is_still_corrected():
    found = job(reference=f"{{kind: source, rows: [{ROW}]}}")
    assert result_of(found, 10.0, 10.000005).model.reference_value.value == pytest.approx(
        10.000011, abs=1e-12
    )


@pytest.mark.parametrize(
    ("choice", "range_v", "error_v"),
    [("", 1, 2e-6), (", reference_range: 10 V", 10, 50e-6), (", reference_range: 100 V", 100, 0)],
)
def test_of_rows_on_two_ranges_that_of_the_references_range_holds(choice, range_v, error_v):
    rows = ", ".join(
        f"{{function: dc_voltage, value: 1 V, range: {x} V, error: {error} uV, u: 1 uV}}"
        for x, error in ((10, 50), (1, 2))
    )
    found = job(
        f"{{function: dc_voltage, value: 1 V{choice}}}", f"{{specification: hp-3458a, rows: [{rows}]}}"
    )
    assert result_of(found, 1.0, 1.0).value == pytest.approx(error_v)
    assert found.facts(found.points[0]).reference_range == range_v


def test_a_range_that_the_reference_lacks_is_refused():
    with pytest.raises(InputError, match=r"reference_range: the 3458A has no 3 V range"):
        job("{function: dc_voltage, value: 1 V, reference_range: 3 V}", "{specification: hp-3458a}")


@pytest.mark.parametrize(
    ("given", "shares_ppm", "is_factorys"),
    [
        ("", (2, 3), True),
        (", traceability: 0.5 ppm", (0.5, 3), True),
        (", traceability: 4 ppm", (4, 4), False),
        (", traceability: {dc_voltage: 0.5 ppm, resistance: 1 ppm}", (0.5, 1), False),
        (", traceability: {resistance: 1 ppm}", (2, 1), True),
    ],
)
def test_traceability_goes_by_function_and_the_text_says_whose_it_is(given, shares_ppm, is_factorys):
    found = job(f"{TEN_VOLTS}, {RESISTANCE}", f"{{specification: hp-3458a{given}}}")
    limits = [found.facts(x).reference.inputs[0].standard_uncertainty * ROOT_3 for x in found.points]
    assert limits == pytest.approx([(8.05 + shares_ppm[0]) * 1e-5, (10.5 + shares_ppm[1]) * 1e-2])
    assert ("factory" in " ".join(found.particulars())) == is_factorys


def test_the_text_says_what_each_point_rests_on():
    points = f"{TEN_VOLTS}, {TEN_VOLTS.replace('10', '1')}"
    text = " ".join(job(points, f"{{specification: hp-3458a, rows: [{STEADY_ROW}]}}").particulars())
    assert "value and uncertainty at P1 are those of its certificate. At the other points, its" in text
    assert "It holds within 24 h and 1 K of an autocalibration (ACAL)." in text
    text = " ".join(job(reference=f"{{specification: hp-3458a, rows: [{ROW}]}}", more="").particulars())
    assert "Its drift since then is taken from the 1 y specification of the HP 3458A" in text
    assert "factory" not in text
    assert "24 h" not in " ".join(job(reference="{specification: hp-3458a, options: no-acal}").particulars())


@pytest.mark.parametrize(
    ("stated", "more", "expanded_ua"),
    [
        ("U: 0.9 uA, k: 2", "", 0.9),
        ("U: 0.9 uA, k: 2", "coverage: student", 0.882),
        ("U: 1.35 uA, k: 3", "", 0.9),
    ],
)
def test_u_is_not_below_the_standards_own(stated, more, expanded_ua):
    level = "function: dc_current, value: 10 mA"
    found = job(f"{{{level}, resolution: 1 nA}}", f"[{{{level}, {stated}, drift: none}}]", more)
    assert result_of(found, 0.01, 0.01).expanded_uncertainty == pytest.approx(expanded_ua * 1e-6, rel=1e-3)
