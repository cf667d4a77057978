"""The exit statuses of every command."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    OUT_OF_TOLERANCE = 3
    INTERRUPTED = 130
