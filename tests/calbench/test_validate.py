"""The validation must pass a sound method, and must be able to fail."""

import pytest

from analysis.methods.power_standard.standards import Shunt
from analysis.model import Input
from calbench import validation
from calbench.validation import validate
from sim_instruments.bench import SimBench
from tests.support import calbench_json, setting, small_job, small_text, write

QUICK = (("repeats: 3", "repeats: 2"), setting("warm_up_time: 0 s"))


def failing(job_file, benches):
    found = validate(job_file, range(benches), workers=1)
    assert found.unfinished == {}
    return {name for name, check in found.quantities.items() if not check.ok}


def test_the_command_runs_benches_in_parallel(tmp_path):
    found = calbench_json("validate", write(tmp_path / "job.yaml", small_text(*QUICK)), "--benches", 20)
    assert (found["benches"], found["ok"], len(found["coverage"])) == (20, True, 4)
    assert min(found["coverage"].values()) >= 0.8
    assert 0.5 < found["quantities"]["power_error"]["spread"] < 1.5


def test_it_catches_a_flipped_sign_of_the_converters_difference(monkeypatch):
    build = SimBench.__init__

    def build_flipped(bench, job, *rest):
        job["standards"]["thermal_converters"]["voltage"]["difference"] *= -1
        build(bench, job, *rest)

    job_file = small_job(*QUICK, ("difference: 8 ppm", "difference: 20 ppm"))
    assert failing(job_file, 8) == set()
    monkeypatch.setattr(SimBench, "__init__", build_flipped)
    assert "voltage_error" in failing(job_file, 8)


def test_it_catches_a_left_out_shunt_term(monkeypatch):
    job_file = small_job(*QUICK, ("K**2, limit: 12 ppm", "K**2, limit: 80 ppm"))
    assert failing(job_file, 10) == set()
    monkeypatch.setattr(Shunt, "as_input", lambda _shunt, name, unit, **_: Input(name, 0.0, unit))
    assert "current_error" in failing(job_file, 10)


def test_it_catches_too_short_a_settling_time():
    assert "voltage_error" in failing(small_job(setting("settling_time: 15 s")), 8)


def test_the_binomial_interval_is_clopper_pearsons():
    trials = [validation._Trial("x", n > 0, 0.0, 0.95) for n in range(10)]
    # Solved from the binomial sums: P(X ≥ 9) = 0.025 at p = 0.5550, and P(X ≤ 9) = 0.025 at p = 0.975^(1/10).
    assert validation._check(trials, 10).interval == pytest.approx((0.5550, 0.975**0.1), abs=1e-4)
