"""The analysis of the n-point method. Expected numbers: the shared case, EA-4/02 S9, and sums by hand."""

import math

import pytest

from calbench.jobs import evaluate, parse_job
from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import Row
from calbench_analysis.notices import Weight
from calbench_analysis.verdicts import judge
from tests.support import CASES, assert_matches_case, write

TEN_VOLTS = "{function: dc_voltage, value: 10 V}"
CALIBRATOR = "{specification: fluke-5520a}"


def job_text(point=TEN_VOLTS, reference=CALIBRATOR, more="item: {specification: keysight-34401a}"):
    return f"format: 1\nmethod: n-point\n{more}\npoints: [{point}]\nstandards: {{reference: {reference}}}\n"


def job(*arguments, **keys):
    return parse_job(job_text(*arguments, **keys), "job.yaml").job


def result_of(job, *readings, **columns):
    rows = [Row("P1", n, {"item": a, "reference": b} | columns) for n, (a, b) in enumerate(readings, 1)]
    return evaluate(job, rows, strict=True).results[0]


def terms(result):
    return {term.input.label: term.contribution for term in result.budget.terms}


def test_the_case():
    found = analyse(CASES / "n-point" / "job.yaml", CASES / "n-point" / "readings.csv")
    assert_matches_case("n-point", found.as_json()["results"])
    ten_volts = found.as_json()["results"][1]
    assert (ten_volts["indication"], ten_volts["reference_value"]) == pytest.approx(
        (10.000164, 10.000065), rel=1e-12
    )


@pytest.mark.parametrize("coverage", ["rectangular", "monte-carlo"])
def test_ea_4_02_s9(coverage):
    point = "{function: dc_voltage, value: 100 V, resolution: 0.1 V}"
    row = "[{function: dc_voltage, value: 100 V, U: 0.002 V, k: 2, drift: {limit: 100 ppm + 1 mV}}]"
    result = result_of(job(point, row, f"coverage: {coverage}"), (100.1, 100.0))
    assert result.budget.standard_uncertainty == pytest.approx(0.02957476, rel=1e-6)
    assert (f"{result.value:.2f}", f"{result.expanded_uncertainty:.2f}") == ("0.10", "0.05")


@pytest.mark.parametrize(
    ("reference", "u_v"),
    [
        (CALIBRATOR, 140e-6 / 2.58),
        ("{specification: keysight-34461a, interval: 90 days}", 250e-6 / 2),
        ("{specification: hp-3458a}", (80.5e-6 + 20e-6) / math.sqrt(3)),
        ("{specification: hp-3458a, options: '002', traceability: 0.5 ppm}", 45.5e-6 / math.sqrt(3)),
        (
            "{specification: fluke-5520a, rows: [{function: dc_voltage, value: 10 V, limit: 1 ppm}]}",
            10e-6 / 3**0.5,
        ),
        ("[{specification: fluke-5520a}, {function: dc_voltage, value: 10 V, limit: 6 uV}]", 6e-6 / 3**0.5),
        (
            "[{specification: fluke-5520a}, {function: dc_voltage, value: -10 V, U: 6 uV, k: 2}]",
            140e-6 / 2.58,
        ),
    ],
)
def test_the_standard_s_uncertainty(reference, u_v):
    found = terms(result_of(job(reference=reference), (10.0, 10.0), (10.0, 10.0)))
    assert [u for name, u in found.items() if name.startswith(("Reference, spec", "Reference, cert"))] == [
        pytest.approx(u_v)
    ]
    assert found["Item's resolution"] == pytest.approx(5e-6 / math.sqrt(3))


@pytest.mark.parametrize(
    ("value", "stated", "error_v"),
    [(10, "error: 50 uV", 50e-6), (10, "correction: 50 uV", -50e-6), (-10, "error: 5 ppm", -50e-6)],
)
def test_a_standard_that_is_set_too_high_makes_a_meter_look_low(value, stated, error_v):
    level = f"function: dc_voltage, value: {value} V"
    result = result_of(job(f"{{{level}}}", f"[{{{level}, {stated}, u: 1 uV}}]"), (value, value))
    assert result.value == pytest.approx(error_v)


def test_the_point_s_tolerance_goes_before_the_job_s_and_that_before_the_specification():
    def upper(point=TEN_VOLTS, more=""):
        found = job(point, more=f"item: {{specification: keysight-34401a}}\n{more}")
        return [float(x.upper) for x in found.limits_at(found.points[0]).values()]

    assert upper() == [400e-6]
    assert upper(more="room: {temperature: [30 °C, 31 °C]}") == [520e-6]
    assert upper(more="tolerance: 0.001 % of range + 3 digits") == [130e-6]
    assert upper("{function: dc_voltage, value: 10 V, tolerance: 1 mV}", "tolerance: 1 A") == [1e-3]
    assert upper("{function: dc_current, value: 5 A, tolerance: none}") == []


def test_a_zero_is_subtracted_and_its_resolution_counts():
    found = job("{function: resistance, value: 100 Ω, wires: 2}")
    result = result_of(found, (100.07, 100.0), (100.07, 100.0), item_zero=0.06)
    assert result.value == pytest.approx(0.01)
    assert terms(result)["Item's resolution at zero"] == pytest.approx(50e-6 / math.sqrt(3))
    # 28 ppm, the floor, and 5 µV over the 34401A's 1 mA.
    assert terms(result)["Reference, specification"] == pytest.approx((0.0028 + 0.015 + 0.005) / 2.58)


def test_extra_rows_go_to_the_functions_that_their_units_fit():
    rows = "[{name: EMF, quantity: error, u: 2 uV}, {name: Load, quantity: error, u: 3 ppm, sensitivity: 2}]"
    for point, level, wanted in (
        (f"{TEN_VOLTS}, {{function: dci, value: 1 A}}", 10.0, {"EMF": 2e-6, "Load": 60e-6}),
        (f"{{function: dci, value: 1 A}}, {TEN_VOLTS}", 1.0, {"Load": 6e-6}),
    ):
        found = terms(result_of(job(point, more=f"extra_budget: {rows}"), (level, level)))
        assert {name: u for name, u in found.items() if name in ("EMF", "Load")} == pytest.approx(wanted)


def test_unconfirmed_figures_keep_their_mark():
    unchecked = job(reference="{specification: fluke-5522a}")
    assert [doubt.weight for doubt in unchecked.doubts()] == [Weight.DRAFT]
    checked = job(reference="{specification: fluke-5522a, checked_by: A. Reader}")
    assert not list(checked.doubts())
    assert "marked unconfirmed, and were checked by A. Reader" in " ".join(checked.particulars())
    assert "Reference, specification (unconfirmed)" in terms(result_of(checked, (10.0, 10.0)))


def test_a_source_s_error_is_its_setting_minus_the_truth():
    found = job(reference="{specification: hp-3458a}", more="item: {specification: fluke-5520a}")
    evaluation = evaluate(found, [Row("P1", n, {"item": 10.0, "reference": 10.00015}) for n in (1, 2)])
    assert evaluation.results[0].value == pytest.approx(-150e-6)
    assert judge(found, evaluation).overall == "fail"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"point": "{function: dc_voltage, value: 10 A}"}, r"points\[1\].value: .*not a unit of a voltage"),
        ({"point": "{function: dc_volts, value: 10 V}"}, "function: expected"),
        ({"point": "{function: ac_voltage, value: 1 V}"}, "frequency: this key is missing"),
        ({"point": "{function: dc_voltage, value: 1 V, wires: 2}"}, "resistance only"),
        ({"point": "{function: dc_voltage, value: 1 V, input: short}"}, "a short gives 0 V"),
        ({"point": "{function: dc_voltage, value: 100 V, range: 100 mV}"}, "far beyond"),
        ({"point": "{function: dc_current, value: 5 A}"}, "34401A has no DC current range for 5 A"),
        (
            {"point": "{function: ac_voltage, value: 750 V, frequency: 50 kHz}"},
            "5520A has no limit at 50 kHz",
        ),
        ({"reference": "{specification: fluke-5502}"}, "reference.specification: .*did you mean"),
        ({"reference": "{specification: fluke-5520a, interval: 2 y}"}, "reference.interval: .*90 d, 1 y"),
        ({"reference": "{specification: keysight-34401a, interval: 24 h}"}, "traceability"),
        ({"reference": "[{function: dc_voltage, value: 1 V, u: 1 uV}]"}, "no row for 10 V DC"),
        ({"reference": "[{function: dc_voltage, value: 10 V, u: 1 uA}]"}, r"reference\[1\].u: "),
        ({"reference": "[{function: dc_voltage, value: 10 V, u: 1 uV, eror: 1 uV}]"}, "did you mean 'error'"),
        ({"reference": "[{function: dc_voltage, value: 10 V, u: 1 uV, error: 5}]"}, "no unit"),
        ({"reference": "{serial: '1'}"}, "give its 'specification'"),
        ({"more": "item: {kind: source}"}, "against a meter"),
        ({"more": "item: {interval: 1 y}"}, "goes with 'specification'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        job(**keys)


def test_a_cell_s_unit_then_the_header_s_then_the_si_unit(tmp_path):
    points = f"{TEN_VOLTS}, {{function: dc_current, value: 10 mA}}"
    path = write(tmp_path / "job.yaml", job_text(points))
    rows = ["P1,10001,10"] * 30 + ["P2,10.001 mA,0.01"] * 2
    found = analyse(path, write(tmp_path / "a.csv", "\n".join(["point,item [mV],reference", *rows])))
    assert [x.value for x in found.evaluation.results] == pytest.approx([1e-3, 1e-6])
    for row, message in (("P2,10.001,0.01", "not a unit of a current"), ("P2,10 mA,10", "check the unit")):
        with pytest.raises(InputError, match=message):
            analyse(path, write(tmp_path / "b.csv", f"point,item [mV],reference\n{row}"))


def test_the_measured_room_goes_before_the_job_s():
    stated = job(more="item: {specification: keysight-34401a}\nroom: {temperature: 35 °C}")
    for room_c, beyond_k in ((None, 7), ((22.0, 24.0), 0), ((15.0, 29.0), 3)):
        found = stated.in_room(room_c)
        facts = found.facts(found.points[0])
        assert facts.item_limit.half_width == pytest.approx(400e-6 + (0 if room_c else 7 * 60e-6))
        assert facts.reference_limit.half_width == pytest.approx(140e-6 * (1 + beyond_k / 10))
        assert ("temperature coefficient" in " ".join(found.particulars())) == bool(beyond_k)


def test_a_measured_room_outside_the_specification_keeps_a_draft():
    found = job(more="item: {specification: keysight-34401a}").in_room((23.0, 60.0))
    assert [x.weight for x in found.doubts() if "thermometer" in x.text] == [Weight.DRAFT]
    assert result_of(found, (10.0001, 10.0)).value == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("choice", "is_advised", "is_weak"), [("", 1, 1), ("wider", 0, 1), ("tighter", 0, 0)]
)
def test_where_the_standard_s_bands_meet(choice, is_advised, is_weak):
    reference = f"{{specification: fluke-5520a{choice and ', shared_band: '}{choice}}}"
    found = job("{function: ac_current, value: 1 A, frequency: 1 kHz}", reference)
    evaluation = evaluate(found, [Row("P1", 1, {"item": 1.0001, "reference": 1.0})])
    assert sum("shared_band" in text for text in evaluation.warnings) == is_advised
    assert sum("does not show conformity" in x.text for x in judge(found, evaluation).warnings) == is_weak
    assert ("tighter limit" in " ".join(found.particulars())) == (choice == "tighter")


@pytest.mark.parametrize("readings", [[10.0], [10.0, 10.00004], [10.0, 10.00002, 10.00004, 10.00002]])
def test_a_pooled_s_stands_for_the_scatter_and_for_slow_noise(readings):
    point = "{function: dc_voltage, value: 10 V, repeatability: {s: 30 µV, dof: 40}}"
    result = result_of(job(point), *((x, 10.0) for x in readings), from_run="yes")
    assert terms(result)["Scatter"] == pytest.approx(30e-6 / math.sqrt(len(readings)))
    assert result.budget.terms[0].input.dof == 40
    assert "Slow noise" not in terms(result)
    assert "note.earlier_study" in [x.code for x in result.notes]


@pytest.mark.parametrize(
    "given",
    ["{s: 3 mA, dof: 9}", "{s: 0 V, dof: 9}", "{s: 3 µV}", "{s: [1], dof: 9}", "{s: 3 µV, dof: 0}", "3 µV"],
)
def test_a_pooled_s_has_the_points_unit_and_its_degrees_of_freedom(given):
    with pytest.raises(InputError, match="repeatability"):
        job(f"{{function: dc_voltage, value: 10 V, repeatability: {given}}}")


def test_a_subtracted_zero_is_stated():
    assert "less its reading at zero" in result_of(job(), (10.0, 10.0), item_zero=2e-5).model.notes[0].text


@pytest.mark.parametrize("sign", [1, -1])
def test_a_relative_error_means_the_same_in_a_result_and_in_a_standards_row(sign):
    """A meter that reads 5 ppm too large in magnitude, calibrated and then used as the standard."""
    point = f"{{function: dc_voltage, value: {sign * 10} V}}"
    row = f"[{{function: dc_voltage, value: {sign * 10} V, error: {{}} ppm, u: 1 uV}}]"
    first = result_of(job(point, row.replace("{}", "0"), more=""), (sign * 10.00005, sign * 10.0))
    share_ppm = 1e4 * first.as_json()["error_relative"]
    second = result_of(
        job(point, row.replace("{}", f"{share_ppm:.6f}"), more=""), (sign * 10.0, sign * 10.00005)
    )
    assert (share_ppm, second.value) == pytest.approx((5, 0), abs=1e-8)
