"""What one certificate gives to a job, with the file and the line that each value comes from."""

from collections.abc import Callable
from datetime import date
from typing import Any

from calbench.register.drift import Past
from calbench.register.files import (
    Certificate,
    DriftMethod,
    Entry,
)
from calbench.register.places import FromRow, Keys, Offer, Spot, UnfitError
from calbench.register.rows import ResultRow
from calbench_acquisition.files.documents import Document
from calbench_analysis.schema import Place

_LARGEST_CHANGE = (
    "not corrected; its limit is the fastest change between successive certificates since {first}, "
    "continued to {until}"
)

Where = tuple[str, int]


class Located:
    """A value with the file and the line where it stands, and those of everything in it."""

    def __init__(self, value: Any, places: dict[Place, Where], blanks: list[Place]) -> None:
        self.value, self.places, self.blanks = value, places, blanks

    @classmethod
    def at(cls, document: Document, place: Place, value: Any) -> "Located":
        n = len(place)
        places = {inner[n:]: where for inner, where in document.places.items() if inner[:n] == place}
        return cls(value, places, [inner[n:] for inner in document.blanks if inner[:n] == place])

    @classmethod
    def joined(cls, parts: "dict[str, Located] | list[Located]", where: Where | None) -> "Located":
        entries: list[tuple[Any, Located]] = list(
            parts.items() if isinstance(parts, dict) else enumerate(parts)
        )
        values = {key: part.value for key, part in entries}
        places = {(key, *inner): x for key, part in entries for inner, x in part.places.items()}
        return cls(
            values if isinstance(parts, dict) else list(values.values()),
            places | ({(): where} if where else {}),
            [(key, *inner) for key, part in entries for inner in part.blanks],
        )

    @property
    def where(self) -> Where | None:
        return self.places.get(())

    def child(self, key: str | int) -> "Located":
        places = {inner[1:]: where for inner, where in self.places.items() if inner[:1] == (key,)}
        return Located(self.value[key], places, [inner[1:] for inner in self.blanks if inner[:1] == (key,)])

    def children(self) -> "dict[str, Located]":
        return {key: self.child(key) for key in self.value}

    def items(self) -> "list[Located]":
        return [self.child(index) for index in range(len(self.value))]


class Copy:
    """What one certificate of one standard gives to a job."""

    def __init__(
        self, entry: Entry, certificate: Certificate, method: DriftMethod, day: Callable[[], date]
    ) -> None:
        self._entry, self._certificate, self._method, self._day = entry, certificate, method, day
        index = next(n for n, x in enumerate(entry.standard.certificates) if x is certificate)
        self.place: Place = ("certificates", index)
        self._past = Past(entry.standard, certificate)
        self._row_places = {id(x): (*self.place, "results", n) for n, x in enumerate(certificate.results)}
        #: Every certificate that a figure of the copy comes from.
        self._sources = {certificate.certificate: certificate}
        self._has_drift = self._is_from_history = False

    @property
    def lacks_drift(self) -> bool:
        return self._method != "none" and not self._has_drift

    @property
    def _until(self) -> date:
        """The due date, so that the limit holds on whichever day a queued job gets its turn."""
        return max(self._certificate.due or date.min, self._day())

    def keys(self, place: Place, keys: Keys) -> dict[str, Located]:
        return {key: Located.at(self._entry.document, (*place, key), x) for key, x in keys.items()}

    def drift_of(self, row: ResultRow, of_true_value: bool) -> float | None:
        if row.drift or self._method == "none":
            self._has_drift |= bool(row.drift)
            return row.figures.drift
        if not self._certificate.due:
            raise self._entry.document.error(
                (*self.place, "due"), "give this, since the drift is taken to it"
            )
        course = self._past.course(row, of_true_value=of_true_value)
        try:
            limit = course.limit(self._until)
        except ValueError as error:
            raise UnfitError(row, f"{error}; give this result a `drift: {{limit: …}}` of its own") from None
        self._sources |= {x.certificate.certificate: x.certificate for x in course.samples}
        self._has_drift = self._is_from_history = True
        return limit

    def results(self, spot: Spot, offer: Offer) -> dict[str, Located]:
        try:
            keys = spot.keys_from(offer) if spot.keys_from else {}
        except UnfitError as error:
            raise self._entry.document.error(self._row_places[id(error.row)], str(error)) from None
        return self._located(keys, self._where(self.place)).children()

    def _located(self, value: Any, where: Where) -> Located:
        if isinstance(value, FromRow):
            where = self._where(self._row_places[id(value.row)])
        if isinstance(value, dict):
            return Located.joined({key: self._located(x, where) for key, x in value.items()}, where)
        if isinstance(value, list):
            return Located.joined([self._located(x, where) for x in value], where)
        return Located(value, {(): where}, [])

    def _where(self, place: Place) -> Where:
        return self._entry.document.places.get(place, (self._entry.document.name, 1))

    def heading(self) -> dict[str, Located]:
        standard, certificate, sources = self._entry.standard, self._certificate, self._sources.values()
        first = min(x.date for x in sources)
        said = {
            "description": standard.description,
            "serial": standard.serial,
            "certificate": certificate.certificate,
            "due": certificate.due and certificate.due.isoformat(),
            "marks": sorted({mark for x in sources for mark in x.marks}),
            "drift_method": self._is_from_history and _LARGEST_CHANGE.format(first=first, until=self._until),
        }
        known = self._entry.document.places
        return {
            key: self._located(
                x, known.get((key,)) or known.get((*self.place, key)) or self._where(self.place)
            )
            for key, x in said.items()
            if x
        }
