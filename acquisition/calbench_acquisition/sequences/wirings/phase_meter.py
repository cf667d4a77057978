"""A phase meter's two inputs, which take far less than the load has."""

from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, through_divider
from calbench_acquisition.procedure.wiring import Lead, Port, parallel
from calbench_drivers.roles import Measurement, Quantity


def phase_meter_leads(bench: Bench, voltage: Port, shunt: Port) -> Iterator[Lead]:
    """The shunt must be the last in its loop, since the shells of the two inputs may be earthed."""
    first, second = (
        meter_input(bench, "phase_meter", Measurement(Quantity.PHASE, channel=n)) for n in (1, 2)
    )
    yield from through_divider(bench, "phase_divider", voltage, first)
    if "shunt_divider" in bench.ratings:
        yield from through_divider(bench, "shunt_divider", shunt.out, second)
    else:
        yield from parallel(shunt.out, second)
