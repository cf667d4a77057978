"""What the standard's specification and certificate contribute at a point."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.n_point.room import TEMPERATURE, band_of, by_coefficients
from calbench_analysis.methods.n_point.specified import each, provenance, refusal_of
from calbench_analysis.methods.n_point.standards import NPointReference, NPointStandards
from calbench_analysis.notices import Notice
from calbench_analysis.schema import Place, RefusalError
from calbench_analysis.standards.dates import IntervalInUse
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.lookup import (
    NotSpecifiedError,
    Setting,
    SpecifiedLimit,
    interval_covering,
    limit_of,
)
from calbench_analysis.standards.rows import CertificateRow
from calbench_analysis.standards.specification import PER_KELVIN, Specification, interval_days
from calbench_analysis.uncertainty.model import Input, Unit

CERTIFICATE, DRIFT, SPECIFICATION = "Reference, certificate", "Reference, drift", "Reference, specification"
_MUCH_WIDER = 2
#: A table's value is the certified one if it is this near, as a share of the certified error. A source that
#: can be set might be near it by chance, which a resistor or a cell cannot.
_NEAR_IF_FIXED, _NEAR_IF_SET = 0.5, 0.05


@dataclass(frozen=True)
class ReferenceAt:
    """The standard at one point. A short or an open input needs none."""

    setting: Setting
    #: Its rows of the budget. Their values add up to its known error.
    inputs: tuple[Input, ...] = ()
    row: CertificateRow | None = None
    #: What its specification says here, whether the budget rests on that or not.
    limit: SpecifiedLimit | None = None
    #: Whether the limit is the standard's uncertainty, or the drift of its row.
    rests_on_limit: bool = False
    doubts: tuple[Notice, ...] = ()

    def for_readings(self, references: Sequence[float], kind: str | None) -> tuple[tuple[Input, ...], bool]:
        """Return the inputs, and whether the table has the certified value in place of the nominal one.

        The certified error must not be applied to that a second time.
        """
        row = self.row
        if not row or row.known_value is None or kind == "meter" or len(set(references)) > 1:
            return self.inputs, False
        is_resistor = kind == "source" and row.quantity == Function.RESISTANCE
        near = _NEAR_IF_FIXED if is_resistor or row.true_value is not None else _NEAR_IF_SET
        left = references[0] - row.known_value
        if abs(left) >= near * min(abs(row.known_error), abs(row.known_value - row.conditions["value"])):
            return self.inputs, False
        certified, *others = self.inputs
        return (replace(certified, value=left, applied=None), *others), True


@dataclass(frozen=True)
class Reference:
    """The standard as one job uses it."""

    standards: NPointStandards
    spec: Specification | None
    room_c: tuple[float, float] | None
    is_zeroed: bool
    #: Those of the job's points.
    functions: frozenset[Function]

    @cached_property
    def _stated(self) -> NPointReference:
        """A bare list of rows says nothing of the standard as a whole."""
        return self.standards.heading[1] if self.standards.heading else NPointReference.model_construct()

    @cached_property
    def _place(self) -> Place:
        return ("standards", *(self.standards.heading[0] if self.standards.heading else ("reference",)))

    def at(self, point: NPoint, setting: Setting, place: Place) -> ReferenceAt:
        if point.input:
            return ReferenceAt(setting)
        setting = replace(setting, range=point.reference_range)
        if row := self.standards.row_at(point):
            return self._by_row(point, row, setting)
        if not self.spec:
            cause = f"the reference has no row for {point.describe()}; add one, or name its specification"
            raise RefusalError(place, cause)
        try:
            limit = self._limit(setting)
        except NotSpecifiedError as error:
            error.key = "reference_range" if error.key == "range" and point.reference_range else error.key
            remedy = ". Choose another point, or give the reference a row from its certificate"
            raise refusal_of(error, place, self._place, remedy) from error
        half_width = limit.half_width + self._traceability(point.function, limit)[0] * abs(point.value)
        return ReferenceAt(setting, (_as_input(SPECIFICATION, half_width, limit, point),), None, limit, True)

    def _by_row(self, point: NPoint, row: CertificateRow, setting: Setting) -> ReferenceAt:
        """A row holds on its day and at its temperature. The specification says how far it may have moved."""
        figure = row.at()
        certified = figure.as_input(CERTIFICATE, Unit(point.function.symbol))
        inputs, doubts = [replace(certified, value=figure.error, drift=None)], []
        on_its_range = replace(setting, range=setting.range or figure.range)
        if in_band := self._found(on_its_range, row, in_room=False):
            setting = on_its_range
        in_band = in_band or self._found(setting, row, in_room=False)
        in_room = self._found(setting, row, in_room=True)
        limit, rests_on_limit = in_room or in_band, bool(row.lacks_drift and in_band)
        if certified.drift:
            inputs.append(replace(certified.drift, key=DRIFT, label=""))
        elif limit and rests_on_limit:
            drift = _as_input(DRIFT, limit.half_width, limit, point)
            inputs.append(replace(drift, label=drift.label.replace(DRIFT, f"{DRIFT} by specification")))
        elif row.lacks_drift:
            doubts.append(Notice.of("reference.drift_unknown", points=[]))
        if self.room_c:
            band = in_band.band_c if in_band else band_of(row, self._stated)
            if own := by_coefficients(point, row, self._stated, self.room_c, band):
                inputs.append(own)
            elif in_room and in_band:
                if (more := in_room.half_width - in_band.half_width) and not rests_on_limit:
                    inputs.append(_as_input(TEMPERATURE, more, in_room, point))
            elif min(self.room_c) < band[0] or max(self.room_c) > band[1]:
                doubts.append(Notice.of("reference.room_beyond", points=[], band=[round(x, 1) for x in band]))
        return ReferenceAt(setting, tuple(inputs), row, limit, rests_on_limit, tuple(doubts))

    def _found(self, setting: Setting, row: CertificateRow, *, in_room: bool) -> SpecifiedLimit | None:
        """Return the limit at a point that has a row, and so may lie outside the specification."""
        stated = self._stated
        if "temperature" in row.conditions and "calibrated_at" not in stated.model_fields_set:
            stated = stated.model_copy(update={"calibrated_at": row.conditions["temperature"]})
        try:
            return self._limit(setting, stated, in_room=in_room) if self.spec else None
        except NotSpecifiedError:
            return None

    def _limit(
        self, setting: Setting, stated: NPointReference | None = None, *, in_room: bool = True
    ) -> SpecifiedLimit:
        assert self.spec
        stated = stated or self._stated
        conditions = stated.read_for(self.room_c if in_room else None, is_zeroed=self.is_zeroed)
        conditions = replace(conditions, is_standard=stated.shared_band == "wider")
        conditions = replace(conditions, interval=interval_covering(self.spec, setting.function, conditions))
        return limit_of(self.spec, setting, conditions)

    def _traceability(self, function: Function, limit: SpecifiedLimit) -> tuple[float, bool]:
        """Return the share that a relative limit leaves out, and whether that is the factory's figure.

        One figure for several functions is that of DC voltage, and can only raise those of the others.
        """
        if not limit.is_relative:
            return 0.0, False
        given = self._stated.traceability
        if isinstance(given, Mapping):
            given = given.get(function)
        elif function is not Function.DC_VOLTAGE and len(self.functions) > 1:
            given = given if given is not None and given >= (limit.traceability or 0.0) else None
        if (share := limit.traceability if given is None else given) is None:
            cause = f"the {limit.interval} figures leave out the standard's own calibration"
            raise RefusalError(self._place, f"{cause}; give it, as in 'traceability: {{{function}: 2 ppm}}'")
        return share, given is None

    def intervals_in_use(self, points: Iterable[ReferenceAt]) -> Iterator[IntervalInUse]:
        used = [(x.setting, x.limit) for x in points if x.limit and x.rests_on_limit]
        if not (used and self.spec and self._stated.calibrated):
            return

        def serves(interval: str) -> bool:
            stated = self._stated.model_copy(update={"interval": interval})
            try:
                for setting, limit in used:
                    found = self._limit(setting, stated, in_room=limit.is_widened or self._is_in_band(limit))
                    self._traceability(setting.function, found)
            except (NotSpecifiedError, RefusalError):
                return False
            return True

        columns = {x for table in self.spec.tables for x in table.columns} - {PER_KELVIN}
        shortest = min((limit.interval for _, limit in used), key=interval_days)
        choices = sorted(filter(serves, columns))
        yield IntervalInUse(self._place, self._stated, self._stated.calibrated, shortest, choices)

    def _is_in_band(self, limit: SpecifiedLimit) -> bool:
        return all(limit.band_c[0] <= x <= limit.band_c[1] for x in self.room_c or ())

    def doubts(self, by_point: Mapping[str, ReferenceAt]) -> Iterator[Notice]:
        for doubt in dict.fromkeys(x for at in by_point.values() for x in at.doubts):
            names = [name for name, at in by_point.items() if doubt in at.doubts]
            yield replace(doubt, parameters={**doubt.parameters, "points": names})
        if "shared_band" not in self._stated.model_fields_set and (
            names := [name for name, at in by_point.items() if _is_spoilt_by_wider_band(at)]
        ):
            yield Notice.of("specification.wider_band", points=names)

    def particulars(self, by_point: Mapping[str, ReferenceAt]) -> Iterator[str]:
        """Say what each point rests on. Where all rest on the same, none is named."""
        needed = {name: at for name, at in by_point.items() if at.inputs}

        def where(names: Sequence[str]) -> str:
            return "" if len(names) == len(needed) else f" at {', '.join(names)}"

        certified = [name for name, at in needed.items() if at.row]
        drifting = [name for name in certified if needed[name].rests_on_limit]
        if certified and self.spec:
            yield f"The standard's value and uncertainty{where(certified)} are those of its certificate."
        if drifting:
            cited = self._cited([needed[name] for name in drifting])
            yield f"Its drift since then{where(drifting)} is taken {cited}."
        if specified := [at for at in needed.values() if not at.row]:
            subject = "At the other points, its" if certified else "The standard's"
            yield f"{subject} uncertainty is {self._cited(specified)}."
        if warm := [name for name in certified if any(x.key == TEMPERATURE for x in needed[name].inputs)]:
            yield f"The standard's temperature coefficient is allowed for{where(warm)}."

    def _cited(self, points: Sequence[ReferenceAt]) -> str:
        assert self.spec
        limits = [x.limit for x in points if x.limit]
        more = [
            each(
                f"at {100 * x.confidence:.0f} % confidence" if x.confidence else "taken as rectangular"
                for x in limits
            ),
            *["with the tighter limit where two bands meet"]
            * (self._stated.shared_band == "tighter" and any(x.is_on_edge for x in limits)),
        ]
        relative = {
            x.setting.function: x.limit for x in points if x.limit and x.limit.is_relative and not x.row
        }
        shares = {function: self._traceability(function, limit) for function, limit in relative.items()}
        for is_factorys, whose in (
            (False, "the uncertainty of its calibration"),
            (True, "the maker's uncertainty for a calibration at its factory"),
        ):
            if own := [
                f"{x[0] * 1e6:g} ppm for {name.label}" for name, x in shares.items() if x[1] is is_factorys
            ]:
                more.append(f"with {whose} added ({', '.join(own)})")
        return provenance(self._stated, self.spec, limits, more)


def _as_input(key: str, half_width: float, limit: SpecifiedLimit, point: NPoint) -> Input:
    unit = Unit(point.function.symbol)
    row = Input(key, half_width / limit.k, unit) if limit.k else Input.from_limit(key, half_width, unit)
    return replace(row, label=f"{row.label} (unconfirmed)") if limit.is_unconfirmed else row


def _is_spoilt_by_wider_band(at: ReferenceAt) -> bool:
    limit = at.limit if at.rests_on_limit else None
    return bool(limit and limit.half_width > _MUCH_WIDER * (limit.tighter_half_width or math.inf))
