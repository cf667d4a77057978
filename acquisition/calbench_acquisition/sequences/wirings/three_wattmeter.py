"""The wiring of the three-wattmeter method."""

from collections.abc import Iterator
from itertools import chain

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.devices import meter_input, required_ratings, source_ports
from calbench_acquisition.procedure.wiring import Port, Wiring, series, star
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_acquisition.store.history import BY_HAND
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob
from calbench_analysis.standards.functions import Stress
from calbench_drivers.roles import Output, Quantity

_PHASES = (1, 2, 3)
_STRESSES: tuple[Stress, ...] = ("voltage", "current")


def rated_parts(job: ThreeWattmeterJob) -> tuple[str, ...]:
    return ("wattmeters", "energy_meter") if job.standards.energy_meter else ("wattmeters",)


def wiring(job: ThreeWattmeterJob, bench: Bench, source: str, load: Output) -> Wiring:
    behind = Secondaries()
    across, through = ([tuple(_inputs(job, bench, behind, n, x)) for n in _PHASES] for x in _STRESSES)
    if load.phases == 1:
        across, through = ([tuple(chain(*by_line))] for by_line in (across, through))
    if source == BY_HAND:
        voltages, currents = ([Port("supply", (f"L{n}", "N"), x, line=n) for n in _PHASES] for x in _STRESSES)
        through = [
            (*ports, Port("load", x.terminals, "current")) for x, ports in zip(currents, through, strict=True)
        ]
    else:
        lines = [source_ports(bench, source, load, n) for n in _PHASES[: load.phases]]
        voltages, currents = [x.voltage for x in lines], [x.current for x in lines]
    loops = {str(x): x for feed, ports in zip(currents, through, strict=True) for x in series(feed, *ports)}
    starred = list(star(*((feed, *ports) for feed, ports in zip(voltages, across, strict=True))))
    leads = (*loops.values(), *starred) if source == BY_HAND else (*starred, *loops.values())
    first = "See that the supply is off too." if source == BY_HAND else ""
    return Wiring(
        "wattmeters", (*leads, *behind.leads), (*voltages, *currents), first=first, last=behind.advice
    )


def _inputs(
    job: ThreeWattmeterJob, bench: Bench, behind: Secondaries, phase: int, stress: Stress
) -> Iterator[Port]:
    quantity, auxiliary = (
        (Quantity.AC_VOLTAGE, "voltmeter") if stress == "voltage" else (Quantity.AC_CURRENT, "ammeter")
    )
    port, stated = meter_input(bench, f"wattmeter{phase}", quantity), job.standards.wattmeters[phase - 1]
    yield behind.ahead_of(port, stated, ceilings=required_ratings(bench, "wattmeters", stress))
    if phase == 1 and getattr(job.standards, auxiliary) and not _is_first_wattmeter(bench, auxiliary):
        yield meter_input(bench, auxiliary, quantity)
    if meter := job.standards.energy_meter:
        terminals = (f"U{phase}", "N") if stress == "voltage" else (f"I{phase} in", f"I{phase} out")
        port = Port("energy meter", terminals, stress)
        yield behind.ahead_of(port, meter, phase, required_ratings(bench, "energy_meter", stress))


def _is_first_wattmeter(bench: Bench, role: str) -> bool:
    entries = [bench.instruments.get(x) for x in (role, "wattmeter1")]
    places = [(x.location, x.channel or 1) for x in entries if x and x.model != OPERATOR]
    return len(places) == 2 and places[0] == places[1]
