"""Two sampling meters behind a divider and a shunt: what is known of them, and what that does to a sine."""

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from calbench_analysis.notices import Notice
from calbench_analysis.quantities import parsing
from calbench_analysis.quantities.parsing import Kind
from calbench_analysis.schema import (
    Amperes,
    Hertz,
    Key,
    Ohms,
    Place,
    RatioLimit,
    RefusalError,
    Section,
    Volts,
    quantity,
)
from calbench_analysis.standards.certified import AngleDeviation, Deviation
from calbench_analysis.standards.standard import Standard
from calbench_analysis.standards.transformers import DEGREE, RatedRatio, angle_input
from calbench_analysis.uncertainty.model import PPM, Input, Unit

#: By range, the 3458A's typical bandwidth when it digitises with DCV.
BANDWIDTHS_HZ = {0.1: 80e3, 1.0: 150e3, 10.0: 150e3, 100.0: 30e3, 1000.0: 30e3}
#: In `Job.serials`, stands for whichever role follows the leading meter.
FOLLOWER = "current meter"
#: The aperture is set in such steps, and nothing closer is specified.
_APERTURE_STEP_S = 100e-9
#: Of the sine fit, relative and in radians. The tests hold it to this.
_ESTIMATOR_LIMIT = 1e-7
LONGEST_DELAY_S = 20e-6
#: A certificate's frequency and a point's may differ by this share without remark.
_NEAR_SHARE = 0.25
_MICROSECOND, _NANOSECOND, _KILOHERTZ = Unit("µs", 1e-6), Unit("ns", 1e-9), Unit("kHz", 1e3)
_MICRORADIAN = Unit("µrad", 1e-6)

Aperture = Annotated[float, Field(ge=1.5e-6, le=1e-3), quantity(parsing.TIME)]


class Influence(NamedTuple):
    """A budget row, and by how much the pair shows more for each coherent unit of it."""

    input: Input
    #: Relative, but the lag in radians.
    voltage: float = 0.0
    current: float = 0.0
    lag: float = 0.0
    frequency: float = 0.0


class Delay(Deviation):
    kind: ClassVar[Kind] = parsing.TIME

    value: float = Field(ge=-LONGEST_DELAY_S, le=LONGEST_DELAY_S)


class SamplingMeter(Standard):
    range: Volts
    #: On that range and with that aperture; shown minus true, relative.
    gain_error: Deviation
    #: Of a first-order low-pass. The data sheet's typical figure, if none is given.
    bandwidth: Hertz | None = Field(default=None, ge=1e3)
    bandwidth_limit: RatioLimit = Field(default=0.3, lt=1)

    @field_validator("range")
    @classmethod
    def _is_a_range(cls, size: float) -> float:
        return checked_range(size)

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidth or BANDWIDTHS_HZ[self.range]


class Transducer(Standard):
    """Its errors are those with the meter and its cable connected."""

    #: At which the errors hold. The phase error is taken to grow in proportion, as a time constant's does.
    frequency: Annotated[Hertz, Key(help="At which its errors were found.")]
    #: Positive where the output leads.
    phase_error: AngleDeviation


class Divider(Transducer):
    ratio: RatedRatio
    #: (ratio·output − input)/input.
    ratio_error: Deviation
    rating: Annotated[Volts | None, Key(protects="most")] = None


class AcShunt(Transducer):
    resistance: Annotated[Ohms, Key(protects="any")]
    #: (true − resistance)/resistance.
    resistance_error: Deviation
    rating: Annotated[Amperes | None, Key(protects="most")] = None


class SamplingPair(Section):
    aperture: Annotated[Aperture, Key(help="As in the bench file.", example="100 us")]
    #: The lag that the two meters show on one signal, as a time. It holds the difference of their latencies,
    #: of their apertures and of their inputs' time constants.
    delay: Annotated[Delay, Key(help="The lag on one signal, as `calbench commission` measures it.")]
    #: Of the leading meter's clock, positive where it is fast.
    time_base: Deviation = Field(default_factory=lambda: Deviation.model_validate({"limit": "0.01 %"}))
    voltage_meter: SamplingMeter
    current_meter: SamplingMeter
    divider: Divider
    shunt: AcShunt

    @model_validator(mode="before")
    @classmethod
    def _delay_was_measured(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and "delay" not in fields:
            cause = "this key is missing; `calbench commission` measures it, with both meters on one signal"
            raise RefusalError(("delay",), cause)
        return fields

    @model_validator(mode="after")
    def _has_two_meters(self) -> Self:
        if self.voltage_meter.serial and self.voltage_meter.serial == self.current_meter.serial:
            raise RefusalError(("current_meter", "serial"), "this is the voltage meter's serial number too")
        return self

    def voltage_response(self, frequency_hz: float) -> complex:
        """Volts at the converter for each volt of the load, but for the aperture and a common delay."""
        gain = (1 + self.divider.ratio_error.value) / self.divider.ratio
        return gain * _response(self.voltage_meter, self.divider, frequency_hz)

    def current_response(self, frequency_hz: float) -> complex:
        gain_ohm = (1 + self.shunt.resistance_error.value) * self.shunt.resistance
        late = cmath.exp(-1j * math.tau * frequency_hz * self.delay.value)
        return gain_ohm * late * _response(self.current_meter, self.shunt, frequency_hz)

    def added_lag_deg(self, frequency_hz: float) -> float:
        """By how much more the current lags in the samples than in the load."""
        between = self.voltage_response(frequency_hz) / self.current_response(frequency_hz)
        return math.degrees(cmath.phase(between))

    def influences(self, frequency_hz: float) -> Iterator[Influence]:
        """A row for every correction, at the frequency of the fundamental."""
        angle = math.pi * frequency_hz * self.aperture
        per_s = (angle / math.tan(angle) - 1) / self.aperture
        aperture = Input.from_limit("Aperture", _APERTURE_STEP_S, _MICROSECOND).showing(self.aperture)
        yield Influence(aperture, per_s, per_s)
        delay = self.delay.as_input("Delay between channels", _NANOSECOND).showing(self.delay.value)
        yield Influence(delay, lag=math.tau * frequency_hz)
        # The lag is corrected at the frequency that this clock gives. The aperture is timed by it too.
        clock = self.time_base.as_input("Time base", PPM).showing(self.time_base.value)
        yield Influence(clock, lag=math.radians(self.added_lag_deg(frequency_hz)), frequency=-1.0)
        for name, meter, part, error in (
            ("Divider", self.voltage_meter, self.divider, self.divider.ratio_error),
            ("Shunt", self.current_meter, self.shunt, self.shunt.resistance_error),
        ):
            u, i = (1.0, 0.0) if part is self.divider else (0.0, 1.0)
            owner, corner_hz = "Voltage meter" if u else "Current meter", meter.bandwidth_hz
            gain = meter.gain_error.as_input(f"{owner}, gain", PPM).showing(meter.gain_error.value)
            yield Influence(gain, u, i)
            corner = Input.from_limit(f"{owner}, bandwidth", meter.bandwidth_limit * corner_hz, _KILOHERTZ)
            x = frequency_hz / corner_hz
            per_hz = x**2 / (1 + x**2) / corner_hz
            yield Influence(corner.showing(corner_hz), u * per_hz, i * per_hz, (i - u) * x * per_hz)
            yield Influence(error.as_input(f"{name}, gain", PPM).showing(error.value), u, i)
            phase = angle_input(f"{name}, phase", part.phase_error, part.phase_error.value)
            yield Influence(phase, lag=(u - i) * frequency_hz / part.frequency)
        yield Influence(Input.from_limit("Sine fit, gain", _ESTIMATOR_LIMIT, PPM), 1.0, 1.0)
        yield Influence(Input.from_limit("Sine fit, phase", _ESTIMATOR_LIMIT, _MICRORADIAN), lag=1.0)

    def phase_terms(self, frequency_hz: float, per_rad: float) -> list[tuple[Input, float]]:
        """The rows of a result that takes only the angle from the pair, given its sensitivity to the lag."""
        return [(x.input, x.lag * per_rad) for x in self.influences(frequency_hz)]

    def doubts(self, frequencies_hz: Iterable[float]) -> Iterator[Notice]:
        for hertz in dict.fromkeys(frequencies_hz):
            for name, part in (("divider", self.divider), ("shunt", self.shunt)):
                if abs(hertz / part.frequency - 1) > _NEAR_SHARE:
                    yield Notice.of(
                        "sampling_pair.other_frequency", part=name, stated_hz=part.frequency, used_hz=hertz
                    )

    def serials(self, leader: str) -> Iterator[tuple[str, Place, str | None]]:
        place = ("standards", "sampling_pair")
        yield leader, (*place, "voltage_meter"), self.voltage_meter.serial
        yield FOLLOWER, (*place, "current_meter"), self.current_meter.serial

    @property
    def particulars(self) -> str:
        return (
            f"Voltage and current were sampled by two voltmeters, behind a {self.divider.ratio:g}:1 divider "
            f"and a {self.shunt.resistance:g} Ω shunt, and the angle between them was found by a "
            "multi-frequency sine fit."
        )


def checked_range(size_v: float) -> float:
    found = next((x for x in BANDWIDTHS_HZ if math.isclose(x, size_v)), None)
    if found is None:
        raise ValueError(f"the ranges are {', '.join(f'{x:g} V' for x in BANDWIDTHS_HZ)}")
    return found


def _response(meter: SamplingMeter, part: Transducer, frequency_hz: float) -> complex:
    x = frequency_hz / meter.bandwidth_hz
    # The part of the low-pass's lag that goes with the frequency is in the measured delay.
    lead_rad = x + part.phase_error.value * DEGREE.size * frequency_hz / part.frequency
    return (1 + meter.gain_error.value) * cmath.exp(1j * lead_rad) / (1 + 1j * x)
