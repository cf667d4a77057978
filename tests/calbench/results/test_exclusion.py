import pytest

import calbench
from calbench.results import calibration as results
from calbench.results.exclusion import exclude_row
from calbench.tables.export import export_readings
from calbench_acquisition.store.run_folder import RunFolder
from tests import support

CASE = support.CASES / "power-standard"
LINES = (CASE / "readings.csv").read_text(encoding="utf-8").splitlines()


def table(path, lines):
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@pytest.fixture
def run(tmp_path):
    """The case, with a mistyped digit in row 3 of P1."""
    lines = [line.replace("119.998367", "119.968367") for line in LINES]
    results.analyse(CASE / "job.yaml", table(tmp_path / "typed.csv", lines), tmp_path / "run")
    return tmp_path / "run"


def test_outlier_is_named_excluded_and_kept_on_record(run, tmp_path):
    before = calbench.show(run)
    assert before["warnings"] == ["P1: voltage error: outlier by Grubbs' test, kept in the result: row 3"]
    done = support.calbench("exclude", run, "p1", 3, "--reason", "Mistyped; see the notebook")
    assert done.returncode == 0, done.stderr

    after = calbench.show(run)
    without = calbench.analyse(CASE / "job.yaml", table(tmp_path / "short.csv", LINES[:3] + LINES[4:]))
    assert after["results"] == without["results"]
    assert after["warnings"] == ["P1: row 3 is excluded: Mistyped; see the notebook"]
    assert after["readings"] == before["readings"]
    assert support.calbench("verify", run).returncode == 0

    stored = results.open_run(run)
    export_readings(stored.job, stored.history.rows(), tmp_path / "export.csv")
    assert "119.968367" in (tmp_path / "export.csv").read_text(encoding="utf-8")
    again = calbench.analyse(run / "job.yaml", tmp_path / "export.csv")
    assert (again["results"], again["warnings"]) == (after["results"], after["warnings"])


def test_outlier_keeps_its_row_number_after_another_is_excluded(run):
    exclude_row(run, "P1", 1, "door opened")
    assert calbench.show(run)["warnings"][-1].endswith("row 3")


@pytest.mark.parametrize(
    ("point", "row", "reason", "cause"),
    [
        ("P9", 1, "why", "the job has P1, P2"),
        ("P1", 11, "why", "it has rows 1 to 10"),
        ("P1", 1, " ", "give the reason"),
    ],
)
def test_refusal_leaves_the_run_as_it_was(run, point, row, reason, cause):
    stored = (run / "run.sqlite").read_bytes()
    with pytest.raises(calbench.InputError, match=cause):
        exclude_row(run, point, row, reason)
    assert (run / "run.sqlite").read_bytes() == stored


def test_most_rows_must_remain_and_none_is_excluded_twice(run):
    for number in range(1, 5):
        exclude_row(run, "P2", number, "unsettled")
    with pytest.raises(calbench.InputError, match="already excluded: unsettled"):
        exclude_row(run, "P2", 4, "again")
    with pytest.raises(calbench.InputError, match="more than half"):
        exclude_row(run, "P2", 9, "unsettled")


def test_live_run_is_refused(run):
    with RunFolder.existing(run).writing(), pytest.raises(calbench.InputError, match="going on"):
        exclude_row(run, "P1", 3, "why")
