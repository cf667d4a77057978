"""Puts the console on a port."""

import socket
import webbrowser
from contextlib import closing
from pathlib import Path

import uvicorn

from calbench.console.app import create_app
from calbench.console.context import Context
from calbench.console.guards import in_link
from calbench.console.tokens import Token
from calbench_acquisition.errors import InputError

_ANY_ADDRESS = ("0.0.0.0", "::")


class ConsoleServer:
    """Listens from the moment that it is made, so that its link works as soon as it is shown."""

    def __init__(self, folder: Path, host: str, port: int, *, new_token: bool = False) -> None:
        if not host.strip():
            raise InputError("--host is empty; give an address of this computer")
        self._context = Context(folder)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            raise InputError(
                f"cannot listen on {in_link(host)}:{port}: {cause}; choose another --port or --host"
            ) from error
        # Else a reply's head and body, written apart, wait 40 ms for each other.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        is_any_port = port == 0
        self.address, port = self._socket.getsockname()[:2]
        self.origin = f"http://{in_link(socket.gethostname() if host in _ANY_ADDRESS else host)}:{port}"
        self._token = Token(self._context.served.root, self.origin, is_new=new_token or is_any_port)
        self.token = self._token.text
        self.link = f"{self.origin}/?token={self.token}"
        # No access log, as it would hold the token.
        config = uvicorn.Config(
            create_app(self._context, self.token, host),
            lifespan="off",
            ws="none",
            access_log=False,
            log_level="warning",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until Ctrl-C, SIGTERM or `close`."""
        with self._socket, self._token.in_use(), closing(self._context.simulator):
            self._server.run([self._socket])

    def open_in_browser(self) -> bool:
        try:
            return webbrowser.open(self._token.page_leading_to(self.link).as_uri())
        except (OSError, webbrowser.Error):
            return False

    def close(self) -> None:
        self._server.should_exit = True
