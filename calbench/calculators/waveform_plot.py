"""A picture of sampled records: a few periods, what the fit leaves, and the spectrum."""

import math
from pathlib import Path
from typing import Any

import numpy

from calbench.calculators.log_plot import BLUE, ORANGE, save
from calbench.calculators.waveforms import WaveformAnalysis
from calbench_analysis.waveforms.measures import blackman_harris

_PERIODS_DRAWN = 3
_MOST_DRAWN = 2000
_LOWEST_DB = -180


def plot(analysis: WaveformAnalysis, path: Path) -> None:
    from matplotlib.figure import Figure

    waveform, samples = analysis.waveform, analysis.samples
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplot_mosaic([["wave", "rest"], ["spectrum", "spectrum"]])
    title = f"{samples.path.name}:  {waveform.frequency_hz:.7g} Hz,  {waveform.periods:.2f} periods"
    if len(waveform.channels) == 2:
        title += f",  phase {waveform.phase_deg:.5f}°"
    figure.suptitle(title, parse_math=False)
    times_s = numpy.arange(samples.values.shape[1]) / waveform.rate_hz
    first = times_s <= _PERIODS_DRAWN / waveform.frequency_hz
    for index, (channel, colour) in enumerate(zip(waveform.channels, (BLUE, ORANGE), strict=False)):
        name, unit, values = samples.names[index], samples.units[index], samples.values[index]
        panel = axes["wave"].twinx() if index else axes["wave"]
        panel.plot(times_s[first] * 1e3, values[first], ".-", color=colour, lw=0.6, markersize=2.5)
        label = f"{name}, at its meter" if analysis.results else name
        panel.set_ylabel(f"{label} [{unit}]" if unit else label, color=colour, parse_math=False)
        _draw_band(axes["rest"], times_s, channel.residuals / channel.fundamental_rms * 1e6, colour)
        _draw_spectrum(axes["spectrum"], values, waveform.rate_hz, colour, name.replace("$", r"\$"))
    axes["wave"].set_xlabel("Time [ms]")
    axes["rest"].set(xlabel="Time [s]", ylabel="Samples − fit [ppm of the fundamental]")
    axes["spectrum"].set(xlabel="Frequency [Hz]", ylabel="Level [dB below the highest line]")
    axes["spectrum"].set_xlim(0, waveform.rate_hz / 2)
    axes["spectrum"].grid(alpha=0.25)
    axes["spectrum"].legend(frameon=False, loc="upper right")
    for name in ("rest", "spectrum"):
        axes[name].spines[["top", "right"]].set_visible(False)
    save(figure, path)


def _draw_band(panel: Any, times_s: Any, values: Any, colour: str) -> None:
    starts = numpy.arange(0, len(values), max(2, math.ceil(2 * len(values) / _MOST_DRAWN)))
    lows, highs = numpy.minimum.reduceat(values, starts), numpy.maximum.reduceat(values, starts)
    panel.fill_between(times_s[starts], lows, highs, color=colour, alpha=0.6, lw=0.4)


def _draw_spectrum(panel: Any, values: Any, rate_hz: float, colour: str, label: str) -> None:
    # Squared, the window leaks less than a good meter's noise.
    window = blackman_harris(len(values)) ** 2
    lines = numpy.abs(numpy.fft.rfft((values - values @ window / window.sum()) * window))
    starts = numpy.arange(1, len(lines), math.ceil(len(lines) / (2 * _MOST_DRAWN)))
    shares = numpy.maximum(numpy.maximum.reduceat(lines, starts) / lines.max(), 10 ** (_LOWEST_DB / 20))
    levels_db = 20 * numpy.log10(shares)
    panel.plot(starts * rate_hz / len(values), levels_db, color=colour, lw=0.6, alpha=0.8, label=label)
