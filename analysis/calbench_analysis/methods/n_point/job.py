"""The job of the n-point method, and what its specifications and certificates say at each point."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr, computed_field, field_serializer, model_validator

from calbench_analysis.conformity.tolerances import Limits, Measurand, Tolerances, level_for_limits
from calbench_analysis.jobs.job import MAX_REPEATS, Job
from calbench_analysis.jobs.set_up import SetUp
from calbench_analysis.methods.n_point.bench import (
    options_at,
    options_stated,
    require_tables,
)
from calbench_analysis.methods.n_point.connection import Connection
from calbench_analysis.methods.n_point.item import (
    ROOM_TEMPERATURE,
    NPointItem,
    has_two_terminals,
    shows_scatter,
)
from calbench_analysis.methods.n_point.makers_points import point_departures
from calbench_analysis.methods.n_point.plain_figures import in_numbers, sides_of
from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.n_point.reference import Reference, ReferenceAt
from calbench_analysis.methods.n_point.specified import Specified, provenance, refusal_of
from calbench_analysis.methods.n_point.standards import NPointReference, NPointStandards
from calbench_analysis.methods.n_point.untested import untested_parts
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.parsing import VOLTAGE
from calbench_analysis.quantities.rounding import as_decimal
from calbench_analysis.schema import Key, Place, RefusalError, Seconds
from calbench_analysis.schema.limits import Scale
from calbench_analysis.standards.dates import IntervalInUse
from calbench_analysis.standards.lookup import NotSpecifiedError, Setting, SpecifiedLimit
from calbench_analysis.standards.rows import CertificateRow
from calbench_analysis.standards.specification import Specification
from calbench_analysis.standards.standard import Standard
from calbench_analysis.uncertainty.model import Unit
from calbench_analysis.uncertainty.result import Result

ERROR = "error"
_USUAL_REPEATS = 5
#: Of a meter that is read by eye, where its display is fine enough to show a scatter.
_FINE_REPEATS = 3


@dataclass(frozen=True)
class Facts:
    """What is known of a point before it is measured. Amounts are in its function's SI unit."""

    range: float | None
    resolution: float | None
    item_setting: Setting
    item_limit: SpecifiedLimit | None
    reference: ReferenceAt

    @property
    def reference_limit(self) -> SpecifiedLimit | None:
        return self.reference.limit

    @property
    def reference_step(self) -> float | None:
        limit = self.reference.limit
        return limit.resolution if limit else self.reference.setting.resolution

    @property
    def reference_range(self) -> float | None:
        """That of its certificate's row, or of its specification, unless the point names one."""
        row, limit = self.reference.row, self.reference.limit
        of_row = row.conditions.get("range") if row else None
        return self.reference.setting.range or of_row or (limit.range if limit else None)


class NPointJob(Job):
    measurands: ClassVar[Mapping[str, Measurand]] = {ERROR: Measurand(Unit("V"), VOLTAGE)}

    item: NPointItem = NPointItem()
    points: Sequence[NPoint]
    standards: NPointStandards
    #: By the names that `item` and `standards` use. Loading a job writes them in here.
    specifications: Annotated[Mapping[str, Specification], Key(hidden=True)] = {}
    repeats: Annotated[
        Annotated[int, Field(ge=1, le=MAX_REPEATS)] | None,
        Key(help="Readings at each point: 5; by eye 1, or 3 beyond 10⁵ counts.", common=True),
    ] = None
    #: After the source has settled, before the readings are watched.
    settling_time: Annotated[Seconds, Key(help="After the source has settled.")] = 2.0
    #: Whether a meter is zeroed where its specification assumes so.
    zero: Annotated[bool, Key("Zero the meter first")] = True
    connection: Annotated[
        Connection, Key(help="The laboratory's own limits for shorts, leads and loading.")
    ] = Connection()

    _set_up: SetUp = PrivateAttr(default_factory=dict)
    #: Why a specification does not hold in the room that was measured.
    _room_refusal: str | None = None

    @model_validator(mode="after")
    def _points_are_covered(self) -> Self:
        if self.item_specification and self.item.kind not in (None, self.item_specification.kind):
            cause = f"its specification is that of a {self.item_specification.kind}"
            raise RefusalError(("item", "kind"), cause)
        if self.item_kind == "source" and self.reference_kind == "source":
            raise RefusalError(("standards", "reference"), "a source is calibrated against a meter")
        _ = self._facts
        return self

    def standards_at(self, point: NPoint) -> CertificateRow | None:
        """Return the row of the standard's certificate. `facts` has its specification's limit too."""
        return None if point.input else self.standards.row_at(point)

    @property
    def item_specification(self) -> Specification | None:
        return self._specification_of(self.item, ("item",))

    @property
    def reference(self) -> NPointReference | None:
        return self.standards.heading[1] if self.standards.heading else None

    @property
    def reference_specification(self) -> Specification | None:
        if not self.standards.heading:
            return None
        place, reference = self.standards.heading
        return self._specification_of(reference, ("standards", *place))

    @property
    def item_kind(self) -> str:
        return self.item.kind or (self.item_specification.kind if self.item_specification else "meter")

    @property
    def reference_kind(self) -> str | None:
        """None where the job leaves it to the bench."""
        stated = self.reference_specification or self.reference
        return (stated and stated.kind) or ("meter" if self.item_kind == "source" else None)

    @field_serializer("specifications")
    def _specifications_in_numbers(self, specifications: Mapping[str, Specification]) -> dict[str, Any]:
        """The simulator gets the figures, and looks a point up in them by itself."""
        return {name: in_numbers(spec) for name, spec in specifications.items()}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def tolerances(self) -> list[list[Any] | None]:
        """For the simulator: the parts of each side of each point's tolerance, where the job writes one."""
        written = ((x, self.tolerance if x.tolerance is None else x.tolerance) for x in self.points)
        return [
            None if given is None else sides_of(given, ERROR, x.function.kind, x.value)
            for x, given in written
        ]

    @property
    def heeds_room(self) -> bool:
        return True

    def in_room(self, measured_c: tuple[float, float] | None) -> Self:
        if measured_c in (None, self.room.temperature):
            return self
        moved = self.model_copy(update={"room": self.room.model_copy(update={"temperature": measured_c})})
        vars(moved).pop("_facts", None)
        try:
            _ = moved._facts
        except RefusalError as error:
            # The readings keep their results.
            moved = self.model_copy()
            moved._room_refusal = str(error)
        return moved

    @property
    def set_up(self) -> SetUp:
        return self._set_up

    def on_bench(self, set_up: SetUp) -> Self:
        if set_up == self._set_up:
            return self
        moved = self.model_copy()
        moved._set_up = set_up
        if any("options" in x for x in (*set_up.values(), *self._set_up.values())):
            vars(moved).pop("_facts", None)
            for key, _, spec, limits in moved._specifications_used():
                require_tables(set_up, key.rpartition(".")[2], spec, limits)
        return moved

    def left_unsaid(self) -> Iterator[tuple[Place, str, Any]]:
        for index, point in enumerate(self.points):
            facts = self.facts(point)
            is_open = point.wire_count and not point.wires and self.item_kind == "meter"
            if is_open and has_two_terminals(facts.range or point.value, facts.resolution):
                yield ("points", index), "wires", 2

    def objections(self) -> Iterator[tuple[Place, Notice]]:
        yield from super().objections()
        if (spec := self.item_specification) and self.item.is_other_than(spec):
            yield (
                ("item", "model"),
                Notice.of("item.other_model", model=self.item.model, specified=spec.title),
            )

    def facts(self, point: NPoint) -> Facts:
        return self._facts[point.name]

    @property
    def most_repeats(self) -> int:
        return max(map(self.repeats_at, self.points))

    def repeats_at(self, point: NPoint, *, is_typed: bool = False) -> int:
        facts = self.facts(point)
        step = facts.resolution if self.item_kind == "meter" else facts.reference_step
        is_fine = shows_scatter(facts.range or point.value, step) and not point.repeatability
        by_eye = _FINE_REPEATS if is_fine else 1
        return point.repeats or self.repeats or (by_eye if is_typed else _USUAL_REPEATS)

    def measurand_at(self, point: NPoint, quantity: str) -> Measurand:
        facts, kind = self.facts(point), point.function.kind
        scale = Scale(kind, point.value, facts.range, facts.resolution)
        sign = -1 if self.item_kind == "source" else 1
        return Measurand(Unit(point.function.symbol), kind, relative_to="value", scale=scale, sign=sign)

    def limits_at(self, point: Any, results: Collection[Result] = ()) -> dict[str, Limits]:
        if self.is_judged_by_specification(point) and (limit := self.facts(point).item_limit):
            for result in results:
                limit = self._item_limit_as_read(point, limit, result)
            return _as_limits(limit)
        return super().limits_at(point, results)

    def _item_limit_as_read(self, point: NPoint, planned: SpecifiedLimit, result: Result) -> SpecifiedLimit:
        codes = {x.code for x in result.model.notes}
        is_planned_zeroed = self.zero and not point.input
        is_zeroed = "note.zeroed" in codes or (is_planned_zeroed and "note.not_nulled" not in codes)
        level = level_for_limits(point.value, self.level_of(result) or 0.0)
        logged = next(((x.value, x.value) for x in result.model.figures if x.key == ROOM_TEMPERATURE), None)
        if (level, is_zeroed, logged) == (point.value, is_planned_zeroed, None):
            return planned
        spec, setting = self.item_specification, replace(self.facts(point).item_setting, range=planned.range)
        assert spec
        # The range may not reach the level that was measured, nor a coefficient that temperature.
        for room_c, value in product(
            (logged or self.room.temperature, self.room.temperature), (level, point.value)
        ):
            with suppress(NotSpecifiedError):
                return self.item.limit(spec, replace(setting, value=value), room_c, is_zeroed=is_zeroed)
        return planned

    def level_of(self, result: Result) -> float | None:
        """A source's is its setting."""
        figure = result.model.indication if self.item_kind == "source" else result.model.reference_value
        return figure.value if figure else None

    @property
    def states_deviation(self) -> bool:
        """A calibrator, which has a data sheet and more than resistors, has errors of its settings."""
        is_passive = all(x.function.traits.is_passive for x in self.points)
        return self.item_kind == "source" and (is_passive or not self.item.specification)

    def waived_limits_at(self, point: NPoint) -> dict[str, Limits]:
        limit = self.facts(point).item_limit
        if not limit or self.tolerance is not None or self.limits_at(point):
            return {}
        return _as_limits(limit)

    def untested(self) -> list[str]:
        if not (spec := self.item_specification) or self.tolerance is not None:
            return []
        return list(untested_parts(spec, [(x.function, self.facts(x).range) for x in self.points]))

    def _limits(
        self, tolerances: Tolerances | None, point: Any, results: Collection[Result] = ()
    ) -> dict[str, Limits | None]:
        """The job's tolerance need not suit a point that has its own."""
        if tolerances is not point.tolerance and point.tolerance is not None:
            return {}
        try:
            return super()._limits(tolerances, point, results)
        except RefusalError as error:
            if tolerances is point.tolerance:
                raise
            cause = (
                f"at {point.name} ({point.describe()}): {error}; that point can have a tolerance of its own"
            )
            raise RefusalError(error.place, cause) from error

    def is_judged_by_specification(self, point: NPoint) -> bool:
        return bool(self.item.specification) and point.tolerance is None and self.tolerance is None

    def serials(self) -> Iterator[tuple[str, Place, str | None]]:
        """A calibrator that is the standard stands in the role `source`."""
        for role, place, serial in super().serials():
            is_source = role == "reference" and self.reference_kind == "source"
            yield "source" if is_source else role, place, serial

    def standards_listed(self) -> Iterator[tuple[Place, Standard]]:
        """The rows below a standard are listed only where they name another certificate or date."""
        spec = self.reference_specification
        for place, standard in super().standards_listed():
            if isinstance(standard, NPointReference) and spec and not standard.description:
                named = " ".join(filter(None, (spec.description, spec.title)))
                yield place, standard.model_copy(update={"description": named})
            elif "rows" not in place or standard.certificate or standard.due:
                yield place, standard

    def doubts(self) -> Iterator[Notice]:
        yield from super().doubts()
        if self._room_refusal:
            yield Notice.of("specification.room_beyond", cause=self._room_refusal)
        yield from self._reference.doubts(self._references)
        for key, stated, spec, limits in self._specifications_used():
            if (names := [name for name, x in limits.items() if x.is_unconfirmed]) and not stated.checked_by:
                code = (
                    "specification.unconfirmed"
                    if len(names) == len(limits)
                    else "specification.partly_unconfirmed"
                )
                yield Notice.of(code, title=spec.title, points=names, key=key)
            for caveat in dict.fromkeys(x for limit in limits.values() for x in limit.caveats):
                names = [name for name, limit in limits.items() if caveat in limit.caveats]
                yield caveat.about(", ".join(names))

    def _doubts_of_drift(self) -> Iterator[Notice]:
        """Here it is known for each point, whether the standard is from the register or not."""
        yield from ()

    def intervals_in_use(self) -> Iterator[IntervalInUse]:
        return self._reference.intervals_in_use(self._references.values())

    def departures(self) -> Iterator[Notice]:
        spec = self.item_specification if self.procedure and self.procedure.makers_test else None
        return point_departures(self.points, spec.points if spec else ())

    def particulars(self) -> Iterator[str]:
        yield from super().particulars()
        for key, stated, spec, limits in self._specifications_used():
            if key == "item":
                yield f"Tolerances are {provenance(stated, spec, list(limits.values()))}."
        yield from self._reference.particulars(self._references)
        yield from options_stated(self._set_up, self.points, "item", self.item_specification)
        yield from options_stated(self._set_up, self.points, "reference", self.reference_specification)
        if self.states_deviation:
            yield (
                "The tables state the deviation, which is the measured value minus the nominal value, and "
                "thus the error with the opposite sign."
            )
        if any(point.input for point in self.points):
            yield "Points marked short or open were read with the input shorted or left open."

    def _specifications_used(
        self,
    ) -> Iterator[tuple[str, Specified, Specification, dict[str, SpecifiedLimit]]]:
        of_item = {
            point.name: limit
            for point in self.points
            if self.is_judged_by_specification(point) and (limit := self.facts(point).item_limit)
        }
        if of_item and self.item_specification:
            yield "item", self.item, self.item_specification, of_item
        of_reference = {name: x.limit for name, x in self._references.items() if x.limit and x.rests_on_limit}
        if of_reference and self.reference and self.reference_specification:
            yield "standards.reference", self.reference, self.reference_specification, of_reference

    def _specification_of(self, stated: Specified, place: Place) -> Specification | None:
        if stated.specification and stated.specification not in self.specifications:
            raise RefusalError((*place, "specification"), "this is not among the job's specifications")
        return self.specifications.get(stated.specification or "")

    @property
    def _reference(self) -> Reference:
        spec, functions = self.reference_specification, frozenset(x.function for x in self.points)
        return Reference(self.standards, spec, self.room.temperature, self.zero, functions)

    @property
    def _references(self) -> dict[str, ReferenceAt]:
        return {name: x.reference for name, x in self._facts.items()}

    @cached_property
    def _facts(self) -> dict[str, Facts]:
        reference = self._reference
        return {x.name: self._facts_of(x, ("points", n), reference) for n, x in enumerate(self.points)}

    def _facts_of(self, point: NPoint, place: Place, standard: Reference) -> Facts:
        if point.input and self.item_kind == "source":
            raise RefusalError((*place, "input"), "this key is for a meter's zero; a source is set to 0")
        setting = Setting(
            point.function,
            point.value,
            frequency=point.frequency,
            amplitude=point.amplitude_v,
            wires=point.wire_count,
            test_current=point.test_current,
            meter_range=point.range if self.item_kind == "meter" else None,
        )
        # The meter comes first, since a source's resistance depends on its test current.
        own = options_at(self._set_up, point, "item", self.item_specification)
        of_item = replace(setting, range=point.range, resolution=point.resolution, options=own)
        setting = replace(
            setting,
            resolution=point.reference_resolution,
            options=options_at(self._set_up, point, "reference", standard.spec),
        )
        if self.item_kind == "meter":
            item = self._item_limit(point, of_item, place)
            reference = standard.at(point, _driven_by(item, setting), place)
        else:
            reference = standard.at(point, setting, place)
            of_item = _driven_by(reference.limit, of_item)
            item = self._item_limit(point, of_item, place)
        return Facts(
            point.range or (item.range if item else None),
            point.resolution or (item.resolution if item else None),
            of_item,
            item,
            reference,
        )

    def _item_limit(self, point: NPoint, setting: Setting, place: Place) -> SpecifiedLimit | None:
        if not (spec := self.item_specification):
            return None
        try:
            return self.item.limit(
                spec, setting, self.room.temperature, is_zeroed=self.zero and not point.input
            )
        except NotSpecifiedError as error:
            if not self.is_judged_by_specification(point):
                return None
            remedy = ". To measure it anyway, give the point a tolerance, or 'tolerance: none'"
            raise refusal_of(error, place, ("item",), remedy) from error


def _as_limits(limit: SpecifiedLimit) -> dict[str, Limits]:
    return {ERROR: Limits(-as_decimal(limit.half_width), as_decimal(limit.half_width))}


def _driven_by(meter: SpecifiedLimit | None, setting: Setting) -> Setting:
    if not meter:
        return setting
    return replace(setting, test_current=setting.test_current or meter.test_current, meter_range=meter.range)
