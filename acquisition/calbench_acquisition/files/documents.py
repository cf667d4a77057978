"""YAML files as plain data that remembers its lines, and their check against a schema.

Every scalar stays text, so that `0123` and `1e-4` reach the schema as typed.
"""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from calbench_acquisition.errors import InputError, NewerFormatError
from calbench_acquisition.files.schema_errors import explained, value_at
from calbench_acquisition.files.text_files import read_bytes
from calbench_acquisition.files.yaml_tree import (
    MAX_DEPTH,
    MERGE,
    NULL,
    ODD_BLANK,
    TOO_DEEP,
    TextResolver,
    compose,
    is_blank,
    is_unquoted,
    line_of,
    lines_of,
)
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Place
from calbench_analysis.spelling import allowed_at, closest, in_usual_case, with_keys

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
_NUMBER_SIGN = re.compile(r" ?(#(?:[^\s\d#]{0,4}\d.*| \d[\w/-]*\s*$))")
#: The most characters of keys and values that are written on one line, in braces.
_LONGEST_FLOW = 100
_PRINTED_SECTIONS = frozenset(("item", "customer", "laboratory", "certificate"))

Schema = TypeVar("Schema", bound=BaseModel)


def key_of(place: Place) -> str:
    """Return a place as a user would name it: `points[1].voltage`."""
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
    #: PyYAML's mark of where each value without quotes ends.
    ends: dict[Place, Any] = field(default_factory=dict)
    #: What was assumed in reading it.
    notices: list[Notice] = field(default_factory=list)

    def adopt(self, data: Any) -> None:
        """Take the same data in another spelling. The text follows, as parts are read without a schema."""
        if data != self.data:
            moved = {old: new for (old, _), (new, _) in zip(nodes(self.data), nodes(data), strict=True)}
            self.places = {moved.get(place, place): where for place, where in self.places.items()}
            self.blanks = [moved.get(place, place) for place in self.blanks]
            self.data, self.text = data, as_yaml(data)

    def error(self, place: Place, cause: str | Notice) -> InputError:
        known = next((place[:n] for n in range(len(place), 0, -1) if place[:n] in self.places), None)
        file, line = self.places[known] if known else (self.name, 1)
        error = InputError(cause, file, line, key_of(place))
        error.is_absent = bool(place) and known != place
        return error

    def missing(self, key: str, cause: str) -> InputError:
        """Return the refusal for an absent key at the top, or for a key that seems to be its misspelling."""
        if key not in self.data and (misspelt := closest(key, self.data, 0.75)):
            return self.error((misspelt,), f"unknown key; did you mean '{key}'?")
        return self.error((key,), cause)

    def require_format(self, newest: int) -> None:
        if not isinstance(self.data, dict):
            raise self.error((), f"expected keys and values, beginning with 'format: {newest}'")
        if "format" not in self.data:
            raise self.missing("format", f"this key is missing; begin the file with 'format: {newest}'")
        version = str(self.data.get("format"))
        if not (version.isascii() and version.isdigit() and len(version) < 9) or int(version) < 1:
            raise self.error(("format",), f"expected 'format: {newest}'")
        if int(version) > newest:
            raise NewerFormatError(version, newest, *self.places.get(("format",), (self.name, 1)), "format")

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


def decoded(data: bytes, path: Path) -> str:
    """Decode a YAML file, which is Unicode. YAML tells UTF-8, UTF-16 and UTF-32 apart just as JSON does."""
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(lines_of(error.object[: error.start].decode(encoding, "replace")))
        raise InputError("this line is not Unicode text; save the file as UTF-8", path, line) from None


def read_document(path: Path) -> Document:
    text = decoded(read_bytes(path, MAX_SIZE_MB), path)
    document = parse_document(re.sub("\r\n?", "\n", text), str(path))
    _refuse_cut_off_text(document)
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
    """Refuse a comment that looks like the rest of a text, as in `KX #4172`. A run's own job is spared."""
    lines = [*lines_of(document.text), ""]
    for place, end in document.ends.items():
        if place and (comment := _NUMBER_SIGN.match(lines[end.line], end.column)):
            first, last, rest = str(place[0]).lower(), str(place[-1]).lower(), comment[1].strip()[:60]
            is_quantity = last in ("resolution", "range", "date", "received")
            if not is_quantity and (last in _PRINTED or first in _PRINTED_SECTIONS):
                whole = f"{value_at(document.data, place) or ''} {rest}".strip()
                cause = (
                    f"YAML takes '{rest}' for a comment; "
                    f'write "{whole}" in quotes, or put two blanks before a comment'
                )
                raise document.error(place, cause)


def parse_document(text: str, name: str) -> Document:
    return document_of(compose(text, name), text, name)


def document_of(root: yaml.Node | None, text: str, name: str) -> Document:
    document = Document(name, text)
    document.data = None if root is None else _plain(root, (), document)
    return document


def _plain(node: yaml.Node, place: Place, document: Document) -> Any:
    if isinstance(node, yaml.ScalarNode):
        if is_blank(node):
            document.blanks.append(place)
        if is_unquoted(node):
            document.ends[place] = node.end_mark
        return None if node.tag == NULL else node.value
    if len(place) >= MAX_DEPTH:
        raise InputError(TOO_DEEP, document.name, line_of(node))
    is_mapping = isinstance(node, yaml.MappingNode)
    entries = (
        _entries(node, place, document)
        if is_mapping
        else {n: (line_of(x), x) for n, x in enumerate(node.value)}
    )
    values = {}
    for key, (line, child) in entries.items():
        document.places[*place, key] = (document.name, line)
        values[key] = _plain(child, (*place, key), document)
    return values if is_mapping else list(values.values())


def _entries(mapping: yaml.Node, place: Place, document: Document) -> dict[Any, tuple[int, yaml.Node]]:
    """Return the line and value of each key, with those that `<<: *name` brings in."""
    own: dict[Any, tuple[int, yaml.Node]] = {}
    merged: dict[Any, tuple[int, yaml.Node]] = {}
    for key, value in mapping.value:
        line = line_of(key)
        if not isinstance(key, yaml.ScalarNode) or key.tag == NULL:
            raise InputError("a key must be a word or a number", document.name, line)
        if key.tag == MERGE:
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise InputError("'<<' takes keys and values, as in '<<: *name'", document.name, line)
                for name, entry in _entries(source, place, document).items():
                    merged.setdefault(name, entry)
        elif key.value in own:
            cause = f"this key is given twice, first on line {own[key.value][0]}"
            raise InputError(cause, document.name, line, key_of((*place, key.value)))
        else:
            own[key.value] = (line, value)
    return merged | own


class _Writer(yaml.SafeDumper):
    """Writes numbers and words without quotes, and short innermost lists and sections in brackets."""

    yaml_implicit_resolvers: Any = TextResolver.yaml_implicit_resolvers

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        # Other programs would drop the zero of 0123.
        needs_quotes = not value.isprintable() or re.fullmatch(r"0\d+", value)
        return yaml.ScalarNode(
            tag if tag == NULL else self.DEFAULT_SCALAR_TAG, value, style='"' if needs_quotes else None
        )

    def represent_data(self, data: Any) -> Any:
        node: Any = super().represent_data(data)
        if isinstance(data, dict) and len(str(data)) - 4 * len(data) > _LONGEST_FLOW:
            node.flow_style = False
        return node

    def choose_scalar_style(self) -> str:
        return str(super().choose_scalar_style()).replace("'", '"')

    def serialize(self, node: Any) -> None:
        node.flow_style = False
        super().serialize(node)


def as_yaml(data: Any) -> str:
    text = yaml.dump(
        data, Dumper=_Writer, default_flow_style=None, width=math.inf, sort_keys=False, allow_unicode=True
    )
    # These blanks survive reading only as escapes. They are always inside double quotes.
    return ODD_BLANK.sub(lambda blank: f"\\u{ord(blank[0]):04x}", text)
