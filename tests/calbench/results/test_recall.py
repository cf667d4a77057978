import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from calbench.results import index_table, run_facts
from calbench.results.calibration import analyse
from calbench.results.inventory import inventory
from calbench.results.recall import used
from calbench.results.run_index import indexed, search
from tests.calbench.register.keeping import METER, job, register
from tests.program import ROOT
from tests.support import calbench, calbench_json, case_text, write


def calibrate(folder, name, day, item, standard, certificate=None):
    """The run's certificate has the number `name`. Its standard is written inline."""
    details = f"serial: {standard}, due: 2026-01-01" + (
        f", certificate: {certificate}" if certificate else ""
    )
    changes = [
        ("I-1}", f"{item}}}\ncustomer: Owner of {item}\ntolerance: {'1 mV' if item != 'B' else '1 uV'}"),
        ("2025-03-01", f"{day}, number: {name}"),
        ("M-1", f"[{{function: dc_voltage, value: 10 V, u: 1 uV, {details}}}]"),
    ]
    analyse(*job(folder, *changes), folder / "runs" / name)


@pytest.fixture(scope="module")
def laboratory(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laboratory")
    for run in [
        ("a0", "2023-01-01", "A", "Z", "z"),
        ("b0", "2023-06-01", "B", "A", "a0"),
        ("a1", "2024-01-01", "A", "Z", "z"),
        ("late", "2024-02-01", "L", "A", "a0"),
        ("b1", "2024-03-01", "B", "A", "a1"),
        ("c1", "2024-04-01", "C", "B"),
        ("z1", "2024-05-01", "Z", "B", "b1"),
        ("a2", "2025-01-01", "A", "Y", "y"),
        ("d1", "2025-02-01", "D", "A"),
    ]:
        calibrate(folder, *run)
    (folder / "job.yaml").unlink()
    return folder


@pytest.fixture
def folder(laboratory, tmp_path, monkeypatch):
    monkeypatch.setattr(index_table, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(index_table, "SETTLED_AFTER_S", 0)
    return Path(shutil.copytree(laboratory, tmp_path / "laboratory"))


@pytest.fixture
def opened(monkeypatch):
    names, read = [], run_facts.facts_of_run
    monkeypatch.setattr(run_facts, "facts_of_run", lambda path: (names.append(path.name), read(path))[1])
    return names


def numbers(folder):
    return {run.path.name: run.certificate for run in indexed(folder).runs}


def test_a_recall_goes_onward_by_certificate_or_by_date_and_survives_a_loop(folder):
    found = calbench_json("used", "z", folder, "--since", "2023-12-01")["runs"]
    assert [(x["certificate"], x["item"], x["through"], x["by_date"]) for x in found] == [
        ("a1", "A", [], False),
        ("b1", "B", ["A"], False),
        ("c1", "C", ["A", "B"], True),
        ("z1", "Z", ["A", "B"], False),
    ]
    assert [found[1][key] for key in ("date", "verdict", "customer")] == ["2024-03-01", "fail", "Owner of B"]
    assert {x.run.certificate for x in used("Z", folder).uses} == {"a0", "b0", "a1", "late", "b1", "c1", "z1"}
    assert [x.run.certificate for x in used("Y", folder).uses] == ["a2", "d1"]


def test_a_later_certificate_in_the_register_ends_a_link_by_date(folder):
    register(folder, METER, ("M-1", "A"), ("date: 2025-01-01", "date: 2025-01-15"))
    assert [x.run.certificate for x in used("Y", folder).uses] == ["a2"]


def test_a_certificate_that_was_imported_under_its_drafts_number_is_followed(folder):
    register(folder, METER, ("M-1", "A"))
    calibrate(folder, "e1", "2025-02-01", "E", "A", "K-25")
    calibrate(folder, "f1", "2025-02-01", "F", "A", "K-23")
    assert [x.run.certificate for x in used("Y", folder).uses] == ["a2", "d1", "e1"]


def test_an_instrument_that_only_the_bench_names_is_traced(tmp_path):
    shutil.copytree(ROOT / "tests" / "data" / "format-1" / "run", tmp_path / "old")
    (run,) = indexed(tmp_path).runs
    assert [x.run for x in used(run.instruments[0], tmp_path).uses] == [run]


def test_a_recall_says_what_it_could_not_see(folder):
    write(folder / "runs" / "c1" / "run.sqlite", "not a database")
    (folder / "1/2/3/4/5/6/7").mkdir(parents=True)
    warnings = " ".join(used("Q", folder).warnings)
    for text in ("c1 may rest on it too", "more than 6 deep", "no run below"):
        assert text in warnings


def test_runs_of_the_first_format_are_indexed(tmp_path):
    shutil.copytree(ROOT / "tests" / "data" / "format-1", tmp_path / "old")
    assert {(run.serial, run.problem) for run in indexed(tmp_path).runs} == {("0123", None)}
    assert "2 run(s) have a standard with no serial number" in used("R", tmp_path).warnings[-1]
    assert "0207" in {x.current.serial for x in inventory(tmp_path).standards}


def test_the_index_opens_a_run_once_and_notices_every_change(folder, opened):
    runs, before = folder / "runs", numbers(folder)
    opened.clear()
    (runs / "a0").rename(runs / "moved")
    shutil.rmtree(runs / "b0")
    assert numbers(folder) == {key: x for key, x in before.items() if key not in ("a0", "b0")} | {
        "moved": "a0"
    }
    shutil.rmtree(runs / "d1")
    calibrate(folder, "d1", "2025-02-02", "E", "A")
    assert [x.serial for x in search(folder, since=date(2025, 2, 1))] == ["E"]
    write(runs / "c1" / "job.yaml", "altered: true")
    assert [x.path.name for x in indexed(folder).runs if x.problem] == ["c1"]
    assert opened == ["moved", "d1", "c1"]
    assert not list(folder.glob(".*"))


def of_another_program(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE answers (other)")


@pytest.mark.parametrize(
    "spoil",
    [
        Path.unlink,
        lambda x: x.write_bytes(x.read_bytes().replace(b'"c1"', b'"c2"')),
        lambda x: x.write_bytes(x.read_bytes().replace(b'"c1"', b'"c\xff"')),
        lambda x: x.write_bytes(x.read_bytes()[:5000]),
        of_another_program,
    ],
)
def test_a_deleted_or_damaged_index_is_built_again_even_by_two_at_once(folder, spoil, opened):
    before = numbers(folder)
    spoil(index_table.index_file())
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(numbers, [folder] * 2)) == [before] * 2
    numbers(folder)
    opened.clear()
    assert (numbers(folder), opened) == (before, [])


def test_an_index_that_is_locked_or_cannot_be_written_changes_no_answer(folder):
    before, path = numbers(folder), index_table.index_file()
    with closing(sqlite3.connect(path)) as database:
        database.execute("BEGIN EXCLUSIVE")
        assert (numbers(folder), path.exists()) == (before, True)
    path.unlink()
    path.mkdir()  # which stops root too
    assert numbers(folder) == before


def test_what_other_code_has_indexed_is_not_believed(folder, opened, monkeypatch, tmp_path):
    monkeypatch.setattr(index_table, "files", lambda package: tmp_path / package)
    monkeypatch.setattr(index_table, "code_digest", index_table.code_digest.__wrapped__)
    (tmp_path / "calbench_analysis").mkdir()
    for formula, count in (("a + b", 9), ("a + b", 9), ("a - b", 18)):
        write(tmp_path / "calbench_analysis" / "model.py", formula)
        numbers(folder)
        assert len(opened) == count


def test_two_edits_within_one_tick_of_the_disks_clock_are_both_seen(tmp_path):
    path = write(tmp_path / "shared.yaml", "")
    written_ns = path.stat().st_mtime_ns
    for serial in "AB":
        write(path, f"reference: {{serial: {serial}}}")
        os.utime(path, ns=(written_ns, written_ns))
        assert [x.serial for x in indexed(tmp_path).files[0].standards] == [serial]


def test_search(folder):
    def found(**sought):
        return [run.certificate for run in search(folder, **sought)]

    assert found(serial="a", until=date(2024, 1, 1)) == ["a1", "a0"]
    assert found(verdict="fail") == found(customer="of b") == ["b1", "b0"]
    assert found(text="LATE") == ["late"]


def test_standards_lists_the_register_the_jobs_and_the_runs(folder):
    register(folder)
    write(
        folder / "shared.yaml",
        "reference: {serial: A, certificate: a0, due: 1.1.2024, voltmeter: {serial: V}}",
    )
    write(folder / "job.yaml", case_text("hv-dc").partition("standards:")[0] + "standards: shared.yaml")
    found = inventory(folder, date(2025, 7, 2)).as_json()
    listed = {x["serial"]: x for x in found["standards"]}
    assert [(serial, x["due"], x["overdue"]) for serial, x in listed.items()] == [
        ("M-1", "2025-07-01", True),
        *((serial, "2026-01-01", False) for serial in "ABYZ"),
        ("V", None, False),
    ]
    assert found["warnings"] == [f"{folder / 'job.yaml'} does not have the newest certificate of A"]
    assert not inventory(folder, date(2025, 7, 1)).as_json()["standards"][0]["overdue"]
    (drift,) = listed["M-1"]["drift"]
    # 10, 40 and 50 µV a year apart: the slope is 20, and the residuals of (−1, 2, −1)·10/3 give u = 10/√3.
    assert [drift[key] * 1e6 for key in ("per_year", "U", "largest_change_per_year")] == pytest.approx(
        [20, 20 / 3**0.5, 30], rel=0.005
    )
    shown = calbench("standards", folder).stdout
    assert "OVERDUE" in shown
    assert "20 ± 12 µV" in shown
