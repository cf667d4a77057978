"""What passes between a process and its watchdog."""

from typing import NamedTuple

READY = b"ready"
#: In place of a pulse: every output is confirmed off, and the watchdog may go.
DONE = b"done\n"


class Assignment(NamedTuple):
    #: The bench file's text.
    bench: str
    #: The run folder that gets the record of what was done.
    run: str | None
    #: By role, what is on already.
    left_on: dict[str, str]
    #: The process to watch. With none, the watchdog goes straight to switching off.
    pid: int | None
    #: Set where nothing shows that the output was ever on: the bench file, whose address may be a mistake.
    named_in: str | None = None
