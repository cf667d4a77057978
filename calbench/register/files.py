"""The file of one standard, and the folder that holds such files."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from calbench.register.rows import ResultRow
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, read_document
from calbench_analysis.jobs.paperwork import Name
from calbench_analysis.schema import Key, RefusalError, Section
from calbench_analysis.standards.standard import Date, Marks

STANDARD_FORMAT = 1
FOLDER_NAME = "standards"
SUFFIXES = (".yaml", ".yml")
MOST_ROWS = 4000
#: What the register itself says of a standard, wherever it stands.
HEADING = ("description", "serial", "certificate", "due", "marks", "drift_method")

DriftMethod = Literal["none", "largest-change"]


class _WithKeys(Section):
    #: As a job would give them where the standard stands. They are checked there.
    keys: Annotated[
        dict[str, Any],
        Key(
            "Further figures",
            "What a job would say of it, such as a ratio or a rating. They are checked where a job names it.",
            rank=1,
        ),
    ] = Field(default={})

    @model_validator(mode="after")
    def _keys_leave_the_heading(self) -> Self:
        for key in self.keys:
            if key.lower() in HEADING:
                raise RefusalError(("keys", key), "this does not belong under 'keys'")
        return self


class Certificate(_WithKeys):
    certificate: Annotated[Name, Key("Certificate number")]
    #: Of the calibration: it holds from this day on.
    date: Annotated[Date, Key("Calibrated on")]
    due: Annotated[Date | None, Key("Due on", common=True)] = None
    laboratory: Annotated[str | None, Key("Issued by", common=True)] = None
    #: The number of one that it takes the place of.
    replaces: Annotated[Name | None, Key("Replaces certificate")] = None
    #: The standard was adjusted or repaired first, so earlier certificates say nothing of its drift.
    adjusted: Annotated[
        bool, Key("Adjusted or repaired first", "Then earlier certificates say nothing of its drift.")
    ] = False
    marks: Annotated[Marks, Key(hidden=True)] = ()
    results: Annotated[
        Sequence[ResultRow],
        Key(help="One row for each result. Give its error, its correction or its true value.", common=True),
    ] = Field(default=(), max_length=MOST_ROWS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.due and self.due < self.date:
            raise RefusalError(("due",), "this is before the certificate's date")
        if self.replaces == self.certificate:
            raise RefusalError(("replaces",), "a replacement needs a number of its own")
        seen: dict[object, int] = {}
        for index, row in enumerate(self.results):
            if (first := seen.setdefault(row.identity, index)) != index:
                raise RefusalError(("results", index), f"row {first + 1} is for {row.describe()} too")
        return self


class StandardFile(_WithKeys):
    format: Annotated[int, Key(hidden=True)]
    serial: Annotated[Name, Key("Serial number")]
    description: Annotated[str | None, Key(common=True)] = None
    #: Whether its drift enters the budgets, and how it is found.
    drift: Annotated[DriftMethod, Key(help="Whether its drift enters the budgets, and how it is found.")] = (
        "none"
    )
    #: Out of use, and so never due.
    retired: Annotated[bool, Key(help="Out of use, and so never due.")] = False
    certificates: Annotated[Sequence[Certificate], Key(help="Add each new one, and keep the old ones.")] = (
        Field(min_length=1)
    )

    @model_validator(mode="after")
    def _certificates_differ(self) -> Self:
        numbers = [x.certificate for x in self.certificates]
        for index, number in enumerate(numbers):
            if number in numbers[:index]:
                raise RefusalError(("certificates", index, "certificate"), f"'{number}' is here twice")
        if not self.in_force:
            raise RefusalError(("certificates",), "these replace one another, so none is left")
        return self

    @property
    def in_force(self) -> list[Certificate]:
        """Those that no other replaces, oldest first.

        Of one day's, that after an adjustment is the newer, and otherwise the later in the file.
        """
        replaced = {x.replaces for x in self.certificates}
        return sorted(
            (x for x in self.certificates if x.certificate not in replaced),
            key=lambda x: (x.date, x.adjusted),
        )

    def valid_on(self, day: date) -> Certificate | None:
        """The newest by then. It may be overdue."""
        return next((x for x in reversed(self.in_force) if x.date <= day), None)


@dataclass(frozen=True)
class Entry:
    standard: StandardFile
    document: Document

    @property
    def path(self) -> Path:
        return Path(self.document.name)


def plain_serial(serial: str | None) -> str:
    return " ".join((serial or "").split()).casefold()


def file_name(serial: str) -> str:
    """One that every system takes, whatever the serial number holds."""
    stem = re.sub(r"[^-\w]+", "_", serial).strip("_-")[:60] or "standard"
    is_a_device = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem)
    return f"{stem}{'_' * bool(is_a_device)}.yaml"


def is_standard(data: Any) -> bool:
    """And not a job, a bench or the shared section of some jobs."""
    return isinstance(data, dict) and not {"serial", "certificates"}.isdisjoint(key.lower() for key in data)


def checked(document: Document) -> Entry:
    document.require_format(STANDARD_FORMAT)
    return Entry(document.validate(StandardFile), document)


def read_standard(path: Path) -> Entry:
    return checked(read_document(path))


def nearest_register(folder: Path) -> Path | None:
    """The folder `standards` in `folder`, or else in the nearest above it."""
    for parent in (folder, *folder.resolve().parents):
        try:
            if (parent / FOLDER_NAME).is_dir():
                return parent / FOLDER_NAME
        except OSError:
            return None
    return None


class Register:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._documents: dict[str, list[Document]] = {}
        self._unreadable: list[tuple[Path, InputError]] = []
        for path in self._files():
            try:
                document = read_document(path)
            except InputError as error:
                self._unreadable.append((path, error))
                continue
            if is_standard(document.data):
                serial = next((x for key, x in document.data.items() if key.lower() == "serial"), None)
                named = serial if isinstance(serial, str) else path.stem
                self._documents.setdefault(plain_serial(named), []).append(document)

    @property
    def paths(self) -> list[Path]:
        """Of every file that is a standard's, or may be."""
        return [*(Path(x.name) for same in self._documents.values() for x in same), *dict(self._unreadable)]

    def _files(self) -> Iterator[Path]:
        for path in sorted(self.folder.rglob("*")):
            is_hidden = any(part.startswith(".") for part in path.relative_to(self.folder).parts)
            if path.suffix.lower() in SUFFIXES and not is_hidden and path.is_file():
                yield path

    def find(self, serial: str) -> Entry | None:
        """A fault in another standard's file is in the way only where that may be the one sought."""
        found = self._documents.get(plain_serial(serial), [])
        if len(found) > 1:
            raise found[1].error(("serial",), f"{found[0].name} has this serial number too")
        for path, error in self._unreadable:
            if not found or path.name.casefold() == file_name(serial).casefold():
                raise error
        return checked(found[0]) if found else None

    def hint(self, serial: str) -> str:
        close = difflib.get_close_matches(plain_serial(serial)[:100], self._documents, n=1)
        return f"; did you mean '{self._documents[close[0]][0].data.get('serial')}'?" if close else ""
