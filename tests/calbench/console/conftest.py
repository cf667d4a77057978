import pytest

from tests.calbench.console.serving import console_on, stop_runs
from tests.program import PYTHONPATH


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", PYTHONPATH)
    folder = tmp_path / "lab"
    folder.mkdir()
    yield folder
    stop_runs(folder)


@pytest.fixture
def console(lab):
    with console_on(lab) as client:
        yield client
        client.http.post("/api/stop", headers=client.authorised)
