import subprocess
import sys
from datetime import date

import pytest

from calbench.reports import write_report
from calbench.reports.signing.issuing import issue
from calbench.results import ledger
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.database import Writer
from calbench_analysis.jobs.numbering import Numbering
from tests.calbench.reports.signing.material import entries, small_run
from tests.support import write


@pytest.mark.parametrize(
    ("keys", "given", "expected"),
    [
        ({"pattern": "K-{year}-{n:4}"}, [], "K-2031-0001"),
        (
            {"pattern": "K-{year}-{n:4}"},
            ["K-2030-0090", "k-2031-0007", "K-2031-0002", "K-2031-0009-A1"],
            "K-2031-0008",
        ),
        ({"pattern": "{n:02}/{yy}.{month}"}, ["99/31.02", "500/31x02"], "100/31.02"),
        ({"pattern": "K-{year}-{n}", "after": "K-2031-41"}, [], "K-2031-42"),
        ({"pattern": "K-{year}-{n}", "after": "K-2030-41"}, [], "K-2031-1"),
    ],
)
def test_the_next_number(keys, given, expected):
    assert Numbering(**keys).next_after(given, date(2031, 2, 3)) == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pattern": "K-{year}"}, "one {n}"),
        ({"pattern": "{n}-{n}"}, "one {n}"),
        ({"pattern": "{jahr}-{n}"}, "one {n}"),
        ({"pattern": "K-{n}", "after": "41"}, "does not fit"),
        ({"ledger": "numbers.jsonl"}, "full path"),
    ],
)
def test_bad_numbering(keys, cause):
    with pytest.raises(ValueError, match=cause):
        Numbering(**keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ('{"format": 2}\n', "newer than this calbench"),
        ('{"format": 1}\n{"number": "K/001"}\n{"numb', ":3: the ledger is damaged"),
        (None, "--new-ledger"),
    ],
)
def test_a_ledger_that_may_have_lost_numbers_gives_none(tmp_path, text, cause):
    path = tmp_path / "numbers.jsonl"
    with (
        pytest.raises(InputError, match=cause),
        ledger.holding_ledger(path if text is None else write(path, text)),
    ):
        pass


TAKER = """
import sys, time
from datetime import date
from pathlib import Path
from calbench.results.ledger import holding_ledger
from calbench_analysis.jobs.numbering import Numbering
print(flush=True)
input()
for _ in range(10):
    with holding_ledger(Path(sys.argv[1]), may_begin=True) as book:
        number = Numbering(pattern="{n}").next_after((x["number"] for x in book.entries), date.today())
        time.sleep(0.01)
        book.enter({"number": number})
    print(number)
"""


def test_two_processes_never_get_one_number(tmp_path):
    command = [sys.executable, "-c", TAKER, tmp_path / "numbers.jsonl"]
    takers = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(2)]
    for taker in takers:
        taker.stdout.readline()
    for taker in takers:
        taker.stdin.write(b"\n")
        taker.stdin.flush()
    assert sorted(int(x) for taker in takers for x in taker.communicate()[0].split()) == list(range(1, 21))


class Crash(BaseException):
    pass


def crash(*_):
    raise Crash


def test_a_crash_before_the_record_keeps_the_number_for_that_run(tmp_path, key, own_ledger, monkeypatch):
    first, second = small_run(tmp_path), small_run(tmp_path, "second")
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(Writer, "commit", crash)
        issue(first, key, "R")
    assert entries(own_ledger) == [("K/001", "reserved")]
    assert not (first / "report").exists()
    assert [issue(run, key, "R").number for run in (second, first)] == ["K/002", "K/001"]
    assert entries(own_ledger) == [("K/002", "issued"), ("K/001", "issued")]


def test_a_crash_after_the_record_loses_nothing(tmp_path, key, own_ledger, monkeypatch):
    run, enter = small_run(tmp_path), ledger.Ledger.enter
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(ledger.Ledger, "enter", lambda book, x: crash() if book.entries else enter(book, x))
        issue(run, key, "R")
    with pytest.raises(InputError, match="already issued, as K/001"):
        issue(run, key, "R")
    assert [x.name for x in write_report(run).issued_files if x.exists()] == [
        f"issued-K-001.{suffix}" for suffix in ("pdf", "xml", "xlsx")
    ]


def test_a_number_from_the_job_is_not_given_twice(issued_run, key):
    with pytest.raises(InputError, match="k/001 was already given"):
        issue(small_run(issued_run.parent, "other", certificate={"number": "k/001"}), key, "R")


def test_a_job_that_names_its_own_number_as_replaced_gets_another(tmp_path, key):
    report = issue(small_run(tmp_path, certificate={"number": "C-7", "replaces": "c-7"}), key, "R")
    assert (report.number, report.replaces) == ("C-7-A1", "c-7")
