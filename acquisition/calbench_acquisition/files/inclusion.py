"""Parts of other files that are written into a job, each with the file and the line that it comes from."""

from collections.abc import Collection
from typing import Any, NamedTuple

from calbench_acquisition.files.documents import Document
from calbench_acquisition.files.schema_errors import value_at
from calbench_analysis.schema import Place
from calbench_analysis.spelling import with_keys


class Sourced(NamedTuple):
    """A value at a place in a file. Parts of it may be `Sourced` from elsewhere."""

    document: Document
    place: Place
    value: Any

    @classmethod
    def at(cls, document: Document, *place: str | int) -> "Sourced":
        return cls(document, place, value_at(document.data, place))

    def holding(self, value: Any) -> "Sourced":
        return self._replace(value=value)

    def children(self, known: Collection[str] = ()) -> dict[str, "Sourced"]:
        """Return the entries of a mapping, with their keys in the letter case of the `known`."""
        entries = self.value.items() if isinstance(self.value, dict) else ()
        return with_keys({key: Sourced(self.document, (*self.place, key), x) for key, x in entries}, known)

    def items(self) -> list["Sourced"]:
        entries = enumerate(self.value) if isinstance(self.value, list) else ()
        return [Sourced(self.document, (*self.place, index), x) for index, x in entries]


def include(job: Document, place: Place, part: Sourced) -> None:
    """Put `part` at `place` in the job's data, so that an error in it names its own file and line."""
    places: dict[Place, tuple[str, int]] = {}
    blanks: list[Place] = []

    def plain(node: Any, here: Place, document: Document, there: Place) -> Any:
        while isinstance(node, Sourced):
            document, there, node = node
        if where := document.places.get(there) or (not there and (document.name, 1)):
            places[here] = where
        if node is None and there in document.blanks:
            blanks.append(here)
        if isinstance(node, dict):
            return {key: plain(x, (*here, key), document, (*there, key)) for key, x in node.items()}
        if isinstance(node, list):
            return [plain(x, (*here, n), document, (*there, n)) for n, x in enumerate(node)]
        return node

    value_at(job.data, place[:-1])[place[-1]] = plain(part, place, job, place)
    job.places = {x: where for x, where in job.places.items() if x[: len(place)] != place} | places
    job.blanks = [x for x in job.blanks if x[: len(place)] != place] + blanks
