"""The wiring of the power-factor method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure import devices
from calbench_acquisition.procedure.devices import meter_input, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, Load
from calbench_acquisition.procedure.wiring import Wiring, parallel, series
from calbench_acquisition.sequences.wirings.phase_meter import phase_meter_leads
from calbench_analysis.methods.power_factor import PowerFactorJob
from calbench_drivers.roles import Quantity


def wiring(job: PowerFactorJob, bench: Bench, load: Load) -> Wiring:
    by_angle = job.reference_from == "phase_meter"
    # Beside a phase meter, a reference meter still confirms the load.
    has_reference = not by_angle or any(role == REFERENCE for role, _ in load.requests)
    roles = ("item", REFERENCE) if has_reference else ("item",)
    voltages = [meter_input(bench, role, Quantity.AC_VOLTAGE) for role in roles]
    currents = [meter_input(bench, role, Quantity.AC_CURRENT) for role in roles]
    shunts = [devices.shunt(bench, "phase shunt", rated_as="phase_shunt")] if by_angle else []
    source = source_ports(bench, SOURCE, load.output)
    leads = (
        *parallel(source.voltage, *voltages),
        *series(source.current, *currents, *shunts),
        *(lead for shunt in shunts for lead in phase_meter_leads(bench, voltages[-1], shunt)),
    )
    return Wiring("power_factor", leads, (source.voltage, source.current))
