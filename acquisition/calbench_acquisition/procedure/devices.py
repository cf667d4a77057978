"""The ports of a bench's instruments and parts, with what the drivers, the bench and the job know of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from calbench_acquisition.bench.benches import Bench, PartRating
from calbench_acquisition.bench.instruments import OPERATOR, PROFILE
from calbench_acquisition.procedure.danger import SMALL_FUSE_A
from calbench_acquisition.procedure.functions import function_measured
from calbench_acquisition.procedure.set_points import output_facts
from calbench_acquisition.procedure.wiring import UNITS, Ceiling, Lead, Port, parallel
from calbench_analysis.standards.functions import TOUCHABLE_AC_V, Stress
from calbench_drivers.inputs import InputFacts
from calbench_drivers.roles import Measurement, Output, Quantity
from calbench_drivers.sourcing import OutputFacts

#: A multimeter reads to this share of its range, unless its specification says otherwise.
_OVER_RANGE = 1.2
#: From here on a range may be the meter's highest, which is often its rating too, and has nothing to spare.
_LEAST_TOP_RANGE: dict[Stress, float] = {"voltage": 300.0, "current": 3.0}
_DC: dict[Stress, Quantity] = {"voltage": Quantity.DC_VOLTAGE, "current": Quantity.DC_CURRENT}


class SourcePorts(NamedTuple):
    #: Any function whose input goes across appears here, such as a resistance.
    voltage: Port
    current: Port
    #: Where the set point needs a second pair of leads.
    sense: Port | None

    def sensing(self, at: Port) -> Iterator[Lead]:
        return parallel(self.sense, at) if self.sense else iter(())


def source_ports(bench: Bench, role: str, output: Output, line: int = 1) -> SourcePorts:
    """Return the terminals of one line. `output` is the block's first, which decides the current's post."""
    name, model, is_polyphase = device_name(role), _model(bench, role), output.phases > 1
    by_terminals = {
        function.traits.terminals: facts
        for channel, facts in output_facts(bench, role, output).items()
        if channel.line == line and (function := function_measured(channel.function))
    }

    def port(stress: Stress) -> Port:
        facts, usual = by_terminals.get(stress, OutputFacts()), f"{stress} output"
        usual += f" L{line}" if is_polyphase else ""
        terminals = tuple(facts.terminals or (f"{usual} HI", f"{usual} LO"))
        return Port(name, terminals, stress, model, post=facts.post, line=line if is_polyphase else None)

    sense = by_terminals.get("voltage", OutputFacts()).sense_terminals
    return SourcePorts(
        port("voltage"), port("current"), Port(name, tuple(sense), None, model) if sense else None
    )


def meter_input(bench: Bench, role: str, measurement: Measurement | Quantity) -> Port:
    """The input at which `role` measures this, whether or not the block reads it."""
    measurement = _on_its_channel(bench, role, measurement)
    function = function_measured(measurement.quantity)
    stress = function.traits.terminals if function else "voltage"
    facts, entry = _facts(bench, role, measurement), bench.instruments.get(role)
    number = f" {measurement.channel}" if measurement.channel else ""
    name = f"channel{number}" if measurement.quantity is Quantity.PHASE else f"{stress} input{number}"
    terminals = facts.terminals or (f"{name} HI", f"{name} LO")
    port = part(bench, device_name(role), stress, tuple(terminals), rated_as=role)
    own = [Ceiling("its rated input", facts.most), Ceiling("its rated input", facts.most_peak, is_peak=True)]
    if entry and entry.model in (OPERATOR, PROFILE) and measurement.range and function and function.stress:
        own.append(_range_ceiling(measurement.range, stress, _rating(bench, role)))
    # What is made for AC only may have a transformer at its input.
    measures_dc = bool(function and not (function.is_ac or function.traits.carrier)) or bool(
        entry and entry.model != OPERATOR and _DC[stress] in entry.driver.quantities
    )
    stated_dc = _rating(bench, role).dc
    return replace(
        port,
        model=_model(bench, role),
        ceilings=(*port.ceilings, *(x for x in own if x.most is not None)),
        takes_dc=(measures_dc or None) if stated_dc is None else stated_dc,
    )


def meter_sense(bench: Bench, role: str, measurement: Measurement) -> Port:
    """The second pair of a four-wire measurement."""
    terminals = _facts(bench, role, measurement).sense_terminals or ("sense HI", "sense LO")
    return Port(device_name(role), tuple(terminals), None, _model(bench, role))


def socket(bench: Bench, role: str, name: str, measurement: Measurement | None = None) -> Port:
    """Return the port for pulses or a probe.

    It is called `name`, unless the driver knows the one for `measurement`.
    """
    printed = _facts(bench, role, measurement).socket if measurement else None
    return Port(device_name(role), (printed or name,), None, _model(bench, role))


def part(
    bench: Bench,
    name: str,
    stress: Stress,
    terminals: tuple[str, ...],
    *,
    rated_as: str,
    job_rating: float | None = None,
    required: bool = False,
    resistance_ohm: float | None = None,
) -> Port:
    """Something with no driver. Where a rating is `required`, the job or the bench must give one."""
    rating = _rating(bench, rated_as)
    stated_ohm = rating.resistance if stress == "current" else rating.input_resistance
    return Port(
        name,
        terminals,
        stress,
        rated_as=rated_as,
        ceilings=tuple(_ceilings(bench, rated_as, stress, job_rating, required=required)),
        takes_dc=rating.dc is not False,
        resistance_ohm=resistance_ohm or stated_ohm,
    )


def passing_on(
    port: Port, terminals: tuple[str, ...], gain: float | None, stress: Stress | None = "voltage"
) -> Port:
    """`port` as a divider, a shunt or a transformer, whose output is at `terminals`."""
    return replace(port, output=Port(port.device, terminals, stress), gain=gain)


def shunt(
    bench: Bench,
    name: str,
    *,
    rated_as: str,
    job_rating: float | None = None,
    required: bool = False,
    resistance_ohm: float | None = None,
) -> Port:
    port = part(
        bench,
        name,
        "current",
        ("current in", "current out"),
        rated_as=rated_as,
        job_rating=job_rating,
        required=required,
        resistance_ohm=resistance_ohm,
    )
    return passing_on(port, ("potential HI", "potential LO"), port.resistance_ohm)


def through_divider(
    bench: Bench, rated_as: str, start: Port, end: Port, job_rating: float | None = None
) -> Iterator[Lead]:
    """Yield the leads through the bench's divider of that name, or direct ones if its ratio is 1."""
    ratio = _rating(bench, rated_as).ratio
    if ratio == 1:
        yield from parallel(start, end)
        return
    name = device_name(rated_as) + (f" {ratio:g}:1" if ratio else "")
    divider = part(bench, name, "voltage", ("input HI", "input LO"), rated_as=rated_as, job_rating=job_rating)
    divider = passing_on(divider, ("output HI", "output LO"), 1 / ratio if ratio else None)
    yield from parallel(start, divider)
    yield from parallel(divider.out, end)


def required_ratings(bench: Bench, name: str, stress: Stress) -> tuple[Ceiling, ...]:
    """What the bench must state under `ratings.NAME`."""
    return tuple(_ceilings(bench, name, stress, None, required=True))


def device_name(role: str) -> str:
    return "DVM" if role == "dvm" else role.replace("_", " ")


def _range_ceiling(range: float, stress: Stress, rating: PartRating) -> Ceiling:
    """No driver knows what this meter's range can take. A harmless level would only overload its display."""
    harmless = TOUCHABLE_AC_V if stress == "voltage" else SMALL_FUSE_A
    may_be_top = range >= _LEAST_TOP_RANGE[stress] and getattr(rating, stress) is None
    most = range if may_be_top else _OVER_RANGE * range
    return Ceiling(f"its {range:g} {UNITS[stress]} range's limit", max(most, harmless))


def _rating(bench: Bench, name: str) -> PartRating:
    return bench.ratings.get(name) or PartRating()


def _ceilings(
    bench: Bench, name: str, stress: Stress, job_rating: float | None, *, required: bool
) -> Iterator[Ceiling]:
    rating = _rating(bench, name)
    if job_rating is not None:
        yield Ceiling(f"the job's rating for {name}", job_rating)
    if (most := getattr(rating, stress)) is not None or (required and job_rating is None):
        yield Ceiling(f"the bench's ratings.{name}.{stress}", most)
    if stress == "voltage" and rating.peak_voltage:
        yield Ceiling(f"the bench's ratings.{name}.peak_voltage", rating.peak_voltage, is_peak=True)


def _model(bench: Bench, role: str) -> str | None:
    entry = bench.instruments.get(role)
    return entry.model if entry and entry.model not in (OPERATOR, PROFILE) else None


def _on_its_channel(bench: Bench, role: str, wanted: Measurement | Quantity) -> Measurement:
    measurement, entry = (
        Measurement(wanted) if isinstance(wanted, Quantity) else wanted,
        bench.instruments.get(role),
    )
    return replace(measurement, channel=measurement.channel or (entry.channel if entry else None))


def _facts(bench: Bench, role: str, measurement: Measurement) -> InputFacts:
    entry = bench.instruments.get(role)
    if entry is None or entry.model == OPERATOR or measurement.quantity not in entry.driver.quantities:
        return InputFacts()
    return entry.driver.input_facts(entry.settings(bench.mains_frequency), measurement)
