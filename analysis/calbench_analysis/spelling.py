"""Keys, choices and names as people type them: in another letter case than the schema's, or misspelt."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import AliasChoices, BaseModel

#: The types and literal values that one place in a file may hold, alone or in a list.
Allowed = tuple[Any, ...]


class _Named(NamedTuple):
    """A mapping whose keys are the laboratory's own names, such as those of its shunts."""

    values: Allowed


def allowed_at(schema: type[BaseModel], place: Sequence[str | int]) -> Allowed:
    allowed: Allowed = (schema,)
    for key in place:
        if isinstance(key, str):
            allowed = _below(allowed, key)
    return allowed


@cache
def keys_in(allowed: Allowed) -> dict[str, Allowed]:
    """Return the keys of the sections among `allowed`, each with what it may hold."""
    keys: dict[str, Allowed] = {}
    for model in (x for x in allowed if isinstance(x, type) and issubclass(x, BaseModel)):
        for name, field in model.model_fields.items():
            alias = field.validation_alias or name
            for key in map(str, alias.choices if isinstance(alias, AliasChoices) else [alias]):
                keys[key] = (*keys.get(key, ()), *_members(field.annotation))
    return keys


def in_usual_case(node: Any, allowed: Allowed) -> Any:
    """Return a copy of plain data with its keys and choices in the schema's case. Names and texts stay."""
    if isinstance(node, str):
        return spelt_as(node, choices) if (choices := _choices(allowed)) else node
    if isinstance(node, list):
        return [in_usual_case(child, allowed) for child in node]
    if not (isinstance(node, dict) and allowed) or Any in allowed:
        return node
    known = keys_in(allowed)
    if not (known or any(isinstance(x, _Named) for x in allowed)):
        return in_lower_case(node)
    if not known.keys() >= node.keys():
        node = with_keys(node, known)
    return {key: in_usual_case(child, _below(allowed, key)) for key, child in node.items()}


def in_lower_case(node: Any) -> Any:
    """Lower every key, for a value that has a reader of its own and so no section that lists its keys."""
    if not isinstance(node, dict):
        return node
    lowered = with_keys(node, [str(key).lower() for key in node])
    return {key: in_lower_case(child) for key, child in lowered.items()}


def with_keys(section: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Spell each key as in `known`. A key given in two cases stays as typed, so that it is refused."""
    spelt: dict[str, Any] = {}
    for key, value in section.items():
        # In the GUM, u and U are different quantities.
        usual = key if key in ("u", "U") else spelt_as(key, known)
        spelt[key if usual in section or usual in spelt else usual] = value
    return spelt


def spelt_as(typed: str, known: Collection[str]) -> str:
    """Return the one known word that differs from `typed` only in case, or else `typed`."""
    if typed in known:
        return typed
    matches = {name for name in known if name.casefold() == str(typed).casefold()}
    return matches.pop() if len(matches) == 1 else typed


def closest(typed: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that is most like `typed` in any letter case, if one is alike enough."""
    folded = {word.casefold(): word for word in sorted(known)}
    close = difflib.get_close_matches(typed.casefold()[:200], folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggestion(typed: str, known: Collection[str], otherwise: str = "", cutoff: float = 0.6) -> str:
    """Return the end of a refusal: "; did you mean …?", or else `otherwise` after its own semicolon."""
    if close := closest(typed, known, cutoff):
        return f"; did you mean '{close}'?"
    return f"; {otherwise}" if otherwise else ""


def _below(allowed: Allowed, key: str) -> Allowed:
    return keys_in(allowed).get(key) or tuple(
        x for named in allowed if isinstance(named, _Named) for x in named.values
    )


@cache
def _choices(allowed: Allowed) -> frozenset[str]:
    return frozenset(() if str in allowed else (x for x in allowed if isinstance(x, str)))


def _members(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if isinstance(origin, type) and issubclass(origin, Mapping):
        yield _Named(tuple(_members(arguments[1])))
    elif origin:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _members(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (member.value for member in annotation)
    else:
        yield annotation.value if isinstance(annotation, Enum) else annotation
