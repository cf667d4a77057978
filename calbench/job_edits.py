"""KEY=VALUE: a key of a job is given, replaced or removed without its file.

A job keeps such edits under `edits`, each with what it displaced. So an amendment from the job's file can
tell what was typed from what the file has changed since.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from calbench.register.naming import Naming
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import Document, key_of, nodes, parse_document
from calbench_analysis.jobs.job import Edit, Job
from calbench_analysis.jobs.paperwork import JobDetails
from calbench_analysis.schema import Key, Place
from calbench_analysis.spelling import allowed_at, in_usual_case, keys_in, spelt_as, suggestion
from calbench_analysis.standards.standard import Standard

#: By key, the value as it was typed. An empty one removes its key.
Assignments = Mapping[str, str]

LOG = "edits"
_FIXED = ("format", "method", LOG)
#: Resolving a job writes other files into these.
_WRITTEN_IN = ("standards", "specifications")
_STEP = re.compile(r"\[([^\]]+)\]|\.([^.\[\]]+)")


def assignments_of(entries: Iterable[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in entries or ():
        # A point's name may hold an equals sign.
        if not (parts := re.fullmatch(r"((?:[^=\[]|\[[^\]]*\])+)=(.*)", entry.strip(), re.DOTALL)):
            raise InputError(f"'{entry}' is not KEY=VALUE, such as item.serial=0042")
        if (key := parts[1].strip()) in found:
            raise InputError("this key is given twice", key=key)
        found[key] = parts[2]
    return found


def as_typed(value: Any) -> str:
    """Return the text that assigns this value."""
    if value is None or isinstance(value, str):
        return value or ""
    return json.dumps(value, ensure_ascii=False, sort_keys=True)


def spelt_out(data: dict[str, Any], schema: type[Job]) -> dict[str, Any]:
    """Return a copy of a job's data with each short form as the section that it stands for."""

    def whole(node: Any, place: Place) -> Any:
        if isinstance(node, dict):
            return {key: whole(x, (*place, key)) for key, x in node.items()}
        if isinstance(node, list):
            return [whole(x, (*place, n)) for n, x in enumerate(node)]
        return {short: node} if node and (short := _short(schema, place)) else node

    points = schema.written_points(data)
    return dict(whole(data | {"points": points} if points else data, ()))


class Editor:
    """Changes the data of a job's document, and logs each change there.

    `source` is what an error in a typed value names as its file. A document `is_resolved` once its standards
    and specifications are written into it.
    """

    def __init__(
        self, document: Document, schema: type[Job], source: str = "", *, is_resolved: bool = False
    ) -> None:
        self._document, self._schema, self._source, self._is_resolved = document, schema, source, is_resolved

    def assign(self, assignments: Assignments) -> dict[str, Any]:
        """Return the values that are new, by the usual spelling of their keys."""
        # All keys first, since the removal of a point moves those after it.
        keys: dict[str, str] = {}
        for typed, text in assignments.items():
            for key in self.keys(typed, text):
                if key in keys:
                    raise InputError("this key is given twice", self._source, key=key)
                keys[key] = unicodedata.normalize("NFC", text.strip())
        return dict(change for key, text in keys.items() for change in self._assigned(key, text))

    def keys(self, typed: str, text: str) -> list[str]:
        """Return the usual spelling of a key: several keys where each row of a table has that detail."""
        data = self._data()
        return [_key_by_names(data, x) for x in self._places(data, typed, text)]

    def place(self, key: str, text: str) -> Place:
        return self._places(self._data(), key, text)[0]

    def value(self, place: Place) -> Any:
        return _at(self._data(), place)

    def log(self, edits: Iterable[Edit]) -> None:
        if entries := [x.written() for x in edits]:
            self._document.data[LOG] = [*(self._document.data.get(LOG) or ()), *entries]

    def _data(self) -> dict[str, Any]:
        return spelt_out(self._document.data, self._schema)

    def _assigned(self, key: str, text: str) -> Iterator[tuple[str, Any]]:
        document, data = self._document, self._data()
        place = self._places(data, key, text)[0]
        was, value = _at(data, place), self._read(place, key, text)
        # A room that is typed is stated for this run's own day, even where the file has the same.
        if as_typed(was) == as_typed(value) and not (value and place[0] == "room"):
            return
        if place[0] == "points" and len(place) > 1:
            document.data["points"] = data["points"]
        section = self._section(place[:-1])
        document.blanks = [x for x in document.blanks if x[: len(place)] != place]
        if value is None:
            self._remove(place)
        else:
            section[place[-1]] = value
            document.places |= {x: (self._source, 0) for x, _ in nodes(value, place)}
        is_late = self._is_resolved and place[0] in _WRITTEN_IN
        self.log([Edit(key=key, was=as_typed(was), value=text, resolved=is_late)])
        yield key, value

    def _read(self, place: Place, key: str, text: str) -> Any:
        """Brackets make a list or a section only of a key that can hold one."""
        if not text:
            return None
        if any(unicodedata.category(x) in ("Cc", "Cs") and x not in "\t\n\r" for x in text):
            raise InputError("there is a control character in this value", self._source, key=key)
        allowed, is_list = allowed_at(self._schema, place), _holds_list(self._schema, place)
        if text[0] in "[{" and (is_list or str not in allowed):
            try:
                return in_usual_case(parse_document(text, "").data, allowed)
            except InputError as error:
                raise InputError(error.cause, self._source, key=key) from None
        if is_list and ";" in text:
            return [x.strip() for x in text.split(";")]
        return in_usual_case(text, allowed)

    def _section(self, place: Place) -> Any:
        node = self._document.data
        for depth, step in enumerate(place, 1):
            if not isinstance(given := _at(node, (step,)), dict | list):
                node[step] = {self._lone_key(place[:depth]): given} if given else {}
                self._document.places.setdefault(place[:depth], (self._source, 0))
            node = node[step]
        return node

    def _remove(self, place: Place) -> None:
        section = _at(self._document.data, place[:-1])
        del section[place[-1]]
        if section == {} and place[0] in JobDetails.model_fields:
            self._remove(place[:-1])

    def _lone_key(self, place: Place) -> str:
        """Return the key that a lone text stands for, where a section may be written so."""
        return _short(self._schema, place) or ("from_register" if _standards(self._schema, place) else "")

    def _places(self, data: dict[str, Any], typed: str, text: str) -> list[Place]:
        place: Place = ()
        rest = f".{typed.strip()}"
        while rest:
            node = _at(data, place)
            if isinstance(node, str) and not self._lone_key(place):
                raise self._error(typed, f"{key_of(place)} is one value, {node}; give the whole of it")
            names = _names(node)
            # A name may hold points and brackets.
            forms = {form: x for x in names for form in (f".{x}", f"[{x}]")}
            fitting = [x for x in forms if re.match(rf"{re.escape(x)}(?:[.\[]|$)", rest)]
            if fitting:
                form = max(fitting, key=len)
                place, rest = (*place, names[forms[form]]), rest.removeprefix(form)
                continue
            if not (step := _STEP.match(rest)):
                raise self._error(typed, "expected a key such as item.serial or points[P1].tolerance")
            name, rest = (step[1] or step[2]).strip(), rest[step.end() :]
            if isinstance(node, list) and step[2] and _is_table(self._schema, place):
                # Details on one row of a table hold for all its rows.
                key = spelt_as(name, keys_in(allowed_at(self._schema, place)))
                rows = [n for n, row in enumerate(node) if isinstance(row, dict) and key in row] or [0]
                return [
                    x for n in rows for x in self._places(data, f"{key_of((*place, n, key))}{rest}", text)
                ]
            if isinstance(node, list) or (step[1] and not names):
                place = (*place, self._entry(node, names, name, typed, key_of(place)))
            elif step[1] != "1":  # A table of one row may be written without its list.
                place = (*place, self._known(place, names, name, typed, is_removal=not text.strip()))
        if place[:1] and place[0] in _FIXED:
            raise self._error(typed, "this key cannot be changed")
        short = _short(self._schema, place)
        return [(*place, short) if short and text.strip() and not _is_section(text) else place]

    def _entry(self, node: Any, names: Mapping[str, Any], name: str, typed: str, whose: str) -> int:
        count = len(node) if isinstance(node, list) else 0
        if (usual := spelt_as(name, names)) in names:
            return int(names[usual])
        if name.isascii() and name.isdigit() and 1 <= int(name[:9]) <= count:
            return int(name) - 1
        hint = suggestion(name, names, f"it has {count}, counted from 1")
        raise self._error(typed, f"{whose} has no entry '{name}'{hint}")

    def _known(self, place: Place, given: Iterable[str], name: str, typed: str, *, is_removal: bool) -> str:
        """The job's own check refuses an unknown key, but cannot see a removal or the key's right section."""
        below = keys_in(allowed_at(self._schema, place))
        known = [*below, *given, *(Naming.model_fields if _standards(self._schema, place) else ())]
        if (usual := spelt_as(name, known)) in known or not below or (place, name) == ((), "register"):
            return usual
        deeper = [key_of((*place, x, name)) for x, allowed in below.items() if name in keys_in(allowed)]
        if deeper := [x for x in deeper if not x.startswith(LOG)]:
            raise self._error(typed, f"unknown key; did you mean '{deeper[0]}'?")
        if is_removal:
            raise self._error(typed, f"unknown key{suggestion(name, known)}")
        return name

    def _error(self, typed: str, cause: str) -> InputError:
        return InputError(cause, self._source, key=typed)


def _at(node: Any, place: Place) -> Any:
    with suppress(LookupError, TypeError):
        for step in place:
            node = None if isinstance(node, str) else node[step]
        return node
    return None


def _names(node: Any) -> dict[str, Any]:
    """By name, the key of each entry of a section, or the index of each named entry of a list."""
    if isinstance(node, list):
        return {str(x["name"]).strip(): n for n, x in enumerate(node) if isinstance(x, dict) and "name" in x}
    return {key: key for key in node} if isinstance(node, dict) else {}


def _key_by_names(data: dict[str, Any], place: Place) -> str:
    key = ""
    for depth, step in enumerate(place):
        name = _at(data, (*place[: depth + 1], "name"))
        key += f".{step}" if isinstance(step, str) else f"[{name or step + 1}]"
    return key.removeprefix(".")


def _is_section(text: str) -> bool:
    return bool(re.fullmatch(r"\s*\{.*:.*\}\s*", text, re.DOTALL))


def _fields(schema: type[Job], place: Place) -> Iterator[Any]:
    for model in allowed_at(schema, place[:-1]):
        if isinstance(model, type) and issubclass(model, BaseModel) and place[-1] in model.model_fields:
            yield model.model_fields[str(place[-1])]


def _short(schema: type[Job], place: Place) -> str:
    keys = (x for field in _fields(schema, place) for x in field.metadata if isinstance(x, Key))
    short = next((x.short for x in keys if x.short), "")
    return "" if short and _holds_list(schema, place) else short


def _holds_list(schema: type[Job], place: Place) -> bool:
    def is_collection(annotation: Any) -> bool:
        origin = get_origin(annotation)
        if isinstance(origin, type) and issubclass(origin, Sequence | Mapping | frozenset):
            return True
        return any(map(is_collection, get_args(annotation)))

    return any(is_collection(x.annotation) for x in _fields(schema, place))


def _standards(schema: type[Job], place: Place) -> list[type[Standard]]:
    return [x for x in allowed_at(schema, place) if isinstance(x, type) and issubclass(x, Standard)]


def _is_table(schema: type[Job], place: Place) -> bool:
    return any(x.is_table_row for x in _standards(schema, place))
