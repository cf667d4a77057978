"""When a queue may start a job. Nothing here waits or reads a clock: the caller says what time it is.

A job with a dangerous level starts only at a time that has been shown, never before it and never long after.
"""

import re
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from calbench.night.queue import QueueContents, QueuedJob
from calbench_acquisition.errors import InputError

#: In place of a time: as soon as the queue has said what comes on.
NOW = "now"
#: Time for whoever has started the queue to read what comes on, and to stop it.
NOTICE_S = 30.0
#: Time for somebody who may be at the leads to finish, and to see the new start time.
CLEARING_S = 300.0
#: A start that is later than this, as after the computer has slept, has missed its time.
LATE_S = 60.0
#: This long after a night was due to end, people must be expected at the bench.
OVERDUE_S = 900.0
_TIME_OF_DAY = re.compile(r"\d?\d:\d\d(:\d\d)?")


class PlannedStart(NamedTuple):
    at_s: float
    #: Why the start was put off, if people who are not at the terminal need to know.
    reason: str | None = None


def time_text(at_s: float) -> str:
    return f"{datetime.fromtimestamp(at_s, UTC).astimezone():%Y-%m-%d %H:%M:%S}"


def parse_time_s(text: str, now_s: float, key: str = "") -> float | None:
    """Return the moment that a local time names, or None for `NOW`. A time of day is its next occurrence."""
    if text == NOW:
        return None
    now = datetime.fromtimestamp(now_s)  # noqa: DTZ006 - so that 18:00 stays 18:00 across a change of summer time
    try:
        if not _TIME_OF_DAY.fullmatch(text):
            return datetime.fromisoformat(text).timestamp()
        start = datetime.combine(now.date(), time(*map(int, text.split(":"))))  # type: ignore[arg-type]
    except (ValueError, OverflowError, OSError):
        raise InputError(f"'{text}' is not a time such as 18:00, 2030-01-31T18:00 or now", key=key) from None
    return (start if start.timestamp() > now_s else start + timedelta(days=1)).timestamp()


def future_time_s(text: str, now_s: float, key: str = "") -> float | None:
    """Do as `parse_time_s`, but refuse a date and time that have passed."""
    start_s = parse_time_s(text, now_s, key)
    if start_s is not None and start_s < now_s:
        raise InputError(f"{time_text(start_s)} has passed; give a later time, or '{NOW}'", key=key)
    return start_s


def keeps_its_time(contents: QueueContents, text: str, now_s: float) -> bool:
    """Return whether a worker that is given this time only restarts a night that was cut short."""
    is_restart = contents.has_begun and text == contents.start_as_typed and text != NOW
    return is_restart and not (_TIME_OF_DAY.fullmatch(text) and _is_overdue(contents, now_s))


class StartDecider:
    """Decides for one worker, which shows every start that it is given before it acts on it."""

    def __init__(self) -> None:
        #: The start time that was last shown, and the jobs for which it was.
        self.shown_s: float | None = None
        self._shown: set[str] = set()
        #: The start time that was kept. While it stands, one job follows another.
        self._kept_s: float | None = None

    def start_of(self, contents: QueueContents, now_s: float, freed_s: float | None) -> PlannedStart | None:
        """Return the start to wait for, or None if the night must not go on without a new time.

        `freed_s` is when somebody else last let go of the next job's bench.
        """
        start_s, dangerous = contents.start_s, [x for x in contents.open_entries if x.is_dangerous]
        # A served bench's waits shrink with its speed, and there are none where nothing is dangerous.
        scale = max((1 / (x.served_speed or 1) for x in dangerous), default=0.0)
        if freed_s is not None and (clear_s := freed_s + CLEARING_S * scale) >= max(start_s or 0.0, now_s):
            return PlannedStart(clear_s, "somebody has been at the bench")
        if start_s is None:
            return PlannedStart(now_s + NOTICE_S * scale)
        if start_s != self._kept_s and now_s > start_s + LATE_S * bool(self._shown):
            if dangerous and _is_overdue(contents, now_s):
                return None
            return PlannedStart(
                now_s + CLEARING_S * scale, f"its start time, {time_text(start_s)}, has passed"
            )
        if any(x.identity not in self._shown for x in dangerous):
            return PlannedStart(max(start_s, now_s + NOTICE_S * scale))
        return PlannedStart(start_s)

    def note_shown(self, start_s: float, entries: list[QueuedJob]) -> bool:
        """Return whether this start, or one of these jobs, is news."""
        jobs = {entry.identity for entry in entries}
        is_news = start_s != self.shown_s or not jobs <= self._shown
        self.shown_s, self._shown = start_s, jobs
        return is_news

    def note_kept(self, start_s: float) -> None:
        self._kept_s = start_s


def _is_overdue(contents: QueueContents, now_s: float) -> bool:
    return contents.start_s is not None and now_s > contents.start_s + contents.duration_s + OVERDUE_S
