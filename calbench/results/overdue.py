"""Standards that were used past their due date, and whether a reason for that is on record."""

from collections.abc import Iterator
from datetime import date

from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.procedure import preflight
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Departed

REMEDY = "a certificate stays a draft until --allow-overdue REASON is on record"
_REASON = ". Used anyway: "


def unexplained(job_file: JobFile, history: History, last_day: date) -> Iterator[str]:
    """A sentence, without its full stop, for each such standard that has no reason."""
    explained = [text for text in history.departures if _REASON in text]
    for _, cause in preflight.overdue(job_file, last_day):
        sentence = cause[0].upper() + cause[1:]
        # A run that was planned to end on another day named that day.
        if not any(text.startswith(sentence.removesuffix(str(last_day))) for text in explained):
            yield sentence


def explanations(job_file: JobFile, history: History, last_day: date, reason: str) -> list[Departed]:
    sentences = dict.fromkeys(unexplained(job_file, history, last_day))
    return [Departed(f"{sentence}{_REASON}{' '.join(reason.split())}") for sentence in sentences]
