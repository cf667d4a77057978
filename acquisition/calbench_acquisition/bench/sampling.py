"""Two 3458As as one meter of phase and power. The first samples the voltage, and paces the second."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy
from pydantic import Field, field_validator, model_validator

from calbench_analysis.schema import Hertz, Key, RefusalError, Section, Volts
from calbench_analysis.series.arrays import Array
from calbench_analysis.standards.sampling_pair import Aperture, checked_range
from calbench_analysis.waveforms.measures import Waveform, measure
from calbench_analysis.waveforms.sine_fit import WaveformError
from calbench_drivers.commissioning import Check
from calbench_drivers.errors import InstrumentError, InvalidReadingError, LinkError, OverloadError
from calbench_drivers.families import digitising
from calbench_drivers.families.digitising import Burst, Digitiser
from calbench_drivers.inputs import InputFacts
from calbench_drivers.instrument import Settings
from calbench_drivers.links.link import Link
from calbench_drivers.models.hp3458a import Hp3458a
from calbench_drivers.roles import Measurement, Output, Quantity, Reading

MODEL = "hp-3458a"
#: The keys under `ratings` of what stands ahead of the two meters.
DIVIDER, SHUNT = "phase_divider", "phase_shunt"

#: The samples of a burst that only tries something out.
_TRIAL = 20
_LEAST_PERIODS = 5
#: Samples in a period. With more, a slip of one would be within what a source's phase may be off.
_FEWEST, _MOST = 10, 360
_FREQUENCY_WITHIN = 0.02
#: What the fit may leave: in all, as a share of what a slip of one sample leaves; and in any one sample,
#: as a multiple of that, plus a share of the fundamental.
_OF_A_SLIP, _SPIKE, _SPIKE_SHARE = 0.05, 10, 1e-5
#: A guess, for the plan.
_BYTES_A_SECOND = 50e3
_CABLE = "check the cable from the leading meter's EXT OUT to its EXT TRIG"
_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)
_NAMES = ("voltage", "current")


class Sampling(Section):
    follower: Annotated[str, Key(help="The role of the 3458A that samples the shunt.")]
    voltage_range: Volts = 10.0
    current_range: Volts = 1.0
    rate: Annotated[Hertz, Key(help="Samples a second.")] = Field(default=5e3, ge=1, le=50e3)
    aperture: Annotated[Aperture, Key(help="How long each sample integrates.")] = 100e-6
    samples: Annotated[int, Key(help="In one record.")] = Field(
        default=4000, ge=100, le=digitising.MOST_SAMPLES
    )
    clock: Annotated[
        Literal["timer", "external"],
        Key(help="External: a generator at `rate` drives the leader's EXT TRIG."),
    ] = "timer"

    @field_validator("rate", mode="before")
    @classmethod
    def _samples_a_second(cls, typed: Any) -> Any:
        return re.sub(r"Sa?/s", "Hz", typed) if isinstance(typed, str) else typed

    @field_validator("voltage_range", "current_range")
    @classmethod
    def _is_a_range(cls, size: float) -> float:
        return checked_range(size)

    @model_validator(mode="after")
    def _can_be_set(self) -> Self:
        steps = self.aperture / digitising.TIME_STEP_S
        if not math.isclose(steps, round(steps)):
            raise RefusalError(("aperture",), "it is set in steps of 0.1 µs")
        return self

    @property
    def rate_hz(self) -> float:
        """Return the sampling rate, as near to `rate` as the timer's steps allow."""
        steps = round(1 / self.rate / digitising.TIME_STEP_S)
        return self.rate if self.clock == "external" else round(1 / digitising.TIME_STEP_S) / steps

    @property
    def ranges_v(self) -> list[float]:
        return [self.voltage_range, self.current_range]

    @property
    def record_s(self) -> float:
        return digitising.LEAD_IN_S + self.samples / self.rate_hz

    @property
    def bursts(self) -> tuple[Burst, Burst]:
        """The leader's and the follower's."""
        interval_s = 1 / self.rate_hz if self.clock == "timer" else None
        return (
            Burst(self.voltage_range, self.aperture, self.samples, interval_s, leads=True),
            Burst(self.current_range, self.aperture, self.samples, None, leads=False, is_triggered=True),
        )


class Records(NamedTuple):
    """The voltage meter's and the current meter's."""

    counts: list[Any]
    volts_per_count: list[float]

    @property
    def volts(self) -> Array:
        return numpy.array([x * scale for x, scale in zip(self.counts, self.volts_per_count, strict=True)])


class SamplingMeters(Hp3458a):
    """Two 3458As that sample voltage and current together.

    Its readings are corrected for the aperture, and scaled by the nominal divider and shunt. The rest is the
    analysis's to correct, from the job's certificates.
    """

    plan: ClassVar[Sampling]
    quantities = frozenset(
        {*_LEVELS, Quantity.PHASE, Quantity.POWER, Quantity.POWER_FACTOR, Quantity.FREQUENCY}
    )
    reads_together = True

    #: Given by the rack.
    follower: Digitiser
    #: The load's volts and amperes for each volt at the two meters.
    scales: tuple[float, float]

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        #: Stores records, with why they are not used, and gives their number in the run.
        self.keep: Callable[[Records, str | None], int] = lambda _records, _refused: 0
        self._is_armed = False
        #: The leader's samples that go by before the follower's first: 0 or 1, once that has been tried.
        self._unpaired: int | None = None
        self._ends_s: float | None = None
        self._taken: tuple[Records, Waveform | None, int] | None = None

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Measurement):
            return None
        load, plan = request.load, cls.plan
        # Not when the bench file is read, since a stored run's must still open.
        if plan.rate_hz > (most_hz := (1 + 1e-9) / digitising.least_interval_s(plan.aperture)):
            return (
                f"with an aperture of {plan.aperture * 1e6:g} µs, "
                f"its sampling.rate is {math.floor(most_hz)} Hz at most"
            )
        if not (load and load.voltage_v and load.current_a and load.frequency_hz) or load.phases > 1:
            return "a sampling pair measures one phase of an alternating voltage and current together"
        hertz = load.frequency_hz
        if not _FEWEST <= plan.rate_hz / hertz <= _MOST:
            return (
                f"at {hertz:g} Hz, its sampling.rate must be from {_FEWEST * hertz:g} to {_MOST * hertz:g} Hz"
            )
        if plan.samples / plan.rate_hz * hertz < _LEAST_PERIODS:
            return f"its {plan.samples} samples hold fewer than {_LEAST_PERIODS} periods of {hertz:g} Hz"
        return None if request.channel in (None, 1) else "a sampling pair has one channel"

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        transfer_s = 2 * digitising.SAMPLE_BYTES * cls.plan.samples / _BYTES_A_SECOND
        return cls.plan.record_s + 5 * digitising.TAKE_IN_S + transfer_s

    @classmethod
    def range_for(cls, settings: Settings, measurement: Measurement) -> float | None:
        return None

    @classmethod
    def input_facts(cls, settings: Settings, measurement: Measurement) -> InputFacts:
        facts = Hp3458a.input_facts(settings, Measurement(Quantity.DC_VOLTAGE))
        return InputFacts(facts.terminals, most_peak=most_peak_v(cls.plan.voltage_range))

    def initialise(self) -> None:
        if self._is_armed:
            self.follower.link.lost("it may still be waiting for its edges")
        self._is_armed, self._ends_s, self._taken, self._unpaired = False, None, None, None
        super().initialise()

    def commissioning_checks(self) -> Sequence[Check]:
        return [
            Check("the follower takes no sample by itself", self._follower_waits),
            Check("the pulse at the leader's trigger", self._pulse_found),
            Check("RMEM gives the newest sample first", self._prove_order),
        ]

    def configure(self, measurement: Measurement) -> None:
        self.require(measurement)
        self._set_both_up()

    def arm(self, measurement: Measurement) -> None:
        if not self._is_armed:
            self._arm()

    def start(self, measurement: Measurement) -> None:
        if self._ends_s is None:
            self._start()

    def fetch(self, measurement: Measurement) -> Reading:
        """Return a reading. All quantities that were armed together come from one record."""
        if self._taken is None:
            self._taken = self._take(measurement)
        elif measurement.quantity not in _LEVELS and (cause := self._unfit(self._taken[1], measurement.load)):
            raise InvalidReadingError(self.link.name, cause)
        records, found, number = self._taken
        value = self._value(measurement.quantity, records, found)
        return Reading(value, f"samples in record {number}" if number else "samples")

    def on_one_signal(self) -> Waveform:
        """One record, for the delay between the two meters."""
        self._arm()
        self._start()
        records = self._collect()
        found = self._fitted(records)
        if cause := _overload(records) or self._unfit(found, None):
            raise InvalidReadingError(self.link.name, cause)
        assert found
        return found

    def _set_up_as(self, leading: Burst, following: Burst) -> None:
        if not self.follower.link.in_step:
            self.follower.open()
        # The leader first: a change at its EXT OUT is an edge too.
        self.set_up_burst(leading)
        self.follower.set_up_burst(following)

    def _set_both_up(self) -> int:
        """Returns how many of the leader's samples go by before the follower's first."""
        if self._unpaired is None:
            self._unpaired = self._count_unpaired()
        self._set_up_as(*self.plan.bursts)
        return self._unpaired

    def _count_unpaired(self) -> int:
        """The follower's trigger is the leader's pulse at its own trigger, or else its first sample.

        Counting tells which, with no signal and with no regard to the angle that is to be measured.
        """
        self._set_up_as(*self.plan.bursts)
        self._arm_for(_TRIAL, _TRIAL)
        self.start_burst()
        self.link.timer.sleep(digitising.LEAD_IN_S + _TRIAL / self.plan.rate_hz)
        self._await_end(self, _TRIAL)
        try:
            count = self.follower.count_stored()
        except LinkError:
            count = None
        if count == _TRIAL:
            self._is_armed = False
        elif (count := self._stop_follower()) not in (_TRIAL, _TRIAL - 1):
            raise self.follower.error(f"took {count} of the leading meter's {_TRIAL} samples; {_CABLE}")
        return _TRIAL - count

    def _stop_follower(self) -> int:
        """Returns how many samples it had taken."""
        # Only a device clear gets it out of its wait.
        self.follower.identify()
        count = self.follower.count_stored()
        self.follower.open()
        self._is_armed = False
        return count

    def _arm(self) -> None:
        unpaired = self._set_both_up()
        self._arm_for(self.plan.samples, self.plan.samples - unpaired)

    def _arm_for(self, leading: int, following: int) -> None:
        self._is_armed, self._taken = True, None
        self.arm_burst(leading)
        self.follower.arm_burst(following)

    def _start(self) -> None:
        self.start_burst()
        self._ends_s = self.link.timer.now_s() + self.plan.record_s

    def _collect(self) -> Records:
        assert self._ends_s is not None and self._unpaired is not None
        self.link.timer.sleep(max(0.0, self._ends_s - self.link.timer.now_s()))
        paired = self.plan.samples - self._unpaired
        self._await_end(self, self.plan.samples)
        self._await_end(self.follower, paired)
        both = [meter.fetch_burst(paired) for meter in (self, self.follower)]
        self._is_armed, self._ends_s = False, None
        counts = [numpy.frombuffer(x.data, ">i4").astype(numpy.int64) for x in both]
        return Records(counts, [x.volts_per_count for x in both])

    def _await_end(self, meter: Digitiser, wanted: int) -> None:
        try:
            count = meter.count_stored()
        except LinkError as error:
            generator = "check the generator at its EXT TRIG" if self.plan.clock == "external" else ""
            advice = generator if meter is self else _CABLE
            raise meter.link.lost(f"its record did not end ({error.cause}); {advice}".rstrip("; ")) from error
        if count != wanted:
            errors = "".join(f"; {x}" for x in meter.drain_errors())
            raise meter.link.lost(f"its record has {count} samples, not {wanted}{errors}")

    def _take(self, measurement: Measurement) -> tuple[Records, Waveform | None, int]:
        records = self._collect()
        if cause := _overload(records):
            self.keep(records, cause)
            raise OverloadError(self.link.name, cause)
        found = self._fitted(records)
        # A level is also read to see that a load is off.
        cause = None if measurement.quantity in _LEVELS else self._unfit(found, measurement.load)
        number = self.keep(records, cause)
        if cause:
            raise InvalidReadingError(self.link.name, cause)
        return records, found, number

    def _fitted(self, records: Records) -> Waveform | None:
        try:
            return measure(records.volts, self.plan.rate_hz, self.plan.aperture)
        except WaveformError:
            return None

    def _unfit(self, found: Waveform | None, load: Output | None) -> str | None:
        """Why these records cannot be trusted, if they cannot."""
        if found is None:
            return "its records hold no periodic signal"
        step_deg = 360 * found.frequency_hz / found.rate_hz
        for name, channel in zip(_NAMES, found.channels, strict=True):
            left = numpy.abs(channel.residuals) / channel.fundamental_rms
            usual = math.sqrt(numpy.square(left).mean())
            if not usual <= _OF_A_SLIP * math.radians(step_deg):
                return f"the {name}'s record is no steady signal, or slips out of step"
            if left.max() > _SPIKE * usual + _SPIKE_SHARE:
                return (
                    f"the {name}'s record is disturbed, or slips out of step, at sample {left.argmax() + 1}"
                )
        if load is None:
            return None
        if abs(found.frequency_hz / load.frequency_hz - 1) > _FREQUENCY_WITHIN:
            return f"its records show {found.frequency_hz:.5g} Hz, not {load.frequency_hz:g} Hz"
        if abs(math.remainder(found.phase_deg - load.phase_deg, 360)) > step_deg / 2:
            return (
                f"its records show a phase of {found.phase_deg:.4g}°, not {load.phase_deg:g}°: the load or "
                f"the wiring is otherwise, or the meters are out of step ({step_deg:.2g}° a sample)"
            )
        return None

    def _value(self, quantity: Quantity, records: Records, found: Waveform | None) -> float:
        if quantity in _LEVELS:
            index = _LEVELS.index(quantity)
            return self.scales[index] * float(
                found.channels[index].ac_rms if found else records.volts[index].std()
            )
        assert found
        # Without autozero, the offsets are the meters' own.
        apparent = math.prod(x.periodic_rms for x in found.channels)
        return {
            Quantity.FREQUENCY: found.frequency_hz,
            Quantity.PHASE: found.phase_deg,
            Quantity.POWER: found.periodic_power * math.prod(self.scales),
            Quantity.POWER_FACTOR: max(-1.0, min(1.0, found.periodic_power / apparent)),
        }[quantity]

    def _follower_waits(self) -> str:
        leading, following = self.plan.bursts
        # Otherwise the first stray edge would pass for its trigger, and leave no sample.
        self._set_up_as(leading, replace(following, is_triggered=False))
        self._arm_for(self.plan.samples, self.plan.samples)
        self.link.timer.sleep(self.plan.record_s)
        if count := self._stop_follower():
            raise InstrumentError(self.follower.link.name, f"took {count} sample(s) unasked; {_CABLE}")
        return "none while the leading meter was idle"

    def _pulse_found(self) -> str:
        if self._count_unpaired():
            return "there is none, so the leader's first sample triggers the follower and is left out"
        return "there is one, and it triggers the follower"

    def _prove_order(self) -> None:
        for meter, burst in zip((self, self.follower), self.plan.bursts, strict=True):
            if not meter.link.in_step:
                meter.open()
            meter.prove_order(
                Burst(burst.range_v, burst.aperture_s, _TRIAL, 1 / self.plan.rate_hz, leads=True)
            )


@cache
def driver_for(sampling: Sampling) -> type[SamplingMeters]:
    return type(SamplingMeters.__name__, (SamplingMeters,), {"plan": sampling})


def most_peak_v(range_v: float) -> float:
    """A little below full scale, for the source's own error and harmonics."""
    return min(1.19 * range_v, Hp3458a.most_peak_v)


def _overload(records: Records) -> str | None:
    for name, counts in zip(_NAMES, records.counts, strict=True):
        if overloaded := int(numpy.isin(counts, digitising.OVERLOADS).sum()):
            return f"{overloaded} sample(s) of the {name} overload the meter's range"
    return None
