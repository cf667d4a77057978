"""The details of a certificate that can be added to a run afterwards, and pass into its amendment."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

from calbench.jobs import parse_job
from calbench.results.examples import is_example
from calbench.results.provenance import require_intact
from calbench.stored_jobs import supplemented
from calbench_acquisition.files.documents import key_of, parse_document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.store.records import Supplemented
from calbench_acquisition.store.run_folder import RunFolder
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
    ("certificate",): ["number", "calibrated", "issued", "next_due", "location", "specification", "remarks"],
    ("procedure",): ["name", "revision"],
    ("certificate", "signatory"): list(Signatory.model_fields),
    ("laboratory", "signatory"): list(Signatory.model_fields),
}
#: These may be written as a name alone.
_NAMED = ("customer", "signatory", "procedure")
#: Where one of these differs, a section is about another customer, person, laboratory or standard.
_IDENTITY = ("name", "serial", "certificate")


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


def section_at(node: Any, place: Place) -> Any:
    """In a job's plain data. One that is missing is made."""
    for key in place:
        if isinstance(key, int):
            # A table of one row may be written without its list.
            node = node[key] if isinstance(node, list) else node
        else:
            if not isinstance(given := node.get(key), dict | list):
                node[key] = {"name": given} if given else {}
            node = node[key]
    return node


def is_given(place: Place, value: Any) -> bool:
    return bool(str(value or "").strip()) and not is_example(place, value)


def carried_over(new: JobFile, folder: RunFolder) -> tuple[JobFile, list[Supplemented]]:
    """The new job with the details added to the old run that it lacks, and the record of that.

    They were never in the laboratory's job file, so a corrected copy of that file has not removed them.
    """
    with folder.reading() as reader:
        records = list(reader.records(only=(Supplemented.stored_as,)))
    if not records:
        return new, []
    require_intact(folder)
    supplements = [Supplemented.from_body(record.body) for record in records]
    added = {key: value for supplement in supplements for key, value in supplement.details.items()}
    data, before = copy.deepcopy(new.document.data), parse_document(supplements[-1].job, "job.yaml").data
    places, details = dict(places_of(new.job)), {}
    for key, value in added.items():
        if not (place := places.get(key)):
            continue
        if place[0] == "laboratory" and new.job.laboratory is None:
            data["laboratory"], details[key] = before["laboratory"], value
            continue
        given = section_at(copy.deepcopy(new.document.data), place[:-1])
        is_same = _is_same(place[:-1], given, section_at(before, place[:-1]))
        if is_same and not is_given(place, given.get(place[-1])):
            section_at(data, place[:-1])[place[-1]] = details[key] = value
    if not details:
        return new, []
    completed = parse_job(rewritten(new.document.text, data), new.document.name)
    # An error must name a line of the user's own file.
    completed.document.places, completed.document.notices = new.document.places, new.document.notices
    return completed, [supplemented(details, completed, None)]


def _is_same(section: Place, new: dict[str, Any], old: dict[str, Any]) -> bool:
    """An amendment has the readings of the same item, whatever it is called."""
    return section in ((), ("item",)) or all(
        new[key] == old[key] for key in _IDENTITY if key in old and is_given((*section, key), new.get(key))
    )
