"""`amend`: a new run from an old one's own job, with some keys changed."""

import re
from dataclasses import replace
from itertools import count
from pathlib import Path

from calbench.job_edits import Assignments
from calbench.laboratory import laboratory_header, laboratory_of_run
from calbench.results.calibration import Calibration, analysed
from calbench.results.edited_jobs import edited_job
from calbench.results.provenance import require_intact
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store import upgrade
from calbench_acquisition.store.history import History
from calbench_acquisition.store.letterhead import read_letterhead
from calbench_acquisition.store.records import Header
from calbench_acquisition.store.run_folder import RunFolder

#: Giving one of these says which sign an old job's `correction` has.
_SIGNED = ("reference_error", "reference_correction")


def amend(
    run: Path,
    assignments: Assignments,
    reason: str,
    out: Path,
    *,
    trials: int | None = None,
    overdue_reason: str | None = None,
    as_found: Path | None = None,
) -> Calibration:
    if not (reason := " ".join(reason.split())):
        raise InputError("give the reason, which the certificate states", key="reason")
    folder = RunFolder.existing(run)
    require_intact(folder)
    history = folder.history()
    job_file, details = edited_job(folder, history, assignments)
    header = _laboratory(folder, history, job_file, out, changed=list(details))
    doubts = upgrade.doubts_of_job(history.header)
    if doubts and not any(name in key.lower() for key in assignments for name in _SIGNED):
        header["doubts"] = [x.as_json() for x in doubts]
    elif assignments and not (details or doubts or as_found or overdue_reason):
        raise InputError("the run has this already, so there is nothing to amend", key=", ".join(assignments))
    return analysed(
        job_file,
        header,
        run,
        out,
        trials=trials,
        overdue_reason=overdue_reason,
        as_found=as_found,
        reason=reason,
    )


def folder_beside(run: Path) -> Path:
    """Return RUN-amended, or the first of RUN-amended-2 and so on that is free."""
    run = run if run.name not in ("", "..") else run.resolve()
    stem = re.sub(r"-amended(-\d+)?$", "", run.name) + "-amended"
    return next(x for n in count(1) if not (x := run.with_name(f"{stem}-{n}" if n > 1 else stem)).exists())


def _laboratory(folder: RunFolder, history: History, new: JobFile, out: Path, changed: list[str]) -> Header:
    """The logo and the template are the old run's. One that is named anew is read from the working folder."""
    section = new.document.data.get("laboratory") or {}
    header = laboratory_header(replace(new.document, data={}), None, out)
    if section:
        header.pop("laboratory", None)
        named = {key: x for key, x in section.items() if {"laboratory", f"laboratory.{key}"} & {*changed}}
        kept = laboratory_of_run(history, folder.path).stationery
        header["stationery"] = {key: x for key, x in kept.items() if section.get(key)}
        header["stationery"] |= read_letterhead(Document("", "", {"laboratory": named}))
    return header
