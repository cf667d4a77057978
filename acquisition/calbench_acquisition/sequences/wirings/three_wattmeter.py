"""The wiring of the three-wattmeter method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Part, Wiring
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob


def rated_parts(job: ThreeWattmeterJob) -> tuple[str, ...]:
    return ("wattmeters", "energy_meter") if job.standards.energy_meter else ("wattmeters",)


def wiring(job: ThreeWattmeterJob, bench: Bench) -> Wiring:
    if "source" not in bench.instruments:
        text = "Connect each wattmeter: current circuit in its phase, voltage circuit to neutral."
    else:
        text = "Connect all current circuits in series to the source, and all voltage circuits in parallel."
    if job.standards.auxiliaries:
        text += " The ammeter and the voltmeter belong to phase 1."
    if job.standards.energy_meter:
        text += " Connect the energy meter's three systems like the wattmeters."
    parts = [part for name in rated_parts(job) for part in (Part(name, "voltage"), Part(name, "current"))]
    return Wiring("wattmeters", text, tuple(parts))
