"""The link's token. It outlasts a restart, so that open tabs and their STOP go on working, and no more."""

import hashlib
import html
import os
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_state_path

KEPT_S = 15 * 60
_RENEWED_EVERY_S = 30


class Token:
    """Kept among the user's own files and not in the served folder, which others may read."""

    def __init__(self, folder: Path, origin: str, *, is_new: bool) -> None:
        self._store = user_state_path("calbench", appauthor=False) / "console"
        self._file = self._store / hashlib.sha256(os.fsencode(f"{origin} {folder}")).hexdigest()[:32]
        kept = ""
        with suppress(OSError, ValueError):
            for file in self._store.iterdir():
                if not -_RENEWED_EVERY_S < time.time() - file.stat().st_mtime < KEPT_S:
                    file.unlink(missing_ok=True)
            if not is_new and _is_private(self._file):
                kept = self._file.read_text(encoding="ascii")
        self.text = kept if re.fullmatch(r"[-\w]{32}", kept) else secrets.token_urlsafe(24)
        with suppress(OSError):  # then the next start has a new one
            self._write(self._file, self.text)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep renewing the token, so that its time runs from when the console was last alive."""
        has_ended = threading.Event()

        def renew() -> None:
            while not has_ended.wait(_RENEWED_EVERY_S):
                with suppress(OSError):
                    os.utime(self._file)

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            has_ended.set()

    def page_leading_to(self, link: str) -> Path:
        """Write a private page that redirects to the link.

        On a browser's command line, every user of this computer could read the link.
        """
        page = self._file.with_suffix(".html")
        self._write(page, f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(link)}">')
        return page

    def _write(self, path: Path, text: str) -> None:
        self._store.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with open(path, "x", encoding="utf-8", opener=lambda x, flags: os.open(x, flags, 0o600)) as file:
            file.write(text)


def _is_private(path: Path) -> bool:
    """Windows has no such bits, and keeps a user's folder from the others by itself."""
    return os.name == "nt" or not path.stat().st_mode & 0o077
