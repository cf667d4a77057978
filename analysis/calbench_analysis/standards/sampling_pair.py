"""Two sampling meters behind a divider and a shunt: what is known of them, and what that does to a sine."""

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, computed_field, field_validator, model_validator

from calbench_analysis.notices import Notice
from calbench_analysis.quantities import parsing
from calbench_analysis.schema import (
    Amperes,
    Hertz,
    Key,
    Ohms,
    Place,
    RatioLimit,
    RefusalError,
    Section,
    Uncertainty,
    Volts,
    quantity,
)
from calbench_analysis.schema.limits import AnyAmount
from calbench_analysis.schema.stated import UnfitError
from calbench_analysis.standards.certified import Deviation
from calbench_analysis.standards.rows import CertificateRow, CertifiedFigure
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
#: `commission` measures the delay in so many records.
DELAY_RECORDS = 10
#: By the manual, the trigger latencies of two 3458As differ by less than this.
DELAY_DRIFT = "125 ns"
_NEEDED = Key(common=True)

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
    error: AnyAmount = Field(validation_alias="value")


class SamplingMeter(Standard):
    certifies: ClassVar[Mapping[str, str]] = {"gain_error": "ratio"}

    range: Volts
    #: On that range and with that aperture; shown minus true, relative.
    gain_error: Annotated[Deviation | None, _NEEDED] = None
    #: Of a first-order low-pass. The data sheet's typical figure, if none is given.
    bandwidth: Hertz | None = Field(default=None, ge=1e3)
    bandwidth_limit: RatioLimit = Field(default=0.3, lt=1)

    @field_validator("range")
    @classmethod
    def _is_a_range(cls, size: float) -> float:
        return checked_range(size)

    @model_validator(mode="after")
    def _has_its_figure(self) -> Self:
        self.require_figures()
        return self

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidth or BANDWIDTHS_HZ[self.range]


class Transducer(Standard):
    """Its errors are those with the meter and its cable connected."""

    #: At which the errors hold. The phase error is taken to grow in proportion, as a time constant's does.
    frequency: Annotated[Hertz | None, Key(help="At which its errors were found.", common=True)] = None
    #: Positive where the output leads.
    phase_error: Annotated[Deviation | None, _NEEDED] = None

    @model_validator(mode="after")
    def _has_its_figures_at_one_frequency(self) -> Self:
        self.require_figures()
        if len(self._frequencies_hz) != 1:
            cause = "this place takes both errors at one frequency"
            raise RefusalError(("frequency",), cause if self._frequencies_hz else "this key is missing")
        return self

    @property
    def _frequencies_hz(self) -> set[float]:
        """Those of its results override its own key."""
        of_rows = {row.conditions["frequency"] for row in self.certified if "frequency" in row.conditions}
        return of_rows or ({self.frequency} if self.frequency else set())

    @computed_field  # type: ignore[prop-decorator]
    @property
    def frequency_hz(self) -> float:
        return min(self._frequencies_hz)


class AcDivider(Transducer):
    certifies: ClassVar[Mapping[str, str]] = {"ratio_error": "ratio", "phase_error": "phase"}

    ratio: RatedRatio
    #: (ratio·output − input)/input.
    ratio_error: Annotated[Deviation | None, _NEEDED] = None
    rating: Annotated[Volts | None, Key(protects="most")] = None


class AcShunt(Transducer):
    certifies: ClassVar[Mapping[str, str]] = {"resistance_error": "ratio", "phase_error": "phase"}

    resistance: Annotated[Ohms, Key(protects="any")]
    #: (true − resistance)/resistance.
    resistance_error: Annotated[Deviation | None, _NEEDED] = None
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
    divider: AcDivider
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

    @model_validator(mode="after")
    def _timing_is_plausible(self) -> Self:
        try:
            CertificateRow.read("ratio", self.time_base).require_plausible(relative=True)
            _ = self._clock, self._delay
        except UnfitError as error:
            raise error.within(self) from error
        if abs(self.delay_s) > LONGEST_DELAY_S:
            cause = f"'{self.delay.error}' is out of range: it must be within ±{LONGEST_DELAY_S * 1e6:g} µs"
            raise RefusalError(("delay", "value"), cause)
        return self

    @cached_property
    def _delay(self) -> CertifiedFigure:
        """The scatter of one sitting, as `commission` once printed it, says nothing of another day."""
        row = CertificateRow.read("time", self.delay)
        if self.delay.dof == DELAY_RECORDS - 1:
            row = row.drifting(Uncertainty.model_validate({"limit": DELAY_DRIFT}), self.delay)
        return row.at()

    @cached_property
    def _clock(self) -> CertifiedFigure:
        return CertificateRow.read("ratio", self.time_base).at()

    @property
    def delay_s(self) -> float:
        return self._delay.error

    @property
    def clock_error(self) -> float:
        return self._clock.error

    @computed_field  # type: ignore[prop-decorator]
    @property
    def certified_rows(self) -> list[dict[str, Any]]:
        """The delay and the time base as the simulator gets them."""
        return [CertificateRow.read(*x).as_plain() for x in (("time", self.delay), ("ratio", self.time_base))]

    def voltage_response(self, frequency_hz: float) -> complex:
        """Volts at the converter for each volt of the load, but for the aperture and a common delay."""
        gain = (1 + self.divider.figure("ratio").error) / self.divider.ratio
        return gain * _response(self.voltage_meter, self.divider, frequency_hz)

    def current_response(self, frequency_hz: float) -> complex:
        gain_ohm = (1 + self.shunt.figure("ratio").error) * self.shunt.resistance
        late = cmath.exp(-1j * math.tau * frequency_hz * self.delay_s)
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
        delay = self._delay.as_input("Delay between channels", _NANOSECOND)
        yield Influence(delay, lag=math.tau * frequency_hz)
        # The lag is corrected at the frequency that this clock gives. The aperture is timed by it too.
        clock = self._clock.as_input("Time base", PPM)
        yield Influence(clock, lag=math.radians(self.added_lag_deg(frequency_hz)), frequency=-1.0)
        for name, meter, part in (
            ("Divider", self.voltage_meter, self.divider),
            ("Shunt", self.current_meter, self.shunt),
        ):
            u, i = (1.0, 0.0) if part is self.divider else (0.0, 1.0)
            owner, corner_hz = "Voltage meter" if u else "Current meter", meter.bandwidth_hz
            gain = meter.figure("ratio").as_input(f"{owner}, gain", PPM)
            yield Influence(gain, u, i)
            corner = Input.from_limit(f"{owner}, bandwidth", meter.bandwidth_limit * corner_hz, _KILOHERTZ)
            x = frequency_hz / corner_hz
            per_hz = x**2 / (1 + x**2) / corner_hz
            yield Influence(corner.showing(corner_hz), u * per_hz, i * per_hz, (i - u) * x * per_hz)
            yield Influence(part.figure("ratio").as_input(f"{name}, gain", PPM), u, i)
            phase = angle_input(f"{name}, phase", part.figure("phase"))
            yield Influence(phase, lag=(u - i) * frequency_hz / part.frequency_hz)
        yield Influence(Input.from_limit("Sine fit, gain", _ESTIMATOR_LIMIT, PPM), 1.0, 1.0)
        yield Influence(Input.from_limit("Sine fit, phase", _ESTIMATOR_LIMIT, _MICRORADIAN), lag=1.0)

    def phase_terms(self, frequency_hz: float, per_rad: float) -> list[tuple[Input, float]]:
        """The rows of a result that takes only the angle from the pair, given its sensitivity to the lag."""
        return [(x.input, x.lag * per_rad) for x in self.influences(frequency_hz)]

    def doubts(self, frequencies_hz: Iterable[float]) -> Iterator[Notice]:
        for hertz in dict.fromkeys(frequencies_hz):
            for name, part in (("divider", self.divider), ("shunt", self.shunt)):
                if abs(hertz / part.frequency_hz - 1) > _NEAR_SHARE:
                    yield Notice.of(
                        "sampling_pair.other_frequency", part=name, stated_hz=part.frequency_hz, used_hz=hertz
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
    lead_rad = x + part.figure("phase").error * DEGREE.size * frequency_hz / part.frequency_hz
    return (1 + meter.figure("ratio").error) * cmath.exp(1j * lead_rad) / (1 + 1j * x)
