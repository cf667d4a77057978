"""Runs that the first revision of the formulas made. The old figures are those that it printed for them."""

import shutil

import pytest

from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse, open_run
from tests.support import ROOT

OLD = ROOT / "tests" / "data" / "formulas-1"
FAULTS = OLD.parent / "faults" / "metrology"


def changes(texts):
    return [text for text in texts if "has changed" in text]


@pytest.mark.parametrize(
    ("name", "before", "why"),
    [
        ("phase-scatter", "from (0.0000 ± 0.0059) % to (0.000 ± 0.059) %", "scatter of the phase"),
        ("shunt-table-and-alpha", "from (0.0300 ± 0.0024) % to (0.0000 ± 0.0024) %", "self-heating"),
        ("hv-certificate", "from (-26 ± 12) V to (-26 ± 13) V", "CMC"),
        ("leading-for-lagging", "there is none", "direction"),
    ],
)
def test_an_old_run_says_what_changed_and_why(tmp_path, name, before, why):
    run = shutil.copytree(OLD / name, tmp_path / "old")
    certificate = read_certificate(run, None, None)
    for texts in (open_run(run).as_json()["warnings"], certificate.warnings, certificate.reservations):
        assert before in changes(texts)[0]
        assert why in changes(texts)[0]
    analyse(run / "job.yaml", run, tmp_path / "amended")
    amended = read_certificate(tmp_path / "amended", None, None)
    assert before in amended.amends["changes"][0]
    assert changes(amended.warnings) == []


def test_a_new_run_and_an_unaffected_old_one_say_nothing(tmp_path):
    case = FAULTS / "phase-scatter"
    fresh = analyse(case / "job.yaml", case / "readings.csv", tmp_path / "new")
    old = shutil.copytree(OLD.parent / "format-1" / "run", tmp_path / "old")
    assert [changes(x.warnings) for x in (fresh, open_run(tmp_path / "new"), open_run(old))] == [[], [], []]


def test_a_changed_result_gets_another_number_and_the_old_report_is_kept(tmp_path):
    run = shutil.copytree(OLD / "phase-scatter", tmp_path / "old")
    signed = {name: name.encode() for name in ("certificate.pdf", "certificate.xml", "results.xlsx")}
    (run / "report").mkdir()
    for name, content in signed.items():
        (run / "report" / name).write_bytes(content)
    first, again = write_report(run), write_report(run)
    (kept,) = (run / "earlier-reports").iterdir()
    assert {x.name: x.read_bytes() for x in kept.iterdir()} == signed
    assert first.number.endswith(f"{first.run_hash[5:10].upper()}-R2")
    assert [kept.name in " ".join(x.warnings) for x in (first, again)] == [True, False]
