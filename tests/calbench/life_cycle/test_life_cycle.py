"""One calibration has one valid certificate, whatever two computers, backups and kills do to its runs.

`python bootstrap.py life-cycle` tries many more seeds.
"""

from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from calbench.reports.signing.keys import read_key, write_test_key
from tests.calbench.life_cycle.auditor import BreachError
from tests.calbench.life_cycle.breakages import BREAKAGES
from tests.calbench.life_cycle.machinery import machinery
from tests.calbench.life_cycle.office import Office
from tests.calbench.life_cycle.stories import STORIES
from tests.calbench.reports.signing.material import PASSWORD

SEEDS = range(6)
STEPS = 30


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    key = read_key(write_test_key(tmp_path_factory.mktemp("key") / "test.p12", PASSWORD, "S")[0], PASSWORD)

    @contextmanager
    def opened(seed=0):
        with TemporaryDirectory() as folder, machinery(Path(folder).resolve()) as at:
            one = Office(at, key, seed)
            try:
                yield one
            except AssertionError as error:
                error.add_note("\n".join(one.diary))
                raise

    return opened


@pytest.mark.parametrize("seed", SEEDS)
def test_a_seeded_sequence(office, seed):
    with office(seed) as one:
        one.work(STEPS)


@pytest.mark.parametrize("story", STORIES)
def test_a_rare_sequence(office, story):
    with office() as one:
        one.finish(story(one.do))
        assert not one.auditor.beyond_help


@pytest.mark.parametrize(
    ("story", "invariant", "owner", "name", "broken"),
    [(x, *y) for x, ways in BREAKAGES.items() for y in ways],
)
def test_the_property_fails_when_an_invariant_is_broken(
    office, monkeypatch, story, invariant, owner, name, broken
):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(BreachError) as breach, office() as one:
        one.finish(story(one.do))
    assert breach.value.invariant == invariant


def test_the_one_limit_is_a_restored_folder_on_the_other_computer(office):
    with office() as one:
        run = one.do("calibrate", is_measured=False)
        one.do("back_up")
        assert one.do("issue", run).number == "K-0001"
        one.do("restore_all")
        one.do("change_computer")
        assert one.do("issue", one.do("calibrate", replaces="", is_measured=False)).number == "K-0001"
        assert one.auditor.beyond_help == {0, 1}


def killed_while_amending(one, fatal_write):
    """Return whether it was. The other computer then issues a changed copy from before."""
    run = one.do("calibrate", is_measured=False)
    one.do("issue", run)
    one.do("exclude", run, 1)
    copy = one.do("copy", run)
    one.do("leave_file", run, "results.xlsx")
    is_killed = not one.do("issue", run, fatal_write=fatal_write)
    one.do("change_computer")
    one.do("exclude", copy, 2)
    one.do("issue", copy)
    one.do("report", run)
    return is_killed


def killed_while_reporting(one, fatal_write):
    run = one.do("calibrate", is_measured=False)
    one.do("report", run)
    one.do("leave_file", run, "results.xlsx")
    one.do("supplement", run)
    is_killed = not one.do("report", run, fatal_write=fatal_write)
    one.do("exclude", run)
    assert not one.do("issue", run)
    assert one.do("report", run)
    assert one.do("issue", run)
    return is_killed


@pytest.mark.parametrize(("story", "least"), [(killed_while_amending, 14), (killed_while_reporting, 7)])
def test_a_kill_after_each_write(office, story, least):
    for fatal_write in count(1):
        with office() as one:
            if not story(one, fatal_write):
                break
    assert fatal_write > least
