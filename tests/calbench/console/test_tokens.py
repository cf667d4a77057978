import os
import sys
import time
import webbrowser

from calbench.console import tokens
from tests.calbench.console.serving import console_on


def test_the_token_outlasts_a_restart_and_nothing_else(lab, tmp_path):
    with console_on(lab) as first:
        port, store = first.http.base_url.port, tokens.user_state_path() / "console"

    def token(folder=lab, **options):
        with console_on(folder, port, **options) as console:
            return console.server.token

    assert token() == first.server.token
    assert list(lab.iterdir()) == []
    assert token(tmp_path) != first.server.token
    assert (renewed := token(new_token=True)) != first.server.token
    for file in store.iterdir():
        os.utime(file, (0, time.time() - tokens.KEPT_S - 1))
    assert (later := token()) != renewed
    if sys.platform != "win32":
        (file,) = store.iterdir()
        assert file.stat().st_mode & 0o777 == 0o600
        file.chmod(0o644)
        assert token() != later


def test_the_browser_is_given_a_private_page_and_not_the_token(console, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    console.server.open_in_browser()
    (page,) = (tokens.user_state_path() / "console").glob("*.html")
    assert opened == [page.as_uri()]
    assert console.server.link in page.read_text(encoding="utf-8")
