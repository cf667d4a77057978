"""The laboratory's own rows. Each expected term is worked out by hand from its limit and sensitivity."""

import math

import pytest

from calbench.jobs import evaluate
from calbench.results.calibration import analyse
from calbench.running.planning import plan
from calbench.running.runner import Launch, RunOptions
from calbench.running.validation import validate
from calbench.tables.readings import read_readings
from calbench_acquisition.errors import InputError
from tests.support import CASES, case_job, case_text, small_job, write

ROOT_3 = math.sqrt(3)


def rows(*entries):
    return "standards:", f"extra_budget: [{', '.join(f'{{{entry}}}' for entry in entries)}]\nstandards:"


def results(method, *changes, **options):
    job = case_job(method, *changes).job
    found = evaluate(job, read_readings(CASES / method / "readings.csv", job).rows, **options)
    return {(x.point, x.quantity): x for x in found.results}


def added(method, *entries):
    """By result, the root of what the rows add to u²."""
    before, after = results(method), results(method, rows(*entries))
    for key, result in after.items():
        assert (result.value, result.model.as_published) == (
            before[key].value,
            before[key].model.as_published,
        )
    return {
        key: math.sqrt(
            max(0, x.budget.standard_uncertainty**2 - before[key].budget.standard_uncertainty ** 2)
        )
        for key, x in after.items()
    }


@pytest.mark.parametrize(
    ("method", "quantity", "form", "u"),
    [
        ("hv-dc", "correction", "limit: 2 K, sensitivity: -1.5 V/K", 3 / ROOT_3),
        ("hv-dc", "correction", "limit: ±2 °C, sensitivity: 0.0015 kV/K", 3 / ROOT_3),
        ("hv-dc", "correction", "U: 0.01 kV, k: 2", 5),
        ("energy-meter", "energy_error", "limit: 60 ppm, distribution: triangular", 0.006 / math.sqrt(6)),
        ("energy-meter", "energy_error", "u: 3, sensitivity: 10 ppm", 0.003),
        ("power-factor", "power_factor_error", "u: 6′, sensitivity: 2 %/deg", 0.2),
        ("three-wattmeter", "power", "u: 10 mA, sensitivity: 230 V", 2.3),
    ],
)
def test_a_row_adds_its_term_to_its_quantity_alone(method, quantity, form, u):
    found = added(method, f"name: Ours, quantity: {quantity}, {form}")
    assert found == {key: pytest.approx(u * (key[1] == quantity), rel=1e-6, abs=1e-7) for key in found}


def test_a_relative_row_is_a_share_of_the_power():
    found = added("three-wattmeter", "name: Leads, quantity: power, u: 0.1 %")
    for key, result in results("three-wattmeter").items():
        assert found[key] == pytest.approx(0.001 * abs(result.value) * (key[1] == "power"), abs=1e-6)


def test_rows_on_voltage_and_current_reach_the_power():
    entries = [f"name: Leads, quantity: {x}_error, u: {u} ppm" for x, u in (("voltage", 30), ("current", 40))]
    found = added("power-standard", *entries)
    for point in case_job("power-standard").job.points:
        per_va = 50 * abs(math.cos(math.radians(point.phase)))
        assert found[point.name, "voltage_error"] == pytest.approx(0.003)
        assert found.get((point.name, "power_error"), 0.005) == pytest.approx(0.005, rel=1e-3)
        assert found[point.name, "power_error_apparent"] == pytest.approx(per_va, abs=0.1)


def test_a_row_has_its_degrees_of_freedom_and_is_drawn_by_monte_carlo():
    row = rows("name: Ours, quantity: energy_error, points: p1, u: 10 %, dof: 12")
    result = results("energy-meter", row, trials=20_000)["P1", "energy_error"]
    assert result.budget.dof == pytest.approx(12, rel=1e-3)
    assert result.monte_carlo.half_width == pytest.approx(21.79, rel=0.03)  # Student's t at 95 %


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("quantity: corection, u: 1 V", "quantity: unknown quantity 'corection'; did you mean"),
        ("quantity: correction, points: [P9], u: 1 V", "points: unknown point 'P9'"),
        ("quantity: correction, limit: 2 K", "limit: correction needs a term in V.*give a sensitivity"),
        ("quantity: correction, limit: 2 K, sensitivity: 1 A/K", "sensitivity: correction needs a term in V"),
        ("quantity: correction, limit: 0.02", "a bare number"),
        ("quantity: correction, limit: 5", "add its unit"),
        ("quantity: correction, limit: 1 wombat", "limit: 'wombat' is not a known unit"),
        ("quantity: correction, limit: -1 V", "limit: .*is negative"),
        ("quantity: correction, U: 1 V", "k go together"),
        ("quantity: correction", "exactly one way"),
        ("quantity: correction, u: 1 V}, {name: ours, quantity: correction, u: 2 V", "already has a row"),
    ],
)
def test_refusals(form, message):
    with pytest.raises(InputError, match=rf"extra_budget\[\d\].*{message}"):
        case_job("hv-dc", rows(f"name: Ours, {form}"))


def test_a_name_of_the_methods_own_is_refused_before_the_run(tmp_path):
    row = rows("name: shunt, quantity: current_error, u: 1 ppm")
    job = write(tmp_path / "job.yaml", case_text("power-standard", row))
    for attempt in (
        lambda: analyse(job, CASES / "power-standard" / "readings.csv"),
        lambda: plan(small_job(row), None),
        lambda: Launch(small_job(row), None, tmp_path / "run", RunOptions()),
    ):
        with pytest.raises(InputError, match=r"extra_budget\[1\].name: .* already has a row 'shunt'"):
            attempt()


def test_a_row_that_enters_no_budget_is_reported():
    job_file = small_job(("60 deg", "90 deg"), rows("name: Ours, quantity: power_error, u: 1 ppm"))
    assert any("'Ours' is in no budget" in text for text in plan(job_file, None).warnings)


def test_validate_draws_the_rows_so_that_they_hide_nothing():
    job_file = case_job("hv-dc", rows("name: Ours, quantity: correction, u: 5 kV"))
    assert 0.6 < validate(job_file, range(4), workers=1).quantities["correction"].spread < 1.5
