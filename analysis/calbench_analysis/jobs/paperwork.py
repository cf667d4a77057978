"""The parts of a job that go onto the certificate and into no formula."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from calbench_analysis.conformity.rules import DecisionRule
from calbench_analysis.conformity.tolerances import Limits, Measurand, by_quantity, limits_of
from calbench_analysis.jobs.wording import Wording
from calbench_analysis.quantities.parsing import split_quantity
from calbench_analysis.schema import Celsius, Place, Positive, Ratio, RefusalError, Section
from calbench_analysis.standards.standard import Date


def _span(given: Any) -> Any:
    if isinstance(given, list | tuple) and len(given) != 2:
        raise ValueError("expected one value, or two as [from, to]")
    return given if isinstance(given, list | tuple) else (given, given)


def _in_order(span: tuple[Any, Any]) -> tuple[Any, Any]:
    if span[0] > span[1]:
        raise ValueError("the first of the two must not exceed the second")
    return span


def _with_unit(text: Any) -> Any:
    if not split_quantity(str(text))[1]:
        raise ValueError(f"'{text}' has no unit; write it like '45 %'")
    return re.sub(r"(?i)%\s*r\.?h\.?$", "%", str(text))


def _named(given: Any) -> Any:
    return {"name": given} if isinstance(given, str) else given


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]
_Humidity = Annotated[Ratio, Field(ge=0, le=1), BeforeValidator(_with_unit)]
_IS_SPAN = BeforeValidator(_span)
_IS_IN_ORDER = AfterValidator(_in_order)


class Item(Section):
    """The thing being calibrated. A method adds the keys that its formulas need."""

    description: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None
    condition: str | None = None
    received: Date | None = None


class Customer(Section):
    name: Name
    address: str | None = None
    contact: str | None = None
    order: str | None = None


class Signatory(Section):
    name: Name
    role: str | None = None


class Laboratory(Section):
    name: Name
    address: str | None = None
    country: str | None = None
    contact: str | None = None
    accreditation: str | None = None
    signatory: Annotated[Signatory, BeforeValidator(_named)] | None = None
    #: Paths, from the folder of the file that names them.
    logo: Name | None = None
    template: Name | None = None
    wording: Wording = Wording()

    @field_validator("country")
    @classmethod
    def _is_a_code(cls, country: str | None) -> str | None:
        if country is not None and not re.fullmatch("[A-Za-z]{2}", country):
            raise ValueError("expected a two-letter ISO 3166 code, such as DE, UA or CN")
        return country and country.upper()


class Room(Section):
    """The least and the greatest value. Humidity is a fraction."""

    temperature: Annotated[tuple[Celsius, Celsius], _IS_SPAN, _IS_IN_ORDER] | None = None
    humidity: Annotated[tuple[_Humidity, _Humidity], _IS_SPAN, _IS_IN_ORDER] | None = None


class CertificateDetails(Section):
    number: Annotated[Name, StringConstraints(max_length=60)] | None = None
    signatory: Annotated[Signatory, BeforeValidator(_named)] | None = None
    #: The first and the last day of the work, for readings that carry no time.
    calibrated: Annotated[tuple[Date, Date], _IS_SPAN, _IS_IN_ORDER] | None = None
    issued: Date | None = None
    #: Where the work was done, if not at the laboratory.
    location: Name | None = None
    #: What the tolerances were taken from.
    specification: str | None = None
    replaces: Name | None = None
    remarks: str | None = None
    #: Print the figures of the method's publication too, where they differ from the GUM's.
    as_published: bool = False
    #: Whether the budgets are printed. By default they are, unless the results come in a table a function.
    budgets: bool | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.number and self.number == self.replaces:
            raise RefusalError(("replaces",), "a replacement needs a number of its own")
        if self.issued and self.calibrated and self.issued < self.calibrated[1]:
            raise RefusalError(("issued",), "this is before the date of calibration")
        return self


class PointDetails(Section):
    """Part of every point."""

    tolerance: Any = None


class JobDetails(Section):
    """Part of every job."""

    #: The method's results, by quantity. With these a tolerance is checked before anything is measured.
    measurands: ClassVar[Mapping[str, Measurand]] = {}

    item: Item = Item()
    customer: Annotated[Customer, BeforeValidator(_named)] | None = None
    operator: str | None = None
    #: In place of the bench's.
    laboratory: Laboratory | None = None
    room: Room = Room()
    certificate: CertificateDetails = CertificateDetails()
    tolerance: Any = None
    decision_rule: DecisionRule = DecisionRule.SIMPLE
    #: In multiples of U.
    guard_band: Annotated[Positive, Field(le=10)] = 1.0
    judge_rounded: bool = False

    @model_validator(mode="after")
    def _tolerances_fit_results(self) -> Self:
        if "guard_band" in self.model_fields_set and self.decision_rule is DecisionRule.SIMPLE:
            cause = f"this needs decision_rule: {DecisionRule.GUARD_BAND} or {DecisionRule.FOUR_OUTCOMES}"
            raise RefusalError(("guard_band",), cause)
        points: Sequence[PointDetails] = getattr(self, "points", ())
        for index, point in enumerate(points):
            self._limits(self.tolerance, point, ("tolerance",))
            self._limits(point.tolerance, point, ("points", index, "tolerance"))
        return self

    def measurand_at(self, point: Any, quantity: str) -> Measurand:
        """A method adds here what depends on the point: the `scale`, or the unit and the kind too."""
        return self.measurands[quantity]

    def judged_only_by_name(self, stated: Collection[str]) -> Collection[str]:
        """At a point with the `stated` results: those to which a tolerance applies only if it names them."""
        return ()

    def limits_at(self, point: PointDetails, stated: Collection[str] = ()) -> dict[str, Limits]:
        """By quantity. What the point says about a quantity goes before what the job says."""
        spared = self.judged_only_by_name(stated)
        found = self._limits(self.tolerance, point, (), spared) | self._limits(
            point.tolerance, point, (), spared
        )
        return {quantity: limits for quantity, limits in found.items() if limits}

    def _limits(
        self, tolerance: Any, point: PointDetails, place: Place, spared: Collection[str] = ()
    ) -> dict[str, Limits | None]:
        return {
            quantity: limits_of(entry, self.measurand_at(point, quantity), point, where)
            for quantity, (entry, where) in by_quantity(tolerance, self.measurands, place).items()
            if quantity not in spared or where != place
        }
