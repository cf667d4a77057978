"""Keys and choices in another letter case than the schema's."""

import re
from collections.abc import Collection, Iterator
from enum import Enum
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from calbench_acquisition.files.schema_errors import keys_of, place_of, types_at, value_at
from calbench_analysis.schema import Place, RefusalError

#: The place of a key and its usual spelling, or with `True` the place of a choice.
Respelling = tuple[Place, str, bool]


Value = TypeVar("Value")


class ByName(dict[str, Value]):
    """Finds calbench's own names in any case. A shunt's, with a digit or after a slash, is exact."""

    def _typed(self, name: object) -> Any:
        if super().__contains__(name) or not isinstance(name, str):
            return name
        word, slash, rest = name.partition("/")
        alike = (key for key in self if key[: len(word)].lower() == word and key[len(word) :] == slash + rest)
        return name if re.search(r"\d", word) else next(alike, name)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._typed(name))

    def __getitem__(self, name: str) -> Value:
        return super().__getitem__(self._typed(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._typed(name), default)


def respellings(schema: type[BaseModel], data: Any, invalid: ValidationError) -> list[Respelling]:
    """What the schema would know in another case. Asked only of a file that it has refused."""
    return list(_by_schema(schema, data, ())) or list(dict.fromkeys(_by_message(schema, invalid, data)))


def only_match(typed: str, known: Collection[str]) -> str | None:
    """`u` and `U` are both known, so that neither passes for the other."""
    matches = {name for name in known if name.casefold() == typed.casefold()}
    return matches.pop() if len(matches) == 1 and typed not in known else None


def _keys_at(schema: type[BaseModel], place: Place) -> set[str]:
    return {key for model in types_at(schema, place) for key in keys_of(model)}


def _by_schema(schema: type[BaseModel], node: Any, place: Place) -> Iterator[Respelling]:
    if isinstance(node, dict):
        known = _keys_at(schema, place)
        for key, child in node.items():
            if (usual := only_match(key, known)) and usual not in node:
                yield (*place, key), usual, False
            else:
                yield from _by_schema(schema, child, (*place, key))
    elif isinstance(node, list):
        for index, child in enumerate(node):
            yield from _by_schema(schema, child, (*place, index))
    elif isinstance(node, str) and node != node.lower():
        allowed = list(types_at(schema, place))
        choices = [x for x in allowed if isinstance(x, str)]
        choices += [
            str(x.value)
            for kind in allowed
            if isinstance(kind, type) and issubclass(kind, Enum)
            for x in kind
        ]
        if str not in allowed and (usual := only_match(node, choices)):
            yield place, usual, True


def _by_message(schema: type[BaseModel], invalid: ValidationError, data: Any) -> Iterator[Respelling]:
    """A section with a reader of its own names its keys and choices only when it refuses one."""
    for problem in invalid.errors(include_url=False):
        place, inner = place_of(problem), problem.get("ctx", {}).get("error")
        place = (*place, *inner.place) if isinstance(inner, RefusalError) else place
        if not place:
            continue
        section, typed = value_at(data, place[:-1]), value_at(data, place)
        key, offered = str(place[-1]), set(re.findall(r"[^\W\d][\w-]*", problem["msg"]))
        if isinstance(section, dict) and key in section and key != "U" and key.lower() not in section:
            is_offered = isinstance(inner, RefusalError) and len(key) > 2 and key.lower() in offered
            if is_offered or (problem["type"] == "extra_forbidden" and not _keys_at(schema, place[:-1])):
                yield place, key.lower(), False
                continue
        # Other refusals are prose, whose words offer nothing: `replaces: A` must not become `a`.
        is_listing = isinstance(inner, RefusalError) and re.search("unknown|expected|one of", problem["msg"])
        is_choice = problem["type"] in ("enum", "literal_error") or is_listing
        is_word = is_choice and isinstance(typed, str) and isinstance(section, dict | list)
        if is_word and (usual := only_match(typed, offered - {typed})):
            yield place, usual, True
