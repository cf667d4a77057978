"""The default rules with few readings. Student's t is from the GUM's table G.2."""

import math

import numpy
import pytest

from calbench.calculators.budgets import work_out
from calbench_acquisition.files.documents import parse_document
from calbench_analysis.uncertainty.coverage import K_2, STUDENT_95, Coverage, CoverageRule
from calbench_analysis.uncertainty.functions import total
from calbench_analysis.uncertainty.model import ONE, Distribution, Input, Model
from calbench_analysis.uncertainty.result import state


def scatter(u, dof, key="a"):
    return Input(key, u, ONE, Distribution.T, dof, evaluation="A")


def stated(rule, *inputs, correlations=(), trials=None):
    return state(Model("y", "y", ONE, inputs, total, correlations), rule, trials=trials)


@pytest.mark.parametrize(("rule", "k"), [(STUDENT_95, 1.96), (K_2, 2)])
@pytest.mark.parametrize(("dof", "t"), [(1, 12.71), (2, 4.30)])
def test_two_or_three_readings_have_their_own_t(rule, k, dof, t):
    result = stated(rule, scatter(1, dof), Input("b", 3))
    assert result.expanded_uncertainty == pytest.approx(math.hypot(t, 3 * k), rel=1e-3)
    assert result.coverage_factor == pytest.approx(result.expanded_uncertainty / math.sqrt(10))
    assert (result.coverage_rule, result.coverage_probability) == (CoverageRule.STUDENT, 0.95)


def test_the_rest_keeps_its_own_degrees_of_freedom():
    result = stated(K_2, scatter(1, 1), scatter(2, 2, "b"), scatter(5, 4, "c"))
    assert result.expanded_uncertainty == pytest.approx(math.hypot(12.71, 2 * 4.30, 5 * 2.78), rel=1e-3)


def test_correlated_series_are_expanded_as_one():
    result = stated(STUDENT_95, scatter(3, 2), scatter(1, 2, "b"), correlations=(("a", "b", -1.0),))
    assert result.expanded_uncertainty == pytest.approx(2 * 4.30, rel=1e-3)


@pytest.mark.parametrize(("dof", "k"), [(3, 3.18), (13, 2.16), (15, 2), (math.inf, 2)])
def test_k_2_gives_way_only_where_it_covers_too_little(dof, k):
    assert stated(K_2, scatter(1, dof)).coverage_factor == pytest.approx(k, abs=0.005)


def test_a_named_rule_stands():
    # Equal terms, of which one has 1 degree of freedom, have 4 together.
    inputs = scatter(1, 1), Input("b", 1)
    assert stated(Coverage(), *inputs).coverage_factor == pytest.approx(2.78, abs=0.005)
    assert stated(Coverage(CoverageRule.FIXED), *inputs).coverage_factor == 2


def test_a_judged_reliability_is_no_short_series():
    result = stated(STUDENT_95, Input("a", 1, dof=1), Input("b", 1))
    assert result.coverage_factor == pytest.approx(2.78, abs=0.005)


def test_monte_carlo_does_not_doubt_an_interval_that_is_not_stated():
    def codes(rule):
        return [x.code for x in stated(rule, scatter(1, 1), Input("b", 1), trials=400_000).warnings]

    assert "monte_carlo.exceeds_first_order" in codes(Coverage())
    assert "monte_carlo.exceeds_first_order" not in codes(STUDENT_95)


def test_two_readings_cover_where_welch_satterthwaite_does_not():
    rng, held = numpy.random.default_rng(1), {STUDENT_95: 0, Coverage(): 0}
    for _ in range(2000):
        inputs = Input.from_series("a", rng.normal(0, 6, 2).tolist(), ONE), Input("b", 1, value=rng.normal())
        for rule in held:
            result = stated(rule, *inputs)
            held[rule] += abs(result.value) <= result.expanded_uncertainty
    assert held[Coverage()] < 0.9 * 2000 < 0.94 * 2000 < held[STUDENT_95]


@pytest.mark.parametrize(
    ("more", "probability", "expanded"),
    [
        ("", None, math.hypot(12.71, 1.96)),
        ("", "99 %", math.hypot(63.66, 2.576)),
        ("coverage: student", None, 2.776 * math.sqrt(2)),
    ],
)
def test_budget_file(more, probability, expanded):
    text = f"format: 1\nmodel: a + b\ninputs: {{a: {{observations: [1, 3]}}, b: {{value: 0, u: 1}}}}\n{more}"
    result = work_out(parse_document(text, "budget.yaml"), probability=probability)
    assert result.expanded_uncertainty == pytest.approx(expanded, rel=1e-3)
