"""A 3458A's bursts: each sample is the integral over its aperture, stored in memory and read out as bytes."""

import math
from typing import Protocol, runtime_checkable

import numpy

from calbench_sim.families.multimeter import SimMultimeter, number_in
from calbench_sim.world.sampling import Converter, SampledLoad, Times, Tone

#: The data sheet has 100 kS/s at an aperture of 1.4 µs.
_DEAD_S = 8.6e-6
_MEMORY_BYTES = 151552
#: No source gives these: the jitter of its timer, and that of an external trigger.
_TIMER_JITTER_S, _TRIGGER_JITTER_S = 0.1e-9, 2e-9
_COUNTS_A_STEP = 256
_NOISE_BY_RANGE = {0.1: 20, 1.0: 2, 100.0: 2}
_PERFECT = Converter(1.0, 150e3, 0.0, 0.0)


@runtime_checkable
class HasSampledLoad(Protocol):
    sampled: SampledLoad | None


class SimDigitiser(SimMultimeter):
    part_of_a_reading = ("MCOUNT?",)
    _size: float | None

    def power_on(self) -> None:
        super().power_on()
        self.memory: list[int] = []
        self.wanted, self.sample_event = 1, "AUTO"

    def device_clear(self) -> None:
        super().device_clear()
        #: Armed for edges at EXT TRIG. It takes no command until it has had them all.
        self.is_waiting = False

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

    def do_count_stored(self) -> str:
        return str(len(self.memory))

    def volts_per_count(self) -> float:
        # 16 bits at 1.4 µs and 18 at 6 µs, as in the data sheet.
        bits = min(23.0, 16 + 0.95 * math.log2(max(1.0, self.settings["aperture_s"] / 1.4e-6)))
        return float(f"{2.4 * (self._size or 1000) / 2**bits / _COUNTS_A_STEP:.8e}")

    def begin_burst(self) -> None:
        sampled, is_timed = self.sampled, self.sample_event == "TIMER"
        if self.settings["trigger"] != "AUTO":
            return
        if is_timed:
            interval_s = self.settings["interval_s"] / (sampled.clock_speed if sampled else 1)
        elif sampled and sampled.generator_hz and self.role == next(iter(sampled.converters)):
            interval_s = 1 / sampled.generator_hz
        else:
            self.is_waiting = True
            if sampled:
                sampled.far_end = self._on_edges
            return
        edges = self.now_s + interval_s * numpy.arange(self.wanted)
        self._sample(edges, _TIMER_JITTER_S if is_timed else _TRIGGER_JITTER_S)
        if sampled and sampled.far_end and self.settings["output"] == "APER,NEG":
            sampled.far_end(sampled.cable(edges))

    def addressed_to_talk(self) -> None:
        """With nothing else to say, it gives up what it has stored, oldest first."""
        if self.settings["memory"] != "FIFO" or self.is_waiting or not self.memory:
            return
        count = 1 if self.settings["end"] == "ALWAYS" else len(self.memory)
        given, self.memory = self.memory[:count], self.memory[count:]
        if (self.settings["memory_format"], self.settings["output_format"]) == ("DINT", "DINT"):
            data = numpy.array(given, ">i4").tobytes()
        else:
            data = "".join(f"{x * self.volts_per_count(): .9E}\r\n" for x in given).encode()
        self.outbox.append((self.now_s, data))

    def _on_edges(self, edges: Times) -> None:
        if self.is_waiting and len(edges):
            self._sample(edges[: self.wanted - len(self.memory)], _TRIGGER_JITTER_S)
            self.is_waiting = len(self.memory) < self.wanted

    def _sample(self, edges: Times, jitter_s: float) -> None:
        sampled, size, rng = (
            self.sampled,
            self._size or 1000.0,
            numpy.random.default_rng(self.noise.getrandbits(64)),
        )
        own = sampled.converters.get(self.role, _PERFECT) if sampled else _PERFECT
        aperture_s = self.settings["aperture_s"]
        if len(edges) > 1 and numpy.diff(edges).min() < aperture_s + _DEAD_S - 1e-9:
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
