"""How a job names the specification of its item or its standard, and how a certificate cites it."""

from collections.abc import Iterable, Sequence
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from calbench_analysis.schema import Celsius, Key, Name, Place, RefusalError, Section
from calbench_analysis.standards.lookup import Conditions, NotSpecifiedError, SpecifiedLimit
from calbench_analysis.standards.specification import NO_NULL, IntervalName, Options, Specification


class Specified(Section):
    """How an instrument's specification is to be read."""

    keys_of_specification: ClassVar[tuple[str, ...]] = ("interval", "options", "calibrated_at", "checked_by")

    specification: Annotated[Name | None, Key(help="The data sheet that gives its limits.", common=True)] = (
        None
    )
    interval: Annotated[
        IntervalName, Key("Calibration interval", "Which column of the data sheet holds.", common=True)
    ] = "1 y"
    options: Annotated[Options, Key("Installed options", "As the data sheet names them.")] = ()
    #: The temperature of its own calibration, about which some makers count their band.
    calibrated_at: Annotated[Celsius, Key("Temperature at its calibration")] = 23.0
    #: Who has compared the figures that are marked unconfirmed with the maker's.
    checked_by: Annotated[
        Name | None, Key(help="Who has compared its unconfirmed figures with the maker's.")
    ] = None

    @model_validator(mode="after")
    def _keys_have_a_specification(self) -> Self:
        for key in self.keys_of_specification:
            if key in self.model_fields_set and not self.specification:
                raise RefusalError((key,), "this key goes with 'specification'")
        return self

    def read_for(self, room_c: tuple[float, float] | None, *, is_zeroed: bool) -> Conditions:
        options = (*self.options, *(() if is_zeroed else (NO_NULL,)))
        return Conditions(self.interval, options, room_c, self.calibrated_at)


def refusal_of(error: NotSpecifiedError, point: Place, instrument: Place, remedy: str) -> RefusalError:
    if error.key == "temperature":
        return RefusalError(("room", "temperature"), str(error))
    if error.key in ("interval", "options"):
        return RefusalError((*instrument, error.key), str(error))
    return RefusalError((*point, error.key), f"{error}{'' if error.key == 'resolution' else remedy}")


def each(texts: Iterable[str]) -> str:
    return " and ".join(dict.fromkeys(texts))


def provenance(
    stated: Specified, spec: Specification, limits: Sequence[SpecifiedLimit], more: Iterable[str] = ()
) -> str:
    parts = [
        f"from the {each(x.interval for x in limits)} specification of the {spec.title}",
        f"for {each(x.temperature for x in limits)}",
        *["widened by its temperature coefficient for the room"] * any(x.is_widened for x in limits),
        *(spec.options[name] for name in stated.options if name in spec.options),
        *more,
    ]
    text = f"{', '.join(parts)} ({each(x.source for x in limits)})"
    if conditions := each(x.condition for x in limits if x.condition):
        text += f". It holds {conditions}"
    if not any(limit.is_unconfirmed for limit in limits):
        return text
    checked = f", and were checked by {stated.checked_by}" if stated.checked_by else ""
    return f"{text}. These figures are marked unconfirmed{checked}"
