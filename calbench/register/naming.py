"""Standards that a job names by their serial. They are written into it, so that its copies stand alone."""

from collections.abc import Callable
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from calbench.register.copies import Copy, Located, Where
from calbench.register.files import (
    FOLDER_NAME,
    HEADING,
    Certificate,
    DriftMethod,
    Entry,
    Register,
    nearest_register,
)
from calbench.register.places import Offer, Spot, spot_at
from calbench.register.rows import CONDITIONS, SIZES, ResultRow
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, as_yaml, key_of, leaves
from calbench_acquisition.files.yaml_tree import compose
from calbench_analysis.jobs.paperwork import Name
from calbench_analysis.schema import Place, RefusalError, Section

KEY = "from_register"

#: Asked only of a job that names a standard. None where the day of calibration is not known.
Day = Callable[[], date | None]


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


def include_registered(job: Document, folder: Path, day: Day = today) -> None:
    """`folder` is the job's. A job that names no standard of the register stays as it is."""
    inclusion = _Inclusion(job, folder, day)
    standards = job.data.get("standards")
    if isinstance(standards, dict) and inclusion.names_any(standards):
        found = inclusion.resolved(Located.at(job, ("standards",), standards), ("standards",))
        job.data["standards"] = found.value
        job.places = {x: where for x, where in job.places.items() if x[0] != "standards"}
        job.places |= {("standards", *x): where for x, where in found.places.items()}
        job.blanks = [x for x in job.blanks if x[:1] != ("standards",)]
        job.blanks += [("standards", *x) for x in found.blanks]
    elif "register" not in job.data:
        return
    job.data.pop("register", None)
    job.text = as_yaml(job.data)
    # A run keeps this text, so it must be within the limits too.
    compose(job.text, f"{job.name} with its standards")


def register_of(job: Document, folder: Path) -> Path | None:
    """The folder that `include_registered` would read. Nothing in it is touched."""
    if isinstance(named := job.data.get("register"), str):
        return folder / named.replace("\\", "/")
    standards = job.data.get("standards")
    names_any = isinstance(standards, dict) and _Inclusion(job, folder, today).names_any(standards)
    return nearest_register(folder) if names_any else None


def _is_naming(value: Any) -> bool:
    return isinstance(value, dict) and any(key.lower() == KEY for key in value)


class _Inclusion:
    def __init__(self, job: Document, folder: Path, day: Day) -> None:
        self._job, self._folder, self._ask_day = job, folder, day
        self._method = str(job.data.get("method"))

    def names_any(self, standards: Any) -> bool:
        return any(
            str(place[-1]).lower() == KEY
            or spot_at(self._method, place)
            or (isinstance(place[-1], int) and spot_at(self._method, place[:-1]))
            for place, _ in leaves(standards, ("standards",))
        )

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
        self._job.warnings.append(
            "the job gives no certificate.calibrated, so the register's standards have the certificates that "
            "are valid today"
        )
        return today()

    def resolved(self, node: Located, place: Place) -> Located:
        spot = spot_at(self._method, place)
        if _is_naming(node.value) or (spot and isinstance(node.value, str)):
            if not spot:
                raise self._job.error(place, "no standard stands here; name it where its keys would be")
            node = self._standard(node, place, spot)
            if spot.is_table:
                return node
        if isinstance(node.value, dict):
            parts = {key: self.resolved(x, (*place, key)) for key, x in node.children().items()}
            return Located.joined(parts, node.where) if parts else node
        if not isinstance(node.value, list) or not node.value:
            return node
        items = []
        for index, item in enumerate(node.items()):
            if spot and (_is_naming(item.value) or isinstance(item.value, str)):
                items += self._standard(item, (*place, index), spot._replace(is_table=True)).items()
            else:
                items.append(self.resolved(item, (*place, index)))
        return Located.joined(items, node.where)

    def _standard(self, node: Located, place: Place, spot: Spot) -> Located:
        if isinstance(node.value, str):
            node = Located.joined({KEY: node}, node.where)
        given = {key.lower(): x for key, x in node.children().items()}
        naming = self._naming({key: given.pop(key) for key in Naming.model_fields if key in given}, place)
        entry = self._entry(naming.from_register, place)
        certificate = self._certificate(entry, naming, place)
        copy = Copy(entry, certificate, naming.drift or entry.standard.drift, lambda: self._day)
        keys = copy.keys(("keys",), entry.standard.keys) | given
        certified = copy.keys((*copy.place, "keys"), certificate.keys)
        rows = self._chosen(certificate, naming, place)
        offer = Offer(rows, {key: x.value for key, x in (keys | certified).items()}, copy.drift_of)
        results = copy.results(spot, offer)
        if spot.keys_from and certificate.results and not results:
            self._job.warnings.append(
                f"{key_of(place)}: none of the results of certificate {certificate.certificate} is of a kind "
                "that this place takes"
            )
        for key in ("rows", "table"):
            # The results come first, and rows that are written out follow them.
            for more in (certified, keys):
                if key in results and key in more and isinstance(more[key].value, list):
                    results[key] = Located.joined(results[key].items() + more.pop(key).items(), node.where)
                    given.pop(key, None)
        certified |= results
        for key, x in given.items():
            if key in HEADING[1:] or (key in certified and x.value != certified[key].value):
                cause = f"{entry.document.name} says this of {naming.from_register}, so leave it out here"
                raise self._job.error((*place, key), cause)
        if copy.lacks_drift and spot.keys_from:
            cause = "its drift is to enter the budget, but this certificate has no `results` for"
            raise entry.document.error(copy.place, f"{cause} {key_of(place)}; give some, or `drift: none`")
        heading = copy.heading() | ({"description": keys.pop("description")} if "description" in keys else {})
        keys |= certified
        self._job.warnings += [x for x in entry.document.warnings if x not in self._job.warnings]
        if spot.is_table:
            return Located.joined(_as_rows(heading, keys, node.where), node.where)
        return Located.joined(heading | keys, node.where)

    def _naming(self, keys: dict[str, Located], place: Place) -> Naming:
        try:
            return Document(self._job.name, "", {key: x.value for key, x in keys.items()}).validate(Naming)
        except InputError as error:
            raise self._job.error((*place, *error.key.split(".")), error.cause) from None

    def _entry(self, serial: str, place: Place) -> Entry:
        try:
            register = self._register
        except ValueError as error:
            raise self._job.error(place, str(error)) from None
        if not (entry := register.find(serial)):
            cause = f"the register {register.folder} has no standard with the serial number '{serial}'"
            raise self._job.error(place, cause + register.hint(serial))
        if entry.standard.retired:
            self._job.warnings.append(f"{key_of(place)}: the register has {serial} as retired")
        return entry

    def _certificate(self, entry: Entry, naming: Naming, place: Place) -> Certificate:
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

    def _chosen(self, certificate: Certificate, naming: Naming, place: Place) -> list[ResultRow]:
        rows = list(certificate.results)
        for key, text in naming.at.items():
            if key not in CONDITIONS:
                raise self._job.error((*place, "at", key), f"expected one of {', '.join(CONDITIONS)}")
            rows = [row for row in rows if key not in row.conditions or _is_at(row, key, text)]
            if not any(key in row.conditions for row in rows):
                cause = f"certificate {certificate.certificate} has no result at {text}"
                raise self._job.error((*place, "at", key), cause)
        if len({row.conditions.get("channel") for row in rows} - {None}) > 1:
            cause = "its certificate has several channels; choose one, as in"
            channel = next(row.channel for row in rows if row.channel)
            example = f"{{{KEY}: {naming.from_register}, at: {{channel: {channel}}}}}"
            raise self._job.error(place, f"{cause} {example}")
        return rows


def _is_at(row: ResultRow, key: str, text: str) -> bool:
    try:
        return row.condition(key, text) == row.conditions[key]
    except RefusalError:
        return False  # a voltage, say, where the row has a current


def _as_rows(heading: dict[str, Located], keys: dict[str, Located], where: Where | None) -> list[Located]:
    """Keys with an uncertainty are a row for all loads, and others hold for every row."""
    listed = keys.pop("rows").items() if "rows" in keys and isinstance(keys["rows"].value, list) else []
    rows = [(x.children() if isinstance(x.value, dict) else {}, x.where) for x in listed]
    if not rows or not keys.keys().isdisjoint((*SIZES, "specification")):
        rows.insert(0, (keys, where))
    else:
        rows = [(keys | row, own) for row, own in rows]
    return [Located.joined(row if n else heading | row, own) for n, (row, own) in enumerate(rows)]
