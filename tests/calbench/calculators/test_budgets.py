import math

import pytest

import calbench
from tests import support

X = {"value": 2, "u": 0.001}


def budget(model, *, options=None, **keys):
    file = {key: keys.pop(key) for key in ("unit", "correlations", "coverage") if key in keys}
    return calbench.budget({"model": model, "inputs": keys, **file}, **options or {})


def warned(result, text):
    return any(text in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("model", "value", "slope"),
    [
        ("-x^2", -4, -4),
        ("x**3**2 / 512", 1, 4.5),
        ("2^-x", 0.25, -0.25 * math.log(2)),
        ("x^x", 4, 4 * (math.log(2) + 1)),
        ("12/x/3 - 1 - 1", 0, -1),
        ("3·x² − x×.5e1", 2, 7),
        ("x^0", 1, 0),
        ("sqrt(8*x)", 4, 1),
        ("abs(1 - x)", 1, 1),
        ("ln(x) + log(x) + log10(5*x)", 2 * math.log(2) + 1, 1 + 0.5 / math.log(10)),
        ("exp(x - 2) + tan(x - 2) + sinh(x - 2) + cosh(x - 2) + tanh(x - 2)", 2, 4),
        ("sin(pi*x/12)", 0.5, math.pi / 12 * math.sqrt(0.75)),
        ("asin(x/4) - acos(x/4)", -math.pi / 6, 0.5 / math.sqrt(0.75)),
        ("atan(x/2) + atan2(x, -2)", math.pi, 0),
        ("hypot(x, 1.5)", 2.5, 0.8),
    ],
)
def test_formula_gives_the_same_to_first_order_and_to_monte_carlo(model, value, slope):
    result = budget(model, x=X, options={"monte_carlo": 1000})
    assert (result["value"], result["budget"][0]["sensitivity"]) == pytest.approx((value, slope), abs=1e-12)
    assert result["monte_carlo"]["value"] == pytest.approx(value, abs=1e-3)


def test_names_may_be_greek_or_python_keywords():
    result = budget("λ = lambda + µ_0 + pi", **{"lambda": X, "μ_0": 1, "pi": 3})
    assert (result["quantity"], result["value"]) == ("λ", 6)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("__import__('os')", "'__import__' is not a function"),
        ("x.real", "found '.' at character 2"),
        ("x[0]", "expected an operator"),
        ("x if x else 1", "found 'if'"),
        ("2x", "expected an operator"),
        ("0,5*x", "decimal sign"),
        ("(x", r"expected '\)', but found the end"),
        ("", "expected a number, a name"),
        ("X", "did you mean 'x'"),
        ("x(2)", r"write x\*"),
        ("atan2(x)", "expected ','"),
        ("x + 9**9**9", "not a finite number"),
        ("x + 1/0", "'1/0' is not a finite number"),
        ("1/(x - 2)", "no finite value"),
        ("(-x)^0.5", "no finite value"),
        ("exp(1000*x)", "no finite value"),
        ("x^600", "too large"),
        ("sqrt(x - 2)", "no value on one side"),
        pytest.param("(" * 60 + "x" + ")" * 60, "nested more than 50 deep", id="brackets"),
        pytest.param("-" * 5000 + "x", "nested more than 50 deep", id="signs"),
        pytest.param("+".join("x" * 1001), "more than 2000", id="steps"),
        pytest.param("x" + " " * 10_000, "longer than 10000", id="length"),
    ],
)
def test_bad_formula_is_refused(model, cause):
    with pytest.raises(calbench.InputError, match=f"model: .*{cause}"):
        budget(model, x=X)


@pytest.mark.parametrize(
    ("entry", "u", "unit", "distribution"),
    [
        ({"value": "10 V", "limit": "±3 mV"}, 3e-3 / 3**0.5, "V", "rectangular"),
        ({"value": "10 V", "limit": "3 mV", "distribution": "triangular"}, 3e-3 / 6**0.5, "V", "triangular"),
        ({"value": "10 V", "limit": "3 mV", "distribution": "U-shaped"}, 3e-3 / 2**0.5, "V", "arcsine"),
        ({"value": "-0,1 kΩ", "U": "8 ppm", "k": 2}, 4e-4, "Ω", "normal"),
        ({"value": "10 V", "u": "5 µV/V", "dof": 9}, 5e-5, "V", "t"),
        ({"value": 0, "u": "2 mA", "dof": ".inf"}, 2e-3, "A", "normal"),
        ({"value": "8 ppm", "u": "2 ppm"}, 2e-6, "1", "normal"),
        ({"value": 0, "u": "2 ppm"}, 2e-6, "1", "normal"),
        ({"value": 1000, "u": "0.1 %"}, 1, "1", "normal"),
        ({"value": "60°", "u": "1 mrad"}, 1e-3, "rad", "normal"),
        ({"value": "23 °C", "u": "50 mK"}, 0.05, "°C", "normal"),
        ({"observations": ["1 V", "2000 mV", "3 V"]}, 3**-0.5, "V", "t"),
        ({"value": 5, "u": 0, "dof": None, "distribution": "constant"}, 0, "1", "constant"),
        ("5 W", 0, "W", "constant"),
    ],
)
def test_ways_to_state_an_input(entry, u, unit, distribution):
    result = budget("x", x=entry)
    assert result["u"] == pytest.approx(u)
    assert (result["unit"], result["budget"][0]["distribution"]) == (unit, distribution)
    (row,) = result["budget"]
    assert row["u"] * row["sensitivity"] == pytest.approx(u)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"u": 1}, "x.value: this key is missing"),
        ({"value": 1}, "exactly one way"),
        ({"value": 1, "u": 1, "limit": 1}, "exactly one way"),
        ({"value": 1, "U": 1}, "go together"),
        ({"value": 1, "u": -1}, "x.u: .*is negative"),
        ({"value": 1, "u": 1, "dof": 0}, "x.dof"),
        ({"value": "nan", "u": 1}, "x.value"),
        ({"value": "1e400", "u": 1}, "too large"),
        ({"value": "1,000 V", "u": "1 V"}, "ambiguous"),
        ({"value": 0.5, "u": "1 %"}, "ambiguous: write 0.005 if"),
        ({"value": "1 V", "u": 0.1}, "x.u: has no unit"),
        ({"value": 1, "u": "1 mV"}, "the value has no unit"),
        ({"value": "1 V", "u": "1 mA"}, "the value is in V"),
        ({"value": "0 V", "u": "1 %"}, "cannot be a share"),
        ({"value": "23 °C", "u": "1 %"}, "cannot be a share"),
        ({"value": "530 °R", "u": "1 K"}, "°F or K"),
        ({"value": 1, "u": 1, "distribution": "t"}, "needs dof"),
        ({"value": 1, "u": 1, "distribution": "constant"}, "a constant has none"),
        ({"value": 1, "limit": 1, "distribution": "normal"}, "has no limit"),
        ({"value": 1, "u": 1, "distribution": "cauchy"}, "x.distribution"),
        ({"value": 1, "u": 1, "dofs": 3}, "x.dofs: unknown key"),
        ({"observations": [1]}, "x.observations"),
        ({"observations": [1, 2], "u": 1}, "follows from the observations"),
        ({"observations": ["1 V", "2 A"]}, r"observations\[2\]"),
        ({"observations": ["23 °C", "296 K"]}, r"observations\[2\]"),
        (None, "inputs.x"),
    ],
)
def test_bad_input_is_refused(entry, cause):
    with pytest.raises(calbench.InputError, match=cause):
        budget("x", x=entry)


ELECTRIC = {"V": {"value": "10 V", "u": "1 mV"}, "R": "2 kΩ", "phi": "60°"}


@pytest.mark.parametrize(
    ("model", "unit", "value", "shown"),
    [
        ("V^2/R*cos(phi)", None, 0.025, "W"),
        ("V^2/R*cos(phi)", "mW", 25, "mW"),
        ("(V*V)^(1/2)/R + 0", None, 0.005, "A"),
        ("V/V*(1 - tan(phi)*phi)", "%", 100 * (1 - math.sqrt(3) * math.pi / 3), "%"),
        ("phi + atan2(V, V)", "deg", 105, "deg"),
    ],
)
def test_unit_of_the_result(model, unit, value, shown):
    result = budget(model, unit=unit, **ELECTRIC)
    assert (result["value"], result["unit"]) == (pytest.approx(value), shown)


@pytest.mark.parametrize(
    ("model", "unit", "cause"),
    [
        ("V + V/R", None, "'V' is in V, but 'V/R' is in A"),
        ("V - 10", None, "goes among the inputs"),
        ("cos(V)", None, "cos needs a pure number"),
        ("V^phi", None, "needs a pure number"),
        ("V/R", "W", "unit: the model gives A, not W"),
    ],
)
def test_units_that_do_not_fit_are_refused(model, unit, cause):
    with pytest.raises(calbench.InputError, match=cause):
        budget(model, unit=unit, **ELECTRIC)


def test_unit_only_labels_a_budget_of_bare_numbers():
    result = budget("x", unit="ppm", x=X)
    assert (result["value"], result["unit"]) == (2, "ppm")


def test_temperatures_in_celsius():
    inputs = {"R": "100 Ω", "alpha": "8 ppm/°C", "t": {"value": "23 °C", "u": "0.1 K"}}
    difference = budget("R*(1 + alpha*(t - t0))", t0="20 °C", **inputs)
    assert (difference["value"], difference["u"]) == pytest.approx((100.0024, 8e-5), rel=1e-12)
    assert not difference["warnings"]
    assert warned(budget("R*(1 + alpha*t)", **inputs), "not a thermodynamic temperature")
    assert budget("t - t0", t=inputs["t"], t0="20 °C")["unit"] == "K"
    with pytest.raises(calbench.InputError, match="use one scale"):
        budget("R*(1 + alpha*(t - t0))", t0="293.15 K", **inputs)
    with pytest.raises(calbench.InputError, match="in °C too"):
        budget("t", t=inputs["t"], unit="K")
    with pytest.raises(calbench.InputError, match="use one scale"):
        budget("T", T={"value": "296 K", "u": "1 K"}, unit="°C")


@pytest.mark.parametrize(
    ("correlations", "cause"),
    [
        ([["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]], "not positive semidefinite"),
        ([["a", "b", 0.9], ["b", "c", 0.9]], "not positive semidefinite"),
        ([["a", "b", 1.1]], "between -1 and 1"),
        ([["a", "a", 0.5]], "two different inputs"),
        ([["a", "B", 0.5]], "did you mean 'b'"),
        ([["a", "b", 0.5], ["b", "a", 0.4]], "another coefficient"),
        ([["a", "b", "observed"]], "need observations"),
        (["a", "b", 0.5], "two names and a coefficient"),
    ],
)
def test_impossible_correlations_are_refused(correlations, cause):
    with pytest.raises(calbench.InputError, match=cause):
        budget("a + b + c", a=X, b=X, c=X, correlations=correlations)


def test_ten_resistors_calibrated_against_one_standard():
    # GUM 5.2.2, note 1: 1 Ω, where ignoring the correlation would give 0.32 Ω.
    names = [f"R{n}" for n in range(10)]
    result = budget(
        "+".join(names),
        correlations=[[a, b, 1] for a in names for b in names if a < b],
        options={"monte_carlo": 20_000},
        **{name: {"value": "1000 Ω", "u": "100 mΩ"} for name in names},
    )
    assert (result["u"], result["monte_carlo"]["u"]) == (pytest.approx(1), pytest.approx(1, rel=0.02))


def test_degrees_of_freedom_with_correlations():
    a, other = {"value": 0, "u": 1, "dof": 4}, {"value": 0, "u": 1, "dof": 9}
    # Variances of 3 and 1, so ν = 4²/(3²/4 + 1²/9).
    together = budget("a + b + c", a=a, b=a, c=other, correlations=[["a", "b", 0.5]])
    assert together["dof"] == pytest.approx(16 / (9 / 4 + 1 / 9))
    assert not together["warnings"]
    mixed = budget("a + b", a=a, b=other, correlations=[["a", "b", 0.5]])
    assert mixed["dof"] == pytest.approx(4)
    assert warned(mixed, "Welch–Satterthwaite is not valid")


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        ("a*b", "u = 0, although inputs are uncertain; second order gives 1.0"),
        ("a^3 + b/100", "not linear over the range of a"),
        ("exp(a) + b", "second-order terms"),
        ("hypot(a, b)", "no derivative"),
        ("a", "does not use b"),
    ],
)
def test_doubtful_first_order_warns_without_monte_carlo(model, warning):
    assert warned(budget(model, a={"value": 0, "u": 1}, b={"value": 0, "u": 1}), warning)


def test_where_first_order_is_too_narrow_monte_carlo_gives_the_interval():
    inputs = {"a": {"value": 0, "u": 1}, "b": {"value": 0, "u": 1}}
    # The product of two standard normals has the density K₀(|x|)/π, which leaves 5 % beyond ±2.182.
    assert budget("a*b", **inputs)["U"] == pytest.approx(2.182, rel=0.02)


@pytest.mark.parametrize("scale", [1e-90, 1e-19, 1e15, 1e90])
def test_linear_model_of_any_size_gives_no_warning(scale):
    result = budget("a - b/2", a={"value": scale, "u": 3e-13 * scale}, b={"value": scale, "u": 8e-13 * scale})
    assert result["u"] / scale == pytest.approx(5e-13, rel=1e-9, abs=0)
    assert not result["warnings"]


def test_probability_overrides_a_fixed_k():
    result = budget("x", x=X | {"dof": 5}, coverage={"k": 2}, options={"probability": 0.99})
    assert result["k"] == pytest.approx(4.03, abs=0.005)  # GUM table G.2
    with pytest.raises(calbench.InputError, match="95 %"):
        budget("x", x=X, options={"probability": 95})


def test_command_line(tmp_path):
    file = tmp_path / "power.yaml"
    text = "format: 1\nmodel: P = V*I\ninputs:\n  V: {value: 100 V, u: 30 mV}\n  I: {value: 2 A, u: 8e-4 A}\n"
    file.write_text(text, encoding="utf-8")
    result = support.calbench_json("budget", file, "--monte-carlo", 100_000, "--probability", "95.45%")
    assert (result["value"], result["u"], result["k"]) == pytest.approx((200, 0.1, 2), rel=1e-4)
    assert result["monte_carlo"]["interval"] == pytest.approx([199.8, 200.2], abs=0.005)
    shown = support.calbench("budget", file, "--monte-carlo", 1000).stdout
    assert "P = (200.00 ± 0.20) W, k = 1.96" in shown
    assert "too few trials to tell" in shown
    file.write_text(text.replace("8e-4 A", "8e-4 V"), encoding="utf-8")
    refused = support.calbench("budget", file)
    assert refused.returncode == 2
    assert "power.yaml:5: inputs.I.u" in refused.stderr
