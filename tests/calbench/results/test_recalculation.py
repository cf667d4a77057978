"""Runs that the first revision of the formulas made."""

import shutil

import pytest

from calbench.reports import write_report
from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse, open_run
from tests.calbench.reports.documents import changes_of
from tests.support import ROOT

OLD = ROOT / "tests" / "data" / "formulas-1"
FAULTS = OLD.parent / "faults" / "metrology"


def told(texts):
    return sum("formulas revision 1" in text for text in texts)


@pytest.mark.parametrize("name", sorted(x.name for x in OLD.iterdir()))
def test_an_old_run_says_once_that_it_is_recalculated_and_is_no_draft_for_that(tmp_path, name):
    run = shutil.copytree(OLD / name, tmp_path / "old")
    certificate = read_certificate(run, None, None)
    places = (open_run(run).as_json()["warnings"], certificate.warnings, certificate.reservations)
    assert [told(texts) for texts in (*places, certificate.missing)] == [1, 1, 1, 0]
    analyse(run / "job.yaml", run, tmp_path / "amended")
    amended = read_certificate(tmp_path / "amended", None, None)
    assert (told(changes_of(tmp_path / "amended")), told(amended.warnings)) == (1, 0)


def test_a_new_run_says_nothing(tmp_path):
    case = FAULTS / "phase-scatter"
    fresh = analyse(case / "job.yaml", case / "readings.csv", tmp_path / "new")
    assert [told(x.warnings) for x in (fresh, open_run(tmp_path / "new"))] == [0, 0]


def test_the_report_of_an_earlier_release_is_kept(tmp_path):
    run = shutil.copytree(OLD / "phase-scatter", tmp_path / "old")
    signed = {name: name.encode() for name in ("certificate.pdf", "certificate.xml", "results.xlsx")}
    (run / "report").mkdir()
    for name, content in signed.items():
        (run / "report" / name).write_bytes(content)
    first, again = write_report(run), write_report(run)
    (kept,) = (run / "earlier-reports").iterdir()
    assert {x.name: x.read_bytes() for x in kept.iterdir()} == signed
    assert [kept.name in " ".join(x.warnings) for x in (first, again)] == [True, False]
