"""YAML files as plain data that remembers its lines, and their check against a schema.

Every scalar stays text, so that `0123` and `1e-4` reach the schema as typed.
"""

import difflib
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from acquisition.errors import InputError
from analysis.schema import Place, RefusalError

Schema = TypeVar("Schema", bound=BaseModel)


@dataclass
class Document:
    name: str
    text: str
    data: Any = None
    #: The file and line of each key and list item.
    places: dict[Place, tuple[str, int]] = field(default_factory=dict)

    def error(self, place: Place, cause: str) -> InputError:
        known = next((place[:n] for n in range(len(place), 0, -1) if place[:n] in self.places), None)
        file, line = self.places[known] if known else (self.name, 1)
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
        return InputError(cause, file, line, key.removeprefix("."))

    def require_format(self, newest: int) -> None:
        if not isinstance(self.data, dict):
            raise self.error((), f"expected keys and values, beginning with 'format: {newest}'")
        version = str(self.data.get("format"))
        if not (version.isascii() and version.isdigit() and len(version) < 9) or int(version) < 1:
            raise self.error(("format",), f"expected 'format: {newest}'")
        if int(version) > newest:
            cause = f"format {version} is newer than this calbench reads ({newest}); upgrade calbench"
            raise self.error(("format",), cause)

    def validate(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.data)
        except ValidationError as invalid:
            # A misspelt key also shows up as a missing one; the misspelling is the news.
            problems = sorted(invalid.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            raise self._explain(problems[0], problems) from None

    def _explain(self, problem: Any, problems: list[Any]) -> InputError:
        place, inner = tuple(problem["loc"]), problem.get("ctx", {}).get("error")
        if isinstance(inner, RefusalError):
            return self.error((*place, *inner.place), str(inner))
        if problem["type"] == "extra_forbidden":
            missing = [
                str(p["loc"][-1]) for p in problems if p["type"] == "missing" and p["loc"][:-1] == place[:-1]
            ]
            close = difflib.get_close_matches(str(place[-1]), missing, n=1)
            return self.error(place, f"unknown key; did you mean '{close[0]}'?" if close else "unknown key")
        if problem["type"] == "missing":
            return self.error(place, "this key is missing")
        return self.error(place, str(inner) if inner else problem["msg"].replace("Input should", "should"))


def read_document(path: Path) -> Document:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", path) from error
    except UnicodeDecodeError as error:
        raise InputError("is not UTF-8 text", path) from error
    return parse_document(text, str(path))


def parse_document(text: str, name: str) -> Document:
    document = Document(name, text)
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"not valid YAML: {getattr(error, 'problem', error)}", name, mark and mark.line + 1
        ) from None
    document.data = None if root is None else _plain(root, (), document)
    return document


def as_yaml(data: Any) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.default_flow_style = None
    writer.width = 200
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(data, text)
    return text.getvalue()


def _plain(node: Node, place: Place, document: Document) -> Any:
    if isinstance(node, SequenceNode):
        for index, item in enumerate(node.value):
            document.places[*place, index] = (document.name, item.start_mark.line + 1)
        return [_plain(item, (*place, index), document) for index, item in enumerate(node.value)]
    if isinstance(node, MappingNode):
        mapping = {}
        for key_node, value_node in node.value:
            key = str(key_node.value)
            document.places[*place, key] = (document.name, key_node.start_mark.line + 1)
            if key in mapping:
                raise document.error((*place, key), "this key is given twice")
            mapping[key] = _plain(value_node, (*place, key), document)
        return mapping
    return None if str(node.tag).endswith(":null") else node.value
