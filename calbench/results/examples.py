"""What a job or a laboratory still holds of the made-up examples that `init` writes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from operator import getitem
from typing import Any

from calbench.methods import example_folder, method_names
from calbench_acquisition.files.documents import key_of, leaves, read_document
from calbench_acquisition.files.jobs import JobFile
from calbench_analysis.notices import Notice, Weight
from calbench_analysis.schema import Place

#: By the last key of their place. The examples name real makers too, which do not count.
_MADE_UP = ("name", "signatory", "customer", "operator", "address", "certificate", "due", "manufacturer")
_PAPERWORK = ("laboratory", "customer", "operator", "certificate", "item", "standards")
_IDENTITY = ("description", "serial", "certificate", "due")
#: Fewer figures than this agree with an example's by chance.
_LEAST_FIGURES = 3


@dataclass(frozen=True)
class _Examples:
    details: frozenset[str]
    serials: frozenset[str]
    #: Of each standard, and of each room.
    figures: frozenset[frozenset[tuple[Place, str]]]


def is_example(place: Place, value: object) -> bool:
    """Whether this is a name, address, certificate number or due date of an example, or a serial number."""
    if place[-1] == "serial":
        return is_example_serial(str(value))
    return _is_detail(place) and _without_blanks(value) in _examples().details


def is_example_serial(serial: str) -> bool:
    return _without_blanks(serial) in _examples().serials


def example_doubts(job: dict[str, Any], laboratory: Any, *, is_room_measured: bool) -> Iterator[Notice]:
    """`job` and `laboratory` are plain data, as in their files."""
    job = job | {"laboratory": laboratory}
    found = [(place, value) for place, value in leaves(job) if is_example(place, value)]
    asked = set()
    for place, value in found:
        if place[-1] != "serial":
            is_standard = place[0] == "standards"
            asked |= {place[:n] for n in range(len(place)) if is_standard}
            code = "example.standard" if is_standard else "example.detail"
            yield Notice.of(code, key=key_of(place), value=str(value))
    # These can be real, so they only warn, and only once the details above are the laboratory's.
    alike = [place for place, _ in found if place[-1] == "serial" and place[:-1] not in asked]
    for place, figures in _figures(job):
        is_used = place != ("room",) or not is_room_measured
        if is_used and place not in asked and figures in _examples().figures:
            alike.append(place)
    if alike:
        yield Notice.of("example.alike", keys=[key_of(place) for place in alike])


def example_warnings(job_file: JobFile, bench: dict[str, Any] | None) -> list[Notice]:
    """Return what to warn of before a run. `bench` is None where no real one is known yet."""
    job, in_force = job_file.document.data, job_file.job.laboratory
    laboratory = in_force.model_dump(exclude={"wording"}) if in_force else None
    has_room = bench is None or "room" in bench.get("instruments", {})
    doubts = list(example_doubts(job, laboratory, is_room_measured=has_room))
    if not (keys := [x.parameters["key"] for x in doubts if x.weight is Weight.DRAFT]):
        return doubts
    has_standards = any(x.code == "example.standard" for x in doubts)
    return [Notice.of("example.standards_left" if has_standards else "example.details_left", keys=keys)]


@cache
def _examples() -> _Examples:
    documents = [
        read_document(path).data for name in method_names() for path in example_folder(name).glob("*.yaml")
    ]
    found = [leaf for document in documents for leaf in leaves(document)]
    return _Examples(
        frozenset(
            _without_blanks(value)
            for place, value in found
            if _is_detail(place) and (place[-1] != "manufacturer" or "example" in _without_blanks(value))
        ),
        frozenset(_without_blanks(value) for place, value in found if place[-1] == "serial"),
        frozenset(figures for document in documents for _, figures in _figures(document)),
    )


def _is_detail(place: Place) -> bool:
    return place[0] in _PAPERWORK and place[-1] in _MADE_UP


def _figures(job: Any) -> Iterator[tuple[Place, frozenset[tuple[Place, str]]]]:
    """Yield the figures of the room, and of each certified standard. A table's rows count as one."""
    sections: dict[Place, Any] = {("room",): job.get("room")}
    for place, _ in leaves({"standards": job.get("standards")}):
        if place[-1] == "certificate":
            own = place[:-2] if isinstance(place[-2], int) else place[:-1]
            sections[own] = reduce(getitem, own, job)
    for place, section in sections.items():
        figures = frozenset(
            (key, _without_blanks(x)) for key, x in leaves(section) if key and key[-1] not in _IDENTITY
        )
        if len(figures) >= _LEAST_FIGURES:
            yield place, figures


def _without_blanks(value: object) -> str:
    return "".join(str(value).casefold().split())
