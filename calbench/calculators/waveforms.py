"""The analysis of sampled records, from a table or from a run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy

from calbench.jobs import load_job
from calbench.stored_jobs import stored_job
from calbench.tables.sample_times import rate_in_hz
from calbench.tables.sampled import read_channels, signal_of
from calbench_acquisition.errors import InputError
from calbench_acquisition.store.records import Sampled
from calbench_acquisition.store.run_folder import RunFolder
from calbench_acquisition.store.samples import volts_of
from calbench_analysis.jobs.job import Job
from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind, QuantityError, parse_quantity
from calbench_analysis.series.arrays import Array
from calbench_analysis.standards.sampling_pair import SamplingPair
from calbench_analysis.uncertainty.coverage import STUDENT_95
from calbench_analysis.uncertainty.result import Result, state
from calbench_analysis.waveforms.budgets import models
from calbench_analysis.waveforms.measures import Waveform, WaveformChannel, measure
from calbench_analysis.waveforms.sine_fit import WaveformError

WAVEFORM_FORMAT = 1
#: Shares of the fundamental that the fit may leave: without a warning, and at all.
_CLEAN, _PERIODIC = 1e-3, 0.7
#: So many samples at the very top or bottom, in a row, are a flat top.
_FLAT = 3


class Samples(NamedTuple):
    """As the meters took them."""

    path: Path
    values: Array
    rate_hz: float
    aperture_s: float | None
    names: Sequence[str]
    units: Sequence[str]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class WaveformAnalysis:
    samples: Samples
    waveform: Waveform
    #: Where a sampling pair's certificates were applied.
    results: list[Result]
    warnings: list[str]
    is_one_signal: bool = False

    @property
    def units(self) -> Sequence[str]:
        return ("V", "A") if self.results else self.samples.units

    @property
    def delay_u_s(self) -> float:
        waveform = self.waveform
        return math.hypot(*(x.scatter for x in waveform.channels)) / math.tau / waveform.frequency_hz

    def as_json(self) -> dict[str, Any]:
        waveform = self.waveform
        document: dict[str, Any] = {
            "format": WAVEFORM_FORMAT,
            "samples": self.samples.values.shape[1],
            "rate": waveform.rate_hz,
            "aperture": self.samples.aperture_s,
            "periods": waveform.periods,
            "channels": [
                {"name": name, "unit": unit, "frequency": waveform.frequency_hz, **_channel_json(channel)}
                for name, unit, channel in zip(self.samples.names, self.units, waveform.channels, strict=True)
            ],
        }
        if len(waveform.channels) == 2:
            keys = ("power", "reactive_power", "apparent_power", "power_factor")
            document |= {key: getattr(waveform, key) for key in keys} | {"phase": waveform.phase_deg}
        if self.is_one_signal:
            document["delay"] = {"value": waveform.delay_s, "u": self.delay_u_s}
        if self.results:
            document["results"] = [result.as_json() for result in self.results]
        return document | {"warnings": self.warnings}


def option(text: str, kind: Kind, key: str) -> float:
    """A quantity on the command line. Only a scale may be negative, and only a time zero."""
    try:
        value = parse_quantity(text, kind)
    except QuantityError as error:
        raise InputError(str(error), key=key) from error
    size = abs(value) if kind is parsing.RATIO else value
    if not (1e-30 < size < 1e30 or (not size and kind is parsing.TIME)):
        raise InputError(f"'{text}' is out of range", key=key)
    return value


def from_table(
    path: Path,
    rate: str | None,
    aperture: str | None,
    scales: Sequence[str],
    columns: Sequence[str],
    encoding: str | None = None,
) -> Samples:
    stated_hz = None if rate is None else option(rate_in_hz(rate), parsing.FREQUENCY, "--rate")
    aperture_s = None if aperture is None else option(aperture, parsing.TIME, "--aperture")
    factors = [_factor(x) for x in scales]
    channels, rate_hz = read_channels(path, columns, encoding, stated_hz)
    if len(factors) > len(channels):
        raise InputError(f"there are {len(factors)} scales for {len(channels)} column(s)", key="--scale")
    signals = [signal_of(channel) for channel in channels]
    if signals == ["A", "V"] and not columns and len(factors) < 2:
        channels.reverse()
    elif signals == ["A", "V"] or (signals in (["A", ""], ["", "V"]) and not columns):
        cause = "the current comes first; name the voltage's column, then the current's, with --column"
        raise InputError(cause if all(signals) else f"by the titles it may be that {cause}", path)
    sizes, units = zip(*(_coherent(channel.unit) for channel in channels), strict=True)
    values = numpy.array([x.values for x in channels]) * (numpy.array(sizes) * (factors or 1.0))[:, None]
    notes = dict.fromkeys(str(note) for channel in channels for note in channel.notes)
    # A scale may turn a shunt's volts into amperes.
    units = ("",) * len(units) if factors else units
    return Samples(path, values, rate_hz, aperture_s, [x.name for x in channels], units, list(notes))


def _factor(text: str) -> float:
    if text.strip().endswith(("V", "A")) and "/" not in text:
        raise InputError(
            f"'{text}' has a unit; give a plain factor, such as 0.001 for 1 mV a count", key="--scale"
        )
    return option(text, parsing.RATIO, "--scale")


def stored_records(run: Path, number: int | None = None) -> Iterator[tuple[int, Sampled]]:
    """With their numbers in the run's log: all of them, or that one."""
    with RunFolder.existing(run).reading() as reader:
        for record in reader.records(after=(number or 1) - 1, only=(Sampled.stored_as,)):
            if number not in (None, record.id):
                break
            try:
                event = Sampled.from_body(record.body)
            except TypeError as error:
                raise _damaged(run, record.id) from error
            yield record.id, event


def from_record(run: Path, number: int, record: Sampled) -> Samples:
    try:
        values = volts_of(record)
    except (ValueError, TypeError, IndexError) as error:
        raise _damaged(run, number) from error
    notes = [f"the run did not use this record: {record.refused}"] if record.refused else []
    return Samples(run, values, record.rate_hz, record.aperture_s, ("voltage", "current"), ("V", "V"), notes)


def pair_of_run(run: Path) -> SamplingPair | None:
    return _pair(stored_job(RunFolder.existing(run).history()))


def pair_of_job(path: Path) -> SamplingPair:
    job_file = load_job(path)
    if (pair := _pair(job_file.job)) is None:
        raise job_file.document.error(("standards",), "this job has no sampling_pair")
    return pair


def analyse(
    samples: Samples,
    pair: SamplingPair | None = None,
    near_hz: float | None = None,
    *,
    is_one_signal: bool = False,
) -> WaveformAnalysis:
    """With `pair`, the samples are the volts at its two meters."""
    if (pair or is_one_signal) and len(samples.values) != 2:
        raise InputError("this needs two columns, the voltage meter's and the current meter's", samples.path)
    rate_hz, responses = samples.rate_hz, []
    if pair:
        if not set(samples.units) <= {"", "V"}:
            cause = f"with --job, both columns are the volts at the meters, not {' and '.join(samples.units)}"
            raise InputError(cause, samples.path)
        if samples.aperture_s is not None and not math.isclose(samples.aperture_s, pair.aperture):
            cause = f"the job's sampling_pair is known for an aperture of {pair.aperture * 1e6:g} µs only"
            raise InputError(cause, key="--aperture")
        samples = samples._replace(aperture_s=pair.aperture)
        rate_hz, responses = (
            rate_hz * (1 + pair.clock_error),
            [pair.voltage_response, pair.current_response],
        )
    # One clock times the samples and the aperture.
    aperture_s = (samples.aperture_s or 0.0) * samples.rate_hz / rate_hz
    try:
        waveform = measure(samples.values, rate_hz, aperture_s, responses, near_hz)
    except WaveformError as error:
        raise InputError(str(error), samples.path) from error
    for name, channel in zip(samples.names, waveform.channels, strict=True):
        if not channel.residual_rms < _PERIODIC * channel.periodic_rms:
            cause = f"no steady periodic signal stands out of the noise at {waveform.frequency_hz:.6g} Hz"
            raise InputError(cause, samples.path, key=name)
    warnings = [*samples.notes, *_doubts(samples, waveform)]
    warnings += [doubt.warning for doubt in pair.doubts([round(waveform.frequency_hz, 2)])] if pair else []
    results = [state(model, STUDENT_95) for model in models(waveform, pair)] if pair else []
    return WaveformAnalysis(samples, waveform, results, warnings, is_one_signal)


def _doubts(samples: Samples, waveform: Waveform) -> Iterator[str]:
    for name, values, channel in zip(samples.names, samples.values, waveform.channels, strict=True):
        if (share := channel.residual_rms / channel.fundamental_rms) > _CLEAN:
            yield (
                f"{name}: {share * 100:.2g} % of the signal is no harmonic of {waveform.frequency_hz:.6g} Hz "
                "(noise, drift, another tone or a gap), so the figures are less certain"
            )
        # A coarse converter also dwells at the crest, but comes to it in single steps.
        step = numpy.diff(numpy.unique(values)).min()
        for extreme in (values.min(), values.max()):
            flat = numpy.convolve(values == extreme, numpy.ones(_FLAT), "valid") == _FLAT
            before = numpy.flatnonzero(flat[1:] & ~flat[:-1])
            if len(before) and numpy.median(numpy.abs(values[before] - extreme)) > 20 * step:
                yield f"{name}: the signal stays at {extreme:.7g}, so it may be clipped"
                break


def _channel_json(channel: WaveformChannel) -> dict[str, Any]:
    keys = ("rms", "ac_rms", "dc", "fundamental_rms", "residual_rms")
    return {key: getattr(channel, key) for key in keys} | {
        "phase": channel.phase_deg,
        "thd": channel.distortion,
        "harmonics": [
            {"order": order, "rms": float(abs(x)), "phase": float(numpy.angle(x, deg=True))}
            for order, x in enumerate(channel.harmonics, 1)
        ],
    }


def _coherent(unit: str) -> tuple[float, str]:
    for kind in (parsing.VOLTAGE, parsing.CURRENT) if unit else ():
        try:
            return parse_quantity(f"1 {unit}", kind), kind.unit
        except QuantityError:
            continue
    return 1.0, unit


def _pair(job: Job) -> SamplingPair | None:
    return getattr(getattr(job, "standards", None), "sampling_pair", None)


def _damaged(run: Path, number: int) -> InputError:
    return InputError(f"record {number} is damaged; see `calbench verify`", run)
