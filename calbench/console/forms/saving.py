"""Reading a file for its form, checking what the form holds, and writing that back."""

import hashlib
import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field, field_validator

from calbench.console.errors import ConflictError, OutsideError
from calbench.console.folder import QUEUE_FILE, ServedFolder
from calbench.console.forms import safety
from calbench.console.forms.kinds import LIBRARIES, Checked, Kind, checked
from calbench.console.wire import Body, Document
from calbench.laboratory import LABORATORY
from calbench.register.files import FOLDER_NAME
from calbench.results.examples import is_example
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import MAX_SIZE_MB, decoded, key_of, leaves, parse_document
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.files.text_files import read_bytes
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.files.yaml_tree import MAX_DEPTH
from calbench_acquisition.store.run_folder import RunFolder

#: Held from reading a file until it is replaced, so that of two tabs only one can win.
WRITING = threading.RLock()
#: With the values that are no paths.
_FULL_PATHS = {"visa": LIBRARIES, "laboratory.numbering.ledger": ()}
_UNPORTABLE = re.compile(
    r'^\.|[. ]$|[<>:"|?*\\\x00-\x1f]|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)', re.IGNORECASE
)


class Confirmation(Body):
    #: As they were shown. Any other change has not been confirmed.
    changes: list[str]
    name: str
    reason: str = ""


class Edit(Body):
    kind: Kind
    file: str
    data: dict[Any, Any]
    #: Of the file that the form was filled from. None for a new one.
    version: str | None = None
    #: What a new file starts from, for its comments.
    text: Annotated[str, Field(max_length=MAX_SIZE_MB * 10**6)] = ""
    confirmed: Confirmation | None = None

    @field_validator("data")
    @classmethod
    def _is_plain(cls, data: dict[Any, Any]) -> dict[Any, Any]:
        level: list[Any] = [data]
        for _ in range(MAX_DEPTH):
            if not all(isinstance(x, str | list | dict | None) for x in level):
                raise ValueError("every single value is a text, as in a file")
            if any(isinstance(x, str) and re.search("[\0\ud800-\udfff]", x) for x in level):
                raise ValueError("a text has a sign that no file can hold")
            inner = (
                [*x, *x.values()] if isinstance(x, dict) else x for x in level if isinstance(x, dict | list)
            )
            level = [x for values in inner for x in values]
        if level:
            raise ValueError("this is nested too deeply")
        return data


class Stored(NamedTuple):
    text: str
    version: str
    line_end: str = "\n"


def stored(path: Path) -> Stored:
    data = read_bytes(path, MAX_SIZE_MB)
    text = decoded(data, path)
    return Stored(
        re.sub("\r\n?", "\n", text), hashlib.sha256(data).hexdigest(), "\r\n" if "\r\n" in text else "\n"
    )


def editable(served: ServedFolder, kind: Kind, name: str) -> Path:
    """Return the path of a file that may be edited, whether or not it is there yet."""
    path = served.inside(name)
    parts = path.relative_to(served.root).parts
    if path.suffix.lower() not in (".yaml", ".yml") or any(
        _UNPORTABLE.search(x) or len(x.encode()) > 200 for x in parts
    ):
        raise InputError(
            'a name ends in .yaml, begins with no dot, and has none of \\ < > : " | ? *', key="file"
        )
    if any(RunFolder(x).store.exists() or (x / QUEUE_FILE).exists() for x in path.parents[: len(parts)]):
        raise OutsideError("the copies that a run or a queue keeps are never changed", name)
    if (kind == "laboratory") != (parts == (LABORATORY,)) or (
        kind == "standard" and FOLDER_NAME not in parts
    ):
        raise InputError(f"this is no place for a {kind}", key="file")
    return path


def check(served: ServedFolder, edit: Edit) -> Document:
    with WRITING:
        path = editable(served, edit.kind, edit.file)
        return _verdict(served, edit, path, rewritten("", edit.data))[0]


def save(served: ServedFolder, edit: Edit, live: list[str]) -> Document:
    """Nothing is written while there are `problems`, something to `confirm`, or `newer` contents."""
    with WRITING:
        path = editable(served, edit.kind, edit.file)
        if edit.version is None and path.exists() and edit.kind != "laboratory":
            return {"problems": [{"key": "file", "text": "there is a file of this name already"}]}
        base = stored(path) if path.exists() else Stored(edit.text, "")
        if path.exists() and base.version != edit.version:
            return {"newer": {"version": base.version, "data": parse_document(base.text, str(path)).data}}
        if path.exists() and served.kind(path) not in (edit.kind, None):
            raise InputError(f"this is no {edit.kind}", edit.file)
        if path.exists() and live:
            raise ConflictError(f"no file is changed while a run is going on ({live[0]}); the form is kept")
        text = rewritten(base.text, edit.data)
        verdict, valid = _verdict(served, edit, path, text)
        if valid is None:
            return verdict
        if changes := _easings(served, edit.kind, path, valid):
            if not (edit.confirmed and edit.confirmed.changes == changes and edit.confirmed.name.strip()):
                return verdict | {"confirm": changes}
            text = safety.with_record(text, changes, edit.confirmed.name.strip(), edit.confirmed.reason)
        if (stored(path).version if path.exists() else "") != base.version:
            raise ConflictError("has just been changed elsewhere; save again", edit.file)
        if path.exists() and not os.access(path, os.W_OK):
            raise ConflictError("is write-protected", edit.file)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, text.replace("\n", base.line_end).encode())
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path) from error
        return verdict | {"saved": served.name(path)}


def require_no_new_full_path(data: dict[str, Any], path: Path) -> None:
    """A VISA library is loaded and run, and a ledger is written to. Both lie outside the folder as a rule,
    so only those are let through that the file names already."""

    def named(contents: Any) -> dict[str, Any]:
        found = {key_of(place).casefold(): x for place, x in leaves(contents)}
        return {key: found[key] for key in _FULL_PATHS if key in found and found[key] not in _FULL_PATHS[key]}

    before = {}
    with suppress(InputError):
        before = named(parse_document(stored(path).text, str(path)).data)
    for key, value in named(data).items():
        if before.get(key) != value:
            instead = f"choose {' or '.join(_FULL_PATHS[key])}" if _FULL_PATHS[key] else "leave this empty"
            raise InputError(
                f"a path on this computer can be set only in the file itself; {instead}", key=key
            )


@contextmanager
def beside(path: Path, text: str) -> Iterator[Path]:
    """Hold `text` in a temporary file beside `path`, so that the paths in it lead where they will later."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    missing = [x for x in path.parents if not x.exists()]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(text.encode())
        yield draft
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
            for folder in missing:
                folder.rmdir()


def _verdict(served: ServedFolder, edit: Edit, path: Path, text: str) -> tuple[Document, Checked | None]:
    examples = [key_of(place) for place, value in leaves(edit.data) if is_example(place, value)]
    with beside(path, text) as draft:
        try:
            require_no_new_full_path(edit.data, path)
            valid = checked(served, edit.kind, draft)
        except InputError as error:
            return {"problems": problems_in(served, error, draft), "examples": examples}, None
    warnings = [served.shorten(x) for x in valid.warnings]
    return {"problems": [], "examples": examples, "warnings": warnings}, valid


def problems_in(served: ServedFolder, error: InputError, own: Path) -> list[Document]:
    """A fault in another file is told with that file's name."""
    return [
        {
            "key": x.key,
            "is_absent": x.is_absent,
            "text": served.shorten(x.cause if x.file in (None, own, str(own)) else str(x)),
        }
        for x in (error, *error.others)
    ]


def _easings(served: ServedFolder, kind: Kind, path: Path, new: Checked) -> list[str]:
    if not path.exists() or kind == "laboratory":
        return safety.easings(None, new.model)
    try:
        return safety.easings(checked(served, kind, path).model, new.model)
    except InputError:
        return [safety.UNCOMPARED, *safety.easings(None, new.model)]
