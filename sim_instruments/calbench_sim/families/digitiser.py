"""A 3458A's bursts: each sample is the integral over its aperture, stored in memory and read out as bytes."""

import math
from typing import Protocol, runtime_checkable

import numpy

from calbench_sim.families.multimeter import SimMultimeter, number_in
from calbench_sim.world.sampling import SampledLoad, SamplingConverter, Times, Tone

#: The data sheet has 100 kS/s at an aperture of 1.4 µs.
_DEAD_S = 8.6e-6
#: TWM leaves this much after an aperture above 100 µs.
_LONG_APERTURE_S, _LONG_DEAD_S = 100e-6, 23e-6
#: MSL New Zealand found that an external trigger does not work with this firmware.
_DEAF_REVISION = "6,2"
_MEMORY_BYTES = 151552
#: No source gives these: the jitter of its timer, and that of an external trigger.
_TIMER_JITTER_S, _TRIGGER_JITTER_S = 0.1e-9, 2e-9
_COUNTS_A_STEP = 256
_NOISE_BY_RANGE = {0.1: 20, 1.0: 2, 100.0: 2}
_PERFECT = SamplingConverter(1.0, 150e3, 0.0, 0.0)


@runtime_checkable
class HasSampledLoad(Protocol):
    sampled: SampledLoad | None


class SimDigitiser(SimMultimeter):
    part_of_a_reading = ("MCOUNT?",)
    _size: float | None
    revision = "9,1"
    #: Whether EXTOUT APER also pulses at the trigger event, with no sample. TWM relies on that pulse.
    pulses_at_trigger = True

    def power_on(self) -> None:
        super().power_on()
        self.memory: list[int] = []
        self.wanted, self.sample_event = 1, "AUTO"

    def device_clear(self) -> None:
        super().device_clear()
        #: Armed for edges at EXT TRIG. It takes no command until it has had them all.
        self.is_waiting = False
        #: When its trigger event came, in this wait.
        self._triggered_s: float | None = None
        self._edges_left = 0

    @property
    def sampled(self) -> SampledLoad | None:
        return self.rig.sampled if isinstance(self.rig, HasSampledLoad) else None

    def do_readings(self, count: str, event: str) -> None:
        if event not in ("AUTO", "TIMER", "EXT") or not 1 <= number_in(count) <= 16777215:
            return self.reject(event)
        self.wanted, self.sample_event = int(count), event
        return None

    def do_erase(self, _typed: str) -> None:
        self.memory = []

    def do_resume_storing(self) -> None:
        self.settings["memory"] = "FIFO"

    def do_memory(self, mode: str) -> None:
        if mode == "FIFO":
            self.memory = []

    def do_recall(self, first: str, count: str) -> None:
        """Number 1 is the newest. They stay stored, and nothing comes if too many are asked for."""
        self.settings["memory"] = "OFF"
        start, wanted = number_in(first), number_in(count)
        if not (start >= 1 and 1 <= wanted <= len(self.memory) + 1 - start):
            return self.errors.append('107,"MEMORY"')
        self.outbox.clear()
        return self._put_out(self.memory[::-1][int(start) - 1 :][: int(wanted)])

    def do_revision(self) -> str:
        return self.revision

    def do_count_stored(self) -> str:
        return str(len(self.memory))

    def volts_per_count(self) -> float:
        # 16 bits at 1.4 µs and 18 at 6 µs, as in the data sheet.
        bits = min(23.0, 16 + 0.95 * math.log2(max(1.0, self.settings["aperture_s"] / 1.4e-6)))
        return float(f"{2.4 * (self._size or 1000) / 2**bits / _COUNTS_A_STEP:.8e}")

    def begin_burst(self) -> None:
        sampled, is_timed = self.sampled, self.sample_event == "TIMER"
        trigger, start_s = self.settings["trigger"], self.now_s
        if trigger != "AUTO" and (trigger, self.sample_event) != ("EXT", "EXT"):
            return
        if is_timed:
            interval_s = self.settings["interval_s"] / (sampled.clock_speed if sampled else 1)
        elif sampled and sampled.generator_hz and self._has_generator(sampled):
            interval_s = 1 / sampled.generator_hz
        else:
            self.is_waiting, self._edges_left = True, self.wanted
            self._triggered_s = -math.inf if trigger == "AUTO" else None
            if sampled:
                sampled.far_end = self._on_edges
            return
        edges = start_s + max(0.0, self.settings["delay_s"]) + interval_s * numpy.arange(self.wanted)
        self._sample(edges, _TIMER_JITTER_S if is_timed else _TRIGGER_JITTER_S)
        if sampled and sampled.far_end and self.settings["output"] == "APER,NEG":
            sampled.far_end(sampled.cable(numpy.r_[start_s, edges] if self.pulses_at_trigger else edges))

    def addressed_to_talk(self) -> None:
        """Send the stored readings, oldest first, if no other reply is waiting."""
        if self.settings["memory"] != "FIFO" or self.is_waiting or not self.memory:
            return
        count = 1 if self.settings["end"] == "ALWAYS" else len(self.memory)
        given, self.memory = self.memory[:count], self.memory[count:]
        self._put_out(given)

    def _has_generator(self, sampled: SampledLoad) -> bool:
        return self.role == next(iter(sampled.converters)) and self.revision != _DEAF_REVISION

    def _put_out(self, given: list[int]) -> None:
        if (self.settings["memory_format"], self.settings["output_format"]) == ("DINT", "DINT"):
            data = numpy.array(given, ">i4").tobytes()
        else:
            data = "".join(f"{x * self.volts_per_count(): .9E}\r\n" for x in given).encode()
        self.outbox.append((self.now_s, data))

    def _on_edges(self, edges: Times) -> None:
        if not (self.is_waiting and len(edges)) or self.revision == _DEAF_REVISION:
            return
        if self._triggered_s is None:
            self._triggered_s = float(edges[0])
        # The edge that triggers it takes no sample, nor does one that comes before it is ready.
        edges = edges[edges > self._triggered_s + _DEAD_S][: self._edges_left]
        if len(edges):
            self._sample(edges, _TRIGGER_JITTER_S)
            self._edges_left -= len(edges)
            self.is_waiting = self._edges_left > 0

    def _sample(self, edges: Times, jitter_s: float) -> None:
        sampled, size, rng = (
            self.sampled,
            self._size or 1000.0,
            numpy.random.default_rng(self.noise.getrandbits(64)),
        )
        own = sampled.converters.get(self.role, _PERFECT) if sampled else _PERFECT
        aperture_s = self.settings["aperture_s"]
        least_s = aperture_s + (_LONG_DEAD_S if aperture_s > _LONG_APERTURE_S else _DEAD_S)
        # The time base is good to 0.01 %.
        if len(edges) > 1 and numpy.diff(edges).min() < least_s * (1 - 2e-4):
            self.errors.append('102,"TRIGGER TOO FAST"')
        if sampled:
            aperture_s = (aperture_s + sampled.aperture_error_s) / sampled.clock_speed
        middle_s = float(edges.mean())
        direct_v = self.look("dc_voltage", middle_s, size)
        volts = numpy.full(len(edges), own.offset_v + (0.0 if math.isnan(direct_v) else direct_v))
        # Counted from a whole second, so that a long night costs no digits.
        origin_s = math.floor(edges[0])
        opens = edges - origin_s + own.latency_s + rng.normal(0, jitter_s, len(edges))
        for tone in sampled.tones(self.role, middle_s) if sampled and self.role in sampled.converters else ():
            volts += own.gain * _mean_of(tone, own.corner_hz, origin_s, opens, aperture_s)
        noise = 0.08e-6 * (50 * aperture_s) ** -0.7 * _NOISE_BY_RANGE.get(size, 1)
        volts += rng.normal(0, noise * size, len(edges))
        counts = _COUNTS_A_STEP * numpy.round(volts / self.volts_per_count() / _COUNTS_A_STEP)
        counts = numpy.where(
            numpy.abs(volts) <= 1.2 * size, counts, numpy.where(volts > 0, 2**31 - 1, -(2**31))
        )
        if self.settings["memory"] == "FIFO":
            self.memory = [*self.memory, *counts.astype(numpy.int64).tolist()][: _MEMORY_BYTES // 4]
        self.work(max(0.0, edges[-1] + aperture_s - self.now_s))


def _mean_of(tone: Tone, corner_hz: float, origin_s: float, opens: Times, aperture_s: float) -> Times:
    """The tone behind an RC input: its antiderivative where the aperture closes, less where it opens."""
    speed = math.tau * tone.frequency_hz
    behind = tone.peak_v / (1 + 1j * tone.frequency_hz / corner_hz)
    angles = speed * opens + math.tau * (tone.frequency_hz * origin_s % 1) + numpy.angle(behind)
    area: Times = abs(behind) / speed * (numpy.sin(angles + speed * aperture_s) - numpy.sin(angles))
    return area / aperture_s
