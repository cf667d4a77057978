"""The wiring of the power-factor method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, Load
from calbench_acquisition.procedure.wiring import Lead, Wiring, parallel, series
from calbench_acquisition.sequences.wirings.phase_meter import phase_meter_leads, phase_shunt
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.power_factor import PowerFactorJob
from calbench_drivers.roles import Quantity

_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)


def wiring(job: PowerFactorJob, bench: Bench, load: Load) -> Wiring:
    by_angle, stated, behind = job.reference_from == "phase_meter", job.standards.reference, Secondaries()
    voltages, currents = ([meter_input(bench, "item", quantity)] for quantity in _LEVELS)
    # Beside a phase meter, a reference meter still confirms the load.
    if not by_angle or any(role == REFERENCE for role, _ in load.requests):
        for ports, quantity in zip((voltages, currents), _LEVELS, strict=True):
            port = meter_input(bench, REFERENCE, quantity)
            ports.append(port if by_angle else behind.ahead_of(port, stated))
    to_phase_meter: list[Lead] = []
    if by_angle:
        shunt, top_v = phase_shunt(bench), max(point.voltage for point in job.points)
        currents.append(behind.ahead_of(shunt, stated))
        to_phase_meter += phase_meter_leads(bench, voltages[-1], shunt, stated, top_v)
    source = source_ports(bench, SOURCE, load.output)
    leads = (
        *parallel(source.voltage, *voltages),
        *series(source.current, *currents),
        *behind.leads,
        *to_phase_meter,
    )
    return Wiring("power_factor", leads, (source.voltage, source.current), last=behind.advice)
