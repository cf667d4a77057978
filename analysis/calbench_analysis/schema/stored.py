"""A section that has been read and checked, as plain JSON data and back.

The way back reads no text and checks nothing again. So a stored job keeps the values that it was resolved to,
whatever a later release accepts or makes of the words in its file.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from datetime import date
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

_Model = TypeVar("_Model", bound=BaseModel)


def as_stored(value: Any) -> Any:
    """Return plain data with the fields that were given, under their names in the code."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, BaseModel):
        given = value.model_fields_set
        return {name: as_stored(getattr(value, name)) for name in type(value).model_fields if name in given}
    if dataclasses.is_dataclass(value):
        pairs = ((x, getattr(value, x.name)) for x in dataclasses.fields(value))
        return {field.name: as_stored(x) for field, x in pairs if x != field.default}
    if isinstance(value, Mapping):
        return {key: as_stored(x) for key, x in value.items()}
    return [as_stored(x) for x in value]


def from_stored(model: type[_Model], stored: Any) -> _Model:
    """Raises `ValueError` where the data are not of this model."""
    section: _Model = _typed(model, stored)
    return section


def _typed(annotation: Any, stored: Any) -> Any:
    kind, arguments = next((x for x in _members(annotation) if _fits(*x, stored)), (None, ()))
    if kind is None:
        raise ValueError(f"{str(stored)[:60]} is no {getattr(annotation, '__name__', annotation)}")
    if kind is Any or kind is Literal:
        return stored
    if fields := _fields(kind):
        values = {name: _typed(fields[name][0], x) for name, x in stored.items()}
        return kind.model_construct(**values) if issubclass(kind, BaseModel) else kind(**values)
    if issubclass(kind, Mapping):
        return {key: _typed(arguments[1], x) for key, x in stored.items()}
    if isinstance(stored, list):
        entries = [_typed(arguments[0], x) for x in stored]
        return tuple(entries) if kind is tuple else entries
    if issubclass(kind, Enum):
        return kind(stored)
    return date.fromisoformat(stored) if kind is date else stored


def _fits(kind: Any, arguments: tuple[Any, ...], stored: Any) -> bool:
    if kind is Any or kind is Literal:
        return kind is Any or stored in arguments
    if fields := _fields(kind):
        required = {name for name, (_, is_required) in fields.items() if is_required}
        return isinstance(stored, dict) and required <= stored.keys() <= fields.keys()
    if issubclass(kind, str | date):
        return isinstance(stored, str)
    if issubclass(kind, Sequence):
        return isinstance(stored, list)
    return isinstance(stored, int | float if kind is float else kind)


def _members(annotation: Any) -> list[tuple[Any, tuple[Any, ...]]]:
    """Return each type that an annotation allows, with its arguments."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _members(arguments[0])
    if origin in (Union, UnionType):
        return [member for x in arguments for member in _members(x)]
    return [(origin or annotation or NoneType, arguments)]


@cache
def _fields(kind: type) -> dict[str, tuple[Any, bool]]:
    """Return the annotation of each field of a model or a dataclass, and whether it is required."""
    if issubclass(kind, BaseModel):
        return {name: (x.annotation, x.is_required()) for name, x in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        hints = get_type_hints(kind)
        return {x.name: (hints[x.name], x.default is dataclasses.MISSING) for x in dataclasses.fields(kind)}
    return {}
