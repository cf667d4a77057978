"""The wiring of the hv-dc method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.devices import meter_input, part, passing_on, source_ports
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel
from calbench_analysis.methods.hv_dc.job import HvDcJob
from calbench_drivers.roles import Measurement, Output, Quantity


def wiring(job: HvDcJob, bench: Bench) -> Wiring:
    supply, earth = source_ports(bench, "source", Output(job.top_v)).voltage, Port("earth", ("earth point",))
    # Earth first, and each divider by a lead of its own.
    earthing, high, low = [Lead(supply.low, earth.whole)], [], list[Lead]()
    for role, stated, rating in (
        ("item", job.item, job.item.highest_v),
        ("reference", job.standards.reference, job.standards.reference.rating),
    ):
        # A meter that shows the high voltage itself has its divider inside.
        is_whole = stated.ratio == 1
        divider = part(
            bench,
            role if is_whole else f"{role} divider",
            "voltage",
            ("high voltage", "earth"),
            rated_as=f"{role}_divider",
            job_rating=rating,
            required=True,
        )
        if not is_whole:
            divider = passing_on(divider, ("output HI", "output LO"), 1 / stated.ratio)
            on_range = Measurement(Quantity.DC_VOLTAGE, range=stated.voltmeter_range)
            low += parallel(divider.out, meter_input(bench, role, on_range))
        earthing.append(Lead(divider.low, earth.whole))
        high.append(Lead(supply.high, divider.high))
    return Wiring(
        "dividers",
        (*earthing, *low, *high),
        (supply,),
        first="Put the earthing rod on first.",
        last="Then take the rod off and leave the enclosure.",
    )
