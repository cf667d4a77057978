"""A measurement model in the GUM's sense: input quantities and the function that joins them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Literal, NamedTuple, Self

from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import estimate_text
from calbench_analysis.series.statistics import mean, standard_deviation


class Unit(NamedTuple):
    """How a number is shown. Models compute in coherent units; `size` is one of these in those."""

    symbol: str
    size: float = 1.0


ONE = Unit("1")
PERCENT = Unit("%", 1e-2)
PPM = Unit("ppm", 1e-6)


class Distribution(StrEnum):
    NORMAL = "normal"
    RECTANGULAR = "rectangular"
    TRIANGULAR = "triangular"
    ARCSINE = "arcsine"
    T = "t"


HALF_WIDTH_OVER_U = {
    Distribution.RECTANGULAR: math.sqrt(3),
    Distribution.TRIANGULAR: math.sqrt(6),
    Distribution.ARCSINE: math.sqrt(2),
}


@dataclass(frozen=True)
class Input:
    """An input quantity. It is a row of the budget."""

    #: Its identity: in the model's function, in correlations, and wherever a row is selected. Monte Carlo
    #: draws in the order of the keys, so a key that stored runs have used must never change.
    key: str
    standard_uncertainty: float
    unit: Unit = ONE
    distribution: Distribution = Distribution.NORMAL
    dof: float = math.inf
    value: float = 0.0
    evaluation: Literal["A", "B"] = "B"
    #: The certified figure that was applied, where the function takes only the deviation from it.
    applied: float | None = None
    #: What it may have moved by since it was certified or observed. It becomes the next row of the budget.
    drift: "Input | None" = None
    #: The k of the U that a standard's certificate states for it.
    certified_k: float | None = field(default=None, compare=False)
    #: The series of which `value` is the mean, in the order taken.
    series: Sequence[float] = field(default=(), compare=False, repr=False)
    #: How often that series would have to double to last an hour. Most last about a minute.
    octaves_unseen: int = 6
    #: Its scatter is the laboratory's from earlier work, and not that of `series`.
    is_pooled: bool = False
    #: What its row is called, which is only ever shown. By default it reads as the key does.
    label: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.key)

    @classmethod
    def from_limit(cls, key: str, limit: float, unit: Unit, *, value: float = 0.0) -> Self:
        """Rectangular, with half-width `limit` (GUM 4.3.7)."""
        return cls(key, limit / math.sqrt(3), unit, Distribution.RECTANGULAR, value=value)

    @classmethod
    def from_series(cls, key: str, series: Sequence[float], unit: Unit) -> Self:
        """The mean of two or more observations (GUM 4.2)."""
        u = standard_deviation(series) / math.sqrt(len(series))
        return cls(key, u, unit, Distribution.T, len(series) - 1, mean(series), "A", series=series)

    def showing(self, applied: float) -> Self:
        """The same input, with `applied` (in coherent units) as its estimate in the budget."""
        return replace(self, applied=applied)

    @property
    def shown_estimate(self) -> float:
        """Return the estimate as a budget shows it, in `unit`."""
        return (self.value if self.applied is None else self.applied) / self.unit.size + 0.0

    @property
    def estimate_text(self) -> str:
        return estimate_text(self.shown_estimate, self.standard_uncertainty / self.unit.size)

    @property
    def distribution_name(self) -> str:
        is_exact = not self.standard_uncertainty and self.distribution is Distribution.NORMAL
        return "constant" if is_exact else str(self.distribution)


@dataclass(frozen=True)
class Figure:
    """A number that stands beside a result. `key` is its JSON field; `value` is in `unit`."""

    key: str
    label: str
    value: float
    unit: str

    @property
    def text(self) -> str:
        """Format the value where no uncertainty says how to round it. A shunt is known to parts in 10⁷."""
        digits = {"Ω": 8, "°C": 4}.get(self.unit, 6)
        return f"{self.value:.{digits}g}"


@dataclass(frozen=True)
class Model:
    """One measurand at one point.

    `function` takes the inputs by key. It must use arithmetic and `uncertainty.functions` only, so that
    it serves for uncertain numbers (first order) and for arrays (Monte Carlo) alike.
    """

    quantity: str
    label: str
    unit: Unit
    inputs: tuple[Input, ...]
    function: Callable[[Mapping[str, Any]], Any]
    correlations: tuple[tuple[str, str, float], ...] = ()
    #: The observations behind the type A inputs, in the order taken, for the health checks.
    series: Mapping[str, Sequence[float]] = field(default_factory=dict)
    figures: tuple[Figure, ...] = ()
    as_published: tuple[Figure, ...] = ()
    notes: tuple[Notice, ...] = ()
    #: The stated value is a multiple of this, in the unit shown, where the method says so.
    rounding_interval: float | None = None
    #: The row of the readings table behind each observation, for a series that does not take every row.
    series_rows: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: One count of the coarsest display behind the series, in their unit, where finer noise would hide it.
    series_step: float = 0.0
    #: What a relative uncertainty refers to, in the unit shown, where that is not the result's own value.
    level: float | None = None
    #: The quantity of an earlier result of the point that measures the same thing, for an E_n.
    cross_check: str | None = None
    #: On `as_published`. They go where those figures go.
    published_notes: tuple[Notice, ...] = ()
    #: What the readings give cause to doubt.
    doubts: tuple[Notice, ...] = ()
    #: The true value and the item's, of which an error or a correction is the difference.
    reference_value: Figure | None = None
    indication: Figure | None = None
    #: One step of the display that gave the indication, which is not padded with zeros beyond that.
    indication_step: float = 0.0
    #: True minus indicated, so that the error is its negative.
    is_correction: bool = False
    #: By quantity, the sensitivity (in coherent units) to the point's other results that are part of this
    #: one. The laboratory's extra rows on those reach this result too.
    builds_on: Mapping[str, float] = field(default_factory=dict)
    #: Its size may be anything from nano to giga, so a display gives it the SI prefix that suits U.
    takes_prefix: bool = False
    #: The keys of the inputs that come from the job's `extra_budget`.
    extra_inputs: tuple[str, ...] = ()


class ModelError(ValueError):
    """A model that has no finite value or uncertainty at its inputs."""
