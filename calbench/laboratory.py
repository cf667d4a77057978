"""The laboratory's own file, where it is found, and which laboratory is in force for a job or a run."""

import copy
import hashlib
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from calbench.jobs import load_job
from calbench_acquisition.bench.benches import DRY_RUN, Bench, BenchFile
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, parse_document, read_document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.disks import is_on_network
from calbench_acquisition.store.history import History
from calbench_acquisition.store.letterhead import letterhead_header, read_letterhead
from calbench_acquisition.store.records import Header
from calbench_analysis.jobs.job import JOB_FORMAT
from calbench_analysis.jobs.paperwork import Laboratory
from calbench_analysis.schema import Key, Section

LABORATORY = "laboratory.yaml"
#: A share must have the same laboratory on a system that minds letter case as on one that does not.
_SPELLINGS = (LABORATORY, "Laboratory.yaml", "LABORATORY.YAML", "laboratory.yml", "Laboratory.yml")
EDITED = "edited"
#: The bench that `init` writes names this one, which gives way to a real one.
_OF_THE_EXAMPLES = "Example Calibration Laboratory"
#: The laboratory of a dry run, whose bench is built from the job. A DCC needs a country: it has Antarctica.
STAND_IN = Laboratory(
    name="Simulated Calibration Laboratory", address="A bench that exists in software only", country="AQ"
)


class LaboratoryFile(Section):
    format: Annotated[int, Key(hidden=True)]
    laboratory: Annotated[
        Laboratory, Key(help="It heads every certificate whose job and bench name no other.")
    ]


def read_laboratory(path: Path) -> tuple[LaboratoryFile, Document]:
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    if "cmc" in document.data:
        raise document.error(("cmc",), "nothing reads this key here; give the CMCs as `laboratory.scope`")
    return document.validate(LaboratoryFile), document


def laboratory_in(path: Path) -> tuple[Laboratory, Document]:
    """Return the section of the laboratory's own file, of a bench or of a job. The whole file is checked."""
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    if "method" in document.data:
        laboratory = load_job(path).job.laboratory
    elif "instruments" in document.data:
        laboratory = document.validate(Bench).laboratory
    else:
        laboratory = read_laboratory(path)[0].laboratory
    if laboratory is None:
        raise document.error(("laboratory",), "this key is missing")
    return laboratory, document


@dataclass(frozen=True)
class InForce:
    """The laboratory whose name, scope and numbers a calibration gets."""

    #: As it was written.
    section: dict[str, Any] | None
    #: Its `logo` and `template`, in Base64.
    stationery: dict[str, str] = field(default_factory=dict)
    is_dry_run: bool = False

    @cached_property
    def laboratory(self) -> Laboratory | None:
        if self.section:
            return Laboratory.model_validate(self.section)
        return STAND_IN if self.is_dry_run else None


def file_above(*places: Path | None) -> Path | None:
    """Return the nearest laboratory.yaml at or above the first of these places that has one."""
    for place in (Path(os.path.realpath(x)) for x in places if x):
        for folder in (place, *place.parents):
            for name in _SPELLINGS:
                if os.path.isfile(folder / name):  # noqa: PTH113 (never raises, unlike Path's)
                    return folder / name
    return None


def file_of_run(header: Header, run: Path | None) -> Path | None:
    """Return the one above the run, or else the one that lay above its job, if that is still there."""
    noted = header.get("laboratory_file")
    return file_above(run) or (Path(noted) if noted and os.path.isfile(noted) else None)  # noqa: PTH113


def runs_folder(job: Path) -> Path:
    """Return where a job's runs go by default: here, unless that is outside the job's laboratory."""
    file = file_above(job)
    if file and not Path.cwd().resolve().is_relative_to(file.parent) and not is_on_network(file):
        return file.parent / "runs"
    return Path("runs")


def laboratory_header(job: Document, bench: Document | None, *places: Path | None) -> Header:
    """Return what a run's first record keeps of its laboratory, so that it has one wherever it is taken."""
    header = letterhead_header(job, bench)
    if file := file_above(*places, Path(job.name)):
        header["laboratory_file"] = str(file)
        found = _read(file)
        header["laboratory"] = found.section
        if not _goes_first(_own(job, bench), found.section):
            header["stationery"] = found.stationery
    return header


def in_its_laboratory(job_file: JobFile, bench_file: BenchFile | None, *places: Path | None) -> JobFile:
    """Return a job that is about to be planned or run as it holds in its laboratory."""
    own = _own(job_file.document, bench_file.document if bench_file else None)
    file = file_above(*places, Path(job_file.document.name))
    in_force = InForce(_completed(own, _read(file).section if file else None))
    return JobFile(job_file.job.in_laboratory(in_force.laboratory), job_file.document)


def own_section(history: History) -> dict[str, Any] | None:
    """Return the section of the run's job or bench. It goes before laboratory.yaml."""
    for text in (x for x in (history.job_text, history.header.get("bench")) if x and "laboratory" in x):
        if section := parse_document(text, "job.yaml").data.get("laboratory"):
            return dict(section)
    return history.header.get("amends", {}).get("laboratory") or None


def stored_section(history: History) -> dict[str, Any] | None:
    """Return the laboratory as the run's own records have it."""
    return _completed(own_section(history), history.header.get("laboratory"))


def is_dry_run(header: Header) -> bool:
    bench = parse_document(text, "bench.yaml").data if (text := header.get("bench")) else {}
    return bench.get("visa") == DRY_RUN or bool(header.get("amends", {}).get("dry_run"))


def laboratory_of_run(history: History, run: Path | None, named: Path | None = None) -> InForce:
    """Until a run is issued it follows laboratory.yaml. Then it keeps the laboratory that signed it."""
    header, standing = history.header, history.issues.standing
    stationery = header.get("stationery", {})
    if standing:
        return InForce(standing.laboratory or stored_section(history), stationery, is_dry_run(header))
    file = file_of_run(header, run)
    usual = _read(file) if file else InForce(header.get("laboratory"), stationery)
    own = _read(named) if named else InForce(own_section(history), stationery)
    if own.section and (edited := own.section.get(EDITED)):
        stationery = _overlaid(usual.stationery, own.stationery, edited)
    else:
        stationery = (own if named or _goes_first(own.section, usual.section) else usual).stationery
    return InForce(_completed(own.section, usual.section), stationery, is_dry_run(header))


def section_to_edit(history: History, run: Path) -> dict[str, Any]:
    """Return the section that a run's job gets when one key of its laboratory is changed for it."""
    own, in_force = own_section(history), laboratory_of_run(history, run).section
    if not in_force or _goes_first(own, in_force):
        return copy.deepcopy(own or {})
    return copy.deepcopy(in_force) | {EDITED: []}


def _overlaid(usual: dict[str, Any], own: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    return {key: x for key, x in usual.items() if key not in keys} | {x: own[x] for x in keys if x in own}


def _own(job: Document, bench: Document | None) -> dict[str, Any] | None:
    return job.data.get("laboratory") or (bench.data.get("laboratory") if bench else None)


def _goes_first(own: dict[str, Any] | None, usual: dict[str, Any] | None) -> bool:
    return bool(own and not (usual and own.get("name") == _OF_THE_EXAMPLES))


def _completed(own: dict[str, Any] | None, usual: dict[str, Any] | None) -> dict[str, Any] | None:
    """A section that only describes the same laboratory again must not escape its scope or its series."""
    if own and usual and EDITED in own:
        return _overlaid(usual, own, own[EDITED])
    if not (own and usual and _goes_first(own, usual)):
        return usual or own
    names = {" ".join(str(x.get("name")).casefold().split()) for x in (own, usual)}
    return {key: usual[key] for key in ("scope", "numbering") if key in usual and len(names) == 1} | own


def digest_of(file: Path) -> str:
    """Return what changes whenever a run that follows this file would change."""
    try:
        return hashlib.sha256(ascii(_read(file)).encode()).hexdigest()
    except InputError as error:
        return str(error)


def _read(file: Path) -> InForce:
    document = laboratory_in(file)[1]
    return InForce(document.data["laboratory"], read_letterhead(document))
