"""The served folder. Every path from a request, or from a file that a request names, is checked here."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from calbench.console.errors import MissingError, OutsideError
from calbench.jobs import with_shared_standards
from calbench.laboratory import file_above
from calbench.methods import example_folder, method_names
from calbench.night import Queue
from calbench.register.files import FOLDER_NAME as REGISTER
from calbench.register.naming import include_registered, register_of
from calbench.results.run_search import folders_below, holds_run, require_folder
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import key_of, read_document
from calbench_acquisition.files.jobs import read_job_document
from calbench_acquisition.files.specifications import files_named_in
from calbench_acquisition.store.run_folder import RunFolder

EXAMPLE = "example:"
OWN = ".console"
QUEUE_FILE = Queue(Path()).file.name
_HEAD_BYTES = 1 << 20
#: By a key at the start of a line and not by parsing, so that a faulty file is offered and explained.
_MARKS = {
    kind: re.compile(rb"(?:^(?:\xef\xbb\xbf)?|[{,] *)[\"']?" + key + rb"[\"']? *:", re.MULTILINE)
    for kind, key in (("bench", b"instruments"), ("job", b"method"), ("standard", b"certificates"))
}


class FolderContents(NamedTuple):
    runs: list[Path]
    queues: list[Path]


class ServedFolder:
    def __init__(self, root: Path) -> None:
        self.root = require_folder(root).resolve()

    def inside(self, path: str | Path) -> Path:
        """`path`, with its links followed."""
        # By its letters first: on Windows, merely resolving \\host\share would contact that host.
        if Path(os.path.normpath(self.root / path)).is_relative_to(self.root):
            with suppress(OSError, ValueError, RuntimeError):
                if (resolved := (self.root / path).resolve()).is_relative_to(self.root):
                    return resolved
        raise OutsideError(f"{str(path)!r} does not lie within the folder that the console serves")

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def shorten(self, message: str) -> str:
        """Return the message with its paths relative to the served folder."""
        return message.replace(f"{self.root}{os.sep}", "")

    def own(self, name: str) -> Path:
        """A folder for the console's own files."""
        folder = self.inside(Path(OWN, name))
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def file(self, name: str | Path) -> Path:
        if not (path := self.inside(name)).is_file():
            raise MissingError("there is no such file", self.name(path))
        return path

    def job(self, name: str) -> Path:
        if name in self.examples():
            return example_folder(name.removeprefix(EXAMPLE)) / "job.yaml"
        return self.with_references(self.file(name))

    def bench(self, name: str) -> Path:
        return self.with_references(self.file(name))

    def run(self, name: str | Path) -> RunFolder:
        folder = RunFolder(self.inside(name))
        if not folder.store.is_file():
            raise MissingError("there is no such run", self.name(folder.path))
        self.require_no_way_out(folder.path)
        return folder

    def require_no_way_out(self, folder: Path) -> None:
        for entry in folder.rglob("*"):
            if entry.is_symlink():
                self.inside(entry)

    def contents(self) -> FolderContents:
        """Find the runs and the queues that are there at this moment."""
        folders = list(folders_below(self.root))
        return FolderContents(
            [folder for folder, files in folders if holds_run(files)],
            [folder for folder, files in folders if QUEUE_FILE in files],
        )

    def examples(self) -> list[str]:
        return [f"{EXAMPLE}{x}" for x in method_names() if (example_folder(x) / "job.yaml").is_file()]

    def jobs_and_benches(self) -> dict[str, list[str]]:
        found = list(self._files())
        return {
            "jobs": [name for name, kind in found if kind == "job"],
            "benches": [name for name, kind in found if kind == "bench"],
        }

    def standards(self) -> list[str]:
        """The files of the register."""
        return [name for name, kind in self._files() if kind == "standard" and REGISTER in name.split("/")]

    def _files(self) -> Iterator[tuple[str, str | None]]:
        for folder, files in folders_below(self.root):
            # Runs and queues keep copies, which are not for starting.
            is_copy = holds_run(files) or (folder.name == "jobs" and (folder.parent / QUEUE_FILE).exists())
            for name in [] if is_copy else files:
                if name.lower().endswith((".yaml", ".yml")):
                    yield self.name(folder / name), self.kind(folder / name)

    def kind(self, path: Path) -> str | None:
        with suppress(InputError, OSError), self.file(path).open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if b"\0" in head:  # UTF-16, as Notepad can save it
                head = head.replace(b"\0", b"").lstrip(b"\xff\xfe")
            return next((kind for kind, mark in _MARKS.items() if mark.search(head)), None)
        return None

    def with_references(self, path: Path) -> Path:
        """`path`, once no file that it names has been found to lie outside."""
        data = read_document(path).data
        if isinstance(data, dict):
            if isinstance(standards := data.get("standards"), str):
                self._named(path.parent / standards.replace("\\", "/"), "standards")
            for key, file in letterhead_files(data, path).items():
                self._named(file, f"laboratory.{key.lower()}")
            if data.get("method"):
                job = read_job_document(path)
                schema = with_shared_standards(job, path.parent)
                if register := register_of(job, schema, path.parent):
                    self.require_no_way_out(self._named(register, "register"))
                # A standard of the register can name a specification too. Loading the job tells any fault.
                with suppress(InputError):
                    include_registered(job, schema, path.parent)
                for place, file in files_named_in(job.data, path.parent):
                    self._named(file, key_of(place))
        return path

    def check_laboratory(self, place: Path) -> None:
        """A request can save the served laboratory.yaml, so that may name no file outside."""
        file = file_above(place if place.is_relative_to(self.root) else self.root)
        if file and file.is_relative_to(self.root):
            self.with_references(self.inside(file))

    def _named(self, path: Path, key: str) -> Path:
        try:
            return self.inside(path)
        except OutsideError as error:
            raise OutsideError(error.cause, key=key) from None


def letterhead_files(data: dict[str, Any], path: Path) -> dict[str, Path]:
    """The logo and the template that the file at `path` names. Keys are read in any letter case."""
    section = data.get("laboratory")
    return {
        key: path.parent / name.strip().replace("\\", "/")
        for key, name in (section.items() if isinstance(section, dict) else ())
        if key.casefold() in ("logo", "template") and isinstance(name, str)
    }
