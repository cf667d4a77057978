"""The wiring of the power-factor method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Wiring
from calbench_analysis.methods.power_factor import PowerFactorJob


def wiring(job: PowerFactorJob, bench: Bench, *, by_hand: bool) -> Wiring:
    reference = "the reference meter"
    if job.reference_from == "phase_meter":
        reference = "the phase meter (through a divider to channel 1, and a shunt to channel 2)"
    return Wiring(
        "power_factor",
        f"Connect the item and {reference} to the source: voltage in parallel, current in series.",
    )
