"""The job that a run keeps: resolved once, as the run began, and stored beside its text."""

from calbench.jobs import resolve, schema_of
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, parse_document
from calbench_acquisition.files.jobs import JobFile
from calbench_acquisition.store import upgrade
from calbench_acquisition.store.history import History
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Job
from calbench_analysis.schema.stored import from_stored


def stored_job(history: History, folder: RunFolder | None = None) -> Job:
    """Return the job as the run's records have it, whatever has become of the copy beside them."""
    if not (resolved := history.resolved_job):
        return resolved_again(history, folder).job
    schema = schema_of(Document(_name(folder), "", {"method": resolved.get("method")}))
    try:
        return from_stored(schema, resolved).on_bench(history.header.get("set_up", {}))
    except ValueError as error:
        raise InputError(f"the run's own copy of this job is damaged: {error}", _name(folder)) from error


def stored_job_file(history: History, folder: RunFolder | None = None) -> JobFile:
    """Return the same job with its text, so that an error can name a line."""
    if not history.resolved_job:
        return resolved_again(history, folder)
    return JobFile(stored_job(history, folder), parse_document(history.job_text, _name(folder)))


def resolved_again(history: History, folder: RunFolder | None = None) -> JobFile:
    """Return what today's calbench makes of the run's text."""
    respell = None if history.resolved_job else upgrade.job
    return resolve(parse_document(history.job_text, _name(folder)), respell)


def _name(folder: RunFolder | None) -> str:
    return str(folder.path / "job.yaml") if folder else "the run's job"
