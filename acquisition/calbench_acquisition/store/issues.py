"""The certificates that were issued from a run, and what has changed in it since the last."""

from calbench_acquisition.store.records import Event, Excluded, Issued, Superseded, Supplemented
from calbench_analysis.notices import Notice


class Issues:
    def __init__(self) -> None:
        self.all: list[Issued] = []
        #: For the amended certificate.
        self.changes: list[Notice] = []

    @property
    def standing(self) -> Issued | None:
        """The last one, unless the run has changed since."""
        return self.all[-1] if self.all and not self.changes else None

    def follow(self, event: Event) -> None:
        if isinstance(event, Issued):
            self.all.append(event)
            self.changes = []
        elif self.all:
            self.changes += _changes(event)

    def note(self, change: Notice) -> None:
        self.changes += [change] if self.all else []

    def without_last_change(self) -> "Issues":
        issues = Issues()
        issues.all, issues.changes = list(self.all), self.changes[:-1]
        return issues


def _changes(event: Event) -> list[Notice]:
    """Return what an event changes in an issued run.

    Only a finished run is issued, so any new reading begins with `Superseded`.
    """
    match event:
        case Excluded():
            return [Notice.of("readings.excluded", event.point, row=event.row, reason=event.reason)]
        case Superseded():
            return [Notice.of("change.measured_again", event.point, reason=event.reason)]
        case Supplemented():
            return [
                Notice.of("change.added", key=key, value=str(value)) for key, value in event.details.items()
            ]
    return []
