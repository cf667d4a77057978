"""The standard of the n-point method: its maker's specification, the rows of its certificate, or both."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AliasChoices, BeforeValidator, Discriminator, Field, Tag, computed_field, model_validator

from calbench_analysis.methods.n_point.points import Level, NPoint
from calbench_analysis.methods.n_point.specified import Specified
from calbench_analysis.quantities.parsing import Kind
from calbench_analysis.schema import Celsius, Key, Place, RatioLimit, RefusalError, Section, quantity
from calbench_analysis.schema.limits import AnyAmount
from calbench_analysis.standards.certificate import CertificateRows
from calbench_analysis.standards.certified import KEYS, WORD, Certified
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.resistors import Beta, in_ohms
from calbench_analysis.standards.rows import CertificateRow
from calbench_analysis.standards.standard import BY_FUNCTION, OWN_KEYS, Standard, rows_of


class PointRow(Standard, Certified, Level):
    """What a certificate says of one value of one function."""

    certifies: ClassVar[Mapping[str, str]] = {OWN_KEYS: BY_FUNCTION}
    is_table_row: ClassVar[bool] = True
    needs_units: ClassVar[bool] = True

    temperature: Annotated[Celsius | None, Key(help="At which a resistor has this value.")] = None


class NPointReference(Standard, Specified):
    certifies: ClassVar[Mapping[str, str]] = {"rows": BY_FUNCTION}
    keys_of_specification: ClassVar[tuple[str, ...]] = ("interval", "options", "checked_by")

    #: Where no specification says whether it is a calibrator or a meter.
    kind: Annotated[Literal["meter", "source"] | None, Key(help="Where no specification says so.")] = None
    #: Of the calibration behind a relative specification, in place of the factory's.
    traceability: Annotated[
        Annotated[
            Annotated[RatioLimit, WORD] | Annotated[Mapping[Function, RatioLimit], KEYS],
            Discriminator(lambda x: (KEYS if isinstance(x, Mapping) else WORD).tag),
        ]
        | None,
        Key(
            help="Of the calibration behind a relative specification: one share, or by function.",
            example="2 ppm",
        ),
    ] = None
    #: Of a resistor, whose rows they bring to the room's temperature.
    alpha: Annotated[
        AnyAmount | None, Key("Temperature coefficient α", "Of a resistor.", example="7 ppm/K")
    ] = None
    beta: Beta = None
    temperature_coefficient: Annotated[
        Annotated[float, Field(ge=0, le=0.01), quantity(Kind("a share for each kelvin", "1/K"))] | None,
        Key(help="A limit, for rows that are used beyond its band of temperatures.", example="2 ppm/K"),
    ] = None
    #: Which limit holds at a frequency where two of its bands meet.
    shared_band: Annotated[
        Literal["wider", "tighter"], Key("Where two bands meet", "Which limit holds at that frequency.")
    ] = "wider"
    rows: Annotated[
        Sequence[PointRow],
        Key(
            "Rows of its certificate",
            "A row gives the value, and the specification its drift. Nothing is interpolated.",
            common=True,
        ),
    ] = Field(default=(), validation_alias=AliasChoices("rows", "table"))

    @classmethod
    def taken(cls, rows: Iterable[CertificateRow]) -> list[CertificateRow]:
        return [row for row in rows if row.quantity in [*Function] and "value" in row.conditions]

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.specification or self.certified):
            raise ValueError("give its 'specification', or the 'rows' of its certificate")
        in_ohms(self.alpha, self.beta, 1.0)
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def coefficients(self) -> list[tuple[float, float]]:
        """For the simulator: α and β in ohms, for a resistance of 0 Ω and of 1 Ω."""
        return [in_ohms(self.alpha, self.beta, ohm) for ohm in (0.0, 1.0)]


class _ListedReference(NPointReference):
    is_table_row: ClassVar[bool] = True


def _one_row_is_a_list(given: Any) -> Any:
    return [given] if isinstance(given, dict) and "function" in given else given


# The tags are spelt as pydantic's own, which an error's place leaves out.
_Entry = Annotated[
    Annotated[PointRow, Tag("dict[row]")] | Annotated[_ListedReference, Tag("dict[specification]")],
    Discriminator(
        lambda x: (
            "dict[specification]"
            if isinstance(x, NPointReference)
            or (
                isinstance(x, dict)
                and "function" not in x
                and not x.keys().isdisjoint(("specification", "results"))
            )
            else "dict[row]"
        )
    ),
]


class NPointStandards(Section):
    reference: Annotated[
        Annotated[NPointReference, Tag("dict[standard]")]
        | Annotated[list[_Entry], Field(min_length=1), Tag("list[rows]")],
        Discriminator(lambda x: "list[rows]" if isinstance(x, list) else "dict[standard]"),
        BeforeValidator(_one_row_is_a_list),
        Key("Reference standard", "The one that states the true value."),
    ]

    @model_validator(mode="after")
    def _has_one_specification(self) -> Self:
        if len(places := [place for place, x in self._references() if x.specification]) > 1:
            raise RefusalError(places[1], "the reference has one specification")
        return self

    def _references(self) -> list[tuple[Place, NPointReference]]:
        if isinstance(self.reference, NPointReference):
            return [(("reference",), self.reference)]
        return [(("reference", n), x) for n, x in enumerate(self.reference) if isinstance(x, NPointReference)]

    @cached_property
    def heading(self) -> tuple[Place, NPointReference] | None:
        """What is said of the standard as a whole, and where."""
        return max(self._references(), key=lambda x: bool(x[1].specification), default=None)

    @cached_property
    def _rows(self) -> CertificateRows:
        return rows_of(self.reference if isinstance(self.reference, list) else [self.reference])

    def row_at(self, point: NPoint) -> CertificateRow | None:
        """Return the row that says most about this point. Nothing is interpolated.

        Of rows on several ranges, it is that of the smallest, unless the point names the reference's range.
        """
        conditions = {"value": point.value, "frequency": point.frequency, "wires": point.wire_count}
        rows = self._rows.of(point.function).most_alike(conditions)
        ranges = [x.conditions["range"] for x in rows if "range" in x.conditions]
        conditions["range"] = point.reference_range or min(ranges, default=None)
        try:
            return rows.row_at(conditions, point.describe())
        except RefusalError as error:
            remedy = "keep one, or choose among the register's with `at`, as in at: {current: 1 mA}"
            raise RefusalError((), f"the reference {error}; {remedy}") from error
