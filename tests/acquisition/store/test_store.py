import json
import sqlite3
from contextlib import closing

import pytest

from calbench_acquisition.errors import InputError
from calbench_acquisition.store.database import chained_hash
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.records import ReadingTaken
from calbench_acquisition.store.run_folder import RunFolder
from tests.support import SMALL_JOB, write


@pytest.fixture
def folder(tmp_path):
    folder = RunFolder.create(tmp_path / "run №1 #?%", SMALL_JOB, "format: 1\n")
    with folder.writing() as writer:
        for value in range(5):
            writer.record(ReadingTaken("P1", None, "dvm", "x", value, "V", ""))
    return folder


def tamper(folder, script):
    with closing(sqlite3.connect(folder.store)) as database:
        database.executescript(f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {script}")


def test_a_listener_hears_of_a_record_only_when_another_connection_can_read_it(folder):
    seen = []

    def look(record):
        with folder.reading() as reader:
            seen.append((record.id, reader.head()[0]))

    with folder.writing() as writer:
        writer.listeners.append(look)
        writer.append(ReadingTaken("P1", None, "dvm", "x", 5, "V", ""))
        assert seen == []
        writer.commit()
        assert writer._database.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL
        assert writer._database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    assert seen == [(7, 7)]


@pytest.mark.parametrize("statement", ["UPDATE records SET body = '{}'", "DELETE FROM records"])
def test_records_are_append_only(folder, statement):
    with closing(sqlite3.connect(folder.store)) as database, pytest.raises(sqlite3.IntegrityError):
        database.execute(statement)


def test_an_untouched_run_verifies(folder):
    found = verify(folder)
    assert (found.records, found.problems) == (6, [])


@pytest.mark.parametrize(
    ("script", "problem"),
    [
        ("""UPDATE records SET body = '{"value":9}' WHERE id = 3""", "record 3 (reading) was changed"),
        ("UPDATE records SET time_us = time_us + 1 WHERE id = 3", "record 3 (reading) was changed"),
        (
            "UPDATE records SET body = replace(body, '12 ppm', '1 ppm') WHERE id = 1",
            "record 1 (run) was changed",
        ),
        ("DELETE FROM records WHERE id = 3", "record 3 is missing"),
        ("DELETE FROM records WHERE id > 4", "records 5 to 6 were removed"),
        (
            "UPDATE records SET id = -id WHERE id IN (3, 4); UPDATE records SET id = 7 + id WHERE id < 0",
            "record 3",
        ),
        ("DROP TABLE records", "cannot be read as a run"),
    ],
)
def test_verify_finds_tampering(folder, script, problem):
    tamper(folder, script)
    assert problem in verify(folder).problems[0]


def test_the_seal_finds_a_last_record_that_was_forged_with_its_hash(folder):
    with closing(sqlite3.connect(folder.store)) as database:
        (previous,) = database.execute("SELECT hash FROM records WHERE id = 5").fetchone()
    forged = chained_hash(previous, 6, 0, "reading", "{}").hex()
    tamper(folder, f"UPDATE records SET time_us = 0, body = '{{}}', hash = x'{forged}' WHERE id = 6")
    assert verify(folder).problems == ["record 6 is not the one that the run was sealed with"]


def test_writing_to_a_shortened_run_does_not_reseal_it(folder):
    tamper(folder, "DELETE FROM records WHERE id > 4")
    with pytest.raises(InputError, match="seal"), folder.writing():
        pass
    assert verify(folder).problems


@pytest.mark.parametrize("name", ["job.yaml", "bench.yaml", "seal.json"])
def test_verify_finds_a_changed_file(folder, name):
    write(folder.path / name, "format: 1\nrepeats: 4\n")
    assert name in verify(folder).problems[0]


def test_a_damaged_record_is_named(folder):
    tamper(folder, "UPDATE records SET kind = 'cycle' WHERE id = 3")
    with pytest.raises(InputError, match="record 3 is damaged"):
        folder.history()


def test_a_newer_format_is_refused(folder):
    tamper(folder, "PRAGMA user_version = 3")
    for opening in (folder.history, lambda: verify(folder), lambda: folder.writing().__enter__()):
        with pytest.raises(InputError, match="format 3 is newer"):
            opening()
    assert json.loads(folder.seal.read_text(encoding="utf-8"))["records"] == 6


def test_a_run_has_one_writer_and_is_live_while_it_has(folder):
    with folder.writing():
        assert folder.history().status == "running"
        with pytest.raises(InputError, match="another process"), folder.writing(wait_s=0):
            pass
    assert folder.history().status == "crashed"


def test_a_folder_in_use_is_never_overwritten(folder):
    with pytest.raises(InputError, match="never overwritten"):
        RunFolder.create(folder.path, "other", None)
    assert verify(folder).problems == []
