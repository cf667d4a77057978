"""What the room's temperature does to a certified value, where no specification says so."""

from calbench_analysis.methods.n_point.points import NPoint
from calbench_analysis.methods.n_point.standards import NPointReference
from calbench_analysis.schema import RefusalError
from calbench_analysis.standards.functions import Function
from calbench_analysis.standards.resistors import in_ohms, rise_ohm
from calbench_analysis.standards.rows import CertificateRow
from calbench_analysis.uncertainty.model import Input, Unit

TEMPERATURE = "Reference, temperature"
#: The bands of the library's specifications for a year and for a day.
_USUAL_WITHIN_K, _NARROWEST_WITHIN_K = 5.0, 1.0

Span = tuple[float, float]


def band_of(row: CertificateRow, stated: NPointReference) -> Span:
    """A certificate gives a row its own temperature because the value depends on that."""
    own_c = row.conditions.get("temperature")
    middle_c, within_k = (
        (stated.calibrated_at, _USUAL_WITHIN_K) if own_c is None else (own_c, _NARROWEST_WITHIN_K)
    )
    return middle_c - within_k, middle_c + within_k


def by_coefficients(
    point: NPoint, row: CertificateRow, stated: NPointReference, room_c: Span, band_c: Span
) -> Input | None:
    """Return the budget's row by the laboratory's own coefficients, if it gives any that apply."""
    unit, own_c = Unit(point.function.symbol), row.conditions.get("temperature")
    if (stated.alpha or stated.beta) and point.function is Function.RESISTANCE:
        if own_c is None:
            cause = f"alpha and beta need the `temperature` at which the row for {point.describe()} holds"
            raise RefusalError(("standards", "reference"), cause)
        alpha, beta = in_ohms(stated.alpha, stated.beta, point.value)
        middle_ohm, *ends_ohm = (rise_ohm(alpha, beta, x) for x in (sum(room_c) / 2, *room_c))
        limit_ohm = max(abs(x - middle_ohm) for x in ends_ohm)
        # Where the true value rises, the error of the nominal one falls.
        return Input.from_limit(TEMPERATURE, limit_ohm, unit, value=rise_ohm(alpha, beta, own_c) - middle_ohm)
    low_c, high_c = band_c if own_c is None else (own_c, own_c)
    beyond_k = max(low_c - min(room_c), max(room_c) - high_c)
    if stated.temperature_coefficient is None or beyond_k <= 0:
        return None
    return Input.from_limit(TEMPERATURE, stated.temperature_coefficient * beyond_k * abs(point.value), unit)
