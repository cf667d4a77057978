"""The standard of the n-point method: its maker's specification, the rows of its certificate, or both."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AliasChoices, BeforeValidator, Discriminator, Field, Tag, model_validator

from calbench_analysis.jobs.paperwork import Name
from calbench_analysis.methods.n_point.points import Level, NPoint
from calbench_analysis.quantities.parsing import RATIO, Kind, QuantityError, parse_quantity
from calbench_analysis.schema import Celsius, Key, Place, RatioLimit, RefusalError, Section, Uncertainty
from calbench_analysis.standards.certified import require_one_sign
from calbench_analysis.standards.data_sheet import DataSheetLimit
from calbench_analysis.standards.specification import IntervalName, Options
from calbench_analysis.standards.standard import Standard

_SIZES = ("limit", "u", "U")


class Specified(Section):
    """How an instrument's specification is to be read."""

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
        for key in ("interval", "options", "calibrated_at", "checked_by"):
            if key in self.model_fields_set and not self.specification:
                raise RefusalError((key,), "this key goes with 'specification'")
        return self


class Amount(Uncertainty):
    """In the SI unit of its row's function, to which the row has already brought it."""

    kind: ClassVar[Kind] = Kind("an amount", "")


class CertificateRow(Standard, Amount, Level):
    is_table_row: ClassVar[bool] = True

    #: The standard's indication, or its setting, minus the true value.
    error: Annotated[float | None, Key(help="Indicated minus true.", common=True)] = None
    correction: Annotated[float | None, Key(help="True minus indicated.")] = None
    drift: Amount | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_si_units(cls, row: Any) -> Any:
        if not isinstance(row, dict):
            return row
        level = Level.model_validate({key: row[key] for key in Level.model_fields if key in row})
        row = _with_sizes(row, level, ())
        if isinstance(row.get("drift"), dict):
            row["drift"] = _with_sizes(row["drift"], level, ("drift",))
        return row | {
            key: _deviation(row[key], level, key) for key in ("error", "correction") if row.get(key)
        }

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        require_one_sign(self.error, self.correction)
        return self

    @property
    def known_error(self) -> float:
        return self.error or -(self.correction or 0.0) + 0.0

    def holds_at(self, point: NPoint) -> bool:
        return (
            self.function is point.function
            and math.isclose(self.value, point.value)
            and (self.frequency is None or math.isclose(self.frequency, point.frequency or 0.0))
            and self.wires in (None, point.wire_count)
        )

    @property
    def detail(self) -> int:
        return bool(self.frequency) + bool(self.wires)


def _with_sizes(fields: dict[str, Any], level: Level, place: Place) -> dict[str, Any]:
    sizes = {}
    for key in _SIZES:
        if fields.get(key) is None:
            continue
        try:
            limit = DataSheetLimit.read(fields[key], level.function.kind)
            sizes[key] = limit.at(level.value, level.range)
            if limit.of_reading and not sizes[key]:
                raise RefusalError((), f"a share of zero is nothing; give it in {level.function.symbol}")
        except RefusalError as error:
            raise RefusalError((*place, key, *error.place), str(error)) from error
    return fields | sizes


def _deviation(text: Any, level: Level, key: str) -> float:
    """An amount, or a share of the value: 5 ppm of −10 V is −50 µV."""
    try:
        return parse_quantity(str(text), level.function.kind)
    except QuantityError as error:
        try:
            if level.value and not str(text)[-1:].isdigit():
                return parse_quantity(str(text), RATIO) * level.value
        except QuantityError:
            pass
        raise RefusalError((key,), str(error)) from error


class Reference(Standard, Specified):
    #: Where no specification says whether it is a calibrator or a meter.
    kind: Annotated[Literal["meter", "source"] | None, Key(help="Where no specification says so.")] = None
    #: Of the calibration behind a relative specification, in place of the factory's.
    traceability: Annotated[
        RatioLimit | None, Key(help="Of the calibration behind a relative specification.", example="2 ppm")
    ] = None
    #: Which limit holds at a frequency where two of its bands meet.
    shared_band: Annotated[
        Literal["wider", "tighter"], Key("Where two bands meet", "Which limit holds at that frequency.")
    ] = "wider"
    rows: Annotated[
        Sequence[CertificateRow],
        Key(
            "Rows of its certificate",
            "A row goes before the specification. Nothing is interpolated.",
            common=True,
        ),
    ] = Field(default=(), validation_alias=AliasChoices("rows", "table"))

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.specification and not self.rows:
            raise ValueError("give its 'specification', or the 'rows' of its certificate")
        return self


class _ListedReference(Reference):
    is_table_row: ClassVar[bool] = True


def _one_row_is_a_list(given: Any) -> Any:
    return [given] if isinstance(given, dict) and "function" in given else given


# The tags are spelt as pydantic's own, which an error's place leaves out.
_Entry = Annotated[
    Annotated[CertificateRow, Tag("dict[row]")] | Annotated[_ListedReference, Tag("dict[specification]")],
    Discriminator(
        lambda x: (
            "dict[specification]"
            if isinstance(x, Reference)
            or (isinstance(x, dict) and "specification" in x and "function" not in x)
            else "dict[row]"
        )
    ),
]


class Standards(Section):
    reference: Annotated[
        Annotated[Reference, Tag("dict[standard]")]
        | Annotated[list[_Entry], Field(min_length=1), Tag("list[rows]")],
        Discriminator(lambda x: "list[rows]" if isinstance(x, list) else "dict[standard]"),
        BeforeValidator(_one_row_is_a_list),
        Key("Reference standard", "The one that states the true value."),
    ]

    @model_validator(mode="after")
    def _has_one_specification(self) -> Self:
        if len(places := [place for place, x in self._entries() if isinstance(x, Reference)]) > 1:
            raise RefusalError(places[1], "the reference has one specification")
        return self

    def _entries(self) -> Iterator[tuple[Place, Reference | CertificateRow]]:
        if isinstance(self.reference, Reference):
            yield ("reference",), self.reference
        else:
            yield from ((("reference", n), entry) for n, entry in enumerate(self.reference))

    @property
    def heading(self) -> tuple[Place, Reference] | None:
        """What is said of the standard as a whole, and where."""
        return next(((place, x) for place, x in self._entries() if isinstance(x, Reference)), None)

    def row_at(self, point: NPoint) -> CertificateRow | None:
        """The one that says most about this point. Nothing is interpolated."""
        rows = [row for _, x in self._entries() for row in (x.rows if isinstance(x, Reference) else [x])]
        rows = [row for row in rows if row.holds_at(point)]
        best = [row for row in rows if row.detail == max(other.detail for other in rows)]
        if any(row != best[0] for row in best):
            raise ValueError(f"the reference has {len(best)} different rows for {point.describe()}")
        return best[0] if best else None
