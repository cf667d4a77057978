"""The wirings of the n-point method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.procedure.danger import SMALL_FUSE_A
from calbench_acquisition.procedure.devices import meter_input, meter_sense, source_ports
from calbench_acquisition.procedure.wiring import Lead, Port, Wiring, parallel, series
from calbench_acquisition.sequences.n_point.stations import Station, StationMeter

#: Their names under `routes`, in the order in which a run takes them: each differs little from the last.
NAMES = (
    "short",
    "open",
    "leads-shorted",
    "voltage",
    "4-wire-at-output",
    "4-wire",
    "2-wire-compensated",
    "current",
    "high-current",
)
#: From this range up, a hand-held meter takes its current at another jack.
_LARGE_JACK_A = 1.0
#: Beside this, a pair of leads is less than a part in 10⁶.
_LEADS_VANISH_OHM = 1e5


def rank(wiring: Wiring) -> tuple[bool, int]:
    """Return a wiring's place in the run.

    Where two meters take turns at a resistor, the reference is last.
    """
    name = wiring.name.removeprefix("reference-")
    return name != wiring.name, NAMES.index(name)


def measuring(bench: Bench, station: Station, readers: Sequence[StationMeter], source_role: str) -> Wiring:
    output = station.output
    assert output
    source = source_ports(bench, source_role, output)
    inputs = [_input(bench, reader) for reader in readers]
    function, (channel,) = station.point.function, output.channels
    if function.traits.terminals == "current":
        pairs = zip(inputs, readers, strict=True)
        is_high = any(port != _input(bench, _at_small_current(reader)) for port, reader in pairs)
        name = "high-current" if is_high else "current"
        return Wiring(name, tuple(series(source.current, *inputs)), (source.current,))
    name, leads = "voltage", list(parallel(source.voltage, *inputs))
    if function.traits.is_passive:
        (reader,) = readers
        if station.point.wire_count == 4:
            at_output = channel.conditions["wires"] == 2
            name = "4-wire-at-output" if at_output else "4-wire"
            sense = source.sense or Port(source.voltage.device, ("sense HI", "sense LO"))
            leads += parallel(
                source.voltage if at_output else sense, meter_sense(bench, reader.role, reader.measurement)
            )
        elif source.sense:
            name = "2-wire-compensated"
            leads += source.sensing(inputs[0])
        if len(station.readers) > 1 and reader is station.readers[1]:
            name = f"reference-{name}"
    return Wiring(name, tuple(leads), (source.voltage,))


def zero_name(station: Station) -> str:
    """Return the name of the wiring on which the meters' zeros for this point are taken."""
    point, traits = station.point, station.point.function.traits
    if traits.zero == "open" and traits.terminals == "voltage":
        return "open"
    # The leads' resistance is in such a reading, and so must be in the zero too.
    if station.output and point.wire_count == 2:
        (channel,) = station.output.channels
        if not channel.has_sense_leads and channel.value < _LEADS_VANISH_OHM:
            return "leads-shorted"
    return "short"


def zeroing(bench: Bench, readers: Sequence[StationMeter], name: str) -> Wiring:
    """One wiring for the zeros of all these measurements. A shorted meter's current input is open too."""
    shorted = [x for x in readers if x.function.traits.zero != "open"]
    if not shorted:
        return Wiring("open", (), last="Leave the item's inputs open.")
    leads = tuple(dict.fromkeys(lead for reader in shorted for lead in _short(bench, reader)))
    if name == "leads-shorted":
        return Wiring(name, leads, last="Put the short at the far ends of the measuring leads.")
    opened = " Leave its current input open." if len(shorted) < len(readers) else ""
    return Wiring(name, leads, last=f"Put a copper short right on the meter's terminals.{opened}")


def _short(bench: Bench, reader: StationMeter) -> Iterator[Lead]:
    port, measurement = _input(bench, reader), reader.measurement
    name = "short" if reader.role == "item" else "second short"
    yield from parallel(Port(name, ("HI", "LO")), port)
    if reader.function.takes("wires") and measurement.wires == 4:
        yield from parallel(
            Port(name, ("sense HI", "sense LO")), meter_sense(bench, reader.role, measurement)
        )


def _input(bench: Bench, reader: StationMeter) -> Port:
    measurement = reader.measurement
    # A specification that covers the point knows best how far the range reads.
    is_covered = reader.is_typed and reader.is_specified
    port = meter_input(bench, reader.role, replace(measurement, range=None) if is_covered else measurement)
    if not reader.is_typed:
        return port
    range = measurement.range
    is_large = range >= _LARGE_JACK_A if range else abs(measurement.expected or 0.0) > SMALL_FUSE_A
    jack = "V/Ω" if port.stress == "voltage" else "A" if is_large else "mA"
    return replace(port, terminals=(jack, "COM"))


def _at_small_current(reader: StationMeter) -> StationMeter:
    return reader._replace(measurement=replace(reader.measurement, expected=0.01, range=None))
