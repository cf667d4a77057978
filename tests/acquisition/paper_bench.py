"""A source and a meter that exist only in memory, for functions and sources that calbench does not have."""

import math
from contextlib import closing
from typing import ClassVar
from unittest.mock import patch

from calbench.driver_api import Instrument, OutputFacts, Quantity, Reading, Terminals
from calbench.jobs import checked_procedure, parse_job
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.engine.autocal import AutocalLog
from calbench_acquisition.engine.engine import Engine, Surroundings
from calbench_acquisition.store.database import Writer
from calbench_acquisition.store.history import History
from calbench_drivers.registry import driver_named, known_drivers
from calbench_sim.clock import VirtualClock

#: The error of the meter.
GAIN = 1.001


class PaperInstrument(Instrument):
    error_query = None
    bench: ClassVar["PaperBench"]

    def identify(self):
        self.identity = self.settings.model

    def initialise(self):
        pass


class PaperSource(PaperInstrument):
    models: ClassVar = {"paper-source": ""}

    @classmethod
    def output_facts(cls, settings, output, channel, first=None):
        name = f"{channel.function.unit}{channel.line}"
        return OutputFacts(Terminals(f"{name}+", f"{name}-"))

    def apply(self, output):
        self.bench.output = output
        self.bench.events.append(output)

    def confirm_on(self):
        assert self.bench.output

    def standby(self):
        self.bench.output = None

    begin_standby = standby


class PaperMeter(PaperInstrument):
    models: ClassVar = {"paper-meter": ""}
    quantities = frozenset({Quantity.POWER, Quantity.AC_VOLTAGE, Quantity.AC_CURRENT, Quantity.ENERGY_ERROR})
    reads_together = True

    def configure(self, measurement):
        self.require(measurement)

    arm = start = configure

    def fetch(self, measurement):
        number = measurement.channel or 1
        line = self.bench.output.on_line(number)
        value = sum(x.value for x in line.channels if x.function == measurement.quantity)
        if measurement.quantity is Quantity.POWER:
            lines = [number] if measurement.channel else range(1, self.bench.output.phases + 1)
            loads = map(self.bench.output.on_line, lines)
            value = sum(x.voltage_v * x.current_a * math.cos(math.radians(x.phase_deg)) for x in loads)
        return Reading(0.0 if number == self.bench.open_line else GAIN * value, "")


class PaperBench:
    """Plans a job on these two drivers, runs it, and answers as its operator."""

    def __init__(self, job, bench, source=PaperSource, meter=PaperMeter):
        #: What is on; and in order, each output that came on and the kind of each prompt.
        self.output, self.events = None, []
        #: The line whose lead has come off.
        self.open_line = None
        source.bench = meter.bench = self
        driver_named.cache_clear()
        with patch.dict(known_drivers(), {"paper-source": source, "paper-meter": meter}):
            self.job_file, self.bench_file = parse_job(job, "job.yaml"), parse_bench(bench, "bench.yaml")
        self.blocks = checked_procedure(self.job_file, self.bench_file)

    def run(self):
        clock, history = VirtualClock(), History()
        around = Surroundings(None, clock, self, AutocalLog(unknown_utc_s=clock.utc_s()))
        with closing(Writer(None, clock.utc_s)) as writer:
            Engine(self.blocks, self.bench_file.bench, around, writer, history).run()
        assert self.output is None
        return history

    def offer(self, prompt):
        self.events.append(prompt.kind)

    def poll(self):
        return "ARM" if self.events[-1] == "arm" else "y"
