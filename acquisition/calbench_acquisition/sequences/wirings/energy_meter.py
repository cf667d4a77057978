"""The wirings of the energy-meter method."""

from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, socket, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, Load
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel, series, star
from calbench_analysis.methods.energy_meter.job import EnergyMeterJob
from calbench_drivers.roles import Measurement, Quantity


def wiring(job: EnergyMeterJob, bench: Bench, load: Load) -> Wiring:
    if load.by_hand:
        return _fed_by_item(job, bench)
    source, roles = source_ports(bench, SOURCE, load.output), (REFERENCE, "item")
    leads = (
        *parallel(source.voltage, *(meter_input(bench, role, Quantity.AC_VOLTAGE) for role in roles)),
        *series(source.current, *(meter_input(bench, role, Quantity.AC_CURRENT) for role in roles)),
        *_pulse_leads(job, bench),
    )
    return Wiring("energy/source", leads, (source.voltage, source.current), ("the item's own source",))


def _fed_by_item(job: EnergyMeterJob, bench: Bench) -> Wiring:
    """With all the phases that the job has, so that no lead moves between its points."""
    phases = max(point.phases for point in job.points)
    voltages, currents = [], []
    for n in range(1, phases + 1):
        channel = n if phases > 1 else None
        across, through = (
            meter_input(bench, REFERENCE, Measurement(quantity, channel=channel))
            for quantity in (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)
        )
        voltages.append((Port("item", (f"voltage output L{n}", "voltage output N"), "voltage"), across))
        currents.append((Port("item", (f"current output L{n}", f"current return L{n}"), "current"), through))
    leads = (
        *star(*voltages),
        *(lead for loop in currents for lead in series(*loop)),
        *_pulse_leads(job, bench),
    )
    feeds = tuple(ports[0] for ports in (*voltages, *currents))
    return Wiring("energy", leads, feeds, (SOURCE,) * (SOURCE in bench.instruments))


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
