"""The served folder's own laboratory: a file as `calbench report --laboratory` takes it."""

from pathlib import Path
from typing import Annotated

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
    return document.validate(LaboratoryFile), document
