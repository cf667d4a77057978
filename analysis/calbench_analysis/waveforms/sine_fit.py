"""The multi-frequency sine fit: least squares for a frequency, an offset and every harmonic.

It extends the four-parameter fit of IEEE Std 1057, needs no coherent sampling, and has no bias once all
harmonics are in the model. After J. Schoukens, R. Pintelon and G. Vandersteen, IEEE Trans. Instrum. Meas. 46
(1997), 1005–1010. Channels that were sampled together share the frequency.
"""

import math
from typing import NamedTuple

import numpy
from numpy.typing import NDArray

from calbench_analysis.series.arrays import Array

Phasors = NDArray[numpy.complex128]

MOST_HARMONICS = 100
LEAST_PERIODS = 2.0
_LEAST_SAMPLES = 16
#: A first fit with few harmonics converges from further away.
_FIRST_HARMONICS = 7
_MOST_STEPS = 30
#: In radians over half the record: the step below which each of the two fits has converged.
_CONVERGED = (1e-5, 1e-10)
#: Around a frequency that the caller names.
_SEARCH_SHARE = 0.1


class WaveformError(ValueError):
    """Samples in which no periodic signal can be found."""


class Fit(NamedTuple):
    """Channel c at sample n is offsets[c] + Σ Re(phasors[c, h − 1]·exp(2πi·h·cycles·n)) + residuals[c, n]."""

    #: Periods of the fundamental in one sampling interval.
    cycles: float
    offsets: Array
    phasors: Phasors
    residuals: Array


def fit_sines(samples: Array, near_cycles: float | None = None) -> Fit:
    """`samples` has a row for each channel. The fundamental is the first one's strongest tone."""
    count = samples.shape[1]
    if count < _LEAST_SAMPLES:
        raise WaveformError(f"there are {count} sample(s), and at least {_LEAST_SAMPLES} are needed")
    means = samples.mean(axis=1, keepdims=True)
    sizes = numpy.abs(samples - means).max(axis=1, keepdims=True)
    for number in numpy.flatnonzero(numpy.ptp(samples, axis=1) == 0):
        raise WaveformError(f"channel {number + 1} does not vary")
    scaled = (samples - means) / sizes
    step_rad = math.tau * _strongest_cycles(scaled[0], near_cycles)
    for most, converged in zip((_FIRST_HARMONICS, MOST_HARMONICS), _CONVERGED, strict=True):
        harmonics = min(most, _harmonics_below_nyquist(step_rad, count))
        for _ in range(_MOST_STEPS):
            _harmonics_below_nyquist(step_rad, count)
            basis = _Basis(step_rad, harmonics, count)
            weights = basis.solve(basis.project(scaled))
            residuals = scaled - basis.synthesise(weights)
            change_rad, scatter_rad = _gauss_newton_step(basis, weights, residuals)
            if abs(change_rad) < max(converged / (count / 2), 1e-3 * scatter_rad):
                break
            step_rad += change_rad
        else:
            raise WaveformError("the fit finds no steady frequency")
    from_first_sample = numpy.exp(-1j * step_rad * basis.orders * (count - 1) / 2)
    phasors = weights * sizes * from_first_sample
    return Fit(step_rad / math.tau, phasors[:, 0].real + means[:, 0], phasors[:, 1:], residuals * sizes)


class _Basis:
    """exp(i·h·step·t), with t counted from the record's middle, where cosines and sines are orthogonal.

    Each is the product of a factor for a block and one for the place in it, so no sample needs a sine of
    its own.
    """

    def __init__(self, step_rad: float, harmonics: int, count: int) -> None:
        self.orders = numpy.arange(harmonics + 1)
        self.times = numpy.arange(count) - (count - 1) / 2
        self._count, self._length = count, math.isqrt(count) + 1
        speeds = step_rad * self.orders
        self._blocks = numpy.exp(1j * numpy.outer(self.times[:: self._length], speeds))
        self._places = numpy.exp(1j * numpy.outer(numpy.arange(self._length), speeds))
        halves = step_rad * numpy.arange(1, 2 * harmonics + 1) / 2
        sums = numpy.concatenate([[count], numpy.sin(count * halves) / numpy.sin(halves)])
        apart = sums[numpy.abs(numpy.subtract.outer(self.orders, self.orders))]
        together = sums[numpy.add.outer(self.orders, self.orders)]
        self._cosines, self._sines = (apart + together) / 2, (apart - together)[1:, 1:] / 2

    def project(self, rows: Array) -> Phasors:
        """Σ x·cos − i·Σ x·sin, by row and harmonic."""
        padded = numpy.zeros((len(rows), len(self._blocks) * self._length))
        padded[:, : self._count] = rows
        by_block = (padded.reshape(-1, self._length) @ self._places.view(float)).view(complex)
        sums: Phasors = (by_block.reshape(len(rows), *self._blocks.shape) * self._blocks).sum(axis=1).conj()
        return sums

    def solve(self, projections: Phasors) -> Phasors:
        weights = numpy.linalg.solve(self._cosines, projections.real.T).T.astype(complex)
        weights[:, 1:] += 1j * numpy.linalg.solve(self._sines, projections.imag[:, 1:].T).T
        return weights

    def synthesise(self, weights: Phasors) -> Array:
        by_block = numpy.ascontiguousarray((weights[:, None, :] * self._blocks).conj())
        rows: Array = by_block.reshape(-1, len(self.orders)).view(float) @ self._places.view(float).T
        return rows.reshape(len(weights), -1)[:, : self._count]


def _gauss_newton_step(basis: _Basis, weights: Phasors, residuals: Array) -> tuple[float, float]:
    """The change of the frequency, in radians a sample, and its standard deviation."""
    slopes = basis.synthesise(1j * basis.orders * weights) * basis.times
    projections = basis.project(slopes)
    absorbed = (projections.conj() * basis.solve(projections)).real.sum(axis=1)
    # Each channel counts by the inverse of its noise, so that a weak current does not blur the voltage.
    trust = 1 / (numpy.square(residuals).mean(axis=1) + 1e-30)
    information = float(trust @ (numpy.square(slopes).sum(axis=1) - absorbed))
    if not information > 0:
        raise WaveformError("the fit finds no steady frequency")
    return float(trust @ (slopes * residuals).sum(axis=1)) / information, information**-0.5


def _harmonics_below_nyquist(step_rad: float, count: int) -> int:
    """Return how many harmonics can be fitted.

    Within a bin of half the sampling rate, a tone cannot be told from its alias.
    """
    periods = step_rad * count / math.tau
    if not periods >= 0.95 * LEAST_PERIODS:
        raise WaveformError(f"the record holds fewer than {LEAST_PERIODS:g} periods of its strongest tone")
    if periods > count / 2 - 1:
        raise WaveformError("the strongest tone is at half the sampling rate")
    return int((count / 2 - 1) / periods)


def _strongest_cycles(samples: Array, near_cycles: float | None) -> float:
    """Estimate the strongest tone's frequency from the two highest lines under a Hann window."""
    count = len(samples)
    window = 0.5 - 0.5 * numpy.cos(math.tau * numpy.arange(count) / count)
    lines = numpy.abs(numpy.fft.rfft((samples - samples @ window / window.sum()) * window))
    low, high = 1, len(lines) - 2
    if near_cycles is not None:
        low = max(low, math.floor(near_cycles * count * (1 - _SEARCH_SHARE)))
        high = min(high, math.ceil(near_cycles * count * (1 + _SEARCH_SHARE)))
    if low > high:
        raise WaveformError("that frequency is not below half the sampling rate")
    peak = low + int(lines[low : high + 1].argmax())
    side = 1 if lines[peak + 1] > lines[peak - 1] else -1
    if not lines[peak] > 0:
        raise WaveformError("the fit finds no steady frequency")
    share = min(1.0, lines[peak + side] / lines[peak])
    return float(peak + side * (2 * share - 1) / (share + 1)) / count
