"""Ratios, angles, rates and temperatures in a budget. Each expected figure is worked out beside it."""

from math import degrees, pi, radians

import pytest

import calbench

N = {"value": "1200 rpm", "u": "6 rpm"}  # 20 a second
F = {"value": "50 Hz", "u": "0.1 Hz"}
OMEGA = {"value": "100 rad/s", "u": "1 rad/s"}
A, B = {"value": 10.0002, "u": 1e-5}, {"value": 10, "u": 1e-5}


def budget(model, unit=None, **inputs):
    return calbench.budget({"model": model, "inputs": inputs, "unit": unit})


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "value", "shown"),
    [
        ("3*n", "Hz", {"n": N}, 60, "Hz"),
        ("3*n", None, {"n": N}, 60, "Hz"),
        ("n", "1/min", {"n": N}, 1200, "1/min"),
        ("n", "rad/s", {"n": N}, 40 * pi, "rad/s"),
        ("2*pi*n", "rad/s", {"n": N}, 40 * pi, "rad/s"),
        ("n/(2*pi)", "Hz", {"n": N}, 20, "Hz"),
        ("n/4", "r/min", {"n": N}, 300, "r/min"),
        ("f/2", "rpm", {"f": F}, 1500, "rpm"),
        ("w", "RPM", {"w": OMEGA}, 3000 / pi, "RPM"),
        ("w", None, {"w": OMEGA}, 100, "rad/s"),
        ("w/(2*pi)", None, {"w": OMEGA}, 50 / pi, "Hz"),
        ("2*pi*f", "rad/s", {"f": F}, 100 * pi, "rad/s"),
        ("1 - 2*n/f", "%", {"n": N, "f": F}, 20, "%"),
        ("M*n", None, {"n": N, "M": "10 Nm"}, 400 * pi, "W"),
        ("M*n*2*pi", "W", {"n": N, "M": "0.01 kNm"}, 400 * pi, "W"),
        ("1/n", "ms", {"n": N}, 50, "ms"),
        ("N/(C*t)", "W", {"N": 10, "C": "600 r/kWh", "t": {"value": "1 min", "u": "1 s"}}, 1000, "W"),
        ("d*t", "ppm", {"d": {"value": "2 ppm/a", "u": "1 ppm/a"}, "t": "3 a"}, 6, "ppm"),
        ("pi*d*n", "m/s", {"n": N, "d": "100 mm"}, 2 * pi, "m/s"),
        ("a/b - 1", "ppm", {"a": A, "b": B}, 20, "ppm"),
        ("(a - b)/b + c", "%", {"a": A, "b": B, "c": {"value": 0, "u": 1e-6}}, 0.002, "%"),
        ("100*(a - b)/b", "%", {"a": A, "b": B}, 0.002, "%"),
        ("(a/b - 1)*m", "µV/V", {"a": A, "b": B, "m": 1e6}, 20, "µV/V"),
        ("a + b/2", "ppm", {"a": A, "b": B}, 15.0002, "ppm"),
        ("20*log10(10*b/10)", "dB", {"b": B}, 20, "dB"),
        ("atan(b/10)", "deg", {"b": B}, 45, "deg"),
        ("atan(b/10)*180/pi", "deg", {"b": B}, 45, "deg"),
        ("d", "crad", {"d": {"value": "0°3′", "u": "1 min"}}, 100 * radians(0.05), "crad"),
        ("d", "min", {"d": {"value": "1 mrad", "u": "2″"}}, 60 * degrees(1e-3), "arcmin"),
        ("t - t0", None, {"t": {"value": "77 °F", "u": "1 °F"}, "t0": "20 °C"}, 5, "K"),
        ("t - t0", "°F", {"t": {"value": "77 degF", "u": "1 K"}, "t0": "68 ℉"}, 9, "°F"),
        ("t + d", None, {"t": {"value": "77 °F", "u": "1 °F"}, "d": "0.5 K"}, 77.9, "°F"),
        (
            "a*(t - t0)",
            "ppm",
            {"a": "5 ppm/°F", "t": {"value": "25 °C", "u": "1 K"}, "t0": "20 °C"},
            45,
            "ppm",
        ),
        ("V*I", "W", {"V": {"value": "2 KV", "u": "1 v"}, "I": "5 ma"}, 10, "W"),
        ("Q*t", "kVARh", {"Q": {"value": "2 KVAR", "u": "1 Var"}, "t": "30 min"}, 1, "kVARh"),
        ("E/t", "VA", {"E": {"value": "10 VAs", "u": "1 Ws"}, "t": "2 s"}, 5, "VA"),
        ("k*M", "V", {"k": {"value": "2 mV/Nm", "u": "1 %"}, "M": "500 N m"}, 1, "V"),
    ],
)
def test_the_result_and_its_unit(model, unit, inputs, value, shown):
    result = budget(model, unit, **inputs)
    assert (result["value"], result["unit"], result["warnings"]) == (pytest.approx(value), shown, [])


@pytest.mark.parametrize(
    ("value", "u", "absolute"),
    [
        ("1000 V/V", "30 ppm", 0.03),
        ("200 A/A", "0.01 %", 0.02),
        ("2 mV/V", "0.05 %", 1e-6),
        ("2 mV/V", "1 µV/V", 1e-6),
        ("8 µV/V", "2 ppm", 2e-6),
        ("8 µV/V", "10 %", 8e-7),
        ("0.5 %", "0.01 %", 1e-4),
        ("1000 V/V", "0.03 V/V", 0.03),
        (1000, "0.03 V/V", 0.03),
        ("5000 imp", "0.1 %", 5),
        ("1200 rpm", "0.1 Hz", 0.1),
        ("1°", "1 min", radians(1 / 60)),
    ],
)
def test_an_uncertainty_is_a_share_or_absolute(value, u, absolute):
    assert budget("x", x={"value": value, "u": u})["u"] == pytest.approx(absolute)


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "value", "warning"),
    [
        ("r*n", "m/s", {"n": N, "r": "1 m"}, 40 * pi, "write 1/min"),
        ("a*d", "ppm", {"a": "10 ppm/K", "d": {"value": "9 °F", "u": "1 °F"}}, 50, "a number of °F"),
    ],
)
def test_what_was_assumed_is_said(model, unit, inputs, value, warning):
    result = budget(model, unit, **inputs)
    assert result["value"] == pytest.approx(value)
    assert warning in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "cause"),
    [
        ("60*f", "rpm", {"f": F}, "minutes are converted to seconds without the factor"),
        ("360*f*t", "deg", {"f": F, "t": "1 ms"}, "must give radians"),
        ("100*f/g", "%", {"f": F, "g": "50 Hz"}, "converted to % without the factor"),
        ("a/b", "%", {"a": A, "b": B}, "in % already"),
        ("a/k", "ppm", {"a": B, "k": 2}, "in ppm already"),
        ("w", "Hz", {"w": OMEGA}, "write the 2π"),
        ("f", "rad/s", {"f": F}, "write the 2π"),
        ("x", None, {"x": {"value": "1000 V/V", "u": "30 µV/V"}}, "ambiguous"),
        ("t + d", None, {"t": "77 °F", "d": "0.1 °C"}, "one scale"),
        ("t", "°C", {"t": "77 °F"}, "in °F too"),
        ("t - T", None, {"t": "77 °F", "T": "293 K"}, "one scale"),
        ("1 + d", None, {"d": "3 min"}, "arcmin"),
        *(
            ("x", None, {"x": f"5 {unit}"}, "not a known unit")
            for unit in ("k", "R", "ppt", "pu", "PF", "mil")
        ),
    ],
)
def test_what_cannot_be_told_is_refused(model, unit, inputs, cause):
    with pytest.raises(calbench.InputError, match=cause):
        budget(model, unit, **inputs)


def test_a_factor_with_a_unit_is_no_conversion():
    result = budget("k*x/y", "%", k="100 V/V", x={"value": "1 mV", "u": "1 µV"}, y="10 V")
    assert (result["value"], result["warnings"]) == (pytest.approx(1), [])
