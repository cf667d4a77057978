"""Rounding for people (GUM 7.2.6), in decimal arithmetic and with ties to even."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

_WIDE = Context(prec=700, rounding=ROUND_HALF_EVEN)
_TYPED_DIGITS = 6


def significant(number: float, digits: int = 2, *, least: float = 0.0) -> Decimal:
    """`number` to so many significant digits, trailing zeros kept. With `least`, not to below that."""
    rounded = Context(prec=digits, rounding=ROUND_HALF_EVEN).plus(as_decimal(number))
    if least and rounded < as_decimal(least):
        rounded = Context(prec=digits, rounding=ROUND_CEILING).plus(as_decimal(least))
    return _to_place(rounded, rounded.adjusted() - digits + 1) if rounded else Decimal(0)


def stated(
    value: float, expanded_uncertainty: float, interval: float | None = None, *, least: float = 0.0
) -> tuple[str, str]:
    """U to two significant digits but not below `least`; the value to match, or in steps of `interval`."""
    uncertainty = significant(expanded_uncertainty, least=least)
    if interval:
        step = as_decimal(interval).normalize()
        rounded = _to_place(_WIDE.divide(as_decimal(value), step), 0) * step
    elif uncertainty:
        rounded = _to_place(as_decimal(value), uncertainty.adjusted() - 1)
    else:
        rounded = as_decimal(value).normalize()
    return f"{rounded or abs(rounded):f}", f"{uncertainty:f}"


def estimate_text(value: float, standard_uncertainty: float) -> str:
    """A figure that was typed keeps its digits. One that was computed is rounded to match its uncertainty."""
    exact = Decimal(f"{value:.9g}").normalize() + 0
    if len(exact.normalize().as_tuple().digits) <= _TYPED_DIGITS or not standard_uncertainty:
        return f"{exact:f}" if abs(exact.adjusted()) < _TYPED_DIGITS + 3 else f"{value:.10g}"
    return stated(value, standard_uncertainty)[0]


def as_decimal(number: float) -> Decimal:
    """Fourteen digits shed the binary residue that would otherwise decide a decimal tie."""
    return Decimal(f"{number:.14g}")


def differences(firsts: Sequence[float], seconds: Sequence[float]) -> list[float]:
    """Subtract readings as on paper. In binary, 5.003 − 5 is above 0.003, and would fail at that limit."""
    places = 13 - as_decimal(max(map(abs, (*firsts, *seconds)), default=0.0)).adjusted()
    return [round(a - b, places) for a, b in zip(firsts, seconds, strict=True)]


def _to_place(number: Decimal, exponent: int) -> Decimal:
    return _WIDE.quantize(number, Decimal(1).scaleb(exponent))
