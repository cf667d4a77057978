"""How the bench's instruments are set up at a point, as far as its result depends on that."""

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.sequences.n_point.stations import Station
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.jobs.set_up import PointSetUp
from calbench_drivers.roles import Measurement, Output


def set_up_at(bench: Bench, station: Station) -> PointSetUp:
    found, output = PointSetUp(), station.output
    parties: list[tuple[str, str, Output | Measurement]] = [
        (x.role, x.role, x.measurement) for x in station.readers
    ]
    # The frequency of a signal does not depend on how its level is made.
    if (
        output
        and station.source_column
        and station.source != BY_HAND
        and not station.point.function.traits.carrier
    ):
        parties.append((station.source_column, station.source, output))
    for party, role, request in parties:
        if (entry := bench.instruments[role]).model == OPERATOR:
            continue
        settings = entry.settings(bench.mains_frequency)
        if keys := entry.driver.options_beyond_specification(settings, request):
            found.setdefault("options", {})[party] = {key: settings.options[key] for key in keys}
    if output and station.point.wire_count == 2:
        found["compensates_leads"] = output.channels[0].has_sense_leads
    return found
