"""The parts of a job that go onto the certificate and into no formula."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    field_validator,
    model_validator,
)

from calbench_analysis.conformity.rules import DecisionRule
from calbench_analysis.conformity.tolerances import Limits, Measurand, Tolerances
from calbench_analysis.jobs.capability import ScopeRow
from calbench_analysis.jobs.numbering import Numbering
from calbench_analysis.jobs.wording import Wording
from calbench_analysis.quantities.parsing import split_quantity
from calbench_analysis.schema import (
    Celsius,
    Key,
    Name,
    Positive,
    Ratio,
    RefusalError,
    Section,
    refused_at,
)
from calbench_analysis.schema.spans import IS_IN_ORDER, IS_SPAN
from calbench_analysis.schema.stored import as_stored
from calbench_analysis.standards.standard import Date
from calbench_analysis.uncertainty.result import Result


def _with_unit(text: Any) -> Any:
    if not split_quantity(str(text))[1]:
        raise ValueError(f"'{text}' has no unit; write it like '45 %'")
    return re.sub(r"(?i)%\s*r\.?h\.?$", "%", str(text))


def _named(given: Any) -> Any:
    return {"name": given} if isinstance(given, str) else given


_Humidity = Annotated[Ratio, Field(ge=0, le=1), BeforeValidator(_with_unit)]
_Tolerance = Annotated[Tolerances, PlainValidator(Tolerances.read), PlainSerializer(as_stored)] | None


class Item(Section):
    """The thing being calibrated. A method adds the keys that its formulas need."""

    description: Annotated[str | None, Key(example="Digital multimeter", common=True, rank=-1)] = None
    manufacturer: Annotated[str | None, Key(common=True, rank=-1)] = None
    model: Annotated[str | None, Key(common=True, rank=-1)] = None
    serial: Annotated[str | None, Key("Serial number", common=True, rank=-1)] = None
    asset: Annotated[str | None, Key("Asset number", "The customer's own number for the item.")] = None
    condition: Annotated[str | None, Key("Condition on receipt")] = None
    received: Annotated[Date | None, Key("Received on")] = None
    adjusted: Annotated[
        bool | None, Key(help="Whether it was adjusted or repaired first. A run as found says so by itself.")
    ] = None
    settings: Annotated[
        str | None, Key(help="What was set by hand.", example="Filter on, 30 min warm-up")
    ] = None
    terminals: Annotated[str | None, Key("Terminals used", example="Front")] = None


class Procedure(Section):
    """The laboratory's written procedure that the job follows."""

    name: Annotated[Name | None, Key(example="CP-12 Multimeters", common=True)] = None
    revision: Annotated[Name | None, Key(example="C", common=True)] = None
    makers_test: Annotated[
        bool,
        Key("Follows the maker's test", "In n-point: name each of its points that the job lacks."),
    ] = False


class Customer(Section):
    name: Name
    address: Annotated[str | None, Key(common=True)] = None
    contact: str | None = None
    order: Annotated[str | None, Key("Order number")] = None


class Signatory(Section):
    name: Name
    role: Annotated[str | None, Key("Position", example="Head of laboratory", common=True)] = None


class Laboratory(Section):
    name: Name
    address: Annotated[str | None, Key(common=True)] = None
    country: Annotated[str | None, Key(help="Its two-letter code.", example="GB", common=True)] = None
    contact: Annotated[str | None, Key(help="Telephone or e-mail.", common=True)] = None
    accreditation: Annotated[str | None, Key(help="The body and the number, if accredited.", common=True)] = (
        None
    )
    signatory: Annotated[
        Annotated[Signatory, BeforeValidator(_named)] | None,
        Key(help="Who authorises the certificates.", common=True, short="name"),
    ] = None
    #: Paths, from the folder of the file that names them.
    logo: Annotated[Name | None, Key(help="A PNG, JPEG or SVG picture.", common=True)] = None
    template: Annotated[
        Name | None, Key("Own template", "A Typst file, in place of the built-in layout.")
    ] = None
    wording: Annotated[Wording, Key(help="The certificate's fixed texts, such as for another language.")] = (
        Wording()
    )
    numbering: Annotated[Numbering | None, Key(help="The series from which `issue` takes numbers.")] = None
    scope: Annotated[
        Sequence[ScopeRow],
        Key("Accredited scope", "The CMCs. No U is stated below them, and other results are marked."),
    ] = ()
    #: In a run's copy of laboratory.yaml: the keys that were changed for it. The others follow that file.
    edited: Annotated[Sequence[str], Key(hidden=True)] = ()

    @field_validator("country")
    @classmethod
    def _is_a_code(cls, country: str | None) -> str | None:
        if country is not None and not re.fullmatch("[A-Za-z]{2}", country):
            raise ValueError("expected a two-letter ISO 3166 code, such as DE, UA or CN")
        return country and country.upper()


class Room(Section):
    """The least and the greatest value. Humidity is a fraction."""

    temperature: Annotated[
        Annotated[tuple[Celsius, Celsius], IS_SPAN, IS_IN_ORDER] | None,
        Key(help="One value, or the least and the greatest.", example="22.8 °C; 23.3 °C", common=True),
    ] = None
    humidity: Annotated[
        Annotated[tuple[_Humidity, _Humidity], IS_SPAN, IS_IN_ORDER] | None,
        Key(help="One value, or the least and the greatest.", example="45 %", common=True),
    ] = None


class CertificateDetails(Section):
    number: Annotated[
        Annotated[Name, StringConstraints(max_length=60)] | None,
        Key("Certificate number", "Given by calbench if left empty.", common=True),
    ] = None
    signatory: Annotated[
        Annotated[Signatory, BeforeValidator(_named)] | None,
        Key(help="In place of the laboratory's.", short="name"),
    ] = None
    #: The first and the last day of the work, for readings that carry no time.
    calibrated: Annotated[
        Annotated[tuple[Date, Date], IS_SPAN, IS_IN_ORDER] | None,
        Key("Calibrated on", "Only for readings that carry no time: a day, or the first and last."),
    ] = None
    issued: Annotated[Date | None, Key("Date of issue")] = None
    next_due: Annotated[
        Date | None, Key("Next calibration due", "Only where the customer has agreed to a date.")
    ] = None
    #: Where the work was done, if not at the laboratory.
    location: Annotated[Name | None, Key("Place of calibration", "If not at the laboratory.")] = None
    #: What the tolerances were taken from.
    specification: Annotated[str | None, Key("Source of the tolerances")] = None
    replaces: Annotated[Name | None, Key("Replaces certificate")] = None
    remarks: Annotated[str | None, Key(common=True)] = None
    #: Print the figures of the method's publication too, where they differ from the GUM's.
    as_published: Annotated[
        bool, Key("Print the publication's figures too", "Where they differ from the GUM's.")
    ] = False
    #: Whether the budgets are printed. By default they are, unless the results come in a table a function.
    budgets: Annotated[bool | None, Key("Print the budgets")] = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.issued and self.calibrated and self.issued < self.calibrated[1]:
            raise RefusalError(("issued",), "this is before the date of calibration")
        if self.next_due and self.calibrated and self.next_due <= self.calibrated[1]:
            raise RefusalError(("next_due",), "this must be after the date of calibration")
        return self


class PointDetails(Section):
    """Part of every point."""

    tolerance: Annotated[_Tolerance, Key(help='In place of the job\'s; "none" for no verdict.', rank=1)] = (
        None
    )


class JobDetails(Section):
    """Part of every job."""

    #: The method's results, by quantity. With these a tolerance is checked before anything is measured.
    measurands: ClassVar[Mapping[str, Measurand]] = {}

    item: Annotated[Item, Key(help="What is being calibrated.", common=True, rank=-3)] = Item()
    customer: Annotated[
        Annotated[Customer, BeforeValidator(_named)] | None, Key(common=True, rank=-3, short="name")
    ] = None
    procedure: Annotated[
        Annotated[Procedure, BeforeValidator(_named)] | None,
        Key(help="The written procedure that this job follows.", rank=1, short="name"),
    ] = None
    operator: Annotated[str | None, Key(help="Who does the work. It can also be typed at the start.")] = None
    #: In place of the bench's.
    laboratory: Annotated[Laboratory | None, Key(help="For this job only, in place of the usual one.")] = None
    room: Annotated[
        Room, Key(help="Used where the bench does not measure the room.", common=True, rank=1)
    ] = Room()
    certificate: Annotated[CertificateDetails, Key(common=True, rank=1)] = CertificateDetails()
    tolerance: Annotated[
        _Tolerance,
        Key(help="For every point that has none of its own.", example="0.5 % + 2 digits", common=True),
    ] = None
    decision_rule: Annotated[
        DecisionRule, Key(help="How the uncertainty counts in a pass or a fail.", common=True)
    ] = DecisionRule.SIMPLE
    #: In multiples of U.
    guard_band: Annotated[Positive, Field(le=10), Key(help="In multiples of U.")] = 1.0
    judge_rounded: Annotated[bool, Key("Judge the rounded result")] = False

    @model_validator(mode="after")
    def _tolerances_fit_results(self) -> Self:
        if "guard_band" in self.model_fields_set and self.decision_rule is DecisionRule.SIMPLE:
            cause = f"this needs decision_rule: {DecisionRule.GUARD_BAND} or {DecisionRule.FOUR_OUTCOMES}"
            raise RefusalError(("guard_band",), cause)
        points: Sequence[PointDetails] = getattr(self, "points", ())
        for index, point in enumerate(points):
            # What is wrong with the point itself is no fault of a tolerance.
            for quantity in self.measurands if self.tolerance or point.tolerance else ():
                self.measurand_at(point, quantity)
            with refused_at("tolerance"):
                self._limits(self.tolerance, point)
            with refused_at("points", index, "tolerance"):
                self._limits(point.tolerance, point)
        return self

    def measurand_at(self, point: Any, quantity: str) -> Measurand:
        """A method adds here what depends on the point: the `scale`, or the unit and the kind too."""
        return self.measurands[quantity]

    def judged_only_by_name(self, stated: Collection[str]) -> Collection[str]:
        """Return those of a point's `stated` results to which a tolerance applies only if it names them."""
        return ()

    def limits_at(self, point: PointDetails, results: Collection[Result] = ()) -> dict[str, Limits]:
        """Return the limits by result: at the level of the point's `results`, or without any at its own.

        What the point says about a result overrides what the job says.
        """
        found = self._limits(self.tolerance, point, results) | self._limits(point.tolerance, point, results)
        return {quantity: limits for quantity, limits in found.items() if limits}

    def level_of(self, result: Result) -> float | None:
        """Return what a tolerance's share of the reading refers to."""
        return result.model.reference_value.value if result.model.reference_value else None

    def waived_limits_at(self, point: Any) -> dict[str, Limits]:
        """Return the item's own limits at a point that is given no tolerance. It can still fail by them."""
        return {}

    def untested(self) -> list[str]:
        """Name what the item's specification has, and no point tests."""
        return []

    def _limits(
        self, tolerances: Tolerances | None, point: PointDetails, results: Collection[Result] = ()
    ) -> dict[str, Limits | None]:
        if tolerances is None:
            return {}
        levels = {x.quantity: self.level_of(x) for x in results}
        measurands = {x: self.measurand_at(point, x).at_level(levels.get(x)) for x in self.measurands}
        return tolerances.limits(measurands, point, self.judged_only_by_name(levels))
