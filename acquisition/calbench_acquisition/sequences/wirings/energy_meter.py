"""The wiring of the energy-meter method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Wiring
from calbench_analysis.methods.energy_meter.job import EnergyMeterJob


def wiring(job: EnergyMeterJob, bench: Bench, *, by_hand: bool) -> Wiring:
    pulses = "the item's pulse output to the reference meter's pulse input"
    if job.error_from == "counter":
        pulses = "the reference meter's pulse output to the counter's channel 1 and the item's to channel 2"
    name, feeds = ("energy", "the item's outputs")
    if not by_hand:
        name, feeds = ("energy/source", "the source, with the item's measuring inputs")
    return Wiring(
        name,
        f"Connect the reference meter to {feeds}: voltage in parallel, current in series. Connect {pulses}.",
    )
