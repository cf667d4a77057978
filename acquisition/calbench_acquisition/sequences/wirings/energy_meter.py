"""The wirings of the energy-meter method."""

from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, socket, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, AppliedLoad
from calbench_acquisition.procedure.set_points import source_for
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel, series, star
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.energy_meter.job import EnergyMeterJob
from calbench_drivers.roles import Measurement, Output, Quantity

_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)


def wiring(job: EnergyMeterJob, bench: Bench, load: AppliedLoad) -> Wiring:
    """Wire all the phases that the job and the source have, so that no lead moves between the points."""
    output, phases = load.output, max(point.phases for point in job.points)
    widest = Output(output.voltage_v, output.current_a, output.frequency_hz, phases=phases)
    if source_for(bench, SOURCE, widest) != load.source and not load.by_hand:
        widest = output
    voltages, currents, behind = list[tuple[Port, ...]](), list[tuple[Port, ...]](), Secondaries()
    for line in range(1, widest.phases + 1):
        channel = line if widest.phases > 1 else None
        feeds = _outputs_of_item(line) if load.by_hand else source_ports(bench, SOURCE, widest, line)[:2]
        for loops, feed, quantity in zip((voltages, currents), feeds, _LEVELS, strict=True):
            measurement = Measurement(quantity, channel=channel)
            reference = behind.ahead_of(meter_input(bench, REFERENCE, measurement), job.standards, channel)
            item = () if load.by_hand else (meter_input(bench, "item", measurement),)
            loops.append((feed, reference, *item))
    leads = (
        *star(*voltages),
        *(lead for loop in currents for lead in series(*loop)),
        *behind.leads,
        *_pulse_leads(job, bench),
    )
    fed = tuple(ports[0] for ports in (*voltages, *currents))
    if load.by_hand:
        return Wiring(
            "energy", leads, fed, (SOURCE,) if SOURCE in bench.instruments else (), last=behind.advice
        )
    return Wiring("energy/source", leads, fed, ("the item's own source",), last=behind.advice)


def _outputs_of_item(line: int) -> tuple[Port, Port]:
    return (
        Port("item", (f"voltage output L{line}", "voltage output N"), "voltage"),
        Port("item", (f"current output L{line}", f"current return L{line}"), "current"),
    )


def _pulse_leads(job: EnergyMeterJob, bench: Bench) -> Iterator[Lead]:
    item = socket(bench, "item", "pulse output")
    if job.error_from != "counter":
        yield from parallel(item, socket(bench, REFERENCE, "pulse input", Measurement(Quantity.ENERGY_ERROR)))
        return
    reference = socket(bench, REFERENCE, "pulse output", Measurement(Quantity.METER_CONSTANT))
    for n, pulses in enumerate((reference, item), 1):
        yield from parallel(
            pulses, socket(bench, "counter", f"channel {n}", Measurement(Quantity.PULSES, channel=n))
        )
