"""The details of a certificate: the keys of a job that say who, what and when, and enter no formula."""

from collections.abc import Iterator, Sequence
from typing import Any

from calbench.results.examples import is_example
from calbench_acquisition.files.documents import key_of
from calbench_analysis.jobs.job import Job
from calbench_analysis.jobs.paperwork import Customer, Item, Room, Signatory
from calbench_analysis.schema import Place
from calbench_analysis.standards.standard import DETAILS

_SECTIONS: dict[Place, Sequence[str]] = {
    (): ["operator"],
    ("item",): list(Item.model_fields),
    ("customer",): list(Customer.model_fields),
    ("room",): list(Room.model_fields),
    ("laboratory",): ["name", "address", "country", "contact", "accreditation"],
    ("certificate",): [
        "number",
        "calibrated",
        "issued",
        "next_due",
        "location",
        "specification",
        "remarks",
        "replaces",
    ],
    ("procedure",): ["name", "revision"],
    ("certificate", "signatory"): list(Signatory.model_fields),
    ("laboratory", "signatory"): list(Signatory.model_fields),
}
#: These may be written as a name alone.
_NAMED = ("customer", "signatory", "procedure")
#: By key, the span that a bench may measure in its place.
SPANS = {"room.temperature": "temperature", "room.humidity": "humidity", "certificate.calibrated": "days"}


def places_of(job: Job) -> Iterator[tuple[str, Place]]:
    """By each way to write its key, every place that may be filled."""
    standards = list(job.standards_listed())
    sections = _SECTIONS | {place: DETAILS for place, _ in standards}
    for section, names in sections.items():
        for name in names:
            yield key_of((*section, name)), (*section, name)
        if section and section[-1] in _NAMED:
            yield key_of(section), (*section, "name")
    for section, standard in standards:
        # Details on a table's first row hold for all its rows.
        if standard.is_table_row and section[-1] == 0:
            for name in DETAILS:
                yield key_of((*section[:-1], name)), (*section, name)


def is_given(place: Place, value: Any) -> bool:
    return bool(str(value or "").strip()) and not is_example(place, value)
