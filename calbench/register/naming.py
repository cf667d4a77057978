"""Standards that a job names by their serial. Each is written into it, so that its copies stand alone."""

import itertools
from collections.abc import Callable
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from calbench.register.copies import CertificateCopy
from calbench.register.files import FOLDER_NAME, Register, RegisterEntry, nearest_register
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, key_of, nodes
from calbench_acquisition.files.inclusion import Sourced, include
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Name, Place, Section
from calbench_analysis.schema.stated import SIZES
from calbench_analysis.spelling import allowed_at, keys_in, with_keys
from calbench_analysis.standards.record import HEADING, DriftMethod, StandardCertificate
from calbench_analysis.standards.results import CONDITION_KEYS
from calbench_analysis.standards.standard import Standard

KEY = "from_register"
_MOST_NAMED = 200

#: Asked only of a job that names a standard. None where the day of calibration is not known.
Day = Callable[[], date | None]
Keys = dict[str, Sourced]


class Naming(Section):
    """The keys that choose. Any others beside them are the standard's own."""

    from_register: Name
    #: In place of the one that is valid on the day.
    certificate: Name | None = None
    #: In place of what its file says.
    drift: DriftMethod | None = None
    #: Results under other conditions than these are passed over.
    at: dict[str, str] = Field(default={})


def today() -> date:
    return datetime.now().astimezone().date()


def include_registered(job: Document, schema: type[Job], folder: Path, day: Day = today) -> None:
    """Write each named standard into the job, with the results of its certificate. `folder` is the job's."""
    inclusion = _Inclusion(job, schema, folder, day)
    # A standard's keys may name further standards, such as its transformers.
    for count in itertools.count():
        if not (place := _first_named(job, schema)):
            break
        if count > _MOST_NAMED:
            raise job.error(place, f"a job names at most {_MOST_NAMED} standards; do these name one another?")
        inclusion.include(place)
    job.data.pop("register", None)


def register_of(job: Document, schema: type[Job], folder: Path) -> Path | None:
    """Return the folder that `include_registered` would read. Nothing in it is touched."""
    if isinstance(named := job.data.get("register"), str):
        return folder / named.replace("\\", "/")
    return nearest_register(folder) if _first_named(job, schema) else None


def _standard_types(schema: type[Job], place: Place) -> list[type[Standard]]:
    return [x for x in allowed_at(schema, place) if isinstance(x, type) and issubclass(x, Standard)]


def _first_named(job: Document, schema: type[Job]) -> Place | None:
    for place, node in nodes(job.data.get("standards"), ("standards",)):
        is_naming = isinstance(node, dict) and KEY in with_keys(node, [KEY])
        if is_naming or (isinstance(node, str) and _standard_types(schema, place)):
            return place
    return None


class _Inclusion:
    def __init__(self, job: Document, schema: type[Job], folder: Path, day: Day) -> None:
        self._job, self._schema, self._folder, self._ask_day = job, schema, folder, day

    @cached_property
    def _register(self) -> Register:
        named = self._job.data.get("register")
        if named is None:
            if nearest := nearest_register(self._folder):
                return Register(nearest)
            raise ValueError(
                f"this names a standard of the register, but there is no folder '{FOLDER_NAME}' beside or "
                "above the job; name the folder as `register`, or give the standard's keys and values here"
            )
        try:
            if isinstance(named, str) and (folder := self._folder / named.replace("\\", "/")).is_dir():
                return Register(folder)
        except (OSError, ValueError):
            pass
        raise self._job.error(("register",), f"there is no folder {str(named)[:200]}")

    @cached_property
    def _day(self) -> date:
        if day := self._ask_day():
            return day
        self._job.notices.append(Notice.of("register.day_unknown"))
        return today()

    def include(self, place: Place) -> None:
        if not (types := _standard_types(self._schema, place)):
            raise self._job.error(place, "no standard stands here; name it where its keys would be")
        node, is_listed = Sourced.at(self._job, *place), isinstance(place[-1], int)
        kind = types[-1 if is_listed else 0]
        known = [*Naming.model_fields, *keys_in((kind,))]
        given = node.children(known)
        chosen = {key: given.pop(key) for key in Naming.model_fields if key in given}
        naming = self._naming({key: x.value for key, x in chosen.items()} or {KEY: node.value}, place)
        entry = self._entry(naming.from_register, place)
        copy = CertificateCopy(entry, self._certificate(entry, naming, place), kind)
        self._choose_results(copy, naming, place)

        certified, by_results = copy.source("keys").children(known), copy.keys_overridden()
        for key, x in given.items():
            if key in (*HEADING[1:], *by_results) or certified.get(key, x).value != x.value:
                cause = f"{entry.document.name} says this of {naming.from_register}, so leave it out here"
                raise self._job.error((*place, key), cause)
        lasting = Sourced.at(entry.document, "keys").children(known)
        keys = {key: x for key, x in (lasting | given | certified).items() if key not in by_results}
        # The job's word on drift goes first, then the certificate's, then the standard's.
        drifts = (chosen.get("drift"), keys.pop("drift", None), Sourced.at(entry.document, "drift"))
        drift = next((x for x in drifts if x and x.value), None)
        by_history = not drift or str(drift.value).lower() == "largest-change"
        if drift and not by_history:
            keys["drift"] = drift
        heading = copy.heading(
            copy.specified_limits(lasting), lambda: self._day, by_history=by_history, is_demanded=bool(drift)
        )
        if not kind.is_table_row:
            include(self._job, place, node.holding(heading | keys))
        elif is_listed:
            siblings = (parent := Sourced.at(self._job, *place[:-1])).items()
            siblings[int(place[-1]) : int(place[-1]) + 1] = _as_rows(heading, keys, node)
            include(self._job, place[:-1], parent.holding(siblings))
        else:
            include(self._job, place, node.holding(_as_rows(heading, keys, node)))

    def _choose_results(self, copy: CertificateCopy, naming: Naming, place: Place) -> None:
        number = copy.certificate.certificate
        for key, text in naming.at.items():
            if key not in CONDITION_KEYS:
                raise self._job.error((*place, "at", key), f"expected one of {', '.join(CONDITION_KEYS)}")
            if not copy.keep_those_at(key, text):
                raise self._job.error((*place, "at", key), f"certificate {number} has no result at {text}")
        if len(channels := sorted({x.channel for x in copy.results.values() if x.channel})) > 1:
            example = f"{{{KEY}: {naming.from_register}, at: {{channel: {channels[0]}}}}}"
            raise self._job.error(place, f"its certificate has several channels; choose one, as in {example}")
        copy.keep_those_taken()
        if copy.kind.certifies and copy.certificate.results and not copy.results:
            self._job.notices.append(
                Notice.of("register.no_result_taken", key=key_of(place), certificate=number)
            )

    def _naming(self, keys: dict[str, Any], place: Place) -> Naming:
        try:
            return Document(self._job.name, "", keys).validate(Naming)
        except InputError as error:
            raise self._job.error((*place, *error.key.split(".")), error.cause) from None

    def _entry(self, serial: str, place: Place) -> RegisterEntry:
        try:
            register = self._register
        except ValueError as error:
            raise self._job.error(place, str(error)) from None
        if not (entry := register.find(serial)):
            cause = f"the register {register.folder} has no standard with the serial number '{serial}'"
            raise self._job.error(place, cause + register.hint(serial))
        if entry.standard.retired:
            self._job.notices.append(Notice.of("register.retired", key=key_of(place), serial=serial))
        return entry

    def _certificate(self, entry: RegisterEntry, naming: Naming, place: Place) -> StandardCertificate:
        standard = entry.standard
        if naming.certificate is None:
            if found := standard.valid_on(self._day):
                return found
            cause = f"none holds on {self._day}: the first is of {standard.in_force[0].date}"
            raise entry.document.error(("certificates",), cause)
        for certificate in standard.in_force:
            if certificate.certificate == naming.certificate:
                return certificate
        known = ", ".join(x.certificate for x in standard.in_force)
        raise self._job.error((*place, "certificate"), f"those in force in {entry.document.name} are {known}")


def _as_rows(heading: Keys, keys: Keys, node: Sourced) -> list[Sourced]:
    """Return a standard for a place that takes a list of rows.

    Keys with an uncertainty are a row for all loads. Other keys hold for every row.
    """
    if "description" in keys:
        heading["description"] = keys.pop("description")
    listed = keys.pop("rows").items() if "rows" in keys and isinstance(keys["rows"].value, list) else []
    rows = [(x, x.children()) for x in listed]
    if "results" in heading:
        rows.insert(0, (node, {"results": heading.pop("results")}))
    if not rows or not keys.keys().isdisjoint((*SIZES, "specification")):
        of_all = {key: x for key, x in keys.items() if key == "drift"}
        rows = [(node, keys), *((source, of_all | row) for source, row in rows)]
    else:
        rows = [(source, keys | row) for source, row in rows]
    marked = {"registered": heading["registered"]}
    return [source.holding((marked if n else heading) | row) for n, (source, row) in enumerate(rows)]
