"""What the methods' budgets share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from calbench_analysis.notices import Notice
from calbench_analysis.uncertainty.model import Input

#: An input, and the result's sensitivity to it in coherent units.
Term = tuple[Input, float]


def linear(estimate: float, terms: Sequence[Term]) -> Callable[[Mapping[str, Any]], Any]:
    """The model of a result that is already corrected: its estimate, plus the effect of each deviation."""
    return lambda x: estimate + sum(slope * (x[each.key] - each.value) for each, slope in terms)


def inputs_of(terms: Iterable[Term]) -> tuple[Input, ...]:
    return tuple(each for each, _ in terms)


def uncorrected(rows: Sequence[object], found: object, standard: str) -> tuple[Notice, ...]:
    """Return a note where a certificate has rows by load, and none was `found` for this one."""
    return (Notice.of("note.no_row_for_load", standard=standard),) if rows and not found else ()
