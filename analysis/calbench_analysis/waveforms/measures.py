"""Amplitudes, phases, harmonics and power from sampled records, corrected for the way to the samples."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy

from calbench_analysis.series.arrays import Array
from calbench_analysis.waveforms.sine_fit import Phasors, WaveformError, fit_sines

#: A channel's complex gain from the signal to the converter, at a frequency in Hz.
Response = Callable[[float], complex]


@dataclass(frozen=True)
class WaveformChannel:
    dc: float
    #: RMS phasors of the fundamental and each harmonic: of cosines, at the start of the first sample.
    harmonics: Phasors
    #: For each sample, what the fit leaves: noise, and tones that are no harmonics.
    residuals: Array
    residual_rms: float

    @property
    def fundamental_rms(self) -> float:
        return float(abs(self.harmonics[0]))

    @property
    def periodic_rms(self) -> float:
        """Return the RMS value of the fundamental and its harmonics, without DC and noise."""
        return float(numpy.linalg.norm(self.harmonics))

    @property
    def ac_rms(self) -> float:
        return math.hypot(self.periodic_rms, self.residual_rms)

    @property
    def rms(self) -> float:
        return math.hypot(self.dc, self.ac_rms)

    @property
    def distortion(self) -> float:
        """THD, as a share of the fundamental."""
        return float(numpy.linalg.norm(self.harmonics[1:])) / self.fundamental_rms

    @property
    def phase_deg(self) -> float:
        return math.degrees(cmath.phase(self.harmonics[0]))

    @property
    def scatter(self) -> float:
        """What white noise of the residuals' size leaves in the fundamental: relative, and in radians."""
        return self.residual_rms / self.fundamental_rms / math.sqrt(len(self.residuals))


@dataclass(frozen=True)
class Waveform:
    """One channel; or the voltage and the current, which the properties of power need."""

    rate_hz: float
    frequency_hz: float
    channels: tuple[WaveformChannel, ...]

    @property
    def periods(self) -> float:
        return len(self.channels[0].residuals) * self.frequency_hz / self.rate_hz

    @property
    def phase_deg(self) -> float:
        """Return the angle between the fundamentals, which is positive when the current lags."""
        return math.degrees(cmath.phase(self._powers[0]))

    @property
    def delay_s(self) -> float:
        """The same as a time."""
        return self.phase_deg / 360 / self.frequency_hz

    @property
    def periodic_power(self) -> float:
        return float(self._powers.real.sum())

    @property
    def power(self) -> float:
        voltage, current = self.channels
        rest = _windowed_mean(voltage.residuals * current.residuals)
        return voltage.dc * current.dc + self.periodic_power + rest

    @property
    def reactive_power(self) -> float:
        """Return the reactive power of the fundamentals, which is Q₁ of IEEE Std 1459."""
        return float(self._powers[0].imag)

    @property
    def apparent_power(self) -> float:
        return self.channels[0].rms * self.channels[1].rms

    @property
    def power_factor(self) -> float:
        return max(-1.0, min(1.0, self.power / self.apparent_power))

    @property
    def _powers(self) -> Phasors:
        voltage, current = self.channels
        return voltage.harmonics * current.harmonics.conj()


def measure(
    samples: Array,
    rate_hz: float,
    aperture_s: float = 0.0,
    responses: Sequence[Response] = (),
    near_hz: float | None = None,
) -> Waveform:
    """`samples` has a row for each channel, and each is the mean over the aperture that begins with it."""
    if not 0 <= aperture_s * rate_hz <= 1 + 1e-9:
        raise WaveformError("the aperture is longer than the time from one sample to the next")
    fit = fit_sines(samples, near_hz and near_hz / rate_hz)
    tones_hz = fit.cycles * rate_hz * numpy.arange(fit.phasors.shape[1] + 1)
    aperture = numpy.sinc(tones_hz * aperture_s) * numpy.exp(1j * math.pi * tones_hz * aperture_s)
    channels = []
    for index, (offset, phasors) in enumerate(zip(fit.offsets, fit.phasors, strict=True)):
        gains = aperture * ([responses[index](x) for x in tones_hz] if responses else 1.0)
        residuals = fit.residuals[index] / abs(gains[1])
        channels.append(
            WaveformChannel(
                float(offset / gains[0].real),
                phasors / gains[1:] / math.sqrt(2),
                residuals,
                math.sqrt(_windowed_mean(numpy.square(residuals))),
            )
        )
    return Waveform(rate_hz, float(tones_hz[1]), tuple(channels))


def blackman_harris(count: int) -> Array:
    x = numpy.cos(math.tau * numpy.arange(count) / count)
    # 0.35875 − 0.48829·cos + 0.14128·cos 2· − 0.01168·cos 3·, in powers of the cosine.
    window: Array = 0.21747 + x * (-0.45325 + x * (0.28256 - 0.04672 * x))
    return window


def _windowed_mean(values: Array) -> float:
    """A mean that does not depend on where the record happens to end."""
    weights = numpy.square(blackman_harris(len(values)))
    return float(values @ weights / weights.sum())
