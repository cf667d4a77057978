import shutil
import socket

import pytest

from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key, write_test_key
from calbench.results import ledger
from tests.calbench.reports.signing.material import PASSWORD, small_run


@pytest.fixture(autouse=True)
def own_ledger(tmp_path, monkeypatch):
    path = tmp_path / "data" / "numbers.jsonl"
    monkeypatch.setattr(ledger, "default_ledger", lambda: path)
    return path


@pytest.fixture(autouse=True)
def contacted(monkeypatch):
    """Every host that a test looks up. Any but the loopback's fails it."""
    hosts, look_up = [], socket.getaddrinfo

    def guarded(host, *rest, **options):
        hosts.append(host)
        if host != "127.0.0.1":
            raise OSError("not in a test")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    yield hosts
    assert set(hosts) <= {"127.0.0.1"}


@pytest.fixture(scope="session")
def key_file(tmp_path_factory):
    return write_test_key(tmp_path_factory.mktemp("key") / "test.p12", PASSWORD, "Test Signer")[0]


@pytest.fixture(scope="session")
def key(key_file):
    return read_key(key_file, PASSWORD)


@pytest.fixture(scope="session")
def issued(tmp_path_factory, key):
    """The report of a run that no test may change."""
    folder = tmp_path_factory.mktemp("issued")
    return issue(small_run(folder), key, "A. Reviewer", ledger=folder / "numbers.jsonl", new_ledger=True)


@pytest.fixture
def issued_run(issued, tmp_path, own_ledger):
    """A copy of that run, with its job and its ledger."""
    source = issued.files[0].parents[2]
    shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    own_ledger.parent.mkdir()
    shutil.copy(source / "numbers.jsonl", own_ledger)
    return tmp_path / "run"
