"""What every request passes first: the Host, the Origin, the token and the size."""

import secrets
import socket
from collections import deque
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calbench.console.wire import document

STATIC = "/static"
#: Room for an upload of 5 MB in Base64.
MOST_BODY_BYTES = 7_000_000
LOOPBACK = ("127.0.0.1", "localhost", "::1")

_HEADERS = {
    # Plotly writes styles into the page. No script can come from anywhere but a file of ours.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; object-src 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def in_link(host: str) -> str:
    return f"[{host}]" if ":" in host else host


async def _within_limit(receive: Receive) -> Receive | None:
    """Counts what arrives, since a request need not say how long it is."""
    messages, size = deque[Message](), 0
    while not messages or messages[-1].get("more_body"):
        messages.append(await receive())
        if (size := size + len(messages[-1].get("body", b""))) > MOST_BODY_BYTES:
            return None

    async def again() -> Message:
        return messages.popleft() if messages else await receive()

    return again


class Guards:
    """The token is never put into a cookie, which browsers would hand to every port of this machine."""

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self._app = app
        self._token = token.encode()
        self._names = {*LOOPBACK, host} | (set() if host in LOOPBACK else {socket.gethostname()})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        is_static = scope["path"].startswith(f"{STATIC}/")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-cache" if is_static else "no-store"}
                MutableHeaders(scope=message).update(_HEADERS | caching)
            await send(message)

        refusal = self._refusal(scope, needs_token=not is_static)
        if not refusal and scope["method"] not in ("GET", "HEAD"):
            if (whole := await _within_limit(receive)) is None:
                refusal = HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "this is too large; a file may have 5 MB"
            receive = whole or receive
        app = JSONResponse(document(error=refusal[1]), refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope, *, needs_token: bool) -> tuple[HTTPStatus, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_ours(host, scope["server"][0]):
            return HTTPStatus.FORBIDDEN, "this console does not answer to that Host"
        if any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin")):
            return HTTPStatus.FORBIDDEN, "this console does not answer pages from another Origin"
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        offered = (
            bearer if scheme.lower() == "bearer" else QueryParams(scope["query_string"]).get("token", "")
        )
        if needs_token and not secrets.compare_digest(offered.encode(), self._token):
            return HTTPStatus.UNAUTHORIZED, "the token is missing or wrong; use the link that `serve` printed"
        return None

    def _is_ours(self, host: str, address: str) -> bool:
        """Any port will do, as a tunnel changes it. It is the name that DNS rebinding cannot forge."""
        name, _, port = host.rpartition(":")
        return (name if port.isdigit() else host) in {in_link(x).lower() for x in (*self._names, address)}
