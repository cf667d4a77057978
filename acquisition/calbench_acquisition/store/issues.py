"""The certificates that were issued from a run, and what has changed in it."""

import copy

from calbench_acquisition.store.records import Event, Excluded, Issued, Record, Superseded, Supplemented
from calbench_analysis.notices import Notice


class Issues:
    def __init__(self) -> None:
        self.all: list[Issued] = []
        #: Each change of the finished run, with the number of its record.
        self.log: list[tuple[int, Notice]] = []
        self._logged_at_issue = 0

    @property
    def standing(self) -> Issued | None:
        """The last one, unless the run has changed since."""
        return self.all[-1] if self.all and len(self.log) == self._logged_at_issue else None

    def follow(self, record: Record) -> None:
        if isinstance(event := record.event, Issued):
            self.all.append(event)
            self._logged_at_issue = len(self.log)
        else:
            self.log += [(record.id, x) for x in _changes(event)]

    def without_last_change(self, instead: Notice | None) -> "Issues":
        issues = copy.copy(self)
        issues.all, issues.log = list(self.all), self.log[:-1]
        issues.log += [(self.log[-1][0], instead)] if instead else []
        return issues


def _changes(event: Event) -> list[Notice]:
    """Return what an event changes in a finished run.

    Only a finished run is issued, so any new reading begins with `Superseded`.
    """
    match event:
        case Excluded():
            return [Notice.of("readings.excluded", event.point, row=event.row, reason=event.reason)]
        case Superseded():
            return [Notice.of("change.measured_again", event.point, reason=event.reason)]
        case Supplemented() if event.changes is not None:
            return [Notice.from_json(x) for x in event.changes]
        case Supplemented():
            return [
                Notice.of("change.added", key=key, value=str(value)) for key, value in event.details.items()
            ]
    return []
