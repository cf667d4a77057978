"""Units, the order of rows and polarity change no result."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import calbench
from calbench.jobs import evaluate
from calbench.tables.readings import read_readings
from tests.support import CASES, case_job

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)

UNITS = {
    "V": {"V": 1, "mV": 1e-3, "кВ": 1e3, "µV": 1e-6},
    "I": {"A": 1, "mA": 1e-3, "мкА": 1e-6},
    "phi": {"rad": 1, "mrad": 1e-3, "°": math.pi / 180},
}
inputs = st.fixed_dictionaries(
    {
        name: st.tuples(
            st.floats(0.01, largest),
            st.floats(1e-7, 1e-3),
            st.sampled_from(["normal", "rectangular", "triangular", "arcsine", "t"]),
            st.integers(3, 50),
        )
        for name, largest in (("V", 1000), ("I", 100), ("phi", 1.5))
    }
)
coefficients = st.sampled_from([0, -0.9, -0.3, 0.5, 1])


def power_budget(stated, r, *, unit_of=lambda name: next(iter(UNITS[name])), order=UNITS, sign=1):
    def typed(name, number):
        unit = unit_of(name)
        return f"{number / UNITS[name][unit]!r} {unit}"

    entries = {}
    for name in order:
        value, share, distribution, dof = stated[name]
        entries[name] = {
            "value": typed(name, value * (sign if name == "V" else 1)),
            "u": typed(name, value * share),
            "distribution": distribution,
            "dof": dof,
        }
    pair = [name for name in order if name != "phi"]
    file = {"model": "V*I*cos(phi)", "inputs": entries, "correlations": [[*pair, sign * r]]}
    return calbench.budget(file, monte_carlo=1000)


def figures(result):
    return [result[key] for key in ("u", "dof", "k", "U")]


@seeded
@given(inputs, coefficients)
def test_budget_follows_the_law_of_propagation(stated, r):
    (v, v_share, *_), (i, i_share, *_), (phi, phi_share, *_) = (stated[name] for name in UNITS)
    relative = v_share**2 + i_share**2 + 2 * r * v_share * i_share + (math.tan(phi) * phi * phi_share) ** 2
    result = power_budget(stated, r)
    assert result["u"] == pytest.approx(v * i * math.cos(phi) * math.sqrt(relative), rel=1e-9, abs=0)
    assert sum(row["share"] for row in result["budget"]) == pytest.approx(1)


@seeded
@given(inputs, coefficients, st.data())
def test_units_change_nothing(stated, r, data):
    plain = power_budget(stated, r)
    other = power_budget(stated, r, unit_of=lambda name: data.draw(st.sampled_from(list(UNITS[name]))))
    assert figures(other) == pytest.approx(figures(plain), rel=1e-9, abs=0)
    assert (other["value"], other["unit"]) == (pytest.approx(plain["value"], rel=1e-12), "W")
    assert other["monte_carlo"]["interval"] == pytest.approx(plain["monte_carlo"]["interval"], rel=1e-12)


@seeded
@given(inputs, coefficients, st.permutations(list(UNITS)))
def test_order_of_inputs_changes_nothing(stated, r, order):
    plain, other = power_budget(stated, r), power_budget(stated, r, order=order)
    assert figures(other) == pytest.approx(figures(plain), rel=1e-12, abs=0)
    assert other["monte_carlo"]["interval"] == plain["monte_carlo"]["interval"]


@seeded
@given(inputs, coefficients)
def test_polarity_changes_the_sign_only(stated, r):
    plain, other = power_budget(stated, r), power_budget(stated, r, sign=-1)
    assert other["value"] == -plain["value"]
    assert figures(other) == pytest.approx(figures(plain), rel=1e-12, abs=0)


@pytest.fixture(scope="module")
def case():
    job = case_job("power-standard").job
    rows = read_readings(CASES / "power-standard" / "readings.csv", job).rows
    return job, rows, evaluate(job, rows).results


@seeded
@given(st.randoms(use_true_random=False))
def test_row_order_and_polarity_change_no_result_of_a_method(case, rng):
    job, rows, expected = case
    sign = rng.choice((1, -1))
    changed = [
        replace(row, values={key: x * (sign if "_dc_" in key else 1) for key, x in row.values.items()})
        for row in rng.sample(rows, len(rows))
    ]
    for found, wanted in zip(evaluate(job, changed).results, expected, strict=True):
        assert found.value == pytest.approx(wanted.value, abs=1e-9 * wanted.expanded_uncertainty)
        assert figures(found.as_json()) == pytest.approx(figures(wanted.as_json()), rel=1e-8)
