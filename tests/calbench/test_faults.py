"""Every case in `tests/data/faults`, whose format `tests/faults.py` describes."""

import pytest

from tests.faults import cases_in, check_case


@pytest.mark.parametrize(
    "folder", [*cases_in("metrology"), *cases_in("input")], ids=lambda folder: folder.name
)
def test_case(folder, tmp_path):
    check_case(folder, tmp_path)
