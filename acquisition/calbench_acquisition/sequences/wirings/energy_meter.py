"""The wirings of the energy-meter method."""

from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, socket, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, Load
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel, series, star
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.energy_meter.job import EnergyMeterJob
from calbench_drivers.roles import Measurement, Quantity

_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)


def wiring(job: EnergyMeterJob, bench: Bench, load: Load) -> Wiring:
    if load.by_hand:
        return _fed_by_item(job, bench)
    source, behind = source_ports(bench, SOURCE, load.output), Secondaries()
    across, through = (
        (behind.ahead_of(meter_input(bench, REFERENCE, x), job.standards), meter_input(bench, "item", x))
        for x in _LEVELS
    )
    leads = (
        *parallel(source.voltage, *across),
        *series(source.current, *through),
        *behind.leads,
        *_pulse_leads(job, bench),
    )
    feeds = (source.voltage, source.current)
    return Wiring("energy/source", leads, feeds, ("the item's own source",), last=behind.advice)


def _fed_by_item(job: EnergyMeterJob, bench: Bench) -> Wiring:
    """With all the phases that the job has, so that no lead moves between its points."""
    phases = max(point.phases for point in job.points)
    voltages, currents, behind = [], [], Secondaries()
    for n in range(1, phases + 1):
        channel = n if phases > 1 else None
        across, through = (
            behind.ahead_of(
                meter_input(bench, REFERENCE, Measurement(x, channel=channel)), job.standards, channel
            )
            for x in _LEVELS
        )
        voltages.append((Port("item", (f"voltage output L{n}", "voltage output N"), "voltage"), across))
        currents.append((Port("item", (f"current output L{n}", f"current return L{n}"), "current"), through))
    leads = (
        *star(*voltages),
        *(lead for loop in currents for lead in series(*loop)),
        *behind.leads,
        *_pulse_leads(job, bench),
    )
    feeds = tuple(ports[0] for ports in (*voltages, *currents))
    return Wiring("energy", leads, feeds, (SOURCE,) * (SOURCE in bench.instruments), last=behind.advice)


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
