"""Records of format 1. The sentences are as the earlier releases stored them."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse
from calbench_acquisition.store import upgrade
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.records import Created, Record, Unknown, Warned
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from calbench_analysis.notices.catalogue import CATALOGUE
from tests.support import ROOT

OVERDUE = "The standard 'Smith's: DVM' is past its due date, 2031-05-06, on 2031-05-07"
SERIAL = "The serial number of the item is 9 in the job (item.serial), but the bench file gives 5"
REPEATED = "P1: readings: item: time-out. The cycle was repeated."


@pytest.mark.parametrize(
    ("text", "code", "point"),
    [
        (f"{OVERDUE}.", "overdue", None),
        (f"{OVERDUE}. Used anyway: P1: it is fine.", "overdue.allowed", None),
        (
            f"{OVERDUE}; a certificate stays a draft until --allow-overdue REASON is on record",
            "overdue.warned",
            None,
        ),
        (f"{SERIAL}. Used anyway: new board", "serial.allowed", None),
        (f"{SERIAL}; a run at the bench would stop for such a difference", "serial.in_dry_run", None),
        (REPEATED, "cycle.repeated", "P1"),
        (
            "P1 was measured again: the limit of the meter holds for a test current of 1 A.",
            "point.measured_again",
            "P1",
        ),
        (
            "a: b: the energy meter was not timed: 9 revolutions would take over an hour",
            "energy.not_timed",
            "a: b",
        ),
        (
            "P1: the voltage converter moved +9 ppm after the settling time; that time is",
            "converter.unsettled",
            "P1",
        ),
        ("r.csv: 2 cell(s) are empty, the first on line 3 in column item", "table.cells_empty", None),
        (
            "r.csv: 1 row(s) above the header were not read, the first on line 1",
            "table.rows_passed_over",
            None,
        ),
        (
            "P1, P2: the limit of the 34401A assumes that it is zeroed, and it is not.",
            "specification.not_zeroed",
            None,
        ),
        ("THE SOURCE MAY STILL BE ON; switch it off by hand: no reply", "bench.source_may_be_on", None),
        ("P7: a laboratory's own sequence said this", "words.stated", "P7"),
        ("nobody knows this {sentence}", "words.advice", None),
    ],
)
def test_an_old_sentence_gets_its_code_and_point_and_reads_as_it_did(text, code, point):
    notice = Record(1, 0.0, "warning", {"text": text}).event.notice
    assert (notice.code, notice.point, notice.warning) == (code, point, text)


def test_every_old_sentence_has_a_code_of_today():
    assert upgrade._BEGINNINGS.keys() <= CATALOGUE.keys()


def test_an_old_departure_keeps_its_brief_form():
    assert upgrade.notice_in({"text": REPEATED, "brief": "In brief."}).brief == "In brief."


def test_an_old_header_gets_notices_for_its_sentences():
    amends = {
        "changes": ["item.serial: 1 → 2"],
        "shortfall": "the original run did not finish (Ctrl-C)",
        "serials": [["item", "5", "the instrument reports"]],
    }
    header = Created.from_body(
        {"format": 1, "amends": amends, "as_found": {"departures": [f"{OVERDUE}."]}}
    ).header
    assert (header["formulas"], header["amends"]["serials"]) == (1, [("item", "5", "instruments")])
    assert Notice.from_json(header["amends"]["changes"][0]).brief == "item.serial: 1 → 2"
    assert Notice.from_json(header["amends"]["shortfall"]).code == "end.original_unfinished"
    assert Notice.from_json(header["as_found"]["departures"][0]).parameters["standard"] == "Smith's: DVM"


def version(folder):
    with closing(sqlite3.connect(folder.store)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_an_old_run_is_of_the_new_format_only_once_it_is_added_to_and_still_verifies(tmp_path):
    folder = RunFolder(shutil.copytree(ROOT / "tests" / "data" / "format-1" / "run", tmp_path / "run"))
    before = read_certificate(folder.path, None, None).departures
    assert version(folder) == 1
    with folder.writing() as writer:
        for text in ("P1: said of a point", "job.yaml: said of a file", "`least_repeats` has no effect here"):
            writer.record(Unknown("warning", {"text": text}))
        writer.record(Warned(Notice.of("computer.not_kept_awake")))
    assert (version(folder), verify(folder).problems) == (2, [])
    analyse(folder.path / "job.yaml", folder.path, tmp_path / "amended")
    for run in (folder.path, tmp_path / "amended"):
        departures = read_certificate(run, None, None).departures
        assert sorted(departures) == sorted([*before, "P1: said of a point"])
