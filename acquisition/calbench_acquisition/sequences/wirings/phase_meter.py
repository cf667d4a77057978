"""A phase meter's two inputs, which take far less than the load has."""

import math
from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure import devices
from calbench_acquisition.procedure.devices import meter_input, through_divider
from calbench_acquisition.procedure.wiring import Lead, Port, parallel
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.standards.transformers import BehindTransformers
from calbench_drivers.roles import Measurement, Quantity


def phase_shunt(bench: Bench) -> Port:
    return devices.shunt(bench, "phase shunt", rated_as="phase_shunt")


def phase_meter_leads(
    bench: Bench, voltage: Port, shunt: Port, standard: BehindTransformers, top_v: float
) -> Iterator[Lead]:
    """The shunt must be the last in its loop, since the shells of the two inputs may be earthed."""
    first, second = (
        meter_input(bench, "phase_meter", Measurement(Quantity.PHASE, channel=n)) for n in (1, 2)
    )
    if standard.voltage_transformer is None:
        yield from through_divider(bench, "phase_divider", voltage, first)
    else:
        # The job's own transformer or divider takes the place of the bench's, where it is enough.
        primary, level_v = Secondaries().ahead_of(first, standard), top_v / standard.voltage_ratio
        yield from parallel(voltage, primary)
        if all(level_v * (math.sqrt(2) if x.is_peak else 1) <= (x.most or 0) for x in first.ceilings):
            yield from parallel(primary.out, first)
        else:
            yield from through_divider(bench, "phase_divider", primary.out, first)
    if "shunt_divider" in bench.ratings:
        yield from through_divider(bench, "shunt_divider", shunt.out, second)
    else:
        yield from parallel(shunt.out, second)
