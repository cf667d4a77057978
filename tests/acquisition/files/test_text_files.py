import pytest

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.text_files import read_bytes


def test_what_cannot_be_read_is_refused(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "large").write_bytes(b"1" * 1_000_001)
    for name, cause in [("", "folder"), ("absent", "no such file"), ("empty", "is empty"), ("large", "1 MB")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, 1)
