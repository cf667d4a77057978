"""A run's own job with some keys changed, and a job's file with what was typed for a run."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from calbench.job_edits import LOG, Assignments, Editor, as_typed, spelt_out
from calbench.jobs import SET, completed, refuse_objections, resolve, with_shared_standards
from calbench.laboratory import EDITED, section_to_edit
from calbench.register.naming import register_of
from calbench.results.details import SPANS, is_given, places_of
from calbench.results.provenance import measured_spans, require_intact, stated_spans
from calbench.stored_jobs import resolved_again, stored_job_file
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, key_of, leaves
from calbench_acquisition.files.jobs import JobFile, read_job_document
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.files.schema_errors import value_at
from calbench_acquisition.store.history import History
from calbench_acquisition.store.records import Header, Supplemented
from calbench_acquisition.store.run_folder import RunFolder
from calbench_analysis.jobs.job import Edit, Job
from calbench_analysis.jobs.paperwork import JobDetails
from calbench_analysis.schema import Place

#: Where one of these differs, a section is about another customer, person or standard.
_IDENTITY = ("name", "serial", "certificate")
#: What a console could have typed into a run of format 1, which does not say whether it did.
_TYPED_AT_THE_START = (
    *(("item", key) for key in ("description", "manufacturer", "model", "serial")),
    *(("customer", key) for key in ("name", "address")),
    ("operator",),
)


def edited_job(
    folder: RunFolder, history: History, assignments: Assignments, check: Callable[[str], None] | None = None
) -> tuple[JobFile, dict[str, Any]]:
    """Return the run's job with these keys, and the values that are new. `check` may refuse a key."""
    before = resolved_again(history, folder)
    schema, data = type(before.job), copy.deepcopy(before.document.data)
    document = Document(before.document.name, before.document.text, data)
    editor = Editor(document, schema, is_resolved=True)
    measured = measured_spans(folder, history)
    for typed, text in assignments.items():
        for key in editor.keys(typed, text):
            if check:
                check(key)
            if text.strip() and SPANS.get(key.partition("[")[0]) in measured:
                raise InputError("the bench has measured this", key=key)
            *section, name = editor.place(key, text)
            if name == "due" and (
                editor.value((*section, "drift_method")) and editor.value((*section, name))
            ):
                cause = "the standard's drift was worked out up to this date; correct it in the register"
                raise InputError(f"{cause}, and give the job and this run to `analyse`", key=key)
            if key.startswith("laboratory."):
                data["laboratory"] = data.get("laboratory") or section_to_edit(history, folder.path)
                if EDITED in (own := data["laboratory"]):
                    own[EDITED] = sorted({*own[EDITED], re.split(r"[.\[]", key)[1]})
    editor.log(_unlogged(folder, history, before))
    details = editor.assign(assignments)
    try:
        if isinstance(data.get("standards"), str) or register_of(document, schema, folder.path):
            job_file = completed(document, folder.path, lambda: day_of_calibration(document, folder))
        else:
            document.text = rewritten(document.text, data)
            job_file = resolve(document)
            refuse_objections(job_file, before.job)
    except InputError as error:
        raise InputError(error.notice or error.cause, key=error.key) from None
    return job_file, details


def job_for_analysis(path: Path, assignments: Assignments, old: RunFolder | None) -> JobFile:
    """Resolve a job's file. What was typed for the `old` run passes on, unless the file has changed there."""
    document = read_job_document(path)
    typed, schema = copy.deepcopy(document.data), with_shared_standards(document, path.parent)
    carrier = _Carrier(old, document) if old else None
    if carrier and carrier.old.job.method != document.data["method"]:
        carrier = None
    if carrier:
        carrier.carry(lambda edit: not edit.resolved)
    editor = Editor(document, schema, SET)
    keys = {key for typed_key, text in assignments.items() for key in editor.keys(typed_key, text)}
    editor.assign(assignments)
    job_file = completed(document, path.parent, lambda: day_of_calibration(document, old), typed)
    places = dict(places_of(job_file.job))

    def is_late(edit: Edit) -> bool:
        """The file may no longer have that standard."""
        if not edit.resolved or edit.key in keys:
            return False
        return edit.key in places or editor.value(editor.place(edit.key, edit.value)[:-1]) is not None

    if carrier and carrier.carry(is_late):
        document.text = rewritten(document.text, document.data)
        return resolve(document)
    return job_file


def drop_what_was_removed(header: Header, new: Job) -> None:
    """An amendment keeps the old run's laboratory and stated spans only where its job is silent."""
    amends, removed = header["amends"], {x.key for x in new.edits if not x.value}
    for key, name in SPANS.items():
        section, _, field = key.partition(".")
        is_the_jobs = getattr(getattr(new, section), field) or {key, section} & removed
        if is_the_jobs and (span := amends["spans"].get(name)) and not span.is_measured:
            del amends["spans"][name]
    if "laboratory" in removed:
        amends["laboratory"] = None


def day_of_calibration(job: Document, old: RunFolder | None) -> date | None:
    """Needed before the job can be checked, since it chooses the certificates of its standards."""
    part = Document(job.name, "", {"certificate": job.data.get("certificate") or {}}, job.places)
    stated = part.validate(JobDetails).certificate.calibrated
    if old:
        history = old.history()
        spans = stated_spans(stored_job_file(history, old).job, history) | measured_spans(old, history)
        if (days := spans.get("days")) and (days.is_measured or not stated):
            return date.fromisoformat(days.least)
    return stated[0] if stated else None


class _Carrier:
    """Makes an old run's edits again in a new job."""

    def __init__(self, folder: RunFolder, new: Document) -> None:
        require_intact(folder)
        history = folder.history()
        self.old, self._new = stored_job_file(history, folder), new
        self._was = spelt_out(self.old.document.data, type(self.old.job))
        # A copy of the run's own job has its edits already.
        own = list(new.data.get(LOG) or ())
        edits = [*_unlogged(folder, history, self.old), *self.old.job.edits]
        # The room and the days are facts of the calibration, which a job does not undo by its silence.
        edits += _if_unsaid(self._was, *(tuple(key.split(".")) for key in SPANS))
        self._edits = [x for x in edits if x.written() not in own]

    def carry(self, is_due: Callable[[Edit], bool]) -> bool:
        """Tell whether anything has changed."""
        is_changed = False
        for edit in self._edits:
            editor = Editor(self._new, type(self.old.job), "the old run", is_resolved=edit.resolved)
            with suppress(InputError):  # The new job has no such place.
                if is_due(edit) and self._holds(edit, editor):
                    is_changed |= bool(editor.assign({edit.key: edit.value}))
        return is_changed

    def _holds(self, edit: Edit, editor: Editor) -> bool:
        place = editor.place(edit.key, edit.value)
        if place[0] == "laboratory" and not self._new.data.get("laboratory"):
            return False  # The old run's passes on whole.
        now = editor.value(place)
        if as_typed(now) != edit.was and is_given(place, now):
            return False
        # An amendment has the readings of the same item, whatever it is called.
        return place[:-1] in ((), ("item",)) or not any(
            self._is_another((*place[:-1], key), editor) for key in _IDENTITY
        )

    def _is_another(self, place: Place, editor: Editor) -> bool:
        now, before = editor.value(place), value_at(self._was, place)
        known = [before, *(x.was for x in self._edits if x.key == key_of(place))]
        return bool(before) and is_given(place, now) and now not in known


def _unlogged(folder: RunFolder, history: History, stored: JobFile) -> Iterator[Edit]:
    """Yield what was typed for a run before jobs logged their edits."""
    data = spelt_out(stored.document.data, type(stored.job))
    if "resolved" not in history.header and history.bench_text and not stored.job.edits:
        yield from _if_unsaid(data, *_TYPED_AT_THE_START)
    with folder.reading() as reader:
        records = [Supplemented.from_body(x.body) for x in reader.records(only=(Supplemented.stored_as,))]
    for record in records:
        for key, value in () if (record.resolved or {}).get(LOG) else record.details.items():
            edit = Edit(key=key, value=as_typed(value), resolved=key.startswith("standards."))
            if edit not in stored.job.edits:
                yield edit


def _if_unsaid(data: Mapping[str, Any], *places: Place) -> Iterator[Edit]:
    """Yield edits that give a job these values of `data` where it has none of its own."""
    for place in places:
        if any(is_given(place, x) for _, x in leaves(value_at(data, place))):
            yield Edit(key=key_of(place), value=as_typed(value_at(data, place)))
