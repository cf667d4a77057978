"""The wiring of the hv-dc method."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.blocks import Part, Wiring
from calbench_analysis.methods.hv_dc.job import HvDcJob


def wiring(job: HvDcJob, bench: Bench) -> Wiring:
    return Wiring(
        "dividers",
        "With the earthing rod on, connect the supply to both dividers, and each divider to its "
        "voltmeter and to earth. Then take the rod off and leave the enclosure.",
        (
            Part("item_divider", "voltage", job.item.highest_v),
            Part("reference_divider", "voltage", job.standards.reference.rating),
        ),
    )
