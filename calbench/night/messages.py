"""Messages through Apprise. One that fails or hangs never holds up a run."""

import threading
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from calbench_acquisition.errors import InputError

if TYPE_CHECKING:
    import apprise

_PATIENCE_S = 30.0


class _Delivery(NamedTuple):
    title: str
    #: The address's place among those given, from 1. It is never quoted, since it may hold a password.
    number: int
    thread: threading.Thread
    arrived: threading.Event


class Messenger:
    def __init__(self, urls: Sequence[str]) -> None:
        self._deliveries: list[_Delivery] = []
        self._services = [_service(number, url) for number, url in enumerate(urls, 1)]

    def send(self, title: str, body: str) -> None:
        for number, service in enumerate(self._services, 1):
            arrived = threading.Event()
            thread = threading.Thread(target=_deliver, args=(service, title, body, arrived), daemon=True)
            thread.start()
            self._deliveries.append(_Delivery(title, number, thread, arrived))

    def failures(self) -> list[str]:
        """Waits for the messages under way, and gives a sentence for each that did not arrive."""
        deliveries, self._deliveries = self._deliveries, []
        end_s = time.monotonic() + _PATIENCE_S
        for delivery in deliveries:
            delivery.thread.join(max(0.0, end_s - time.monotonic()))
        return [
            f"the message '{x.title}' could not be sent to address {x.number}"
            for x in deliveries
            if not x.arrived.is_set()
        ]


def _service(number: int, url: str) -> "apprise.Apprise":
    import apprise

    service = apprise.Apprise()
    if not service.add(url):
        raise InputError(f"address {number} is not one that Apprise knows", key="--notify")
    if "overflow=" not in url:
        for server in service:
            # Apprise would otherwise send a text that is too long as it is, for the service to refuse.
            server.overflow_mode = apprise.OverflowMode.SPLIT
    return service


def _deliver(service: "apprise.Apprise", title: str, body: str, arrived: threading.Event) -> None:
    # Told that this is plain text, Apprise sends it as such, or escapes it where it sends HTML.
    if service.notify(body=body, title=title, body_format="text"):
        arrived.set()
