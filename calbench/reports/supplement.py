"""Until a run is issued, its details can be given and corrected in it, on record. None enters a result."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from calbench.job_edits import Assignments, assignments_of
from calbench.jobs import evaluate
from calbench.reports.certificate import Certificate, read_certificate
from calbench.results import overdue
from calbench.results.details import places_of
from calbench.results.edited_jobs import edited_job
from calbench.results.job_changes import changes_between, laboratory_changes, laboratory_stated, reasons
from calbench.results.previews import last_preview, report_path
from calbench.results.provenance import as_it_holds
from calbench.stored_jobs import resolved_again, stored_job
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store.records import Event, Supplemented
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.notices import Notice
from calbench_analysis.schema.stored import as_stored
from calbench_analysis.spelling import suggestion
from calbench_analysis.verdicts import judge

_AMEND = "needs an amendment: see `amend`"


def supplement(
    run: Path,
    entries: Sequence[str],
    *,
    overdue_reason: str | None = None,
    operator: str | None = None,
    reason: str = "",
    is_unsigned: bool = False,
) -> dict[str, Any]:
    """Each entry is `KEY=VALUE`. All go on record or none. Returns the new values by key."""
    folder, overdue_reason = RunFolder.existing(run), (overdue_reason or "").strip()
    if not entries and not overdue_reason:
        raise InputError("give details as KEY=VALUE, or --allow-overdue REASON")
    if folder.is_live():
        raise InputError("this run is going on; add details when it has ended", run)
    certificate = read_certificate(run, None, None)
    calibration, history = certificate.calibration, certificate.calibration.history
    if history.issues.all and not certificate.missing:
        raise InputError(f"its certificate has been issued, so a change {_AMEND}", run)
    job_file, details = _with_details(certificate, folder, assignments_of(entries))
    events: list[Event] = []
    if details:
        job = as_it_holds(
            job_file.job.on_bench(history.header.get("set_up", {})), folder, history, calibration.in_force
        )
        _require_same_results(certificate, job, list(details))
        changes = [
            *changes_between(certificate.job_file, JobFile(job, job_file.document), history),
            *laboratory_changes(laboratory_stated(history, run), job_file.document.data.get("laboratory")),
        ]
        if history.issues.all and any(x.code != "change.added" for x in changes):
            raise InputError(f"its certificate has been issued, so a correction {_AMEND}", run)
        if not is_unsigned:
            _require_no_signed_twin(certificate, run, job, changes)
        log = [x.as_json() for x in (*changes, *reasons(reason))]
        stored = as_stored(job_file.job)
        events.append(Supplemented(details, job_file.document.text, operator, stored, log, is_unsigned))
    if overdue_reason:
        events += _explanations(certificate, job_file, overdue_reason)
    if not events:
        return details
    try:
        with folder.writing() as writer:
            if writer.head[1].hex() != certificate.provenance.verification.hash:
                raise InputError("this run has just been changed by another process; try again", run)
            for event in events:
                writer.append(event)
            writer.commit()
    except StoreError as error:
        raise InputError(str(error), run) from error
    return details


def _require_same_results(certificate: Certificate, job: Job, keys: Sequence[str]) -> None:
    """A detail can reach a result after all, as a room outside a specification's temperatures does."""
    before = certificate.calibration
    states = []
    for own, evaluation in ((before.job, before.evaluation), (job, evaluate(job, before.history.rows()))):
        verdicts = judge(own, evaluation)
        states.append(
            {
                (x.point, x.quantity): (x.value, x.expanded_uncertainty, verdicts.of(x))
                for x in evaluation.results
            }
        )
    if changed := [key[0] for key in states[0] | states[1] if states[0].get(key) != states[1].get(key)]:
        raise InputError(Notice.of("supplement.changes_result", where=changed[0]), key=", ".join(keys))


def _explanations(certificate: Certificate, job_file: JobFile, reason: str) -> Sequence[Event]:
    history = certificate.calibration.history
    days = certificate.provenance.days or job_file.job.certificate.calibrated
    found = overdue.explanations(job_file.job, history, days[1], reason) if days else []
    if not found:
        raise InputError("no standard is known to be overdue without a reason", key="--allow-overdue")
    return found


def _with_details(
    certificate: Certificate, folder: RunFolder, assignments: Assignments
) -> tuple[JobFile, dict[str, Any]]:
    history, keys = certificate.calibration.history, dict(places_of(certificate.job))
    if as_stored(resolved_again(history).job) != as_stored(stored_job(history)):
        raise InputError(f"this calbench reads its job otherwise than the run did, so a change {_AMEND}")

    def require_detail(key: str) -> None:
        if key not in keys:
            hint = suggestion(key, keys, f"any other change {_AMEND}", cutoff=0.85)
            raise InputError(f"this is not a detail of the certificate{hint}", key=key)

    return edited_job(folder, history, assignments, require_detail)


def _require_no_signed_twin(certificate: Certificate, run: Path, new: Job, changes: list[Notice]) -> None:
    """A number from the hash changes with the run. The job's own would stand on two certificates."""
    number = certificate.job.certificate.number
    only_finishes = certificate.missing and all(x.code == "change.added" for x in changes)
    if not number or number != new.certificate.number or only_finishes:
        return
    # An earlier release left no record of what it wrote.
    preview = last_preview(run)
    if preview.number == certificate.number if preview else report_path(run).exists():
        raise InputError(Notice.of("supplement.maybe_signed", number=certificate.number), run)
