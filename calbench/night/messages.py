"""Messages through Apprise. One that fails or hangs never holds up a run."""

import threading
from collections.abc import Sequence

from calbench_acquisition.errors import InputError

_PATIENCE_S = 30.0


class Messenger:
    def __init__(self, urls: Sequence[str]) -> None:
        self._sent: list[tuple[str, threading.Thread, threading.Event]] = []
        self._apprise = None
        if urls:
            import apprise

            self._apprise = apprise.Apprise()
            for number, url in enumerate(urls, 1):
                if not self._apprise.add(url):
                    # Not quoted, since it may hold a password.
                    raise InputError(f"address {number} is not one that Apprise knows", key="--notify")

    def send(self, title: str, body: str) -> None:
        if self._apprise is not None:
            delivered = threading.Event()
            thread = threading.Thread(target=self._deliver, args=(title, body, delivered), daemon=True)
            thread.start()
            self._sent.append((title, thread, delivered))

    def failures(self) -> list[str]:
        """Waits for the messages under way, and gives a sentence for each that did not arrive."""
        sent, self._sent = self._sent, []
        for _, thread, _ in sent:
            thread.join(_PATIENCE_S)
        return [
            f"the message '{title}' could not be sent"
            for title, _, delivered in sent
            if not delivered.is_set()
        ]

    def _deliver(self, title: str, body: str, delivered: threading.Event) -> None:
        if self._apprise is not None and self._apprise.notify(body=body, title=title):
            delivered.set()
