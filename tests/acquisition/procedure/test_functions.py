"""A new function is one row and one entry in each driver. An unknown one is refused."""

import subprocess
import sys
from pathlib import Path

import pytest

from calbench.driver_api import Output, Quantity
from calbench.jobs import evaluate
from calbench_acquisition.bench.benches import parse_bench
from calbench_acquisition.engine.gate import Gate
from calbench_acquisition.errors import InputError, StopError
from calbench_acquisition.procedure.danger import dangerous_v
from calbench_acquisition.procedure.functions import quantity_of
from calbench_analysis.standards import functions
from calbench_drivers.registry import known_drivers
from tests.acquisition.paper_bench import GAIN, PaperBench, PaperMeter, PaperSource
from tests.support import ROOT

ROW = """    PULSE_HEIGHT = "pulse_height", Traits(
        "pulse height", parsing.VOLTAGE, ("range",), is_signed=True, proof_levels=(2.0,), touchable_v=42.0,
    )
"""
PULSE_HEIGHT = Quantity.named("pulse_height", "V")
#: Runs the function below in a process whose table has that row.
WITH_THE_ROW = """
import sys, types
name = "calbench_analysis.standards.functions"
module = sys.modules[name] = types.ModuleType(name)
exec(sys.stdin.buffer.read(), vars(module))
from tests.acquisition.procedure.test_functions import calibrate_pulse_heights
calibrate_pulse_heights()
"""
JOB = """
format: 1
method: n-point
repeats: 2
points: [{{function: {0}, value: {1} V}}]
standards: {{reference: {{rows: [{{function: {0}, value: {1} V, U: 1 mV, k: 2}}]}}}}
"""
BENCH = """
format: 1
instruments:
  source: {model: paper-source, address: "GPIB0::1::INSTR"}
  item: {model: paper-meter, address: "GPIB0::2::INSTR"}
limits: {voltage: 100 V}
ratings: {item: {voltage: 80 V}}
"""


class PulseSource(PaperSource):
    makes = (PULSE_HEIGHT,)


class PulseMeter(PaperMeter):
    quantities = frozenset({PULSE_HEIGHT})


def calibrate_pulse_heights():
    def bench_for(volts, source=PulseSource):
        return PaperBench(JOB.format("pulse_height", volts), BENCH, source, PulseMeter)

    proof = Output.of(PULSE_HEIGHT, 2.0)
    for sign in (1, -1):
        for volts, prompts in ((42 * sign, []), (43 * sign, ["arm"])):
            bench = bench_for(volts)
            (result,) = evaluate(bench.job_file.job, bench.run().rows()).results
            assert bench.events == ["wiring", proof, *prompts, Output.of(PULSE_HEIGHT, volts)]
            assert result.value == pytest.approx((GAIN - 1) * volts)
        for volts, cause in ((101, "limits.voltage of 100 V"), (81, "ratings.item.voltage of 80 V")):
            with pytest.raises(InputError, match=cause):
                bench_for(sign * volts)
    with pytest.raises(InputError, match="cannot make 1 V"):
        bench_for(1, PaperSource)


def test_one_row_and_one_entry_in_each_driver_add_a_function():
    table = Path(functions.__file__).read_text(encoding="utf-8").replace("    # fmt: on\n", ROW)
    subprocess.run([sys.executable, "-c", WITH_THE_ROW], input=table.encode(), cwd=ROOT, check=True)


def test_a_job_cannot_name_a_function_that_has_no_row():
    with pytest.raises(InputError, match=r"points\[1\].function"):
        PaperBench(JOB.format("pulse_height", 1), BENCH, PulseSource, PulseMeter)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("function", "hertz", "cause"),
    [
        (PULSE_HEIGHT, 0, "knows no function 'pulse_height'"),
        (Quantity.TEMPERATURE, 0, "knows no function 'temperature'"),
        (Quantity.DC_VOLTAGE, 50, "DC voltage cannot have a frequency"),
    ],
)
def test_what_the_table_does_not_describe_is_not_switched_on(function, hertz, cause, sign):
    output = Output.of(function, 45 * sign, hertz)
    bench = parse_bench("format: 1\ninstruments: {item: {model: operator}}", "bench.yaml").bench
    with pytest.raises(StopError, match=cause):
        Gate(bench, is_armed=True).require_within_ratings(None, output)
    with pytest.raises(StopError, match=cause):
        dangerous_v([output])


def test_the_drivers_and_the_table_agree_on_each_name_and_unit():
    units = {str(x): x.kind.unit for x in functions.Function}
    assert all(quantity_of(x).unit == units[x] for x in functions.Function)
    for driver in known_drivers().values():
        assert all(units[x] == x.unit for x in driver.makes)
        assert all(units.get(x) == x.unit or x in list(Quantity) for x in driver.quantities)
