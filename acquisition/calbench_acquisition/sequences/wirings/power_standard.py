"""The wirings of the power-standard method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Part, Wiring
from calbench_analysis.methods.power_standard.job import PowerPoint, PowerStandardJob


def dvm_check(job: PowerStandardJob, bench: Bench) -> Wiring:
    return Wiring("voltage_standard", "Connect the DVM to the voltage standard, and nothing else.")


def phase(job: PowerStandardJob, bench: Bench, point: PowerPoint, source: str) -> Wiring:
    return Wiring(
        f"power/{point.shunt}",
        f"Connect the voltage output to the item and the phase meter's channel 1, and the current output "
        f"through the item and shunt {point.shunt} to its channel 2. Leave out both converters and the DVM.",
        (_shunt(job, point),),
    )


def voltage(job: PowerStandardJob, bench: Bench, point: PowerPoint, highest_v: float) -> Wiring:
    converter = job.standards.thermal_converters.voltage
    parts = [Part("voltage_converter", "voltage", converter.rating)]
    instruction = (
        "Connect the voltage output to the item, the voltage converter and the DVM, "
        "and the detector to the converter."
    )
    if not converter.ranges:
        return Wiring("voltage", instruction, tuple(parts))
    range_v = min((x for x in converter.ranges if x >= highest_v), default=max(converter.ranges))
    parts = [Part("voltage_converter", "voltage", min(range_v, converter.rating or range_v))]
    return Wiring(f"voltage/{range_v:g}V", f"{instruction} Use its {range_v:g} V range.", tuple(parts))


def current(job: PowerStandardJob, bench: Bench, point: PowerPoint) -> Wiring:
    return Wiring(
        f"current/{point.shunt}",
        f"Connect the current output through the item, the current converter and shunt {point.shunt}; "
        "the DVM across the shunt, the thermometer to the shunt's probe, and the detector to the converter.",
        (
            Part("current_converter", "current", job.standards.thermal_converters.current.rating),
            _shunt(job, point),
        ),
    )


def _shunt(job: PowerStandardJob, point: PowerPoint) -> Part:
    return Part(point.shunt, "current", job.standards.shunts[point.shunt].rating)
