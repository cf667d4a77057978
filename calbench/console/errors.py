"""Refusals that have an HTTP status of their own. Any other `InputError` is a 400."""

from http import HTTPStatus

from calbench_acquisition.errors import InputError


class OutsideError(InputError):
    """A path that leads out of the served folder."""


class MissingError(InputError):
    """Something that is not there."""


class ConflictError(InputError):
    """A request that does not fit the state that the run is in."""


def http_status(error: InputError) -> HTTPStatus:
    return {
        OutsideError: HTTPStatus.FORBIDDEN,
        MissingError: HTTPStatus.NOT_FOUND,
        ConflictError: HTTPStatus.CONFLICT,
    }.get(type(error), HTTPStatus.BAD_REQUEST)
