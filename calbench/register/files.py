"""The file of one standard, and the folder that holds such files."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, read_document
from calbench_analysis.standards.record import StandardFile

STANDARD_FORMAT = 1
FOLDER_NAME = "standards"
SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class RegisterEntry:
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
    """Tell whether this describes a standard, and not a job, a bench or the shared section of some jobs."""
    return isinstance(data, dict) and not {"serial", "certificates"}.isdisjoint(key.lower() for key in data)


def checked(document: Document) -> RegisterEntry:
    document.require_format(STANDARD_FORMAT)
    return RegisterEntry(document.validate(StandardFile), document)


def read_standard(path: Path) -> RegisterEntry:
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

    def find(self, serial: str) -> RegisterEntry | None:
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
