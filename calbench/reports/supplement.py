"""Finishing a draft: details that were missing are added to its run, on record. None enters a result."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from calbench.jobs import evaluate, parse_job
from calbench.reports.certificate import Certificate, read_certificate
from calbench.results import overdue
from calbench.results.details import is_given, places_of, section_at
from calbench.results.provenance import as_it_holds
from calbench.stored_jobs import resolved_again, stored_job, supplemented
from calbench_acquisition.errors import InputError, StoreError
from calbench_acquisition.files.documents import key_of, parse_document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.store.records import Event
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.schema import Place
from calbench_analysis.schema.stored import as_stored
from calbench_analysis.spelling import suggestion
from calbench_analysis.verdicts import judge

_SPANS: dict[Place, str] = {
    ("room", "temperature"): "temperature",
    ("room", "humidity"): "humidity",
    ("certificate", "calibrated"): "days",
}


def supplement(
    run: Path, entries: Sequence[str], *, overdue_reason: str | None = None, operator: str | None = None
) -> dict[str, Any]:
    """Each entry is `KEY=VALUE`. All are added or none. Returns them by key."""
    folder, reason = RunFolder.existing(run), (overdue_reason or "").strip()
    if not entries and not reason:
        raise InputError("give details as KEY=VALUE, or --allow-overdue REASON")
    if folder.is_live():
        raise InputError("this run is going on; add details when it has ended", run)
    certificate = read_certificate(run, None, None)
    if not certificate.missing:
        raise InputError("its certificate is no draft, so a change needs an amendment: see `analyse`", run)
    details, job_file = _with_details(certificate, entries)
    if details:
        history = certificate.calibration.history
        job = as_it_holds(job_file.job, folder, history, certificate.calibration.in_force)
        _require_same_results(certificate, job, list(details))
    events: list[Event] = [supplemented(details, job_file, operator)] if details else []
    if reason:
        events += _explanations(certificate, job_file, reason)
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
        cause = (
            f"this would change a result, its U or its tolerance, as at {changed[0]}, and so may a verdict"
        )
        raise InputError(f"{cause}; that needs an amendment: see `analyse`", key=", ".join(keys))


def _explanations(certificate: Certificate, job_file: JobFile, reason: str) -> Sequence[Event]:
    history = certificate.calibration.history
    days = certificate.provenance.days or job_file.job.certificate.calibrated
    found = overdue.explanations(job_file.job, history, days[1], reason) if days else []
    if not found:
        raise InputError("no standard is known to be overdue without a reason", key="--allow-overdue")
    return found


def _with_details(certificate: Certificate, entries: Sequence[str]) -> tuple[dict[str, Any], JobFile]:
    history = certificate.calibration.history
    before = resolved_again(history)
    if as_stored(before.job) != as_stored(stored_job(history)):
        cause = "this calbench reads its job otherwise than the run did, so a change needs an amendment"
        raise InputError(f"{cause}: see `analyse`")
    data, details = copy.deepcopy(before.document.data), {}
    places = dict(places_of(certificate.job))
    for entry in entries:
        key, has_value, text = (part.strip() for part in entry.partition("="))
        if not has_value or not text:
            raise InputError(f"'{entry}' is not KEY=VALUE, such as item.serial=0042")
        place = _place_of(key, places)
        if (key := key_of(place)) in details:
            raise InputError("this key is given twice", key=key)
        if place[0] == "laboratory" and not data.get("laboratory"):
            # The job's section replaces the bench's whole.
            data["laboratory"] = copy.deepcopy(certificate.calibration.in_force.section or {})
        section = section_at(data, place[:-1])
        _require_open(certificate, place, section.get(place[-1]))
        is_pair = place in _SPANS and text.startswith("[")
        section[place[-1]] = details[key] = parse_document(text, key).data if is_pair else text
    try:
        return details, parse_job(rewritten(before.document.text, data), "job.yaml")
    except InputError as error:
        raise InputError(error.cause, key=error.key) from None


def _place_of(key: str, places: dict[str, Place]) -> Place:
    if key not in places:
        hint = suggestion(key, places, "any other change needs an amendment: see `analyse`", cutoff=0.85)
        raise InputError(f"this is not a detail of the certificate{hint}", key=key)
    return places[key]


def _require_open(certificate: Certificate, place: Place, given: Any) -> None:
    span = certificate.provenance.spans.get(_SPANS.get(place, ""))
    if span and span.is_measured:
        raise InputError("the bench has measured this", key=key_of(place))
    if span or is_given(place, given):
        raise InputError(
            "this is already given; to change it, amend the run: see `analyse`", key=key_of(place)
        )
