import math
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from calbench_analysis.quantities import parsing as q
from calbench_analysis.quantities.parsing import Kind, QuantityError, dimensions_of, parse_quantity
from calbench_analysis.quantities.units import EVERYDAY, rare_unit

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
PER_KELVIN = Kind("a temperature coefficient", "1/K")
PER_KELVIN_SQUARED = Kind("a temperature coefficient", "ohm/K**2")

SPELLINGS = [
    (
        q.RESISTANCE,
        0.1,
        ["0,1 Ω", "0.1 \u2126", "100 mOhm", "100mΩ", "0,1 Ом", "100 мОм", ".1 ohms", "0.1 OHM"],
    ),
    (q.RESISTANCE, 0.9999871, ["0.999 987 1 ohm", "0,999\u202f987\u202f1 Ω", "999.9871 milliohm"]),
    (
        q.VOLTAGE,
        1000,
        ["1 000 V", "1\u00a0000 V", "1'000 V", "1 кВ", "1000 В", "1 KV", "1kv", "1e3 V", "+1000. V"],
    ),
    (
        q.VOLTAGE,
        1000,
        ["1,000.0 V", "1.000,0 V", "1 000,000 V", "1,000E+03 V", "１０００ Ｖ", "1000 VDC", "1×10³ V"],
    ),
    (q.VOLTAGE, -0.5, ["−0,5 V", "–500 mV", "- 0.5 V", "-0,500 V", "-500 mv"]),
    (q.CURRENT, 5, ["5 А", "5A", "5 a", "5000 мА", "5 amperes"]),
    (
        q.RATIO,
        5e-6,
        ["5 µV/V", "5 μV/V", "5 uV / V", "5 ppm", "5 PPM", "0.0005%", "5e-6", "5·10⁻⁶", "5 мкВ/В"],
    ),
    (q.RATIO, 5e-6, ["5 µW/VA", "5 µW/(V·A)", "5 µΩ/Ω", "0,005 ‰", "5 x 10^-6"]),
    (
        q.TEMPERATURE,
        23,
        ["23 °C", "23°C", "23 ℃", "23 °С", "23 ºC", "23 degC", "23 DEGC", "296.15 K", "73.4 °F"],
    ),
    (q.TEMPERATURE_DIFFERENCE, 0.2, ["0.2 °C", "0,2 K", "200 mK", "0.2 К", "0.2 deg C", "0.2 C"]),
    (PER_KELVIN, 8e-6, ["8 ppm/°C", "8 ppm/K", "8e-6 /K", "8e-6 1/K", "8e-6 K⁻¹", "8 ppm K^-1", "8 ppm/C"]),
    (PER_KELVIN_SQUARED, -5e-7, ["-0.5 uohm/K**2", "−0,5 µΩ/°C²", "-0.5 µΩ/K^2", "-0.5 µΩ/K2"]),
    (q.ANGLE, 0.001, ["0.001°", "0,001 deg", "1 mdeg", "0.06'", "3.6″", "0.001 град", "0.001 degrees"]),
    (q.ANGLE, -30.5, ["-30°30′", "−30° 30' 0″", "-1830 min", "-1830 min of arc"]),
    (q.TEMPERATURE, 0, ["32 °F", "32 F", "32 deg F", "32 ℉", "273150 mK"]),
    (q.TEMPERATURE_DIFFERENCE, 0.5, ["0.9 °F"]),
    (q.POWER, 500, ["0.5 kVAr", "0.5 KVAR", "500 Var", "500 VAR", "0.5 kva"]),
    (q.FREQUENCY, 50, ["3000 rpm", "3000 RPM", "3000 r/min", "3000 об/мин", "3000 min⁻¹", "50 1/s"]),
    (q.FREQUENCY, 50, ["50 Гц", "50 hz", "0.05 kHz"]),
    (q.TIME, 1800, ["30 min", "30 мин", "0,5 h", "1800 с", "30 minutes"]),
    (q.POWER, 750, ["750 Вт", "0.75 kW"]),
]


@pytest.mark.parametrize(("kind", "value", "texts"), SPELLINGS)
def test_every_spelling_gives_exactly_the_same_number(kind, value, texts):
    assert {text: parse_quantity(text, kind) for text in texts} == dict.fromkeys(texts, value)


def test_radians():
    assert parse_quantity("17.5 µrad", q.ANGLE) == pytest.approx(math.degrees(17.5e-6), rel=1e-15)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("1,000 V", q.VOLTAGE, "ambiguous: write 1000 or 1.000"),
        ("-12,345 mV", q.VOLTAGE, "ambiguous: write -12345 or -12.345"),
        ("5 A", q.VOLTAGE, "not a unit of a voltage"),
        ("0.001°", q.RATIO, "not a unit of a relative value"),
        ("5 %", q.ANGLE, "not a unit of an angle"),
        ("23 V", q.TEMPERATURE, "not a unit of a temperature"),
        ("120", q.VOLTAGE, "has no unit"),
        ("0", q.TEMPERATURE, "has no unit"),
        ("2*60 V", q.VOLTAGE, "not one number"),
        ("1 00 V", q.VOLTAGE, "not one number"),
        ("1.2.3 V", q.VOLTAGE, "not one number"),
        ("10² V", q.VOLTAGE, "not one number"),
        ("½ V", q.VOLTAGE, "not a known unit"),
        ("100-240 V", q.VOLTAGE, "not one number"),
        ("1:30", q.TIME, "not one number"),
        ("1_000 V", q.VOLTAGE, "not a known unit"),
        ("1 MOHM", q.RESISTANCE, "could be milli or mega"),
        ("1 MHZ", q.FREQUENCY, "not a known unit"),
        ("5 MA", q.CURRENT, "could be milli or mega"),
        ("314 rad/s", q.FREQUENCY, "not a unit of a frequency"),
        ("3 dB", q.RATIO, "not a known unit"),
        ("2 pi", q.RATIO, "not a known unit"),
        ("nan V", q.VOLTAGE, "does not start with a number"),
        ("9.9e37 V", q.VOLTAGE, "too large"),
        ("1e999999999 V", q.VOLTAGE, "too large"),
        ("1e-200 V", q.VOLTAGE, "too small"),
        ("1" * 5000, q.RATIO, "longer than"),
    ],
)
def test_refusals_name_the_cause(text, kind, cause):
    with pytest.raises(QuantityError, match=cause):
        parse_quantity(text, kind)


def test_everyday_units_agree_with_pint():
    compared = 0
    for symbol, measure in EVERYDAY.items():
        if measure.dimensions and (in_pint := rare_unit(symbol)):
            own = measure.with_revolutions(as_angle=True)
            assert (float(own.size), own.dimensions) == (
                pytest.approx(float(in_pint.size), rel=1e-13, abs=0),
                in_pint.dimensions,
            ), symbol
            compared += 1
    assert compared > 80


def test_units_of_other_fields():
    assert dimensions_of("mg/cm³") == (1.0, {"kg": 1, "m": -3})
    assert dimensions_of("hPa") == (100.0, {"kg": 1, "m": -1, "s": -2})
    assert dimensions_of("%") == (0.01, {})
    with pytest.raises(QuantityError, match="milli or mega"):
        dimensions_of("MA")


@SEEDED
@given(
    st.integers(-(10**12), 10**12),
    st.integers(4, 9),
    st.sampled_from([("V", 0), ("mV", 3), ("µV", 6), ("μV", 6), ("кВ", -3), ("мВ", 3)]),
    st.sampled_from(".,"),
    st.sampled_from("-−"),
    st.sampled_from(["", " ", "\u00a0"]),
)
def test_unit_and_spelling_do_not_change_a_value(digits, places, unit, mark, minus, gap):
    volts = Decimal(digits).scaleb(-places)
    number = f"{volts.scaleb(unit[1]):.14f}".replace(".", mark).replace("-", minus)
    assert parse_quantity(f"{number}{gap}{unit[0]}", q.VOLTAGE) == float(volts)


@SEEDED
@given(
    st.text("0123456789.,eE+-− */^()°%µΩVKm²'", max_size=12),
    st.sampled_from([q.VOLTAGE, q.RATIO, q.TEMPERATURE]),
)
@example("'1", q.VOLTAGE)
def test_any_text_is_a_finite_number_or_refused(text, kind):
    try:
        assert math.isfinite(parse_quantity("1" + text, kind))
    except QuantityError as error:
        assert "'" in str(error)
