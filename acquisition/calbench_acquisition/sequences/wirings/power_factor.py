"""The wiring of the power-factor method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, source_ports
from calbench_acquisition.procedure.loads import REFERENCE, SOURCE, AppliedLoad
from calbench_acquisition.procedure.wiring import Lead, Wiring, parallel, series
from calbench_acquisition.sequences.wirings.phase_meter import phase_meter_leads, phase_shunt
from calbench_acquisition.sequences.wirings.sampling_pair import (
    check_pair,
    pair_leads,
    pair_shunt,
    sampling_in,
)
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.power_factor import PowerFactorJob
from calbench_drivers.roles import Quantity

_LEVELS = (Quantity.AC_VOLTAGE, Quantity.AC_CURRENT)


def wiring(job: PowerFactorJob, bench: Bench, load: AppliedLoad) -> Wiring:
    by_angle, stated, behind = job.reference_from == "phase_meter", job.standards.reference, Secondaries()
    voltages, currents = ([meter_input(bench, "item", quantity)] for quantity in _LEVELS)
    standard, pair = "phase_meter" if by_angle else REFERENCE, job.standards.sampling_pair
    check_pair(bench, standard, pair, stated, job.points)
    is_sampled = sampling_in(bench, standard) is not None
    # Beside a phase meter, a reference meter still confirms the load.
    if any(role == REFERENCE for role, _ in load.requests) if by_angle else not is_sampled:
        for ports, quantity in zip((voltages, currents), _LEVELS, strict=True):
            port = meter_input(bench, REFERENCE, quantity)
            ports.append(port if by_angle else behind.ahead_of(port, stated))
    to_phase_meter: list[Lead] = []
    if is_sampled:
        shunt = pair_shunt(bench, pair)
        currents.append(behind.ahead_of(shunt, stated))
        to_phase_meter += pair_leads(bench, standard, pair, stated, voltages[-1], shunt)
    elif by_angle:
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
