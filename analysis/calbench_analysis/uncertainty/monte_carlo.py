"""Propagation of distributions (JCGM 101), and its check of the first-order interval (section 8)."""

import math
import os
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy

from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import significant
from calbench_analysis.series.arrays import Array
from calbench_analysis.uncertainty.coverage import student_factor
from calbench_analysis.uncertainty.model import Distribution, Model, ModelError
from calbench_analysis.uncertainty.propagation import Budget
from calbench_analysis.uncertainty.sampling import Sampler

LEAST_TRIALS = 1000
MOST_TRIALS = 20_000_000
DEFAULT_SEED = 1

#: A chunk's arrays should stay in the processor's cache. Each chunk has a random stream of its own, so
#: changing these two changes the digits that a seed gives, and so the U of runs that are already stored.
_CHUNK_TRIALS = 2**15
_CHUNK_NUMBERS = 2**20
_PILOT_TRIALS = 2**14
_MOST_THREADS = 8
_MOST_UNDEFINED_SHARE = 0.01

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """Numbers are in the unit in which the model is shown."""

    trials: int
    seed: int
    probability: float
    value: float
    standard_uncertainty: float
    #: Probabilistically symmetric.
    interval: Interval
    shortest_interval: Interval
    #: Half the width of the interval about the first-order value that holds `probability` of the trials.
    half_width: float
    first_order_interval: Interval
    #: δ of JCGM 101 8.2, for two significant digits of u.
    tolerance: float
    #: None where the trials are too few to tell.
    first_order_holds: bool | None
    warnings: tuple[Notice, ...]

    @property
    def exceeds_first_order(self) -> bool:
        """Whether first order fails on the unsafe side, and not just by being too wide."""
        (low, high), (first_low, first_high) = self.interval, self.first_order_interval
        return self.first_order_holds is False and max(first_low - low, high - first_high) > self.tolerance

    def as_json(self) -> dict[str, Any]:
        return {
            "trials": self.trials,
            "seed": self.seed,
            "coverage_probability": self.probability,
            "value": self.value,
            "u": self.standard_uncertainty,
            "interval": list(self.interval),
            "shortest_interval": list(self.shortest_interval),
            "first_order_interval": list(self.first_order_interval),
            "tolerance": self.tolerance,
            "first_order_holds": self.first_order_holds,
        }


def simulate(
    model: Model, budget: Budget, trials: int, probability: float = 0.95, seed: int = DEFAULT_SEED
) -> MonteCarlo:
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        return _simulate(model, budget, trials, probability, seed, pool)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the rest


def _simulate(
    model: Model, budget: Budget, trials: int, probability: float, seed: int, pool: Executor
) -> MonteCarlo:
    sampler = Sampler(model)
    sample = _sample(model, sampler, trials, seed, pool)
    warnings = [*sampler.warnings, *_heavy_tails(model)]
    if undefined := trials - len(sample):
        if undefined > _MOST_UNDEFINED_SHARE * trials:
            cause = f"the model has no finite value in {undefined} of {trials} Monte Carlo trials"
            raise ModelError(f"{cause}: the inputs' distributions reach beyond where it is defined")
        warnings.append(Notice.of("monte_carlo.undefined_trials", undefined=undefined, trials=trials))
    if len(sample) * (1 - probability) < 20:
        raise ModelError(f"{trials} trials are too few for a coverage probability of {probability * 100:g} %")

    moments = pool.submit(_moments, sample)
    # `_verdict` looks up to four binomial standard deviations further inwards than an interval can end.
    count = math.ceil((1 - probability) * len(sample) + 4 * math.sqrt(len(sample))) + 8
    _order_ends(sample, count, moments)
    value, standard_uncertainty = moments.result()
    # JCGM 101 7.7: every interval from one value to the one `span` places on has the probability.
    span = int(probability * len(sample) + 0.5)
    lows, highs = sample[: len(sample) - span], sample[span:]
    middle, shortest = (len(lows) - 1) // 2, int(numpy.argmin(highs - lows))
    interval = float(lows[middle]), float(highs[middle])

    expanded = student_factor(probability, budget.dof) * budget.standard_uncertainty
    first_order = budget.value - expanded, budget.value + expanded
    tolerance = _tolerance(budget.standard_uncertainty or standard_uncertainty)
    return MonteCarlo(
        trials=trials,
        seed=seed,
        probability=probability,
        value=value,
        standard_uncertainty=standard_uncertainty,
        interval=interval,
        shortest_interval=(float(lows[shortest]), float(highs[shortest])),
        half_width=float(numpy.maximum(budget.value - lows, highs - budget.value).min()),
        first_order_interval=first_order,
        tolerance=tolerance,
        first_order_holds=_verdict(sample, (middle, middle + span), first_order, tolerance),
        warnings=tuple(warnings),
    )


def _sample(model: Model, sampler: Sampler, trials: int, seed: int, pool: Executor) -> Array:
    """The model's values, where it has one. No other array grows with `trials`."""
    sample = numpy.empty(trials)
    size = min(_CHUNK_TRIALS, _CHUNK_NUMBERS // max(1, len(model.inputs)))

    def fill(start: int) -> bool:
        chunk = sample[start : start + size]
        rng = numpy.random.Generator(numpy.random.SFC64([seed, start]))
        with numpy.errstate(all="ignore"):
            numpy.divide(model.function(sampler.draw(rng, len(chunk))), model.unit.size, out=chunk)
            if chunk.min() > -1e150 and chunk.max() < 1e150:
                return True
            chunk[~(numpy.abs(chunk) < 1e150)] = numpy.inf
        return False

    are_finite = list(pool.map(fill, range(0, trials, size)))
    return sample if all(are_finite) else _finite(sample)


def _finite(sample: Array) -> Array:
    """The finite values, moved to the front in the order of their trials."""
    count = 0
    for chunk in _chunks(sample):
        kept = chunk[chunk < numpy.inf]
        sample[count : count + len(kept)] = kept
        count += len(kept)
    return sample[:count]


def _order_ends(sample: Array, count: int, reader: Future[Any]) -> None:
    """Give the first and last `count` places what a sort would, after `reader`. The middle is spoilt."""
    ends = _ends(sample, count)
    reader.result()
    if ends:
        sample[:count], sample[-count:] = ends
    else:
        sample.sort()


def _ends(sample: Array, count: int) -> tuple[Array, Array] | None:
    """The lowest and the highest `count` values in order, or None where only a full sort will find them."""
    # The first trials tell where the tails begin, with five standard deviations to spare.
    pilot = numpy.sort(sample[:_PILOT_TRIALS])
    expected = count / len(sample) * len(pilot)
    rank = math.ceil(expected + 5 * math.sqrt(expected))
    if 8 * rank >= len(pilot):
        return None
    low, high = pilot[rank], pilot[-rank]
    tails = numpy.concatenate([chunk.compress((chunk < low) | (chunk > high)) for chunk in _chunks(sample)])
    tails.sort()
    below = int(tails.searchsorted(low))
    return (tails[:count], tails[-count:]) if min(below, len(tails) - below) >= count else None


def _chunks(sample: Array) -> list[Array]:
    return [sample[start : start + _CHUNK_TRIALS] for start in range(0, len(sample), _CHUNK_TRIALS)]


def _moments(sample: Array) -> tuple[float, float]:
    chunks, pivot = _chunks(sample), float(sample[len(sample) // 2])
    value = pivot + math.fsum((chunk - pivot).sum() for chunk in chunks) / len(sample)
    squares = math.fsum(numpy.square(chunk - value).sum() for chunk in chunks)
    return value, math.sqrt(squares / (len(sample) - 1))


def _tolerance(standard_uncertainty: float) -> float:
    return 0.5 * 10.0 ** (significant(standard_uncertainty).adjusted() - 1) if standard_uncertainty else 0.0


def _verdict(sample: Array, ranks: tuple[int, int], first_order: Interval, tolerance: float) -> bool | None:
    """Section 8, allowing for the scatter of the sample's own quantiles."""
    # The rank of a quantile is binomial, which bounds the quantile whatever the distribution.
    step = math.ceil(math.sqrt(ranks[0] * (1 - ranks[0] / len(sample))))
    allowed, holds = tolerance + 8 * math.ulp(first_order[1]), True
    for rank, end in zip(ranks, first_order, strict=True):
        least, below, found, above, most = sample.take(
            rank + step * numpy.array([-4, -1, 0, 1, 4]), mode="clip"
        )
        if not least - allowed <= end <= most + allowed:
            return False
        holds = holds and max(abs(found - end), (above - below) / 2) <= allowed
    return True if holds else None


def _heavy_tails(model: Model) -> list[Notice]:
    return [
        Notice.of("monte_carlo.no_variance", row=x.label, dof=x.dof)
        for x in model.inputs
        if x.distribution is Distribution.T and x.dof <= 2 and x.standard_uncertainty
    ]
