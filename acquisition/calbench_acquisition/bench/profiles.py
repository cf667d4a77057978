"""The `profile` of an instrument in a bench file: its commands, written down instead of programmed."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from calbench_analysis.quantities.parsing import Kind, QuantityError, parse_quantity, split_quantity
from calbench_analysis.schema import Amperes, Key, Place, Positive, RefusalError, Seconds, Section, Volts
from calbench_analysis.spelling import with_keys
from calbench_analysis.standards.functions import Function
from calbench_drivers.instrument import NUMBER
from calbench_drivers.links.port import Framing
from calbench_drivers.profile import (
    CHANNEL,
    CONSTANT,
    FREQUENCY,
    PULSES,
    RANGE,
    TWO_WIRE,
    VALUE,
    WIRES,
    Profile,
    Recipe,
    Setup,
    reply_pattern,
)
from calbench_drivers.roles import Output, Quantity
from calbench_drivers.sourcing import Terminals

_ENDINGS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", "NONE": ""}
_SHORTEST_TIMEOUT_S = 0.1
_ALTERNATING = [x for x in Function if x.is_ac]
#: By the name of a reading, what it measures.
_READINGS = {
    **{str(x): x for x in Quantity},
    **{str(x): Quantity.named(x, x.kind.unit) for x in Function},
    TWO_WIRE: Quantity.RESISTANCE,
}


def _one_line(text: str) -> str:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError("expected one line of ASCII text")
    return text.strip()


def _pattern(text: str) -> str:
    try:
        if not re.fullmatch(NUMBER, text):
            re.compile(reply_pattern(text))
    except re.error as error:
        raise ValueError(f"is not a regular expression: {error.msg}") from None
    return text


def _listed(typed: Any) -> Any:
    return [typed] if isinstance(typed, str) else typed


def _ending(typed: Any) -> Any:
    """Return a line ending's name, given `lf`, `CR LF` or the characters themselves."""
    name = next((name for name, characters in _ENDINGS.items() if characters == typed), str(typed))
    return re.sub(r"[ +_-]", "", name).upper()


def _refuse_other_fields(place: Place, commands: Iterable[str], *allowed: str) -> None:
    for command in commands:
        for field in re.findall(r"\{[^{}]*\}", command):
            if field not in allowed:
                hint = f"; only {', '.join(allowed)} can" if allowed else ""
                raise RefusalError(place, f"{field} cannot be filled in here{hint}")


_Line = Annotated[str, AfterValidator(_one_line)]
_Lines = Annotated[list[_Line], BeforeValidator(_listed)]
_Pattern = Annotated[_Line, AfterValidator(_pattern)]


class _SetUp(Section):
    setup: _Lines = Field(default_factory=list)
    confirm: dict[_Line, _Pattern] = Field(default_factory=dict)

    def as_setup(self) -> Setup:
        return Setup(self.setup, self.confirm)


class _Identity(Section):
    query: _Line = "*IDN?"
    contains: _Line


class _Reading(_SetUp):
    query: _Line
    reply: str = VALUE
    scale: Positive = 1.0
    sign: int = 1
    ranges: list[str] = Field(default_factory=list)
    terminals: tuple[_Line, _Line] | None = None

    @field_validator("reply", mode="before")
    @classmethod
    def _finds_one_number(cls, text: Any) -> str:
        if not isinstance(text, str) or text.count(VALUE) != 1:
            raise ValueError(f"expected a pattern with {VALUE} once in it, such as 'PH {VALUE} DEG'")
        return _pattern(text)

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if abs(self.sign) != 1:
            raise RefusalError(("sign",), "expected 1 or -1")
        _refuse_other_fields(("confirm",), self.confirm, CHANNEL)
        _refuse_other_fields(("query",), [self.query], CHANNEL)
        if self.ranges and not any(RANGE in command for command in self.setup):
            raise RefusalError(("ranges",), f"no command of this reading's setup contains {RANGE}")
        return self

    def as_recipe(self, name: str) -> Recipe:
        unit, sizes = _READINGS[name].unit, []
        for index, text in enumerate(self.ranges):
            try:
                sizes.append(
                    parse_quantity(
                        text if split_quantity(text)[1] else f"{text} {unit}", Kind("a range", unit)
                    )
                )
            except QuantityError as error:
                raise RefusalError(("readings", name, "ranges", index), str(error)) from None
            if not sizes[-1] > 0:
                raise RefusalError(("readings", name, "ranges", index), "a range must be above zero")
        terminals = Terminals(*self.terminals) if self.terminals else None
        return Recipe(
            _READINGS[name],
            self.as_setup(),
            self.query,
            self.reply,
            self.sign * self.scale,
            sorted(sizes),
            terminals,
        )


class ProfileSection(_SetUp):
    identity: _Identity | None = None
    readings: dict[str, _Reading] = Field(min_length=1)
    invalid: _Lines = Field(default_factory=list)
    error_query: _Line | None = None
    write_termination: Annotated[Literal["LF", "CR", "CRLF", "NONE"], BeforeValidator(_ending)] = "LF"
    read_termination: Annotated[Literal["LF", "CR", "CRLF", "NONE"], BeforeValidator(_ending)] = "LF"
    timeout: Seconds = 10.0
    update_interval: Seconds = 0.0
    max_voltage: Annotated[Volts | None, Key("Highest voltage", protects="most")] = None
    max_current: Annotated[Amperes | None, Key("Highest current", protects="most")] = None

    @field_validator("identity", mode="before")
    @classmethod
    def _text_alone(cls, typed: Any) -> Any:
        return {"contains": typed} if isinstance(typed, str) else typed

    @field_validator("readings", mode="before")
    @classmethod
    def _quantities_in_any_case(cls, typed: Any) -> Any:
        return with_keys(typed, list(_READINGS)) if isinstance(typed, dict) else typed

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        for name, reading in self.readings.items():
            if name not in _READINGS:
                raise RefusalError(("readings", name), f"expected one of {', '.join(_READINGS)}")
            reading.as_recipe(name)
            of_pulses = (PULSES, CONSTANT) if name in (Quantity.ENERGY_ERROR, Quantity.PULSES) else ()
            own = {Quantity.RESISTANCE.value: (WIRES,)}.get(
                name, (FREQUENCY,) if name in _ALTERNATING else ()
            )
            _refuse_other_fields(("readings", name, "setup"), reading.setup, CHANNEL, RANGE, *of_pulses, *own)
        if self.timeout < _SHORTEST_TIMEOUT_S:
            raise RefusalError(("timeout",), f"should be at least {_SHORTEST_TIMEOUT_S} s")
        _refuse_other_fields(("setup",), self.setup)
        _refuse_other_fields(("confirm",), self.confirm)
        return self

    @property
    def selects_channel(self) -> bool:
        return any(CHANNEL in command for x in self.readings.values() for command in (*x.setup, x.query))

    def as_profile(self) -> Profile:
        return Profile(
            identity=(self.identity.query, self.identity.contains) if self.identity else None,
            setup=self.as_setup(),
            recipes={name: x.as_recipe(name) for name, x in self.readings.items()},
            invalid=self.invalid,
            error_query=self.error_query,
            framing=Framing(_ENDINGS[self.write_termination], _ENDINGS[self.read_termination]),
            timeout_s=self.timeout,
            update_interval_s=self.update_interval,
            rated=Output(self.max_voltage, self.max_current),
        )
