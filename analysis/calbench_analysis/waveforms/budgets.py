"""The uncertainty of what one pair of records gives."""

import math
from collections.abc import Iterator

from calbench_analysis.methods.budgets import inputs_of, linear
from calbench_analysis.standards.sampling_pair import Influence, SamplingPair
from calbench_analysis.standards.transformers import DEGREE
from calbench_analysis.uncertainty.drift_rows import with_drift_rows
from calbench_analysis.uncertainty.model import ONE, PPM, Input, Model, Unit
from calbench_analysis.waveforms.measures import Waveform


def models(waveform: Waveform, pair: SamplingPair) -> Iterator[Model]:
    """Yield the models of the fundamental with its harmonics, since DC and noise may be the meters' own.

    `waveform` is corrected with the pair's responses. The sensitivities are those of the fundamental.
    """
    voltage, current = waveform.channels
    both = math.hypot(voltage.scatter, current.scatter)
    of_frequency = math.sqrt(3) / math.pi / waveform.periods * voltage.scatter * current.scatter / (both or 1)
    influences = [
        *pair.influences(waveform.frequency_hz),
        Influence(Input("Noise, voltage", voltage.scatter, PPM, evaluation="A"), voltage=1.0),
        Influence(Input("Noise, current", current.scatter, PPM, evaluation="A"), current=1.0),
        Influence(Input("Noise, phase", both, DEGREE, evaluation="A"), lag=1.0),
        Influence(Input("Noise, frequency", of_frequency, PPM, evaluation="A"), frequency=1.0),
    ]

    def model(quantity: str, unit: Unit, value: float, *slopes: float) -> Model:
        """`slopes` are to the relative voltage and current, the lag, and the relative frequency."""
        # What the pair shows too much has to come off the result.
        terms = [(x.input, -sum(a * b for a, b in zip(x[1:], slopes, strict=True))) for x in influences]
        terms = [term for term in terms if term[1]]
        label = quantity.replace("_", " ").capitalize()
        return with_drift_rows(Model(quantity, label, unit, inputs_of(terms), linear(value, terms)))

    watts, reactive = waveform.periodic_power, waveform.reactive_power
    volts, amperes, hertz = voltage.periodic_rms, current.periodic_rms, waveform.frequency_hz
    yield model("voltage", Unit("V"), volts, volts, 0, 0, 0)
    yield model("current", Unit("A"), amperes, 0, amperes, 0, 0)
    yield model("frequency", Unit("Hz"), hertz, 0, 0, 0, hertz)
    yield model("phase", DEGREE, math.radians(waveform.phase_deg), 0, 0, 1, 0)
    yield model("power", Unit("W"), watts, watts, watts, -reactive, 0)
    yield model("reactive_power", Unit("var"), reactive, reactive, reactive, watts, 0)
    yield model("power_factor", ONE, watts / volts / amperes, 0, 0, -reactive / volts / amperes, 0)
