"""What a form must offer for a model, as plain data. Every value in a file is a text, a list or a mapping."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from calbench.console.wire import Document
from calbench_analysis.quantities.prefixes import prefixed, symbol_of
from calbench_analysis.schema import Key, QuantityReader
from calbench_analysis.schema.limits import Amount
from calbench_analysis.standards.standard import Standard

_CAPITALS = ("ac", "dc", "emf", "dvm", "hv")


def label_of(name: str) -> str:
    text = " ".join(x.upper() if x in _CAPITALS else x for x in name.split("_"))
    return text[:1].upper() + text[1:]


def key_of_field(model: type[BaseModel], name: str) -> Key:
    """A field that a subclass declares again keeps its words."""
    fields = (x.model_fields.get(name) for x in model.__mro__[:-2] if issubclass(x, BaseModel))
    return next((x for field in fields if field for x in field.metadata if isinstance(x, Key)), Key())


def names_of(name: str, field: FieldInfo) -> list[str]:
    """Return the keys that a file may use for this field, with the usual one first."""
    alias = field.validation_alias
    return list(map(str, alias.choices)) if isinstance(alias, AliasChoices) else [str(alias or name)]


def section_shape(model: type[BaseModel]) -> Document:
    keys = {name: key_of_field(model, name) for name in model.model_fields}
    validators = model.__pydantic_decorators__.field_validators.values()
    read = {name for x in validators if x.info.mode == "before" for name in x.info.fields}
    fields = [
        _field(name, model.model_fields[name], keys[name], has_reader=name in read)
        for name in sorted(keys, key=lambda x: keys[x].rank)
    ]
    return {"type": "section", "fields": fields, "standard": issubclass(model, Standard)}


def fields_below(shape: Document, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Document]]:
    """Every field with its place. The entries of a list or of a mapping by names count as their whole."""
    for field in shape.get("entry", shape).get("fields", ()):
        yield (*place, field["key"]), field
        yield from fields_below(field, (*place, field["key"]))


def _field(name: str, field: FieldInfo, key: Key, *, has_reader: bool) -> Document:
    """A list with a reader of its own takes a lone value too, such as one voltage for three phases."""
    usual, *others = names_of(name, field)
    shape: Document = {"type": "hidden"} if key.hidden else _shape(field.annotation, field.metadata)
    is_required = field.is_required() and not key.filled_in
    if shape["type"] == "list" and has_reader:
        shape["lone"] = True
    words = {
        "aliases": others,
        "help": key.help,
        "example": key.example,
        "short": key.short,
        "default": _default(field.default, shape.get("unit", "")),
        "required": is_required,
        "common": key.common or is_required,
    }
    return (
        {"key": usual, "label": key.label or label_of(usual)} | shape | {k: x for k, x in words.items() if x}
    )


def _shape(annotation: Any, rules: Sequence[Any] = ()) -> Document:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0], (*rules, *arguments[1:]))
    if origin in (Union, UnionType):
        # Of several forms the first is offered. A file that has another is shown as it is.
        first, *others = (_shape(x, rules) for x in arguments if x is not NoneType)
        return first | {"or": others} if others else first
    if origin is Literal or (isinstance(annotation, type) and issubclass(annotation, Enum)):
        values = [str(getattr(x, "value", x)) for x in arguments or annotation]
        return {"type": "choice", "choices": [[x, label_of(x)] for x in values]}
    if annotation is bool:
        return {"type": "choice", "choices": [["true", "Yes"], ["false", "No"]]}
    if isinstance(origin, type) and issubclass(origin, Mapping):
        return {"type": "named", "entry": _shape(arguments[1])}
    if isinstance(origin, type) and issubclass(origin, Sequence):
        entry = _shape(arguments[0])
        if entry["type"] == "section":
            return {"type": "table", "entry": entry}
        # A pair may be given as one value.
        return {"type": "list", "unit": entry.get("unit", ""), "lone": origin is tuple}
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return section_shape(annotation)
    if annotation is NoneType:
        return {"type": "hidden"}
    if annotation is date:
        return {"type": "text", "example": "2027-03-31"}
    if annotation not in (str, int, float, Amount):
        return {"type": "any"}
    readers = (x.func for x in rules if isinstance(x, BeforeValidator))
    unit = next((x.kind.unit for x in readers if isinstance(x, QuantityReader)), "")
    return {"type": "text", "unit": symbol_of(unit)}


def _default(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return "; ".join(_default(x, unit) for x in value if isinstance(x, str))
    if isinstance(value, str | Amount):
        return str(value)
    if not isinstance(value, int | float):
        return ""
    if unit == "s" and value >= 120:
        return f"{value / 60:g} min"
    return prefixed(value, unit) if unit.isalpha() else f"{value:g} {unit}".strip()
