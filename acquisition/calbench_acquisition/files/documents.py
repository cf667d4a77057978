"""YAML files as plain data that remembers its lines, and their check against a schema.

Every scalar stays text, so that `0123` and `1e-4` reach the schema as typed.
"""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.schema_errors import explained, value_at
from calbench_acquisition.files.text_files import encoding_of, read_bytes
from calbench_acquisition.files.yaml_tree import Node, compose
from calbench_analysis.schema import Place
from calbench_analysis.spelling import allowed_at, in_usual_case, with_keys

MAX_SIZE_MB = 1

#: Keys whose text goes onto a certificate, where `#` is more often part of a number than a comment.
_PRINTED = frozenset(
    (
        "serial",
        "certificate",
        "number",
        "order",
        "description",
        "accreditation",
        "contact",
        "remarks",
        "customer",
    )
)
_LEADING = ("format", "method", "standards", "instruments", "points", "laboratory")
_FOREIGN_WORD = re.compile(r"^[^#\n]*?\b(\w{0,40}[^\W\x00-\x7fµμΩ²³]\w*)", re.MULTILINE)
_PRINTED_SECTIONS = frozenset(("item", "customer", "laboratory", "certificate"))

Schema = TypeVar("Schema", bound=BaseModel)


def key_of(place: Place) -> str:
    """As a user would name it: `points[1].voltage`."""
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in place).removeprefix(".")


def nodes(node: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Yield each section, list and single value of plain data with its place, the outer ones first."""
    yield place, node
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from nodes(child, (*place, key))


def leaves(node: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Yield each single value of plain data with its place."""
    return (x for x in nodes(node, place) if not isinstance(x[1], dict | list | None))


@dataclass
class Document:
    name: str
    text: str
    data: Any = None
    #: The file and line of each key and list item.
    places: dict[Place, tuple[str, int]] = field(default_factory=dict)
    #: Keys with nothing after their colon.
    blanks: list[Place] = field(default_factory=list)
    #: Comments that may be the rest of the text before them.
    cut_off: dict[Place, str] = field(default_factory=dict)
    #: What was assumed in reading it.
    warnings: list[str] = field(default_factory=list)

    def adopt(self, data: Any) -> None:
        """Take the same data in another spelling. The text follows, as parts are read without a schema."""
        if data != self.data:
            moved = {old: new for (old, _), (new, _) in zip(nodes(self.data), nodes(data), strict=True)}
            self.places = {moved.get(place, place): where for place, where in self.places.items()}
            self.blanks = [moved.get(place, place) for place in self.blanks]
            self.data, self.text = data, as_yaml(data)

    def error(self, place: Place, cause: str) -> InputError:
        known = next((place[:n] for n in range(len(place), 0, -1) if place[:n] in self.places), None)
        file, line = self.places[known] if known else (self.name, 1)
        return InputError(cause, file, line, key_of(place))

    def require_format(self, newest: int) -> None:
        if not isinstance(self.data, dict):
            raise self.error((), f"expected keys and values, beginning with 'format: {newest}'")
        if "format" not in self.data:
            close = difflib.get_close_matches(
                "format", [key[:100].lower() for key in self.data], n=1, cutoff=0.8
            )
            if misspelt := [key for key in self.data if key.lower() in close]:
                raise self.error((misspelt[0],), "unknown key; did you mean 'format'?")
            raise self.error(("format",), f"this key is missing; begin the file with 'format: {newest}'")
        version = str(self.data.get("format"))
        if not (version.isascii() and version.isdigit() and len(version) < 9) or int(version) < 1:
            raise self.error(("format",), f"expected 'format: {newest}'")
        if int(version) > newest:
            cause = f"format {version} is newer than this calbench reads ({newest}); upgrade calbench"
            raise self.error(("format",), cause)

    def validate(self, schema: type[Schema]) -> Schema:
        self.adopt(in_usual_case(self.data, (schema,)))
        try:
            valid = schema.model_validate(self.data)
        except ValidationError as invalid:
            first, *others = (self.error(*x) for x in explained(invalid, schema, self.data))
            first.others = others
            raise first from None
        # A safety limit whose number was forgotten must not pass for no limit.
        for place in self.blanks:
            if not {int, float}.isdisjoint(allowed_at(schema, place)):
                raise self.error(place, "this has no value")
        return valid


def read_document(path: Path) -> Document:
    data = read_bytes(path, MAX_SIZE_MB)
    encoding = encoding_of(data, path)
    text = re.sub("\r\n?", "\n", data.decode(encoding.name, "replace"))
    # Names from here go onto certificates, so a garbled one is refused. In a comment it does no harm.
    suspect = "\ufffd" if encoding.trusted or encoding.name == "utf-8" else "[^\x00-\x7f]"
    if garbled := re.search(f"^(?:[^#\n]|(?<=\\S)#)*?{suspect}", text, re.MULTILINE):
        cause = "the encoding of this line cannot be told for sure; save the file as UTF-8"
        raise InputError(cause, path, text.count("\n", 0, garbled.start()) + 1)
    document = parse_document(text, str(path))
    _refuse_cut_off_text(document)
    # Signs such as ° and µ are checked as units. A name in another code page would pass unseen.
    if not encoding.name.startswith("utf") and (word := _FOREIGN_WORD.search(text)):
        line = text.count("\n", 0, word.start()) + 1
        document.warnings.append(
            f"{path.name} is not in UTF-8, and was read as {encoding.name}, so that line {line} has "
            f"'{word[1][:40]}'; if that is wrong, save the file as UTF-8"
        )
    if isinstance(document.data, dict):
        _lower_leading_keys(document)
    return document


def _lower_leading_keys(document: Document) -> None:
    """Fold the keys that are looked at before any schema, and a bench's roles, which no schema lists."""
    data = with_keys(document.data, _LEADING)
    if isinstance(roles := data.get("instruments"), dict):
        data["instruments"] = with_keys(roles, [role.lower() for role in roles])
    document.adopt(data)


def _refuse_cut_off_text(document: Document) -> None:
    """For files only: the job that a run has stored must open as it did."""
    for place, rest in document.cut_off.items():
        keys, text = [str(part).lower() for part in place], value_at(document.data, place) or ""
        is_quantity = keys and keys[-1] in ("resolution", "range", "date", "received")
        if keys and not is_quantity and (keys[-1] in _PRINTED or keys[0] in _PRINTED_SECTIONS):
            whole = f"{text} {rest}".strip()
            cause = (
                f"YAML takes '{rest}' for a comment; "
                f'write "{whole}" in quotes, or put two blanks before a comment'
            )
            raise document.error(place, cause)


def parse_document(text: str, name: str) -> Document:
    document = Document(name, text)
    root = compose(text, name)
    document.data = None if root is None else _plain(root, (), document)
    return document


class _Writer(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def as_yaml(data: Any) -> str:
    # Unusual line ends and blanks survive reading only as escapes.
    readable = not re.search(r"\\(?:x85|u202[89]|xa0|u202f|u3000|ufeff)", ascii(data))
    return yaml.dump(
        data, Dumper=_Writer, default_flow_style=None, width=200, sort_keys=False, allow_unicode=readable
    )


def _plain(node: Node, place: Place, document: Document) -> Any:
    if not isinstance(node.value, list):
        if node.is_blank:
            document.blanks.append(place)
        if node.cut_off:
            document.cut_off[place] = node.cut_off
        return node.value
    entries = (
        _entries(node, place, document)
        if node.is_mapping
        else {n: (c.line, c) for n, c in enumerate(node.value)}
    )
    values = {}
    for key, (line, child) in entries.items():
        document.places[*place, key] = (document.name, line)
        values[key] = _plain(child, (*place, key), document)
    return values if node.is_mapping else list(values.values())


def _entries(mapping: Node, place: Place, document: Document) -> dict[Any, tuple[int, Node]]:
    """The line and value of each key, with those that `<<: *name` brings in."""
    own: dict[Any, tuple[int, Node]] = {}
    merged: dict[Any, tuple[int, Node]] = {}
    for key, value in zip(mapping.value[::2], mapping.value[1::2], strict=True):
        if not isinstance(key.value, str):
            raise InputError("a key must be a word or a number", document.name, key.line)
        if key.value == "<<" and key.is_plain:
            for source in value.value if isinstance(value.value, list) and not value.is_mapping else [value]:
                if not source.is_mapping:
                    raise InputError("'<<' takes keys and values, as in '<<: *name'", document.name, key.line)
                for name, entry in _entries(source, place, document).items():
                    merged.setdefault(name, entry)
        elif key.value in own:
            document.places[*place, key.value] = (document.name, key.line)
            raise document.error(
                (*place, key.value), f"this key is given twice, first on line {own[key.value][0]}"
            )
        else:
            own[key.value] = (key.line, value)
    return merged | own
