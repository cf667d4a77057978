import errno
import os

import pytest

from calbench_acquisition.files.whole_files import read_whole, write_together, write_whole


def contents(folder):
    return {x.name: x.read_bytes() for x in folder.iterdir() if x.is_file()}


def test_text_and_bytes(tmp_path):
    write_whole(tmp_path / "text", "1 Ω\n")
    write_whole(tmp_path / "bytes", b"\r\n\n")
    assert contents(tmp_path) == {"text": b"1 \xce\xa9" + os.linesep.encode(), "bytes": b"\r\n\n"}
    assert read_whole(tmp_path / "text") == "1 Ω\n"


@pytest.mark.parametrize("mishap", ["full disk", "cannot be replaced"])
def test_where_the_second_file_fails_the_first_stays_as_it_was(tmp_path, monkeypatch, mishap):
    first, second, synced = tmp_path / "first", tmp_path / "second", []

    def fill_the_disk(_descriptor):
        if synced:
            raise OSError(errno.ENOSPC, "No space left on device")
        synced.append(True)

    first.write_bytes(b"old")
    if mishap == "full disk":
        monkeypatch.setattr(os, "fsync", fill_the_disk)
    else:
        second.mkdir()
    with pytest.raises(OSError, match="second") as failure:
        write_together({first: b"new", second: b"new"})
    assert (failure.value.filename, contents(tmp_path)) == (str(second), {"first": b"old"})


def test_two_writers_of_one_file_do_not_share_a_draft(tmp_path, monkeypatch):
    def let_another_write(_descriptor):
        monkeypatch.undo()
        write_whole(tmp_path / "file", b"the other's")

    monkeypatch.setattr(os, "fsync", let_another_write)
    write_whole(tmp_path / "file", b"ours")
    assert contents(tmp_path) == {"file": b"ours"}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes, and cannot sync a folder")
def test_a_replaced_file_keeps_its_permissions_and_its_folder_is_synced(tmp_path, monkeypatch):
    (path := tmp_path / "ledger").touch()
    path.chmod(0o660)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    write_whole(path, b"new")
    assert (path.stat().st_mode & 0o777, synced) == (0o660, [path.stat().st_ino, tmp_path.stat().st_ino])
