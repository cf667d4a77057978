"""RFC 3161 time stamps, from the one server that the user names. It is sent a hash and nothing else."""

from typing import Any
from urllib.parse import urlsplit

import requests
from asn1crypto import tsp  # type: ignore[import-untyped]
from pyhanko.sign.timestamps import TimeStamper, TimestampRequestError

from calbench_acquisition.errors import InputError

_TIMEOUT_S = 15
_OPTION = "--time-stamp-server"


class NamedServer(TimeStamper):
    """pyHanko's own clients would follow a redirection to a server that nobody named."""

    def __init__(self, url: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError("expected an address that begins with http:// or https://", key=_OPTION)
        self._url, self._host = url, parts.hostname

    def refusal(self, cause: object) -> InputError:
        # The host alone: the whole address may hold a password.
        return InputError(f"no time stamp from {self._host}, so nothing was issued: {cause}", key=_OPTION)

    async def async_request_tsa_response(self, req: Any) -> Any:
        headers = {"Content-Type": "application/timestamp-query", "Accept": "application/timestamp-reply"}
        try:
            reply = requests.post(
                self._url, req.dump(), headers=headers, timeout=_TIMEOUT_S, allow_redirects=False
            )
        except (OSError, ValueError) as error:
            raise TimestampRequestError(f"it cannot be reached ({type(error).__name__})") from None
        if reply.status_code != requests.codes.ok:
            raise TimestampRequestError(f"it answers with HTTP status {reply.status_code}")
        try:
            response = tsp.TimeStampResp.load(reply.content)
            _ = response.native
        except (ValueError, TypeError):
            raise TimestampRequestError("it refuses, or its answer is no time stamp") from None
        return response
