import math

import pytest

from calbench.jobs import evaluate
from calbench.results.calibration import analyse
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import ReadingsError, Row
from tests.support import CASES, assert_matches_case, case_job

POINT = "{name: balanced}"
ENERGY_METER = (
    "  ammeter:",
    "  energy_meter: {class: 2 %, constant: 600 rev/kWh, timing: {limit: 0.6 s}}\n  ammeter:",
)
SET = {"p1": 400.0, "p2": 400.0, "p3": 400.0, "current": 2.0, "voltage": 200.0}
#: Three wattmeters with limits of 3.75 W and 2.5 W each.
U_W = 2 * math.hypot(3.75, 2.5)


def evaluated(*rows, changes=()):
    job = case_job("three-wattmeter", *changes).job
    return evaluate(job, [Row("balanced", n, values) for n, values in enumerate(rows, 1)], strict=True)


def results_of(*rows, changes=()):
    return [result.as_json() for result in evaluated(*rows, changes=changes).results]


def test_the_case():
    folder = CASES / "three-wattmeter"
    calibration = analyse(folder / "job.yaml", folder / "readings.csv")
    assert_matches_case("three-wattmeter", calibration.as_json()["results"])


def test_a_negative_reading_counts_with_its_sign():
    (result,) = results_of(SET | {"p2": -500.0, "p3": -200.0})
    assert (result["value"], result["U"], result["dof"]) == (-300, pytest.approx(U_W), None)
    shares = [math.hypot(3.75, 2.5) / x for x in (400, 500, 200)]
    shares += [math.hypot(0.025, 0.025) / 2, math.hypot(1.5, 1) / 200]
    assert result["as_published"]["error_limit"] == pytest.approx(300 * math.hypot(*shares))


@pytest.mark.parametrize(
    ("row", "why"),
    [
        (SET | {"p3": 0.0}, "p3, which reads zero"),
        (SET | {"p3": 0.0, "p1": 0.0, "p2": 0.0}, "p1, which reads zero"),
        ({"p1": 1.0, "p2": 2.0, "p3": 3.0}, "readings of the current"),
    ],
)
def test_the_published_figures_are_left_out_with_a_reason(row, why):
    (result,) = results_of(row)
    assert result["U"] == pytest.approx(U_W)
    assert "as_published" not in result
    assert any(why in note for note in result["notes"])


def test_the_published_figures_take_only_the_meters_that_the_job_lists():
    (result,) = results_of(SET, changes=[("  ammeter:", "  #"), ("  voltmeter:", "  #")])
    assert result["as_published"]["U"] == pytest.approx(3 * U_W)


@pytest.mark.parametrize(("time_s", "agrees"), [(60.5, True), (63.0, False)])
def test_the_energy_meter(time_s, agrees):
    evaluation = evaluated(SET | {"revolutions": 12.0, "time": time_s}, changes=[ENERGY_METER])
    result = evaluation.results[1].as_json()
    power_w = 72000 / time_s
    expanded_w = 2 * power_w * math.hypot(0.02, 0.6 / time_s) / math.sqrt(3)
    assert result["quantity"] == "power_by_energy_meter"
    assert (result["value"], result["U"]) == pytest.approx((power_w, expanded_w))
    assert result["E_n"] == pytest.approx((1200 - power_w) / math.hypot(U_W, expanded_w))
    assert bool(evaluation.warnings) != agrees


def test_repeated_timings_add_their_scatter():
    timings = [{"revolutions": 12.0, "time": 60.0}, {"revolutions": 12.0, "time": 72.0}]
    result = results_of(SET, *timings, changes=[ENERGY_METER])[1]
    assert result["value"] == pytest.approx(1100)
    assert result["u"] == pytest.approx(math.sqrt(100**2 + 1100**2 * (0.02**2 + (0.6 / 66) ** 2) / 3))


def test_notes_on_a_missing_timing_and_a_reading_off_the_scale():
    (result,) = results_of(SET | {"p1": 800.0}, changes=[ENERGY_METER])
    assert "p1 reads beyond" in result["notes"][0]
    assert "not timed" in result["notes"][1]


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        (SET | {"p1": 5550.0}, [], "p1 is 5550, but its range is 750"),
        ({"p1": 1.0, "p3": 1.0}, [], "p2 is missing"),
        (SET | {"revolutions": 12.0, "time": 60.0}, [], "no standards.energy_meter"),
        (SET | {"revolutions": 12.0}, [ENERGY_METER], "time is missing"),
        (SET | {"revolutions": 12.0, "time": 0.0}, [ENERGY_METER], "give no power"),
    ],
)
def test_bad_readings(row, changes, message):
    with pytest.raises(ReadingsError, match=message):
        evaluated(row, changes=changes)


@pytest.mark.parametrize(
    ("load", "text", "powers_w"),
    [
        ("voltage: 3×200 V, current: 3x2 A", "3×200 V, 3×2 A, PF 1, 50 Hz", [400] * 3),
        (
            "voltage: 200 V, current: [2 A, 1 A, 0 A], power_factor: [0.5L, 0.8C, 1]",
            "3×200 V, 2/1/0 A, PF 0.5L/0.8C/1, 50 Hz",
            [200, 160, 0],
        ),
        ("voltage: 200 V, current: 2 A, phase: 120 deg", "3×200 V, 3×2 A, 120°, 50 Hz", [-200] * 3),
    ],
)
def test_loads(load, text, powers_w):
    point = case_job("three-wattmeter", (POINT, f"{{{load}}}")).job.points[0]
    assert point.describe() == text
    assert [phase.power_w for phase in point.loads] == pytest.approx(powers_w)


def test_a_class_is_in_per_cent_as_on_a_dial():
    ammeter = case_job(
        "three-wattmeter", ("class: 0.5 %, range: 5 A", "class: 0.5, range: 5 A")
    ).job.standards.ammeter
    assert ammeter.instrument_limit(1.0) == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (POINT, "{voltage: 200 V}", r"points\[1\].current: this key is missing"),
        (POINT, "{voltage: 200 V, current: [1 A, 2 A]}", "a list of three"),
        (POINT, "{voltage: 200 A, current: 1 A}", r"points\[1\].voltage.*not a unit of a voltage"),
        (POINT, "{voltage: 200 V, current: 1 A, phase: 0 deg, power_factor: 1}", "not both"),
        (POINT, "{voltage: 200 V, current: [1 A, 4 A, 1 A]}", "wattmeter 2 would read 800 W"),
        (POINT, "{voltage: 100 V, current: 6 A}", "the ammeter would read 6 A"),
        ("class: 0.5 %, range: 5 A", "class: 0.5 A, range: 5 A", "'A' is not a unit of"),
        ("  ammeter:", "  - {class: 1 %, range: 1 W, division: 1 W}\n  ammeter:", "three wattmeters"),
        (ENERGY_METER[0], ENERGY_METER[1].replace("rev/kWh", "Wh/rev"), "written like '600 rev/kWh'"),
    ],
)
def test_bad_jobs(old, new, message):
    with pytest.raises(InputError, match=message):
        case_job("three-wattmeter", (old, new))
