"""Corrections, their signs and their budget rows. Each set of readings is what a perfect item would give."""

import cmath
import math

import pytest

from calbench.jobs import evaluate, parse_job
from calbench_acquisition.errors import InputError
from calbench_analysis.jobs.readings import ReadingsError, Row
from calbench_analysis.notices import Weight
from calbench_analysis.verdicts import judge
from tests.support import replaced

JOBS = {
    "power-standard": """\
points: [{voltage: 100 V, current: 1 A, phase: 60 deg, frequency: 53 Hz, shunt: R}]
standards:
  voltage_standard: {limit: 2 ppm}
  thermal_converters:
    voltage: {difference: 0 ppm, limit: 12 ppm}
    current: {difference: 0 ppm, limit: 16 ppm}
  shunts: {R: {resistance: 1 ohm, limit: 10 ppm}}
  thermometer: {limit: 0.2 K}
  phase_meter: [{phase: 60 deg, error: 0 deg, limit: 0.0015 deg}]
""",
    "power-factor": """\
item: {resolution: 0.00001}
points: [{voltage: 230 V, current: 10 A, power_factor: 0.5L}]
standards:
  reference:
    systematic: {limit: 0.06 %}
""",
    "three-wattmeter": """\
points: [{voltage: 200 V, current: 5 A, power_factor: 0.5L}]
standards:
  wattmeters:
  - {class: 0.1 %, range: 1500 W, division: 0 W}
  - {class: 0.2 %, range: 1500 W, division: 0 W}
  - {class: 0.3 %, range: 1500 W, division: 0 W}
""",
    "hv-dc": """\
item: {ratio: 1000}
points: [20 kV]
standards:
  reference:
    ratio: 10000
    random: {u: 0 %}
    systematic: {limit: 0.004 %}
    transfer: {u: 0 %}
""",
    "energy-meter": """\
points: [{voltage: 220 V, current: 100 A, power_factor: 0.5L}]
standards:
  higher_standard: {limit: 0.01 %}
  reference: {limit: 0.02 %}
""",
}
CYCLE = {
    "v_ac1": 100,
    "v_dc_plus": 100,
    "v_dc_minus": -100,
    "v_ac2": 100,
    "shunt_temperature": 20,
    "phase": 60,
}
CYCLE |= {"i_ac1": 1, "vr_dc_plus": 1, "vr_dc_minus": -1, "i_ac2": 1}
OWN = CYCLE | {"power": 50, "power_v": 100, "power_i": 1}
RESOLUTION = "item: {resolution: {voltage: 0.01 V, current: 0.2 mA, power: 0.03 W}}\n"
CT = "current_transformer: {ratio: 100 A/5 A, ratio_error: {value: -0.2 %, limit: 0.02 %}, phase_error: {value: 30′, limit: 3′}}"  # noqa: E501
VT = "voltage_transformer: {ratio: 2, ratio_error: {value: 0.5 %, limit: 0.1 %}, phase_error: {value: 12′, u: 1′}}"  # noqa: E501
ROOT_3 = math.sqrt(3)


def job_of(method, *changes, more=""):
    return parse_job(f"format: 1\nmethod: {method}\n{replaced(JOBS[method], changes)}{more}", "job.yaml").job


def evaluated(job, *rows):
    return evaluate(job, [Row("P1", n, row) for n, row in enumerate(rows, 1)], strict=True)


def results(job, *rows):
    return {x.quantity: x.as_json() for x in evaluated(job, *rows).results}


def row_of(result, name):
    return next(row for row in result["budget"] if row["name"] == name)


def secondary_va(volts, amperes, lag_deg):
    """The complex power behind CT and VT, from the phasors."""
    voltage = volts / 2 * 1.005 * cmath.rect(1, math.radians(0.2))
    current = amperes / 20 * 0.998 * cmath.rect(1, math.radians(0.5 - lag_deg))
    return voltage * current.conjugate()


# The power standard


@pytest.mark.parametrize("stated", ["error: 2 K", "correction: -2 K"])
def test_the_thermometers_error_is_taken_off(stated):
    job = job_of(
        "power-standard",
        ("{limit: 0.2 K", f"{{{stated}, limit: 0.2 K"),
        ("1 ohm,", "1 ohm, alpha: 50 ppm/K,"),
    )
    # At a true 30 °C the shunt has 1.0005 Ω.
    row = CYCLE | {"shunt_temperature": 32, "vr_dc_plus": 1.0005, "vr_dc_minus": -1.0005}
    found = results(job, row, row)["current_error"]
    assert (found["value"], found["shunt_temperature"], found["shunt_resistance"]) == pytest.approx(
        (0, 30, 1.0005)
    )
    assert row_of(found, "Shunt temperature")["value"] == pytest.approx(500)


def test_a_shunts_row_is_corrected_from_its_own_temperature_only():
    table = (
        "alpha: 20 ppm/K, table: [{current: 1 A, resistance: 1.0003 ohm, temperature: 35 °C, limit: 10 ppm}]"
    )
    job = job_of("power-standard", ("1 ohm, limit: 10 ppm", f"1 ohm, {table}"))
    row = CYCLE | {"shunt_temperature": 40, "vr_dc_plus": 1.0004, "vr_dc_minus": -1.0004}
    assert results(job, row, row)["current_error"]["value"] == pytest.approx(0, abs=1e-10)
    assert list(job.doubts()) == []
    (doubt,) = job_of(
        "power-standard", ("1 ohm, limit: 10 ppm", f"1 ohm, {table}"), (" temperature: 35 °C,", "")
    ).doubts()
    assert (doubt.weight, "standards.shunts.R.table" in doubt.warning) == (Weight.DRAFT, True)


def test_the_dvms_certificate_rows_are_correlated_too():
    table = "[{range: 100 V, correction: -20 ppm, u: 5 ppm}, {range: 1 V, error: -30 ppm, u: 7 ppm}]"
    row = CYCLE | {
        "v_dc_plus": 100.002,
        "v_dc_minus": -100.002,
        "vr_dc_plus": 0.99997,
        "vr_dc_minus": -0.99997,
    }
    alone, joined = (
        results(job_of("power-standard", more=f"  dvm: {{table: {table}}}\ndvm_correlation: {r}"), row, row)[
            "power_error"
        ]
        for r in (0, 1)
    )
    assert (alone["value"], row_of(alone, "DVM certificate, voltage")["value"]) == pytest.approx(
        (0, 20), abs=1e-9
    )
    assert (joined["u"] ** 2 - alone["u"] ** 2) * 1e8 == pytest.approx(2 * 5 * 7 + 2 * 6.3 * 4.9 / 3)


def test_each_resolution_counts_where_its_display_is_read():
    bare, coarse = (results(job_of("power-standard", more=more), OWN, OWN) for more in ("", RESOLUTION))
    added = {name: 3 * (coarse[name]["u"] ** 2 - bare[name]["u"] ** 2) for name in bare}
    v, i, p = 0.005**2, 0.01**2, 0.03**2  # half a step, in %
    assert added == pytest.approx(
        {
            "voltage_error": v,
            "current_error": i,
            "power_error": v + i,
            "power_error_apparent": (v + i) * 1e8 / 4,
            "indicated_power_error": 2 * (v + i) + p,
            "indicated_power_error_apparent": (2 * (v + i) + p) * 1e8 / 4,
        }
    )
    job = job_of("power-standard", ("shunt: R}", "shunt: R, resolution: {voltage: 0.1 V}}"), more=RESOLUTION)
    found = results(job, OWN, OWN)["power_error"]
    steps = [row_of(found, f"Item's resolution, {name}")["u"] * ROOT_3 for name in ("voltage", "current")]
    assert steps == pytest.approx([500, 100])


def test_the_items_own_power_is_free_of_the_phase_meters_error_and_its_transformers():
    job = job_of("power-standard", ("error: 0 deg", "correction: -0.1 deg"), more=f"  {CT}\n  {VT}\n")
    rows = [
        OWN
        | {
            "phase": math.degrees(cmath.phase(secondary_va(1, 1, x))) + 0.1,
            "power": 100 * math.cos(math.radians(x)),
        }
        for x in (59.9, 60.1)
    ]
    found = results(job, *rows)["indicated_power_error"]
    assert found["value"] == pytest.approx(0, abs=1e-10)
    # The source's angle wanders, but that cancels row by row.
    assert row_of(found, "Scatter, power")["u"] == pytest.approx(0, abs=1e-6)
    row = row_of(found, "Current transformer, phase")
    assert (row["value"], row["contribution"]) == pytest.approx((0.5, 100 * math.radians(0.05)), rel=0.01)


@pytest.mark.parametrize(
    ("tolerance", "row", "judged"),
    [
        ("0.05 %", OWN, {"indicated_power_error", "indicated_power_error_apparent"}),
        ("0.05 %", CYCLE, {"power_error", "power_error_apparent"}),
        ("{power_error: 0.05 %}", OWN, {"power_error"}),
    ],
)
def test_which_power_a_tolerance_judges(tolerance, row, judged):
    job = job_of("power-standard", more=f"tolerance: {tolerance}")
    assert {name for _, name in judge(job, evaluated(job, row, row)).statements if "power" in name} == judged


def test_a_tolerance_on_power_that_was_not_read_keeps_a_draft():
    job = job_of(
        "power-standard", more=f"{RESOLUTION}tolerance: {{voltage_error: 1 %, indicated_power_error: 1 %}}"
    )
    (doubt,) = [x for x in evaluated(job, CYCLE, CYCLE).doubts if x.weight is not Weight.ADVICE]
    assert (doubt.weight, "read_power" in doubt.warning) == (Weight.DRAFT, True)
    assert [x for x in evaluated(job, OWN, OWN).doubts if x.weight is not Weight.ADVICE] == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (CYCLE | {"power": 50}, "power_v is missing"),
        (OWN | {"power": -50}, "about 50 W"),
        (OWN | {"power_i": 1000}, "power_i"),
    ],
)
def test_own_power_that_cannot_be_is_refused(row, cause):
    with pytest.raises(ReadingsError, match=cause):
        evaluated(job_of("power-standard"), row, row)


def test_at_ninety_degrees_only_the_errors_per_va_stand():
    job = job_of("power-standard", ("60 deg", "90 deg"), more=RESOLUTION)
    found = results(job, *[OWN | {"phase": 90, "power": 0.03}] * 2)
    assert [name for name in found if "power" in name] == [
        "power_error_apparent",
        "indicated_power_error_apparent",
    ]
    assert found["indicated_power_error_apparent"]["value"] == pytest.approx(300)


# The power factor


@pytest.mark.parametrize(
    ("load", "lag_deg"), [("0.5L", 60), ("0.5C", -60), ("0L", 90), ("0C", -90), ("1", 0)]
)
@pytest.mark.parametrize("column", ["reference", "phase"])
def test_the_references_angle_and_transformers_are_taken_out(load, lag_deg, column):
    job = job_of(
        "power-factor", ("0.5L", load), more=f"    angle: {{error: 0.1 deg, u: 0.01 deg}}\n    {CT}\n    {VT}"
    )
    seen_rad = cmath.phase(secondary_va(1, 1, lag_deg)) + math.radians(0.1)
    row = {column: math.degrees(seen_rad) if column == "phase" else math.cos(seen_rad)}
    (found,) = results(job, *[row | {"item": math.cos(math.radians(lag_deg))}] * 2).values()
    assert found["value"] == pytest.approx(0, abs=1e-10)
    slope = {60: 100 * ROOT_3, 90: 1, 0: 0}[abs(lag_deg)]
    assert row_of(found, "Reference, angle")["contribution"] == pytest.approx(
        slope * math.radians(0.01), abs=1e-9
    )


def test_an_error_certified_for_the_load_has_the_angles_in_it():
    table = "    table: [{power_factor: 0.5L, error: 0.2 %, U: 0.02 %, k: 2}]\n"
    job = job_of("power-factor", more=f"{table}    angle: {{error: 0.1 deg, u: 0.01 deg}}")
    found = results(job, *[{"reference": 0.501, "item": 0.5}] * 2)["power_factor_error"]
    assert (found["value"], row_of(found, "Reference certificate")["value"]) == pytest.approx((0, 0.2))
    other = results(
        job_of("power-factor", ("0.5L", "0.5C"), more=table), *[{"reference": 0.5, "item": 0.5}] * 2
    )
    assert "no row for this load" in other["power_factor_error"]["notes"][0]


@pytest.mark.parametrize(("load", "phase"), [("0.5L", 300), ("0.5C", 60), ("0L", -90), ("0.5C", -300)])
def test_the_wrong_direction_is_refused_even_beside_a_reference_reading(load, phase):
    factor = abs(math.cos(math.radians(phase)))
    with pytest.raises(ReadingsError, match=r"leads|lags"):
        evaluated(
            job_of("power-factor", ("0.5L", load)),
            *[{"phase": phase, "reference": factor, "item": factor}] * 2,
        )


# Three wattmeters


def test_wattmeters_and_the_disc_behind_both_transformers():
    both = f"division: 0 W, {CT}, {VT}"
    disc = (
        f"  energy_meter: {{class: 1 %, constant: 600 rev/kWh, timing: {{error: 1 s, u: 0.1 s}}, {CT}, {VT}}}"
    )
    job = job_of("three-wattmeter", ("division: 0 W", both), more=disc)
    watts = secondary_va(200, 5, 60).real
    found = results(job, {"p1": watts, "p2": watts, "p3": watts, "revolutions": 1, "time": 2000 / watts + 1})
    # The correction is taken at the point's load, which leaves nothing to first order.
    assert [x["value"] for x in found.values()] == pytest.approx([1500, 1500], abs=1e-6)
    contributions = [row["contribution"] for row in found["power"]["budget"][:6]]
    minute_w = 500 * ROOT_3 * math.radians(1 / 60)
    assert contributions == pytest.approx(
        [40 * 1.5 / ROOT_3, 0, 0.5 / ROOT_3, 0.1 / ROOT_3, minute_w, ROOT_3 * minute_w]
    )
    assert "as_published" not in found["power"]


def test_a_wattmeters_certificate_in_watts_or_as_a_share():
    job = job_of(
        "three-wattmeter",
        ("0.1 %,", "0.1 %, table: [{error: 1 %, u: 0.1 %}],"),
        ("0.2 %,", "0.2 %, table: [{power_factor: 0.5L, correction: 2 W, u: 0.3 W}, {error: 9 W, u: 1 W}],"),
        more="wattmeter_correlation: 0.5",
    )
    found = results(job, {"p1": 505, "p2": 498, "p3": 500})["power"]
    limits = 1.5**2 + 3**2 + 4.5**2 + 1.5 * 3 + 1.5 * 4.5 + 3 * 4.5
    assert (found["value"], found["u"] ** 2) == pytest.approx(
        (1500, limits / 3 + 0.5**2 + 0.3**2 + 0.5 * 0.3)
    )


# High voltage


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "divider",
    [
        "ratio_error: {value: 0.2 %, u: 0.01 %}",
        "table: [{voltage: ±10 kV, error: 0.1 %, u: 0 %}, {voltage: ±30 kV, correction: -0.3 %, u: 0.01 %}]",
    ],
)
def test_the_reference_divider_and_its_voltmeter_are_corrected(divider, sign):
    more = f"    {divider}\n    voltmeter: {{error: -0.05 %, u: 0.002 %}}".replace("±", "-" * (sign < 0))
    job = job_of("hv-dc", ("20 kV", f"{20 * sign} kV"), more=more)
    pair = {"reference": sign * 2 * 1.002 * 0.9995, "item": sign * 20}
    found = results(job, *({"stage": stage, **pair} for stage in ("start", "start", "end")))["correction"]
    assert (found["value"], found["u"] ** 2) == pytest.approx((0, 0.8**2 / 3 + 2**2 + 0.4**2), abs=1e-4)


# Energy


def test_the_energy_reference_behind_transformers():
    constants = {"item_constant": 1000, "reference_constant": 1e9}
    job = job_of("energy-meter", more=f"  {CT}\n  {VT}")
    share = secondary_va(220, 100, 60).real / 11000
    by_counts = constants | {"item_pulses": 1000, "reference_pulses": 1e9 * share}
    for row in (by_counts, {"error": 100 * (1 / (40 * share) - 1)}):
        found = results(job, row, row)["energy_error"]
        assert found["value"] == pytest.approx(0, abs=1e-9)
    assert row_of(found, "Voltage transformer, phase")["contribution"] == pytest.approx(
        100 * ROOT_3 * math.radians(1 / 60)
    )


# What is worked out where the job is silent

#: The limits of the three wattmeters are 1.5 W, 3 W and 4.5 W.
_SHARED = [("{class: 0.1", "{serial: A1, class: 0.1"), ("{class: 0.3", "{serial: a 1, class: 0.3")]


@pytest.mark.parametrize(
    ("changes", "more", "shown", "limits_w"),
    [
        (_SHARED, "", (500, 500, 500), (1.5 + 4.5, 3)),
        (_SHARED, "wattmeter_correlation: 0", (500, 500, 500), (1.5, 3, 4.5)),
        ([("division: 0 W", "division: 10 W")], "", (500, 500, 500), (1.5, 3, 4.5, 5 + 5 + 5)),
        ([("division: 0 W", "division: 10 W")], "", (500, 510, 500), (1.5, 3, 4.5, 5 + 5, 5)),
        ([], "", (2000, -1800, 500), (2, 3.6, 4.5)),
    ],
    ids=["one serial", "said to be independent", "rounded alike", "two rounded alike", "beyond the range"],
)
def test_what_wattmeters_share_adds_linearly(changes, more, shown, limits_w):
    job = job_of("three-wattmeter", *changes, more=more)
    (result,) = evaluated(job, dict(zip(("p1", "p2", "p3"), shown, strict=True))).results
    assert result.budget.standard_uncertainty == pytest.approx(math.hypot(*limits_w) / math.sqrt(3))


@pytest.mark.parametrize("sign", [1, -1])
def test_large_energy_errors_multiply(sign):
    job = job_of("energy-meter", ("{limit: 0.02", f"{{reference_error: {sign} %, limit: 0.02"))
    # Against a reference that is 1 % out, a perfect item shows 1/(1 ± 0.01) − 1.
    (result,) = evaluated(job, *[{"error": 100 * (1 / (1 + sign / 100) - 1)}] * 2).results
    assert result.value == pytest.approx(0, abs=1e-9)


# What is ambiguous or impossible


@pytest.mark.parametrize(
    ("method", "change", "key", "settled"),
    [
        ("power-factor", ("0.5L", "0.4C"), "angle", "    angle: {limit: 0.01 deg}"),
        ("power-factor", ("    syst", "    current_transformer: {ratio: 20}\n    syst"), "phase_error", None),
    ],
)
def test_an_ambiguous_job_names_the_key_that_settles_it(method, change, key, settled):
    assert list(job_of(method).doubts()) == []
    (doubt,) = job_of(method, change).doubts()
    assert key in doubt.warning
    assert doubt.weight is Weight.DRAFT
    assert not settled or list(job_of(method, change, more=settled).doubts()) == []


@pytest.mark.parametrize(
    ("method", "changes", "rows", "key"),
    [
        ("power-standard", [], [OWN] * 2, "item.resolution.power"),
        ("power-factor", [("0.00001", "0")], [{"reference": 0.5, "item": 0.5}] * 2, "item.resolution"),
        (
            "hv-dc",
            [],
            [{"stage": x, "reference": 2, "item": 20} for x in ("start", "start", "end")],
            "item.resolution",
        ),
        ("energy-meter", [], [{"error": 0}] * 2, "item.rounding_interval"),
        (
            "power-factor",
            [("standards:", "coverage: student\nstandards:")],
            [{"reference": 0.5, "item": x} for x in (0.5, 0.501)],
            "take `coverage` out",
        ),
        ("power-factor", [], [{"phase": 120, "item": 0.5}] * 2, "polarity"),
    ],
)
def test_readings_that_cast_doubt(method, changes, rows, key):
    assert key in " ".join(evaluated(job_of(method, *changes), *rows).warnings)


@pytest.mark.parametrize(
    ("method", "change", "cause"),
    [
        ("power-standard", ("{limit: 0.2 K", "{error: 1 K, correction: 1 K, limit: 0.2 K"), "not both"),
        ("power-standard", ("{limit: 0.2 K", "{error: 23 K, limit: 0.2 K"), "too large"),
        ("power-standard", ("error: 0 deg, ", ""), "error: this key is missing"),
        ("power-standard", ("{limit: 2 ppm}", "{error: 1 ppm, limit: 2 ppm}"), "nominal value"),
        (
            "power-standard",
            ("  thermometer", "  dvm: {table: [{range: 20 V, u: 1 ppm}]}\n  thermometer"),
            "no 20 V range",
        ),
        ("power-factor", ("systematic", "random"), "systematic: this key is missing"),
        ("power-factor", ("    syst", "    table: [{error: 0.02, u: 1 ppm}]\n    syst"), "has no unit"),
        ("three-wattmeter", ("class: 0.1 %,", "class: 0.1 %, limit: 1 W,"), "not both"),
        ("three-wattmeter", ("class: 0.1 %", "limit: {digits: 2}"), "digits need the resolution"),
        (
            "three-wattmeter",
            ("0.1 %,", "0.1 %, current_transformer: {ratio: 100 A/5 V},"),
            "primary to secondary",
        ),
        (
            "three-wattmeter",
            (
                ", power_factor: 0.5L}]\nstandards:\n  wattmeters:\n  - {",
                f"}}]\nstandards:\n  wattmeters:\n  - {{{CT}, ",
            ),
            "power_factor or phase",
        ),
        ("hv-dc", ("    random", "    table: [{voltage: -20 kV, u: 1 ppm}]\n    random"), "polarity"),
        (
            "hv-dc",
            ("    random", "    table: [{voltage: 10 kV, u: 1 ppm}]\n    random"),
            "never extrapolated",
        ),
        (
            "energy-meter",
            ("{limit: 0.02", "{reference_error: 1 %, reference_correction: 1 %, limit: 0.02"),
            "not both",
        ),
        ("energy-meter", ("{limit: 0.02", "{Correction: 1 %, limit: 0.02"), "either sign.*reference_error"),
    ],
)
def test_a_certificate_that_cannot_be_applied_is_refused(method, change, cause):
    with pytest.raises(InputError, match=cause):
        job_of(method, change)
