"""The ready 34401A procedure from `init` to its certificate, beside the maker's accredited one."""

import pytest

from calbench.jobs import parse_job
from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse
from calbench.running.dry_run import DryRun
from calbench.running.planning import plan
from calbench.running.procedures import ready_procedure
from calbench.tables.export import export_readings
from calbench_acquisition.bench.benches import parse_bench
from tests.acquisition.files.test_specifications import HANDHELD
from tests.support import replaced, write

LABORATORY = 'laboratory: {name: Metering laboratory, address: "Hall 2, North Works", country: GB}'
DETAILS = [
    ('serial: "1042"', 'serial: "US36001234"'),
    ('Example Utility Ltd, address: "1 Example Street, Exampletown"', 'Network operator, address: "Hall 7"'),
    ("{signatory: {name: Example Signatory", "{calibrated: 2025-03-04, signatory: {name: A. Head"),
    ("[22.8 °C, 23.3 °C], humidity: 45 %", "[22.6 °C, 23.4 °C], humidity: 41 %"),
    ('serial: "0207"', 'serial: "8801"'),
    ("EX-601", "K-2024-118"),
    ("2099-12-31", "2098-09-30"),
    ("\ndecision_rule", f"\n{LABORATORY}\ndecision_rule"),
]
#: U on Keysight's certificate 1-6681416900-1, by function and range.
MAKERS = {
    ("dc_voltage", 0.1): 1.1e-6,
    ("dc_voltage", 1): 1.2e-6,
    ("resistance", 100): 1.2e-3,
    ("dc_current", 0.01): 0.16e-6,
    ("dc_current", 1): 7.0e-6,
}


@pytest.fixture(scope="module")
def ready():
    procedure = ready_procedure("keysight-34401a", None, None)
    job_file = parse_job(replaced(procedure.texts["job.yaml"], DETAILS), "job.yaml")
    run = DryRun(job_file)
    return procedure, job_file, run, run.run()


def test_it_ends_in_a_final_certificate_after_at_most_three_warnings(ready, tmp_path):
    procedure, job_file, _, measured = ready
    bench = "\n".join(
        LABORATORY if x.startswith("laboratory") else x for x in procedure.texts["bench.yaml"].split("\n")
    )
    planned = plan(job_file, parse_bench(bench, "bench.yaml"))
    export_readings(job_file.job, measured.history.rows(), tmp_path / "a.csv")
    analysed = analyse(
        write(tmp_path / "job.yaml", job_file.document.text), tmp_path / "a.csv", tmp_path / "run"
    )
    certificate = read_certificate(tmp_path / "run", None, None)
    assert (certificate.missing, analysed.verdicts.text) == ([], "pass")
    said = [
        *procedure.warnings,
        *planned.warnings,
        *measured.warnings,
        *analysed.warnings,
        *certificate.warnings,
    ]
    assert len(said) <= 3, said


def test_u_at_its_zeros_is_within_a_factor_of_three_of_the_maker_s(ready):
    _, job_file, _, measured = ready
    points = {x.name: (x.function, x.range) for x in job_file.job.points if x.input}
    found = {
        points[x.point]: x.expanded_uncertainty for x in measured.evaluation.results if x.point in points
    }
    assert all(1 / 3 < found[key] / makers < 3 for key, makers in MAKERS.items()), found


def test_it_takes_the_ohms_zero_and_asks_for_it(ready):
    _, job_file, run, _ = ready
    point = next(x for x in job_file.job.points if (x.function, x.value) == ("resistance", 100))
    assert job_file.job.facts(point).reference_limit.half_width == pytest.approx(28e-6 * 100 + 0.0014)
    assert "within 12 h and 1 K of an ohms zero: see to that first" in str([x.event for x in run.records])


def test_a_frequency_table_with_ranges_gets_a_point_on_each(tmp_path):
    table = """- function: frequency
  columns: [1 y]
  rows:
  - {range: 100 Hz, resolution: 0.01 Hz, limits: 0.1 % + 1 digit}
  - {range: 10 kHz, resolution: 1 Hz, limits: 0.1 % + 1 digit}
"""
    path = write(tmp_path / "own.yaml", HANDHELD.rstrip() + "\n" + table)
    job = ready_procedure(str(path), None, tmp_path).texts["job.yaml"]
    assert "value: 90 Hz, range: 100 Hz" in job and "value: 9 kHz, range: 10 kHz" in job
