"""The certificates that were issued from a run, and what has changed in it since the last."""

from calbench_acquisition.store.records import Event, Excluded, Issued, Superseded, Supplemented


class Issues:
    def __init__(self) -> None:
        self.all: list[Issued] = []
        #: In words, for the amended certificate.
        self.changes: list[str] = []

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


def _changes(event: Event) -> list[str]:
    """Only a finished run is issued, so any new reading begins with `Superseded`."""
    match event:
        case Excluded():
            return [f"{event.point}: row {event.row} of the readings is excluded: {event.reason}"]
        case Superseded():
            return [f"{event.point} was measured again: {event.reason}"]
        case Supplemented():
            return [f"{key}: {value} was added" for key, value in event.details.items()]
    return []
