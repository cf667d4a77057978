import pytest

from tests.calbench.console.browser import chromium
from tests.calbench.console.serving import console_on, stop_runs
from tests.program import PYTHONPATH

#: Only so that a broken test ends; no claim about speed.
PATIENCE_MS = 90_000


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", PYTHONPATH)
    monkeypatch.setattr("calbench.console.tokens.user_state_path", lambda *_, **__: tmp_path / "state")
    monkeypatch.setattr("calbench.results.ledger.default_ledger", lambda: tmp_path / "numbers.jsonl")
    folder = tmp_path / "lab"
    folder.mkdir()
    yield folder
    stop_runs(folder)


@pytest.fixture
def console(lab):
    with console_on(lab) as client:
        yield client
        client.http.post("/api/stop", headers=client.authorised)


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright.sync_api").expect.set_options(timeout=PATIENCE_MS)
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a dialogue, or a request that leaves this machine's console."""
    faults = []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE_MS)
        opened = context.new_page()
        opened.on("pageerror", faults.append)
        opened.on("dialog", faults.append)
        opened.on("console", lambda x: "Content Security Policy" in x.text and faults.append(x.text))
        opened.on("request", lambda x: x.url.startswith("http://127.0.0.1:") or faults.append(x.url))
        yield opened
    assert faults == []
