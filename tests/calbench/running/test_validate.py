"""The validation must pass a sound method, and must be able to fail."""

import multiprocessing
import os
import signal
import subprocess
import time
from functools import partial

import pytest

from calbench.running import validation
from calbench.running.validation import validate
from calbench_analysis.methods.power_standard.transfer import Transfer
from calbench_analysis.standards.rows import CertifiedFigure
from calbench_analysis.uncertainty.model import Input
from calbench_sim.rigs.power_standard import PowerStandardRig
from tests.served import process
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


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("signals", [("SIGINT", "SIGINT"), ("SIGKILL",)])
def test_a_stopped_validation_leaves_no_process_behind(tmp_path, signals):
    job = write(tmp_path / "job.yaml", small_text(*QUICK))
    # A shell's background job, which the tests may be, starts with Ctrl-C ignored.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with process("validate", job, "--benches", 100, stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c) as child:
        assert child.stderr.readline() == b"10 of 100 benches\n"
        for name in signals:
            child.send_signal(getattr(signal, name))
            time.sleep(0.01)  # or the system would merge the two
        # The workers share this stream, so it ends only when they have.
        assert b"100 of 100" not in child.communicate(timeout=60)[1]
    assert child.returncode in (130, -getattr(signal, signals[-1]))


def test_the_benches_of_a_worker_that_dies_count_as_unfinished():
    others = set(multiprocessing.active_children())

    def kill_the_workers():
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()

    found = validate(small_job(*QUICK), range(200), workers=2, advance=kill_the_workers)
    assert not found.ok
    assert 0 not in found.unfinished
    assert "has died" in found.unfinished[199]


def test_it_catches_a_flipped_sign_of_the_converters_difference(monkeypatch):
    build = PowerStandardRig.__init__

    def build_flipped(rig, job, *rest):
        for row in job["standards"]["thermal_converters"]["voltage"]["certified_rows"]:
            row["error"] *= -1
        build(rig, job, *rest)

    job_file = small_job(*QUICK, ("difference: 8 ppm", "difference: 20 ppm"))
    assert failing(job_file, 8) == set()
    monkeypatch.setattr(PowerStandardRig, "__init__", build_flipped)
    assert "voltage_error" in failing(job_file, 8)


def test_it_catches_a_left_out_shunt_term(monkeypatch):
    job_file = small_job(*QUICK, ("K**2, limit: 12 ppm", "K**2, limit: 80 ppm"))
    assert failing(job_file, 10) == set()
    as_input = CertifiedFigure.as_input

    def but_for_the_shunt(figure, key, unit, **more):
        return Input(key, 0.0, unit) if key == "Shunt" else as_input(figure, key, unit, **more)

    monkeypatch.setattr(CertifiedFigure, "as_input", but_for_the_shunt)
    assert "current_error" in failing(job_file, 10)


def test_it_catches_too_short_a_settling_time_that_u_leaves_out(monkeypatch):
    monkeypatch.setattr(Transfer, "settling", ())
    assert "voltage_error" in failing(small_job(setting("settling_time: 15 s")), 8)


def test_the_binomial_interval_is_clopper_pearsons():
    trials = [validation._Trial("x", n > 0, 0.0, 0.95) for n in range(10)]
    # Solved from the binomial sums: P(X ≥ 9) = 0.025 at p = 0.5550, and P(X ≤ 9) = 0.025 at p = 0.975^(1/10).
    assert validation._check(trials, 10).interval == pytest.approx((0.5550, 0.975**0.1), abs=1e-4)
