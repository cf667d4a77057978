"""What the tests share."""

import json
import math

import pytest

from calbench.jobs import parse_job
from calbench.results.run_search import folders_below, holds_run
from calbench.running.simulation import damage
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.files.documents import as_yaml
from tests.program import ROOT, run_program

DAMAGE = damage("").text.rstrip(": ")
CASES = ROOT / "tests" / "data" / "cases"


def reference(*parts):
    """A file that belongs to others, and is therefore kept beside the project and not in it."""
    path = ROOT.parent.joinpath("shared", "reference", *parts)
    if not path.exists():
        pytest.skip(f"../shared/reference/{'/'.join(parts)} is not here")
    return path


def calbench(*arguments, stdin="", cwd=None, timeout_s=120):
    """Run the program as a user would. Whatever it is given, it must not end in a traceback."""
    done = run_program([str(x) for x in arguments], stdin, cwd, timeout_s)
    assert "Traceback" not in done.stderr, done.stderr
    assert DAMAGE not in done.stderr, done.stderr
    return done


def calbench_json(*arguments, status=0, **options):
    done = calbench(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def case_text(method, *changes):
    """A case's job, with each (old, new) replaced."""
    return replaced((CASES / method / "job.yaml").read_text(encoding="utf-8"), changes)


def replaced(text, changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def case_job(method, *changes):
    return parse_job(case_text(method, *changes), "job.yaml")


def assert_matches_case(method, results):
    """Value within 0.001 u; u, k, U and further figures within 0.2 %; dof within 2 %, or both beyond 1e5."""
    expected = json.loads((CASES / method / "expected.json").read_text(encoding="utf-8"))
    assert [(r["point"], r["quantity"], r["unit"]) for r in results] == [
        (e["point"], e["quantity"], e["unit"]) for e in expected
    ]
    for found, wanted in zip(results, expected, strict=True):
        assert found["value"] == pytest.approx(wanted["value"], abs=0.001 * wanted["u"])
        assert min(found["dof"] or math.inf, 1e5) == pytest.approx(
            min(wanted["dof"] or math.inf, 1e5), rel=0.02
        )
        for key in wanted.keys() - {"point", "quantity", "unit", "value", "dof"}:
            part = {x: found[key][x] for x in wanted[key]} if key == "conformity" else found[key]
            assert part == pytest.approx(wanted[key], rel=0.002), key


def deviations(calibration):
    """(value − truth)/U of each result of a simulated run, by point and quantity."""
    return {
        (r.point, r.quantity): (r.value - calibration.true_value(r)) / r.expanded_uncertainty
        for r in calibration.evaluation.results
    }


#: One point of the power-standard case, with few cycles.
SMALL_JOB = """\
format: 1
method: power-standard
repeats: 3
points:
- {name: P1, voltage: 120 V, current: 5 A, phase: 60 deg, frequency: 53 Hz, shunt: R01}
standards:
  voltage_standard: {limit: 2 ppm}
  thermal_converters:
    voltage: {difference: 8 ppm, limit: 12 ppm}
    current: {difference: -8 ppm, limit: 16 ppm}
  shunts:
    R01: {resistance: 0.10000215 ohm, alpha: 8 ppm/K, beta: -0.55 ppm/K**2, limit: 12 ppm}
  thermometer: {limit: 0.2 K}
  phase_meter:
  - {phase: -90 deg, error: -0.0018 deg, limit: 0.0015 deg}
  - {phase: 180 deg, error: 0.0019 deg, limit: 0.0015 deg}
"""
SECOND_POINT = (
    "standards:",
    "- {name: P2, voltage: 100 V, current: 2 A, phase: 0 deg, frequency: 53 Hz, shunt: R01}\nstandards:",
)


#: One brief point, whose kilovolts are to be filled in.
HIGH_VOLTAGE = """\
format: 1
method: hv-dc
repeats: 2
self_heating_time: 2 min
item: {{ratio: 10000, range: [1 kV, 100 kV]}}
points: [{{voltage: {} kV}}]
standards:
  reference: {{ratio: 10000, random: {{u: 30 ppm}}, systematic: {{limit: 100 ppm}}, transfer: {{u: 20 ppm}}}}
"""


def small_text(*changes):
    return replaced(SMALL_JOB, changes)


def small_job(*changes):
    return parse_job(small_text(*changes), "job.yaml")


def setting(line):
    """A change for `small_job` that adds a key at the top level."""
    return "points:", f"{line}\npoints:"


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def runs_below(root):
    return [folder for folder, files in folders_below(root) if holds_run(files)]


def edit_bench(dry_run, edit):
    """`edit` changes the plain data of a dry run's bench."""
    data = dry_run.bench_file.document.data
    edit(data)
    dry_run.bench_file = parse_bench(as_yaml(data), "bench.yaml")
    return dry_run


def released_job(folder, tmp_path):
    """A job of the first release, with the one upgrade step that CHANGELOG.md names for it."""
    text = (folder / "job.yaml").read_text(encoding="utf-8")
    if folder.name != "energy-meter":
        return folder / "job.yaml"
    return write(tmp_path / "job.yaml", text.replace(" correction:", " reference_error:"))
