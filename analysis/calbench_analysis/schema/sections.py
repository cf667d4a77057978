"""A section of a file, and the kinds of value that its keys hold."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    StringConstraints,
    ValidationInfo,
    field_validator,
    model_validator,
)

from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import (
    AmbiguousNumberError,
    Kind,
    QuantityError,
    parse_quantity,
    split_quantity,
)
from calbench_analysis.spelling import in_usual_case

Place = tuple[str | int, ...]


class RefusalError(ValueError):
    """A well-formed value that cannot be used. `place` leads to it from the section that raises this."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place


@contextmanager
def refused_at(*place: str | int) -> Iterator[None]:
    """Let a refusal of a value, or of something within it, name this place."""
    try:
        yield
    except (QuantityError, RefusalError) as error:
        raise RefusalError((*place, *getattr(error, "place", ())), str(error)) from error


@dataclass(frozen=True)
class Key:
    """An annotation that says how a form and the manual present a field. It plays no part in checking."""

    #: Without one, the key's own name serves.
    label: str = ""
    help: str = ""
    example: str = ""
    #: Shown at once, as a required key is. The others are folded away until they have a value.
    common: bool = False
    #: The model requires it, but calbench fills it in where the file has none.
    filled_in: bool = False
    #: Lower comes first.
    rank: int = 0
    #: The key of its section that a lone text stands for: `customer: X` is `customer: {name: X}`.
    short: str = ""
    #: It protects the bench, as an upper or a lower limit or by any value. Easing it is to be confirmed.
    protects: Literal["most", "least", "any"] | None = None
    #: Written by calbench, so no form offers it.
    hidden: bool = False


class Section(BaseModel):
    """A mapping in a file. Unknown keys are refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="wrap")
    @classmethod
    def _in_any_case(cls, fields: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Fold the letter case. As a wrapper, this runs ahead of each subclass's `before` validators."""
        return validate(in_usual_case(fields, (cls,)))

    @field_validator("*", mode="before")
    @classmethod
    def _number_as_typed(cls, text: Any, info: ValidationInfo) -> Any:
        """Lets a plain number be written like any other: `1,9`, `10 000`, `1e4`."""
        if not isinstance(text, str) or info.field_name not in _plain_numbers(cls):
            return text
        try:
            number, unit = split_quantity(text)
        except AmbiguousNumberError:
            raise
        except QuantityError:
            return text
        return text if unit else f"{number:f}"


@cache
def _plain_numbers(section: type[Section]) -> frozenset[str]:
    """The fields that hold a number and have no reader of their own."""
    return frozenset(
        name
        for name, field in section.model_fields.items()
        if any(field.annotation in (number, number | None) for number in (int, float))
        and not any(isinstance(rule, BeforeValidator) for rule in field.metadata)
    )


@dataclass(frozen=True)
class QuantityReader:
    kind: Kind

    def __call__(self, text: object) -> float:
        return _read(text, self.kind)


def quantity(kind: Kind) -> BeforeValidator:
    """Reads a field as a quantity of `kind`."""
    return BeforeValidator(QuantityReader(kind))


def _read(text: object, kind: Kind) -> float:
    if not isinstance(text, str | int | float):
        raise ValueError(
            f"expected {kind.name}, not {'a list' if isinstance(text, list) else 'keys and values'}"
        )
    return parse_quantity(str(text), kind)


Volts = Annotated[float, Field(gt=0), quantity(parsing.VOLTAGE)]
Amperes = Annotated[float, Field(gt=0), quantity(parsing.CURRENT)]
Ohms = Annotated[float, Field(gt=0), quantity(parsing.RESISTANCE)]
Watts = Annotated[float, Field(gt=0), quantity(parsing.POWER)]
Hertz = Annotated[float, Field(gt=0), quantity(parsing.FREQUENCY)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86400), quantity(parsing.TIME)]
Degrees = Annotated[float, Field(ge=-360, le=360), quantity(parsing.ANGLE)]
Celsius = Annotated[float, quantity(parsing.TEMPERATURE)]
Ratio = Annotated[float, quantity(parsing.RATIO)]
RatioLimit = Annotated[float, Field(ge=0), quantity(parsing.RATIO)]
Positive = Annotated[float, Field(gt=0), quantity(parsing.RATIO)]


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]


def sections_in(node: object, place: Place = ()) -> Iterator[tuple[Place, Section]]:
    """Yield `node` if it is a section, and every section below it, each with its place."""
    children: Iterable[tuple[Any, object]] = ()
    if isinstance(node, Section):
        yield place, node
        children = ((name, getattr(node, name)) for name in type(node).model_fields)
    elif isinstance(node, dict | list | tuple):
        children = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in children:
        yield from sections_in(child, (*place, key))
