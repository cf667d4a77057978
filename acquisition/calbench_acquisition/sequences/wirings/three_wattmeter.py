"""The wiring of the three-wattmeter method."""

from collections.abc import Iterator

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.bench.instruments import OPERATOR
from calbench_acquisition.procedure.devices import meter_input, required_ratings, source_ports
from calbench_acquisition.procedure.wiring import Lead, Port, Stress, Wiring, parallel, series, star
from calbench_acquisition.sequences.wirings.transformers import Secondaries
from calbench_analysis.methods.three_wattmeter.job import ThreeWattmeterJob
from calbench_drivers.roles import Output, Quantity

_PHASES = (1, 2, 3)
_STRESSES: tuple[Stress, ...] = ("voltage", "current")


def rated_parts(job: ThreeWattmeterJob) -> tuple[str, ...]:
    return ("wattmeters", "energy_meter") if job.standards.energy_meter else ("wattmeters",)


def wiring(job: ThreeWattmeterJob, bench: Bench, load: Output) -> Wiring:
    behind = Secondaries()
    across, through = ([tuple(_inputs(job, bench, behind, n, x)) for n in _PHASES] for x in _STRESSES)
    if "source" in bench.instruments:
        source = source_ports(bench, "source", load)
        leads = [
            *parallel(source.voltage, *(port for ports in across for port in ports)),
            *series(source.current, *(port for ports in through for port in ports)),
        ]
        return Wiring(
            "wattmeters", (*leads, *behind.leads), (source.voltage, source.current), last=behind.advice
        )
    voltages, currents = ([Port("supply", (f"L{n}", "N"), x) for n in _PHASES] for x in _STRESSES)
    loops: dict[str, Lead] = {}
    for feed, ports in zip(currents, through, strict=True):
        loops |= {str(x): x for x in series(feed, *ports, Port("load", feed.terminals, "current"))}
    leads = [*loops.values(), *star(*((feed, *ports) for feed, ports in zip(voltages, across, strict=True)))]
    return Wiring(
        "wattmeters",
        (*leads, *behind.leads),
        (*voltages, *currents),
        first="See that the supply is off too.",
        last=behind.advice,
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
