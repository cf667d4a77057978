"""The laboratory's own file, for `--laboratory` and the console. A key that nothing reads is refused."""

from pathlib import Path
from typing import Annotated

from calbench.jobs import load_job
from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.files.documents import Document, read_document
from calbench_analysis.jobs.job import JOB_FORMAT
from calbench_analysis.jobs.paperwork import Laboratory
from calbench_analysis.schema import Key, Section


class LaboratoryFile(Section):
    format: Annotated[int, Key(hidden=True)]
    laboratory: Annotated[
        Laboratory, Key(help="It heads every certificate whose job and bench name no other.")
    ]


def read_laboratory(path: Path) -> tuple[LaboratoryFile, Document]:
    document = read_document(path)
    document.require_format(JOB_FORMAT)
    if "cmc" in document.data:
        raise document.error(("cmc",), "nothing reads this key here; it belongs at the top of each job")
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
