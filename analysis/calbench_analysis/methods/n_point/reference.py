"""What the standard's specification and certificate contribute at a point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.n_point.specified import each, provenance, refusal_of
from calbench_analysis.methods.n_point.standards import NPointStandards
from calbench_analysis.schema import Place, RefusalError
from calbench_analysis.standards.lookup import (
    NotSpecifiedError,
    Setting,
    SpecifiedLimit,
    interval_covering,
    limit_of,
)
from calbench_analysis.standards.rows import CertifiedFigure
from calbench_analysis.standards.specification import Specification
from calbench_analysis.uncertainty.model import Input, Unit

_MUCH_WIDER = 2


@dataclass(frozen=True)
class Reference:
    """The standard as one job uses it."""

    standards: NPointStandards
    spec: Specification | None
    room_c: tuple[float, float] | None
    is_zeroed: bool

    def limit_at(self, point: NPoint, setting: Setting, place: Place) -> SpecifiedLimit | None:
        spec, heading = self.spec, self.standards.heading
        if point.input:
            return None
        if not spec or not heading:
            cause = f"the reference has no row for {point.describe()}; add one, or name its specification"
            raise RefusalError(place, cause)
        conditions = heading[1].read_for(self.room_c, is_zeroed=self.is_zeroed)
        conditions = replace(conditions, is_standard=heading[1].shared_band == "wider")
        conditions = replace(conditions, interval=interval_covering(spec, point.function, conditions))
        try:
            return limit_of(spec, setting, conditions)
        except NotSpecifiedError as error:
            remedy = ". Choose another point, or give the reference a row from its certificate"
            raise refusal_of(error, place, ("standards", *heading[0]), remedy) from error

    def as_uncertainty(self, point: NPoint, limit: SpecifiedLimit) -> Input:
        assert self.standards.heading
        place, reference = self.standards.heading
        half_width = limit.half_width
        if limit.is_relative:
            share = limit.traceability if reference.traceability is None else reference.traceability
            if share is None:
                cause = f"the {limit.interval} figures leave out the standard's own calibration"
                raise RefusalError(("standards", *place), f"{cause}; give it, as in 'traceability: 2 ppm'")
            half_width += share * abs(point.value)
        key, unit = "Reference, specification", Unit(point.function.symbol)
        row = Input(key, half_width / limit.k, unit) if limit.k else Input.from_limit(key, half_width, unit)
        return replace(row, label=f"{row.label} (unconfirmed)") if limit.is_unconfirmed else row

    def is_spoilt_by_wider_band(self, limit: SpecifiedLimit | None) -> bool:
        """Only where the job has not chosen."""
        heading = self.standards.heading
        if not limit or not heading or "shared_band" in heading[1].model_fields_set:
            return False
        return limit.half_width > _MUCH_WIDER * (limit.tighter_half_width or limit.half_width)

    def particulars(self, by_point: Mapping[str, SpecifiedLimit]) -> Iterator[str]:
        assert self.standards.heading
        assert self.spec
        stated, limits = self.standards.heading[1], list(by_point.values())
        more = [
            each(
                f"at {100 * x.confidence:.0f} % confidence" if x.confidence else "taken as rectangular"
                for x in limits
            ),
            *["with the tighter limit where two bands meet"]
            * (stated.shared_band == "tighter" and any(x.is_on_edge for x in limits)),
            *["with the uncertainty of its calibration added"] * any(x.is_relative for x in limits),
        ]
        yield f"The standard's uncertainty is {provenance(stated, self.spec, limits, more)}."


def reference_inputs(row: CertifiedFigure | None, specified: Input | None, unit: Unit) -> Iterator[Input]:
    if row:
        certified = row.as_input("Reference, certificate", unit)
        yield replace(certified, value=row.error, drift=None)
        if certified.drift:
            yield replace(certified.drift, key="Reference, drift", label="")
    elif specified:
        yield specified
