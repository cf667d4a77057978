"""Results as a multimeter's certificate lists them: a table a function, each number with a fitting prefix."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from calbench.results.calibration import Calibration
from calbench_analysis.conformity.rules import LEAST_USUAL_TUR, Conformity
from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.jobs.job import Listing
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.prefixes import prefix_for, prefixed
from calbench_analysis.quantities.rounding import significant, stated
from calbench_analysis.uncertainty.model import PERCENT, PPM, Unit
from calbench_analysis.uncertainty.result import Result

#: Where U is usually this share of the level or more, a table reads better in % than in ppm.
_PERCENT_FROM = 1e-4


@dataclass(frozen=True)
class Line:
    """Every number is rounded and has its unit. What does not apply is empty."""

    result: Result
    conformity: Conformity | None
    detail: str
    range: str
    applied: str
    indication: str
    error: str
    relative: str
    tolerance: str
    #: The error as a share of the tolerance on its side.
    used: str
    uncertainty: str
    true_error: str

    @property
    def has_low_tur(self) -> bool:
        ratio = self.conformity and self.conformity.test_uncertainty_ratio
        return bool(ratio and ratio < LEAST_USUAL_TUR)


def listings_of(calibration: Calibration) -> dict[str, list[Line]]:
    """By heading. Empty for a method whose points are not listed so."""
    listings = {point.name: point.listing() for point in calibration.job.points}
    groups = defaultdict(list)
    for result in calibration.evaluation.results:
        if listing := listings[str(result.point)]:
            groups[listing.heading].append((result, listing))
    found = {}
    for heading, group in groups.items():
        shares = [x.expanded_uncertainty / x.model.level for x, _ in group if x.model.level]
        share_unit = PERCENT if shares and median(shares) >= _PERCENT_FROM else PPM
        found[heading] = [_line(calibration, *each, share_unit) for each in group]
    return found


def with_one_note_on_k(results: Sequence[Result]) -> Iterator[Result]:
    """The notes that differ only in Monte Carlo's k become one, with the span of those factors."""
    factors = sorted(
        k
        for x in results
        for note in x.notes
        if note.code == "note.rectangular"
        for k in note.parameters["k"]
    )
    span = {"k": list(dict.fromkeys(factors[:1] + factors[-1:]))}

    def spanned(note: Notice) -> Notice:
        return (
            replace(note, parameters={**note.parameters, **span}) if note.code == "note.rectangular" else note
        )

    for result in results:
        yield replace(result, notes=tuple(map(spanned, result.notes)))


def as_found_text(calibration: Calibration, result: Result) -> str:
    """Its value before the adjustment, with its unit where that may differ from the result's."""
    if (found := calibration.as_found_of.get((result.point, result.quantity))) is None:
        return ""
    value, _, unit = found.shown(max(abs(found.value), found.expanded_uncertainty))
    return f"{value} {unit}" if found.model.takes_prefix or unit != result.unit else value


def _line(calibration: Calibration, result: Result, listing: Listing, share_unit: Unit) -> Line:
    model, expanded, symbol = result.model, result.expanded_uncertainty, result.unit
    conformity, truth = calibration.verdicts.of(result), calibration.true_value(result)
    assert model.reference_value and model.indication
    range = next((figure.value for figure in model.figures if figure.key == "range"), None)
    limits = (conformity.limits.lower, conformity.limits.upper) if conformity else ()
    error_scale = max([expanded, *(abs(float(x)) for x in limits if x.is_finite())]) or result.value
    # As the display shows it: in the range's unit, and 1000 V in volts.
    level_scale = (range or model.level) if model.level else error_scale
    level_scale = 1.0 if symbol == "V" and 1 <= level_scale < 1e4 else level_scale

    def amount(number: float, scale: float) -> str:
        prefix, power = prefix_for(scale)
        return f"{stated(number / 10.0**power, expanded / 10.0**power)[0]} {prefix}{symbol}"

    value, uncertainty, unit = result.shown(error_scale)
    whole = model.reference_value.value * share_unit.size if model.level else None
    return Line(
        result,
        conformity,
        listing.detail,
        prefixed(range, symbol) if range else "",
        amount(model.reference_value.value, level_scale),
        amount(model.indication.value, level_scale),
        f"{value} {unit}",
        f"{stated(result.value / whole, expanded / abs(whole))[0]} {share_unit.symbol}" if whole else "",
        f"{_tolerance(conformity, prefix_for(error_scale)[1])} {unit}" if conformity else "",
        _used(result, conformity) if conformity else "",
        f"{uncertainty} {unit}",
        "" if truth is None else amount(truth, error_scale),
    )


def _tolerance(conformity: Conformity, power: int) -> str:
    ends = (conformity.limits.lower, conformity.limits.upper)
    limits = Limits(*(significant(float(x), 7).scaleb(-power) if x.is_finite() else x for x in ends))
    return replace(conformity, limits=limits).tolerance_text()


def _used(result: Result, conformity: Conformity) -> str:
    limits = conformity.limits
    if not limits.lower < 0 < limits.upper:
        return ""
    percent = 100 * result.value / float(limits.upper if result.value >= 0 else limits.lower)
    # A share that is just over must not read as 100.
    return f"{max(percent, 100.1):.1f} %" if 100 + 1e-9 < percent < 101 else f"{abs(percent):.0f} %"
