"""Copies, shares and Windows' locks on open files."""

import shutil
from collections import namedtuple
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from calbench.night import Queue
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.disks import is_on_network
from calbench_acquisition.store.integrity import verify
from calbench_acquisition.store.records import Warned
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.notices import Notice
from tests.support import SMALL_JOB, calbench_json

Mount = namedtuple("Mount", "mountpoint fstype opts")
MOUNTS = [
    Mount("/", "ext4", "rw"),
    Mount("/mnt/lab", "autofs", "rw"),
    Mount("/mnt/lab", "cifs", "rw"),
    Mount("/mnt/lab/stick", "vfat", "rw"),
    Mount("/home", "nfs4", "rw"),
    Mount("C:\\", "NTFS", "rw,fixed"),
    Mount("Z:\\", "NTFS", "rw,remote"),
]


@pytest.mark.parametrize(
    ("path", "is_shared"),
    [
        (PurePosixPath("/mnt/lab/runs/a"), True),
        (PurePosixPath("/home/ann/a"), True),
        (PurePosixPath("/mnt/lab/stick/a"), False),
        (PurePosixPath("/mnt/laboratory/a"), False),
        (PureWindowsPath(r"\\server\lab\a"), True),
        (PureWindowsPath(r"z:\runs\a"), True),
        (PureWindowsPath(r"C:\runs\a"), False),
    ],
)
def test_network_shares_are_known(path, is_shared, monkeypatch):
    monkeypatch.setattr("psutil.disk_partitions", lambda all: MOUNTS)
    assert is_on_network(path) == is_shared


@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_copy_without_its_log_fails_verification_also_after_it_was_read(tmp_path, is_resumed):
    folder, copy = RunFolder.create(tmp_path / "run", SMALL_JOB, None), RunFolder(tmp_path / "copy")
    if is_resumed:
        with folder.writing() as writer:
            writer.record(Warned(Notice.in_words("before")))
    with folder.writing() as writer:
        writer.record(Warned(Notice.in_words("in the log only")))
        shutil.copytree(folder.path, copy.path, ignore=shutil.ignore_patterns("*-wal", "*-shm"))
        shutil.copytree(folder.path, tmp_path / "whole")
    assert any("run.sqlite-wal is missing" in x for x in calbench_json("show", copy.path)["warnings"])
    assert "run.sqlite-wal is missing" in verify(copy).problems[0]
    with pytest.raises(InputError, match="wal is missing"), copy.writing():
        pass
    assert verify(RunFolder(tmp_path / "whole")).problems == []


def test_a_run_that_was_closed_while_being_read_needs_no_log(tmp_path):
    folder, copy = RunFolder.create(tmp_path / "run", SMALL_JOB, None), RunFolder(tmp_path / "copy")
    with folder.writing() as writer:
        writer.record(Warned(Notice.in_words("kept")))
    with folder.store.open("r+b") as store:  # as SQLite leaves it when it cannot change the journal's mode
        store.seek(18)
        store.write(b"\x02\x02")
    shutil.copytree(folder.path, copy.path)
    assert (verify(copy).problems, copy.history().warnings) == ([], ["kept"])


@pytest.mark.parametrize("method", ["replace", "read_text"])
def test_a_file_that_windows_holds_for_a_moment_does_not_end_the_night(tmp_path, monkeypatch, method):
    Queue(tmp_path).start_at(500, "17:00")
    original, refusals = getattr(Path, method), [PermissionError(13, "Access is denied")] * 3

    def held(*arguments, **keywords):
        if refusals:
            raise refusals.pop()
        return original(*arguments, **keywords)

    monkeypatch.setattr(Path, method, held)
    Queue(tmp_path).start_at(1000, "18:00")
    assert (Queue(tmp_path).read().start_s, refusals) == (1000, [])
